"""The models of Liu, Röst and Gourley (2016), in which a larva matures at the age tau.

``birth`` is the egg-laying rate b(A), and ``mu_j`` and ``mu_a`` are the death rates of larvae and
adults, the paper's mu_l and mu_m.
"""

from dataclasses import dataclass
from typing import Literal

from ..numerics.common import Values
from ..numerics.functions import Rate
from .adults_alone import EXPONENTIAL, HYPERBOLIC, LINEAR, AdultEquations
from .age_density import AgeDensityEquations
from .base import Equations, Model
from .checks import Function, function
from .kernels import Kernel, SameAge, Uniform, check_kernel
from .two_stage import TwoStageEquations


@dataclass(frozen=True)
class AgeTriggered(Model):
    birth: Function
    mu_j: float
    mu_a: float
    tau: float

    def __post_init__(self) -> None:
        super().__post_init__()
        function("birth", self.birth, "A")

    def _in_adults_alone(self, eps: Values, kernel: Kernel, response: Values) -> AdultEquations:
        return AdultEquations(self.birth, self.mu_j, self.mu_a, self.tau, eps, kernel, response)


@dataclass(frozen=True)
class NoCompetition(AgeTriggered):
    """Larvae do not compete: equation (1.2) of Liu, Röst and Gourley (2016).

    With the birth rate b::

        A'(t) = exp(-mu_j tau) b(A(t - tau)) - mu_a A(t)
    """

    def _equations(self) -> Equations:
        return self._in_adults_alone(0.0, SameAge(), HYPERBOLIC)


@dataclass(frozen=True)
class CohortCompetition(AgeTriggered):
    """Larvae compete with those of their own age: equation (2.8) of Liu, Röst and Gourley (2016).

    With ``B = b(A(t - tau))``::

        A'(t) = B exp(-mu_j tau) / (1 + k B (1 - exp(-mu_j tau)) / mu_j) - mu_a A(t)
    """

    k: float

    def _equations(self) -> Equations:
        return self._in_adults_alone(self.k, SameAge(), HYPERBOLIC)


@dataclass(frozen=True)
class WeakCompetition(AgeTriggered):
    """Competition between ages, to first order in eps: (2.19) of Liu, Röst and Gourley (2016).

    With s and abar each running from 0 to tau::

        A'(t) = b(A(t - tau)) exp(-mu_j tau) exp(-E(t)) - mu_a A(t)
        E(t)  = eps ∫∫ p(s, abar) b(A(s + t - tau - abar)) exp(-mu_j abar) dabar ds

    ``form="linear"`` has ``1 - E`` in place of ``exp(-E)``. That is (2.16), which warns when its
    recruitment turns negative.
    """

    eps: float
    kernel: Kernel
    form: Literal["exponential", "linear"] = "exponential"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_kernel(self.kernel)
        if self.form not in ("exponential", "linear"):
            raise ValueError(f'form must be "exponential" or "linear", not {self.form!r}')

    def _equations(self) -> Equations:
        response = LINEAR if self.form == "linear" else EXPONENTIAL
        return self._in_adults_alone(self.eps, self.kernel, response)


@dataclass(frozen=True)
class AgeStructured(AgeTriggered):
    """Competition between ages, of any strength: (2.9) of Liu, Röst and Gourley (2016) itself.

    For the density u(t, a) of larvae::

        u_t + u_a = -mu_j u - eps u ∫ p(a, abar) u(t, abar) dabar
        u(t, 0) = b(A(t))
        A'(t) = u(t, tau) - mu_a A(t)

    A kernel given as a function may have a kink or a jump at ``a = abar``, and must be smooth
    elsewhere.
    """

    eps: float
    kernel: Kernel

    def __post_init__(self) -> None:
        super().__post_init__()
        check_kernel(self.kernel)

    def _equations(self) -> Equations:
        if isinstance(self.kernel, SameAge):
            return self._in_adults_alone(self.eps, self.kernel, HYPERBOLIC)
        if type(self.kernel) is Uniform:
            return _UniformEquations(self, self.eps * self.kernel.p0)
        rates = self.mu_j, self.mu_a, self.tau
        return AgeDensityEquations(self.birth, *rates, self.eps, self.kernel)


class _UniformEquations(TwoStageEquations):
    """Under a uniform kernel, a larva feels only the total number of larvae."""

    def __init__(self, model: AgeStructured, strength: Values) -> None:
        self.birth, self.strength = Rate(model.birth, "birth"), strength
        self.mu_j, self.mu_a, self.stage_length = model.mu_j, model.mu_a, model.tau

    def rates(self, t: Values, A: Values, J: Values, call: Values) -> tuple[Values, Values, Values]:
        return call(self.birth, A), self.mu_j + self.strength * J, self.stage_length
