"""The figures of a fit."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from ..inference.colonies import Colony
from ..inference.estimates import Estimates
from ..inference.experiments import ExperimentFit
from ..inference.results import Fit
from ..reading.jars import Experiment
from .figures import figure, self_showing

_MOST_PANELS = 12
_MOST_COLUMNS = 3


def plot_colony(ax: Axes, colony: Colony) -> None:
    """Draw one of a fit's ``colonies``: its counts as dots, and the predictions as a line."""
    ax.plot(colony.times, colony.counts, "o", color="black", markersize=2.5, label="counted")
    # The line is broken over a long gap, about which it would say more than is known.
    gaps = np.diff(colony.times)
    breaks = 1 + np.flatnonzero(gaps > 5 * np.median(gaps if len(gaps) else 0))
    line = (np.insert(column, breaks, np.nan) for column in (colony.times, colony.expected))
    ax.plot(*line, color="C0", linewidth=1.3, label="predicted")


def counts_figure(fit: Fit) -> Figure:
    if len(fit.stages) > 1:
        return _stages_figure(fit)
    ((stage, every),) = fit.stages.items()
    colonies = every[:_MOST_PANELS]
    fig, axes = _grid(len(colonies), 2 if len(colonies) > 3 else 1, 1.7, sharex=True, sharey=True)
    for ax, colony in zip(axes, colonies, strict=True):
        plot_colony(ax, colony)
    fig.supylabel(f"{stage} counted")
    return _finished(fig, len(colonies), len(every))


def _stages_figure(fit: Fit) -> Figure:
    """A row for each stage, and a column for each colony."""
    shown = min(len(fit.colonies), _MOST_COLUMNS)
    fig, axes = _grid(shown * len(fit.stages), shown, 1.5, sharex=True)
    for row, (stage, colonies) in enumerate(fit.stages.items()):
        for column, colony in enumerate(colonies[:shown]):
            plot_colony(axes[row * shown + column], colony)
        axes[row * shown].set_ylabel(stage)
    return _finished(fig, shown, len(fit.colonies))


def _finished(fig: Figure, shown: int, colonies: int) -> Figure:
    note = f" (the first {shown} of {colonies} colonies)" if shown < colonies else ""
    fig.supxlabel(f"time{note}")
    fig.legend(*fig.axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return self_showing(fig, "The counts, and what the fitted model predicts.")


def residuals_figure(fit: Fit) -> Figure:
    """A row for each stage."""
    fig, axes = _grid(2 * len(fit.stages), 2, 1.6, sharey=True)
    for (stage, colonies), by_time, by_size in zip(
        fit.stages.items(), axes[::2], axes[1::2], strict=True
    ):
        for colony in colonies:
            by_time.plot(colony.times, colony.residuals, ".", color="C0", markersize=4)
            by_size.plot(colony.expected, colony.residuals, ".", color="C0", markersize=4)
        for ax in by_time, by_size:
            ax.axhline(0, color="grey", linewidth=0.8)
        by_time.set_xlabel("time")
        by_size.set_xlabel(f"{stage} predicted")
    fig.supylabel("residual, standard deviations")
    return self_showing(fig, "The residuals, against time and against the prediction.")


def profiles_figure(fit: Estimates) -> Figure:
    count = len(fit.values)
    fig, axes = _grid(count, count if count <= 4 else 3, 1.9, sharey=True, letters=False)
    for ax, name in zip(axes, fit.values, strict=True):
        ax.axvspan(*fit.interval(name), color="C0", alpha=0.15, linewidth=0)
        ax.plot(*fit.profile(name), ".-", color="C0")
        ax.set(xlabel=name, ylim=(-0.1, 3.3))
        ax.xaxis.set_major_locator(MaxNLocator(3))
        ax.ticklabel_format(axis="x", scilimits=(-3, 5), useOffset=False)
    fig.supylabel("standard deviations")
    return self_showing(fig, "The profile of each parameter, with its 95% interval shaded.")


def experiment_figure(experiment: Experiment, fits: Mapping[str, ExperimentFit]) -> Figure:
    """A panel for each measure, with a dot for each jar and a curve for each of the named fits."""
    labels = {"survival": "share that emerged", "mean_days": "mean days", "size": "mean weight"}
    measures, densities = experiment.measures, experiment["density"]
    fig, axes = _grid(len(measures), len(measures), 2.2, sharex=True)
    between = np.geomspace(densities.min(), densities.max(), 30)
    ended = float(np.median(experiment["ended"]))
    for measure, ax in zip(measures, axes, strict=True):
        ax.plot(densities, experiment[measure], "o", color="black", markersize=2.5, label="jars")
    for name, result in fits.items():
        expected = result.predict(between, ended if np.isfinite(ended) else None)
        for measure, ax in zip(measures, axes, strict=True):
            ax.plot(between, np.where(expected[measure] > 0, expected[measure], np.nan), label=name)
    for measure, ax in zip(measures, axes, strict=True):
        ax.set(ylabel=labels[measure], xscale="log", ylim=(0, 1.08 * ax.dataLim.ymax))
        ax.xaxis.set(major_locator=LogLocator(subs=(1, 3)), major_formatter="{x:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
    fig.supxlabel("density of larvae stocked")
    fig.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return self_showing(fig, "What each jar gave, against its density.")


def _grid(count: int, columns: int, row: float, **options: bool) -> tuple[Figure, list[Axes]]:
    rows = -(-count // columns)
    fig, _ = figure(columns, rows, height=max(2.8, 0.6 + row * rows), **options)
    for spare in fig.axes[count:]:
        spare.remove()
    return fig, fig.axes
