"""The figure of a user's counts, and the colonies' names for that of their fit."""

from matplotlib.figure import Figure

from ..reports import Survey
from .figures import figure

_MARKERS = "os^vD"
_COLOURS = 5
_LONGEST_LABEL = 18


def survey_figure(survey: Survey) -> Figure:
    """A panel for each stage, and a kind of dot for each colony."""
    stages, colonies = survey.stages, len(survey.series)
    has_legend = 1 < colonies <= len(_MARKERS) * _COLOURS  # Beyond that, the dots repeat.
    legend_rows = -(-colonies // 4) * has_legend
    height = 1.1 + 1.4 * len(stages) + 0.25 * legend_rows
    fig, _ = figure(1, len(stages), height=height, letters=False, sharex=True)
    for ax, stage in zip(fig.axes, stages, strict=True):
        for number, one in enumerate(survey.series):
            # Neighbours differ in both colour and shape, and no pair of those is used twice.
            marker = _MARKERS[(number + number // _COLOURS) % len(_MARKERS)]
            colour = f"C{number % _COLOURS}"
            ax.plot(one.times, one.per_effort(stage), marker, color=colour, markersize=3)
        ax.set_ylabel(stage if survey.series[0].effort is None else f"{stage} / effort")
    fig.axes[-1].set_xlabel(f"time, {survey.time_unit}" if survey.time_unit else "time")
    if has_legend:
        names = [repr(one.name[:_LONGEST_LABEL]) for one in survey.series]
        legend = fig.legend(fig.axes[0].lines, names, loc="outside upper center", ncols=4)
        for text in legend.get_texts():
            text.set_parse_math(False)  # A dollar sign in a user's name is only that.
    return fig


def name_colonies(fig: Figure, survey: Survey) -> Figure:
    """Put each colony's name above its panels, in the figure that ``Fit.plot`` draws."""
    panels = fig.axes[: len(fig.axes) // len(survey.stages)]
    for ax, one in zip(panels, survey.series, strict=False):
        ax.set_title(one.name[:_LONGEST_LABEL], parse_math=False)
    return fig
