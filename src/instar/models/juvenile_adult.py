"""The models of Cushing (1991), in which juveniles and adults compete with each other.

``r`` is the inherent net reproductive rate, and ``tau`` is the paper's maturation age m.
"""

from dataclasses import dataclass

import numpy as np

from ..numerics.common import Array, Values
from ..numerics.functions import Rate, mean_decay
from .base import Equations, Model
from .checks import Function, function
from .two_stage import TwoStageEquations


def _at_zero(given: Function, name: str) -> float:
    return float(Rate(given, name, fault=ValueError)(np.zeros(1))[0])


@dataclass(frozen=True)
class FertilityCompetition(Model):
    """Juveniles lower the fertility of adults: system (2.10) of Cushing (1991).

    With ``fertility(0) = 1`` and ``V = alpha J + A``::

        B(t)  = r mu_a exp(mu_j tau) fertility(V(t)) A(t)
        A'(t) = B(t - tau) exp(-mu_j tau) - mu_a A(t)
        J(t)  = ∫ B(t - a) exp(-mu_j a) da,    over the ages 0 to tau
    """

    r: float
    fertility: Function
    mu_j: float
    mu_a: float
    tau: float
    alpha: float

    def __post_init__(self) -> None:
        super().__post_init__()
        function("fertility", self.fertility, "V")
        if abs((uncrowded := _at_zero(self.fertility, "fertility")) - 1) > 1e-12:
            raise ValueError(
                f"fertility(0) must be 1, so that r is the net reproductive rate, not {uncrowded}"
            )

    def _equations(self) -> Equations:
        return _FertilityEquations(self)


@dataclass(frozen=True)
class SurvivalCompetition(Model):
    """Adults raise the death rate of juveniles: system (2.11) of Cushing (1991).

    With ``W = J + gamma A``, and S(t, a) the exponential of minus the integral of
    ``mortality(W)`` from t - a to t::

        B(t)  = r mu_a exp(mortality(0) tau) A(t)
        A'(t) = B(t - tau) S(t, tau) - mu_a A(t)
        J(t)  = ∫ B(t - a) S(t, a) da,    over the ages 0 to tau
    """

    r: float
    mortality: Function
    mu_a: float
    tau: float
    gamma: float

    def __post_init__(self) -> None:
        super().__post_init__()
        function("mortality", self.mortality, "W")
        _at_zero(self.mortality, "mortality")

    def _equations(self) -> Equations:
        return _SurvivalEquations(self)


def _juveniles_per_adult(death: Values, mu_a: Values, tau: Values) -> Values:
    return mu_a * tau * mean_decay(-death * tau)


class _FertilityEquations(TwoStageEquations):
    """The level of a steady state is its adults."""

    def __init__(self, model: FertilityCompetition) -> None:
        self.model, self.fertility = model, Rate(model.fertility, "fertility")
        self.mu_a, self.stage_length = model.mu_a, model.tau
        self.eggs = model.r * model.mu_a * np.exp(model.mu_j * model.tau)

    def rates(self, t: Values, A: Values, J: Values, call: Values) -> tuple[Values, Values, Values]:
        fertility = call(self.fertility, self.model.alpha * J + A)
        return self.eggs * fertility * A, self.model.mu_j, self.stage_length

    def steady(self, level: Values) -> tuple[Values, Values]:
        return level, level * _juveniles_per_adult(self.model.mu_j, self.mu_a, self.stage_length)


class _SurvivalEquations(TwoStageEquations):
    """The level of a steady state is its weighted total W."""

    def __init__(self, model: SurvivalCompetition) -> None:
        self.gamma, self.mortality = model.gamma, Rate(model.mortality, "mortality")
        self.mu_a, self.stage_length = model.mu_a, model.tau
        self.eggs = (
            model.r * model.mu_a * np.exp(_at_zero(model.mortality, "mortality") * model.tau)
        )

    def rates(self, t: Values, A: Values, J: Values, call: Values) -> tuple[Values, Values, Values]:
        return self.eggs * A, call(self.mortality, J + self.gamma * A), self.stage_length

    def steady(self, level: Values) -> tuple[Values, Values]:
        ratio = _juveniles_per_adult(self.mortality.lenient(level), self.mu_a, self.stage_length)
        return level / (ratio + self.gamma), level / (1 + self.gamma / ratio)

    def balance(self, level: Array) -> Array:
        survival = np.exp(-self.mortality.lenient(level) * self.stage_length)
        return np.asarray(self.eggs * survival / self.mu_a - 1)
