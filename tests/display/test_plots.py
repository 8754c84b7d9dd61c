from types import SimpleNamespace as Record

import pytest

from instar.display import figure, plot_branch, plot_roots

FOLDED = Record(
    parameter="eps",
    curves=(
        Record(values=[0, 2], adults=[30, 20], stable=True),
        Record(values=[2, 1], adults=[20, 10], stable=False),
    ),
    folds=(Record(value=2, adults=20),),
    hopfs=(),
)
OSCILLATING = Record(
    parameter="eps",
    curves=(Record(values=[0, 1], adults=[5, 6], stable=True),),
    folds=(),
    hopfs=(Record(value=1, adults=6, omega=0.3),),
)


def drawn(ax):
    return [line for line in ax.lines if len(line.get_xdata())]


def test_stable_is_solid_unstable_dashed_and_adults_are_scaled():
    _, ax = figure()
    plot_branch(ax, FOLDED, scale=10)
    assert [(line.get_linestyle(), line.get_xydata().tolist()) for line in drawn(ax)] == [
        ("-", [[0, 3], [2, 2]]),
        ("--", [[2, 2], [1, 1]]),
        ("None", [[2, 2]]),
    ]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("eps", "adults / 10")


def test_overlaid_models_have_a_colour_each_and_share_one_key():
    _, ax = figure()
    plot_branch(ax, FOLDED, label="weak")
    plot_branch(ax, OSCILLATING, label="full")
    colors = [line.get_color() for line in drawn(ax)]
    assert len(set(colors[:3])) == len(set(colors[3:])) == 1
    assert colors[0] != colors[3]
    labels = ax.get_legend_handles_labels()[1]
    assert labels == ["weak", "full", "stable", "unstable", "fold", "Hopf point"]


def test_a_scale_of_zero_is_refused():
    with pytest.raises(ValueError, match="scale"):
        plot_branch(figure()[1], FOLDED, scale=0)


def test_roots_come_with_their_conjugates_and_one_imaginary_axis():
    _, ax = figure()
    plot_roots(ax, [-1, -2 + 3j])
    plot_roots(ax, [-4], marker="x")
    axis, first, second = ax.lines
    assert list(axis.get_xdata()) == [0, 0]
    assert first.get_xydata().tolist() == [[-1, 0], [-2, 3], [-2, -3]]
    assert second.get_marker() == "x"
    assert ax.get_xlim()[1] > 0
