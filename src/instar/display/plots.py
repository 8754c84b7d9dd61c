"""The plots that recur through the book: bifurcation diagrams, maps of stability, and roots.

Each draws on axes that it is given, so that a chapter can overlay several models. Entries in a
legend are made by plotting a line with no points, since matplotlib lists only what is plotted.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.typing import ColorType
from numpy.typing import ArrayLike

from ..analysis.diagrams import CycleArc, CyclePoint, Diagram
from ..analysis.equilibria.boundaries import Boundaries

#: Marks the empty lines that explain a diagram in its legend, so that they can be found again.
_KEY_ID = "branch-key"
STABLE: dict[str, Any] = {"linestyle": "solid"}
UNSTABLE: dict[str, Any] = {"linestyle": "dashed"}
FOLD: dict[str, Any] = {"linestyle": "none", "marker": "o", "markersize": 6.5, "zorder": 3}
HOPF: dict[str, Any] = FOLD | {"marker": "D", "markersize": 6, "markerfacecolor": "white"}
#: Each kind of line and mark in a diagram, by its name in the legend and in the legend's order.
LOOKS: dict[str, dict[str, Any]] = {
    "stable": STABLE,
    "unstable": UNSTABLE,
    "fold": FOLD,
    "Hopf point": HOPF,
    "stable cycle": {"linewidth": 8, "alpha": 0.25, "solid_capstyle": "butt"},
    "unstable cycle": {"linewidth": 1, "linestyle": "dashed"},
    "fold of cycles": FOLD | {"marker": "s", "markersize": 5},
    "doubling": HOPF | {"marker": "^"},
}
#: For each value of ``Boundaries.stable`` that is shaded, its name and colour. The last
#: stands for any higher value too.
REGIONS = {
    -1: ("no positive equilibrium", "grey"),
    0: ("no stable equilibrium", "C1"),
    2: ("two or more stable", "C0"),
}


def plot_branch(
    ax: Axes,
    diagram: Diagram,
    color: ColorType | None = None,
    label: str | None = None,
    scale: float = 1,
) -> None:
    """Draw a bifurcation diagram: stable solid, unstable dashed, folds and Hopf points marked.

    Thin lines give the fewest and the most adults of each cycle, with shading between them if it
    is stable. Call it again to overlay another model. ``ax.legend()`` then lists the models by
    colour, and explains each kind of line and mark once.

    :param diagram: What ``instar.branch`` returns.
    :param color: By default the next in the cycle.
    :param label: The model's name in the legend.
    :param scale: The unit of the vertical axis: adults are divided by it.

    >>> fig, ax = figure()
    >>> plot_branch(ax, branch(insect, "eps", (0, 2e-4)))
    """
    if not 0 < scale < np.inf:
        raise ValueError(f"scale must be a positive number, not {scale!r}")
    (models_entry,) = ax.plot([], [], color=color, label=label)
    color = models_entry.get_color()
    drawn = set()
    for curve in diagram.curves:
        kind = "stable" if curve.stable else "unstable"
        ax.plot(curve.values, np.divide(curve.adults, scale), color=color, **LOOKS[kind])
        drawn.add(kind)
    for name, points in ("fold", diagram.folds), ("Hopf point", diagram.hopfs):
        if points:
            adults = [point.adults / scale for point in points]
            ax.plot([point.value for point in points], adults, color=color, **LOOKS[name])
            drawn.add(name)
    # A caller may pass a record of its own, which has only the fields of the equilibria.
    if arcs := getattr(diagram, "cycle_curves", ()):
        marks = {"fold of cycles": diagram.cycle_folds, "doubling": diagram.doublings}
        drawn |= _draw_cycles(ax, arcs, marks, color, scale)
    _renew_key(ax, drawn, "grey" if label else color)
    _name_axes(ax, diagram.parameter, "adults" if scale == 1 else f"adults / {scale:g}")


def _draw_cycles(
    ax: Axes,
    arcs: Sequence[CycleArc],
    marks: dict[str, tuple[CyclePoint, ...]],
    color: ColorType,
    scale: float,
) -> set[str]:
    """Draw the fewest and most adults of each cycle, and return the names of the kinds drawn."""
    for arc in arcs:
        edges = np.array([arc.minima, arc.maxima]) / scale
        look = STABLE if arc.stable else UNSTABLE
        ax.plot(arc.values, edges.T, color=color, linewidth=1, **look)
        if arc.stable:
            ax.fill_between(arc.values, *edges, color=color, alpha=0.2, linewidth=0)
    for name, points in marks.items():
        for point in points:
            ends = [point.minimum / scale, point.maximum / scale]
            ax.plot([point.value] * 2, ends, color=color, **LOOKS[name])
    kinds = {"stable cycle" if arc.stable else "unstable cycle" for arc in arcs}
    return kinds | {name for name, points in marks.items() if points}


def plot_boundaries(
    ax: Axes, found: Boundaries, color: ColorType | None = None, label: str | None = None
) -> None:
    """Draw a map in two parameters. Where one positive equilibrium is stable, it is left blank.

    ``ax.legend()`` explains the curves and the shading.

    :param found: What ``instar.boundaries`` returns.
    :param color: Of all the curves and shading, for overlaying several models.
    :param label: The model's name, which then takes the place of that key in the legend.

    >>> fig, ax = figure()
    >>> plot_boundaries(ax, boundaries(fly, ("tau", (5, 20)), ("birth.r", (1, 5))))
    """
    if label and not color:
        (empty_line,) = ax.plot([], [])  # It takes the next colour in the cycle.
        color = empty_line.get_color()
    _shade_regions(ax, found, color, with_key=not label)
    _draw_boundary_curves(ax, found, color, with_key=not label)
    if label:
        ax.plot([], [], color=color, label=label)
    x, y = found.grid
    ax.set(xscale=_scale_of(x), xlim=(x[0], x[-1]))
    ax.set(yscale=_scale_of(y), ylim=(y[0], y[-1]))
    _name_axes(ax, *found.parameters)


def _shade_regions(ax: Axes, found: Boundaries, color: ColorType | None, with_key: bool) -> None:
    from scipy.ndimage import uniform_filter

    stable_count = np.minimum(found.stable, max(REGIONS))
    for count, (name, usual_color) in REGIONS.items():
        is_inside = stable_count == count
        if not is_inside.any():
            continue
        shade = color or usual_color
        # Shading where most of a point's neighbours are inside rounds off the grid's steps.
        share_inside = uniform_filter(is_inside.astype(float), size=3)
        ax.contourf(*found.grid, share_inside, levels=[0.5, 2], colors=[shade], alpha=0.25)
        ax.fill([], [], color=shade, alpha=0.25, linewidth=0, label=name if with_key else None)


def _draw_boundary_curves(
    ax: Axes, found: Boundaries, color: ColorType | None, with_key: bool
) -> None:
    kinds = [
        ("fold", found.folds, "C0"),
        ("Hopf point", found.hopfs, "C1"),
        ("$R_0 = 1$", found.thresholds, "grey"),
    ]
    for name, curves, usual_color in kinds:
        for index, curve in enumerate(curves):
            label = name if with_key and index == 0 else None
            ax.plot(*curve.T, color=color or usual_color, linewidth=1.4, label=label)
    if found.cusps:
        label = "cusp" if with_key else None
        ax.plot(*np.transpose(found.cusps), color=color or "C0", label=label, **FOLD)


def _scale_of(values: np.ndarray) -> str:
    """The scale on which a map's grid is evenly spaced."""
    is_even = np.allclose(np.diff(values), values[1] - values[0], rtol=1e-3, atol=0)
    return "linear" if is_even else "log"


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

    >>> fig, ax = figure()
    >>> plot_roots(ax, equilibria(fly)[-1].roots(5))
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
    earlier_key = [line for line in ax.lines if line.get_gid() == _KEY_ID]
    if earlier_key:
        color = "grey"  # The key serves several models, so it takes the colour of none.
    for line in earlier_key:
        drawn = drawn | {str(line.get_label())}
        line.remove()
    for name, look in LOOKS.items():
        if name in drawn:
            ax.plot([], [], color=color, label=name, gid=_KEY_ID, **look)


def _name_axes(ax: Axes, x: str, y: str) -> None:
    """Label each axis, unless the author has done so."""
    ax.set(xlabel=ax.get_xlabel() or x, ylabel=ax.get_ylabel() or y)
