"""The plots that recur through the book."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from ..analysis.bifurcations import Diagram

KEY = "branch-key"
STABLE: dict[str, Any] = {"linestyle": "solid"}
UNSTABLE: dict[str, Any] = {"linestyle": "dashed"}
FOLD: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 6.5, "zorder": 3}
HOPF: dict[str, Any] = FOLD | {"marker": "D", "markersize": 6, "markerfacecolor": "white"}


def plot_branch(
    ax: Axes,
    diagram: Diagram,
    color: ColorType | None = None,
    label: str | None = None,
    scale: float = 1,
) -> None:
    """Draw a bifurcation diagram: stable solid, unstable dashed, folds and Hopf points marked.

    Call it again to overlay another model. ``ax.legend()`` then lists the models by colour, and
    explains each kind of line and mark once.

    :param diagram: What ``instar.branch`` returns.
    :param color: By default the next in the cycle.
    :param label: The model's name in the legend.
    :param scale: The unit of the vertical axis: adults are divided by it.
    """
    if not 0 < scale < np.inf:
        raise ValueError(f"scale must be a positive number, not {scale!r}")
    color = ax.plot([], [], color=color, label=label)[0].get_color()
    drawn = set()
    for curve in diagram.curves:
        look = STABLE if curve.stable else UNSTABLE
        ax.plot(curve.values, np.divide(curve.adults, scale), color=color, **look)
        drawn.add("stable" if curve.stable else "unstable")
    for name, points, look in ("fold", diagram.folds, FOLD), ("Hopf point", diagram.hopfs, HOPF):
        if points:
            adults = [point.adults / scale for point in points]
            ax.plot([point.value for point in points], adults, color=color, **look)
            drawn.add(name)
    _renew_key(ax, drawn, "grey" if label else color)
    _name_axes(ax, diagram.parameter, "adults" if scale == 1 else f"adults / {scale:g}")


def plot_roots(
    ax: Axes,
    roots: ArrayLike,
    label: str | None = None,
    color: ColorType | None = None,
    **options: Any,
) -> None:
    """Draw characteristic roots and their conjugates, beside the imaginary axis.

    :param roots: Those with imaginary part >= 0, as an equilibrium's ``roots`` gives them.
    :param options: Passed to ``ax.plot``, such as ``marker="x"``.
    """
    upper = np.asarray(roots, dtype=complex).ravel()
    both = np.concatenate([upper, upper[upper.imag != 0].conj()])
    if not any(line.get_gid() == "imaginary-axis" for line in ax.lines):
        ax.axvline(0, color="black", linewidth=0.9, zorder=1.8, gid="imaginary-axis")
    look: dict[str, Any] = {"linestyle": "none", "marker": "o"} | options
    ax.plot(both.real, both.imag, label=label, color=color, **look)
    ax.set_xmargin(0.08)
    _name_axes(ax, r"Re $\lambda$", r"Im $\lambda$")


def _renew_key(ax: Axes, drawn: set[str], color: ColorType) -> None:
    """Keep one legend entry for each kind of line and mark, after the models' own entries."""
    for line in [line for line in ax.lines if line.get_gid() == KEY]:
        drawn = drawn | {str(line.get_label())}
        color = "grey"
        line.remove()
    looks = {"stable": STABLE, "unstable": UNSTABLE, "fold": FOLD, "Hopf point": HOPF}
    for name, look in looks.items():
        if name in drawn:
            ax.plot([], [], color=color, label=name, gid=KEY, **look)


def _name_axes(ax: Axes, x: str, y: str) -> None:
    ax.set(xlabel=ax.get_xlabel() or x, ylabel=ax.get_ylabel() or y)
