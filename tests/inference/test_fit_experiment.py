import warnings

import numpy as np
import pytest
from jars import FORMS, RATES, tables
from scipy.integrate import solve_ivp
from scipy.stats import gamma

from instar import FitWarning, Stage, compare, fit_experiment, read_experiment

BOUNDS = {"death": (0, 0.3), "duration": (3, 30), "gain": (0.01, 1)}
HARMS = {"killing": 1e-3, "slowing": 5e-3, "stunting": 5e-3}


def larvae(death, duration=10, gain=0, spread=0.15, killing=0, slowing=0, stunting=0):
    return Stage(
        duration,
        death=lambda larvae: death + killing * larvae,
        growth=lambda larvae: 1 / (1 + slowing * larvae),
        spread=spread,
        gain=lambda larvae: gain / (1 + stunting * larvae),
    )


def experiment_of(form, seed=0, ended=None, **options):
    table = tables(seed, **options, **({"ended": ended} if ended else {}))[form]
    return read_experiment(table, "larvae", **FORMS[form], ended=ended if form != "days" else None)


def fitted(experiment, *harms, **more):
    free = BOUNDS | {harm: (0, 20 * HARMS[harm]) for harm in harms} | more
    return fit_experiment(larvae, experiment, free)


def assert_holds(result, truth):
    for name in result.values:
        low, high = result.interval(name, 0.999)
        assert low < truth[name] < high, name


def survivors(densities, share):
    """So many larvae in each jar that its share is as good as exact."""
    table = {"larvae": [100_000] * len(densities), "room": 100_000 / np.array(densities)}
    table["adults"] = np.round(100_000 * share).astype(int)
    return read_experiment(table, "larvae", emerged="adults", per="room")


@pytest.fixture(scope="module")
def all_three():
    return fitted(experiment_of("adults", **HARMS), *HARMS, spread=(0.02, 0.6))


def test_survival_alone_gives_the_rates_of_the_logistic_closed_form():
    densities = np.array([5, 10, 25, 50, 100, 200, 400, 800])
    spared = np.exp(-0.03 * 12)
    share = spared / (1 + 2e-3 * densities * (1 - spared) / 0.03)

    def killing(death, strength):
        return Stage(12, death=lambda larvae: death + strength * larvae)

    free = {"death": (0.001, 0.3), "strength": (0, 0.05)}
    result = fit_experiment(killing, survivors(densities, share), free)
    assert list(result.values.values()) == pytest.approx([0.03, 2e-3], rel=0.01)
    assert result.model.duration == 12


@pytest.mark.parametrize("ended", [None, 13])
def test_predictions_solve_the_cohorts_equations(all_three, ended):
    r = all_three.values
    need = gamma(r["spread"] ** -2, scale=r["duration"] * r["spread"] ** 2)

    def slopes(t, state, stocked):
        grown, hazard, weight = state[:3]
        crowd = stocked * np.exp(-hazard) * need.sf(grown)
        speed = 1 / (1 + r["slowing"] * crowd)
        emerging = np.exp(-hazard) * need.pdf(grown) * speed
        rates = speed, r["death"] + r["killing"] * crowd, r["gain"] / (1 + r["stunting"] * crowd)
        return [*rates, emerging, emerging * t, emerging * weight]

    found = all_three.predict([10, 300], ended)
    for place, stocked in enumerate([10, 300]):
        run = solve_ivp(slopes, (0, ended or 40), np.zeros(6), args=(stocked,), rtol=1e-8)
        share, days, weight = run.y[3:, -1]
        own = [found[name][place] for name in ("survival", "mean_days", "size")]
        assert own == pytest.approx([share, days / share, weight / share], rel=0.003)


def test_all_three_harms_are_recovered_from_whole_larvae(all_three):
    assert_holds(all_three, RATES | HARMS)
    assert all_three.values["killing"] == pytest.approx(HARMS["killing"], rel=0.3)
    assert all_three.notes == []


