from dataclasses import replace

import numpy as np
import pytest
from examples import MODELS, RATES
from numpy.testing import assert_allclose

from instar import (
    BevertonHolt,
    Linear,
    NoCompetition,
    OlderOnly,
    Ricker,
    SameAge,
    SizeTriggered,
    equilibria,
    theorems,
)

WEAK, SIZE = MODELS["weak"], MODELS["size"]
R0 = 200 / np.e


def test_net_reproduction():
    for name in ("none", "cohort", "weak", "full", "full older", "size"):
        assert_allclose(theorems.net_reproduction(MODELS[name]), R0)
    for name in ("fertility", "survival"):
        assert_allclose(theorems.net_reproduction(MODELS[name]), MODELS[name].r)


def test_the_hull_keeps_the_highest_peak_so_far():
    assert_allclose(
        theorems.upper_hull(Ricker(2, 1000))([0, 500, 1000, 9000]),
        [0, 1000 * np.exp(-0.5), 2000 / np.e, 2000 / np.e],
        1e-12,
    )

    def two_humps(A):
        return np.interp(A, [0, 1, 2, 4, 5], [0, 1, 0, 3, 0])

    assert_allclose(theorems.upper_hull(two_humps)([0.5, 2, 3, 9]), [0.5, 1, 1.5, 3], 1e-7)


def test_the_bound_with_ricker_births():
    assert_allclose(theorems.self_limiting_level(WEAK), 1000 * np.log(R0))
    assert_allclose(theorems.adult_bound(WEAK), 1000 * R0 / np.e)
    assert_allclose(theorems.recruitment_slope(WEAK), 1 - np.log(R0))
    with pytest.raises(ValueError, match=r"\(3.20\) fails"):
        theorems.adult_bound(WEAK, 4000)


def test_the_bound_with_increasing_births_is_the_equilibrium():
    model = replace(WEAK, birth=BevertonHolt(2, 1000))
    assert_allclose(theorems.adult_bound(model), 1000 * (R0 - 1))
    assert_allclose(theorems.recruitment_slope(model), 1 / R0)


def test_linear_births_are_bounded_only_when_they_die_out():
    assert theorems.adult_bound(replace(WEAK, birth=Linear(2))) == np.inf
    assert theorems.adult_bound(replace(WEAK, birth=Linear(0.02))) == 0


def test_the_intensity_and_the_lag_weight():
    scale = 1e-4 * 0.305 * 225
    assert_allclose(theorems.intensity(WEAK), scale * (1 - 1 / np.e))
    assert_allclose(
        theorems.intensity(replace(WEAK, kernel=OlderOnly(0.305))), scale * (1 - 2 / np.e)
    )
    assert_allclose(theorems.intensity(replace(WEAK, kernel=SameAge())), 15e-4 * (1 - 1 / np.e))
    expected = 0.305 * 15 * np.array([0, 1 - np.exp(-0.4), np.exp(-0.4) - np.exp(-1), 0])
    assert_allclose(theorems.lag_weight(WEAK, [-1, 6, 21, 31]), expected)


def test_the_size_bounds_with_beverton_holt_births():
    model = SizeTriggered(BevertonHolt(0.5, 1000), 0.2, 0.1, 10, lambda I: 1 / (1 + I / 8000))
    bounds = theorems.size_bounds(model)
    adults = 1000 * (5 * 1.5 * np.exp(-2) - 1)
    juveniles = model.birth(adults) * 1.5 * (1 - np.exp(-2)) / 0.2
    assert_allclose([bounds.total, bounds.adults, bounds.juveniles], [4000, adults, juveniles])
    assert theorems.size_bounds(replace(model, size=12)).adults == 0
    assert theorems.size_bounds(replace(model, birth=Linear(1))).total == np.inf
    assert theorems.size_bounds(replace(model, growth=lambda I: 1 + I)).adults == np.inf


def test_theorem_3_3_uses_a_negative_eps():
    steady = equilibria(SIZE)[-1]
    test = theorems.size_stability(SIZE, steady)
    assert_allclose(test.eps, -15 * 0.01 * steady.adults / 5000)
    assert not test.conditions[0]
    gentle = replace(SIZE, birth=BevertonHolt(0.2, 100))
    assert all(theorems.size_stability(gentle, equilibria(gentle)[-1]).conditions)
    with pytest.raises(ValueError, match="not an equilibrium"):
        theorems.size_stability(gentle, steady)


def test_a_theorem_refuses_a_model_that_it_is_not_about():
    with pytest.raises(TypeError, match="not SizeTriggered"):
        theorems.adult_bound(SIZE)
    with pytest.raises(TypeError, match="not NoCompetition"):
        theorems.intensity(NoCompetition(*RATES))
