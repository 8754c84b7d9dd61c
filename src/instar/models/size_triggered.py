"""The model of Gourley, Liu and Lou (2017), in which a larva matures at a fixed size."""

from dataclasses import dataclass

from ..numerics.common import Values
from ..numerics.functions import Rate
from .base import Equations, Model
from .checks import Function, function
from .two_stage import TwoStageEquations


@dataclass(frozen=True)
class TimeVarying:
    """A growth rate ``rate(t, I)`` that depends on the time as well as on the larvae.

    A start given as a number holds the rate at its value for t = 0 throughout the past.
    """

    rate: Function

    def __post_init__(self) -> None:
        function("rate", self.rate, "t", "I")


@dataclass(frozen=True)
class SizeTriggered(Model):
    """Crowding slows growth and so delays maturity: (2.11)-(2.14) of Gourley, Liu and Lou (2017).

    With I larvae in all, each grows at the rate ``P = growth(I)``, which must stay positive, and
    matures at the length ``size``. With the integrals running from t - tau(t) to t::

        size  = ∫ P(I(s)) ds
        I(t)  = ∫ b(A(s)) exp(-mu_j (t - s)) ds
        A'(t) = b(A(t - tau)) exp(-mu_j tau) P(I(t)) / P(I(t - tau)) - mu_a A(t)

    For growth that changes with the seasons, pass ``TimeVarying(rate)``.
    """

    birth: Function
    mu_j: float
    mu_a: float
    size: float
    growth: Function | TimeVarying

    def __post_init__(self) -> None:
        super().__post_init__()
        function("birth", self.birth, "A")
        if not isinstance(self.growth, TimeVarying):
            function("growth, unless it is wrapped in TimeVarying,", self.growth, "I")

    def _equations(self) -> Equations:
        return _SizeEquations(self)


class _SizeEquations(TwoStageEquations):
    """The phase is the paper's cumulative growth x divided by the size, as in (3.16)-(3.18)."""

    variable_pace = True

    def __init__(self, model: SizeTriggered) -> None:
        self.autonomous = not isinstance(model.growth, TimeVarying)
        growth = model.growth.rate if isinstance(model.growth, TimeVarying) else model.growth
        self.birth, self.growth = Rate(model.birth, "birth"), Rate(growth, "growth", positive=True)
        self.mu_j, self.mu_a, self.stage_length = model.mu_j, model.mu_a, model.size

    def rates(self, t: Values, A: Values, J: Values, call: Values) -> tuple[Values, Values, Values]:
        growth = call(self.growth, J) if self.autonomous else call(self.growth, t, J)
        return call(self.birth, A), self.mu_j, self.stage_length / growth
