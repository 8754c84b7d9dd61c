from types import SimpleNamespace as Record

import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib import pyplot as plt
from numpy.testing import assert_allclose

from instar import Cull, MackeyGlass, NoCompetition, Ricker, boundaries, branch, simulate
from instar.display import figure, plot_boundaries, plot_branch, plot_roots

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


@pytest.fixture(scope="module")
def diagram():
    return branch(NoCompetition(MackeyGlass(0.2, 1, 10), 0, 0.1, 8), "tau", (2, 15), cycles=True)


def test_a_cycle_is_drawn_as_its_range_and_shaded_while_it_is_stable(diagram):
    _, ax = figure()
    plot_branch(ax, diagram)
    ends = sorted(line.get_ydata()[-1] for line in drawn(ax) if line.get_linestyle() == "--")
    assert_allclose(ends, [0, 0.580923, 1, 1.227283], 1e-3)
    (band,) = ax.collections
    assert_allclose(band.get_paths()[0].get_extents().intervalx, [4.708196, 13.249215], 1e-5)
    assert ax.get_legend_handles_labels()[1][-3:] == ["stable cycle", "unstable cycle", "doubling"]


def test_the_regions_of_a_map_are_shaded_and_named():
    fly = NoCompetition(Ricker(2, 1000), 0, 1, 1)
    found = boundaries(fly, ("tau", (0.5, 3)), ("birth.r", (0.5, 40)))
    _, ax = figure()
    plot_boundaries(ax, found)
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "log")
    assert ax.get_legend_handles_labels()[1][:2] == [
        "no positive equilibrium",
        "no stable equilibrium",
    ]
    extinct, cycling = (region.get_paths()[0] for region in ax.collections)
    places = [(2, 0.7), (2, 5), (2, 30)]
    assert extinct.contains_points(places).tolist() == [True, False, False]
    assert cycling.contains_points(places).tolist() == [False, False, True]
    assert len(repr(found)) < 200 and found.plot().axes[0].get_xlabel() == "tau"


def test_results_plot_themselves(diagram):
    run = simulate(NoCompetition(Ricker(0, 1), 0, 0.1, 1), 100, 9, events=[Cull(np.pi, 0.5)])
    t, adults = run.plot().axes[0].lines[0].get_data()
    assert_allclose(adults, 100 * np.exp(-0.1 * t) * np.where(t < np.pi, 1, 0.5))
    t, adults = diagram.cycles_at(8)[0].plot().axes[0].lines[0].get_data()
    assert_allclose([t[-1] / 2, adults.min()], [25.766135, 0.733592], 1e-5)
    assert diagram.plot().axes[0].get_xlabel() == "tau"


def test_a_notebook_shows_such_a_plot_once(diagram, capsys):
    fig = diagram.plot()
    assert DisplayFormatter().format(fig) == ({}, {})
    assert not plt.fignum_exists(fig.number)


def test_a_diagram_prints_a_short_summary(diagram):
    assert repr(diagram).splitlines() == [
        "Diagram in tau",
        "  stable equilibria: 2 to 4.7082",
        "  Hopf points: 4.7082",
        "  stable cycles: 4.7082 to 13.249",
        "  doublings: 13.249",
    ]
    assert repr(diagram.hopfs[0]) == "Hopf(value=4.7082, adults=1, omega=0.387298)"
    assert max(len(repr(arc)) for arc in diagram.curves + diagram.cycle_curves) < 150