@pytest.mark.parametrize(("form", "harm"), list(zip(FORMS, HARMS, strict=True)))
def test_the_true_harm_comes_first(form, harm):
    experiment = experiment_of(form, **{harm: HARMS[harm]})
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        ranking = compare({name: fitted(experiment, name) for name in HARMS})
    assert ranking[0].name == harm and ranking[1].behind > 10


@pytest.mark.parametrize("form", FORMS)
def test_larvae_still_alive_at_the_end_are_not_taken_for_dead(form):
    experiment = experiment_of(form, ended=14, slowing=HARMS["slowing"])
    assert experiment["survival"][-6:].mean() < 0.2  # Of the 70% that would emerge in the end.
    assert_holds(fitted(experiment, "slowing"), RATES | HARMS)


@pytest.mark.parametrize("form", ["days", "adults"])
def test_jars_that_are_looked_at_twice_a_week(form):
    experiment = experiment_of(form, looks=np.cumsum([3, 4] * 6), killing=HARMS["killing"])
    assert_holds(fitted(experiment, "killing", spread=(0.02, 0.6)), RATES | HARMS)


def test_uneven_jars_widen_the_intervals():
    widths = []
    for uneven in (0, 0, 0), (0.6, 0.1, 0.1):
        result = fitted(experiment_of("jars", densities=(200, 400), uneven=uneven))
        widths.append([np.ptp(result.interval(name)) for name in BOUNDS])
    assert (np.divide(*widths) < 0.6).all()


def test_several_stages_add_their_days():
    def stages(death, duration):
        return {"young": Stage(duration, death, spread=0.15), "pupae": Stage(4)}

    table = tables(0)["jars"]
    table["mean day"] = np.add(table["mean day"], 4)
    experiment = read_experiment(table, "larvae", emerged="adults", mean_days="mean day")
    result = fit_experiment(stages, experiment, {"death": (0, 0.3), "duration": (3, 30)})
    assert_holds(result, RATES)
    assert np.ptp(result.interval("duration")) < 0.5


def test_rates_that_survival_alone_cannot_determine_are_named():
    experiment = read_experiment(tables(0)["jars"], "larvae", emerged="adults")
    free = {"death": (0.002, 0.3), "duration": (3, 30), "stunting": (0, 0.1)}
    with pytest.warns(FitWarning, match="cannot determine death or duration or stunting.*no days"):
        result = fit_experiment(larvae, experiment, free)
    assert result.interval("duration") == pytest.approx((3, 30))


def test_a_wrong_curve_is_noted():
    result = fitted(experiment_of("jars", killing=5e-3))
    assert any("At the density 200, the jars' survival" in note for note in result.notes)


def test_draws_scatter_as_the_intervals_do(all_three):
    drawn = [values["duration"] for values in all_three.draws(300)]
    low, high = all_three.interval("duration")
    assert np.quantile(drawn, [0.025, 0.975]) == pytest.approx([low, high], abs=0.2 * (high - low))


def test_a_fit_is_printed_and_drawn(all_three):
    assert "30 jars at 5 densities (survival, mean days, size)" in repr(all_three)
    dots = [ax.lines[0].get_ydata() for ax in all_three.plot().axes]
    np.testing.assert_array_equal(
        dots, [all_three.experiment[m] for m in ("survival", "mean_days", "size")]
    )


def test_fits_of_other_jars_are_not_compared(all_three):
    with pytest.raises(ValueError, match="cannot be compared"):
        compare({"one": all_three, "other": fitted(experiment_of("jars"))})


@pytest.mark.parametrize(
    ("function", "treatments", "error", "message"),
    [
        (larvae, True, TypeError, "each treatment by itself"),
        (Stage(10), False, TypeError, "function of the free names"),
        (lambda death, killing: 3, False, TypeError, "must return a Stage"),
        (larvae, False, ValueError, "too few jars"),
    ],
)
def test_bad_arguments(function, treatments, error, message):
    table = {"larvae": [10, 50], "adults": [8, 20], "food": ["rich", "rich"]}
    experiment = read_experiment(
        table, "larvae", emerged="adults", by="food" if treatments else None
    )
    with pytest.raises(error, match=message):
        fit_experiment(function, experiment, {"death": (0, 1), "killing": (0, 1)})
