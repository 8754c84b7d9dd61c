"""What a model must say about itself for the analysis to work on it.

Every model is births, a passage through the juvenile stage, and A' = recruitment - mu_a A.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..numerics.common import Array, SolverError, Values
from ..numerics.functions import slope_at_zero
from ..numerics.mesh import Mesh
from ..numerics.spectrum import Characteristic, Spectrum, single_lag
from ..numerics.system import System
from ..numerics.trajectory import Trajectory
from .checks import Parameters
from .scaled_kernel import forget_functions
from .starts import Start


class Population(System):
    """A model's equations with their start. State 0 is the adults.

    A juvenile's *stage* runs from 0 at birth to 1 at maturity, in step with the phase.
    """

    #: The age or size at maturity.
    stage_length: Values
    #: Whether the juveniles are one of the states, or are worked out when asked for.
    stores_juveniles = True

    @abstractmethod
    def density(self, path: Trajectory, phase: Array, stage: Array) -> Array:
        """Juveniles per unit of age or size."""

    def juveniles(self, path: Trajectory, phase: Array) -> Array:
        return path.at(1, phase)

    def delay(self, path: Trajectory, phase: Array) -> Array:
        return np.full(phase.shape, self.duration)

    def window(self, path: Trajectory, phase: float, mesh: Mesh) -> Array:
        """The states of a generation that begins at any phase of a path."""
        return path.mesh.interpolate(path.states, phase + mesh.nodes[..., 0])


class Equations(ABC):
    """A model's equations. In a sweep their parameters are arrays, with one entry for each run.

    Steady states are the zeros of one function of one positive *level*: the adults, the
    juveniles or the births, whichever determines the rest.
    """

    autonomous = True

    @abstractmethod
    def population(self, start: Start, runs: int) -> Population: ...

    @abstractmethod
    def balance(self, level: Array) -> Array:
        """Lifetime offspring that reach maturity, minus 1: zero at a steady state."""

    @abstractmethod
    def adults(self, level: Values) -> Values: ...

    @abstractmethod
    def juveniles(self, level: float) -> float: ...

    @abstractmethod
    def linearise(self, level: float) -> Spectrum: ...

    @abstractmethod
    def reproduction(self) -> tuple[float, float]:
        """R0, and the fewest adults for which the birth rate is more than rounding error."""

    @abstractmethod
    def linearise_zero(self) -> Characteristic | None:
        """The characteristic function at zero, or None if there are births without adults."""

    def check(self, level: float) -> None:  # noqa: B027
        """Raise SolverError if one of the model's functions is invalid at this level."""


class DelayEquations(Equations):
    """Equations that reduce to (1.2) when the population is rare."""

    mu_a: Values

    @abstractmethod
    def recruits_when_rare(self, adults: Array) -> Array:
        """The recruitment that a very small adult population produces."""

    @abstractmethod
    def delay_when_rare(self) -> float: ...

    def reproduction(self) -> tuple[float, float]:
        slope, fewest = slope_at_zero(self.recruits_when_rare)
        if not slope >= 0:
            raise SolverError("the birth rate is negative or NaN for the smallest populations")
        return slope / self.mu_a, fewest

    def linearise_zero(self) -> Characteristic | None:
        if self.recruits_when_rare(np.zeros(1))[0] > 0:
            return None
        delay = self.delay_when_rare()
        decay = self.mu_a * delay
        gain = decay * self.reproduction()[0]
        return single_lag(gain, decay, delay)


class Model(Parameters, ABC):
    """A frozen dataclass of parameters, which can write down its equations."""

    @abstractmethod
    def _equations(self) -> Equations: ...


def equations_of(model: Any) -> Equations:
    """Fresh equations, since a reader's function may depend on variables that have changed."""
    if not isinstance(model, Model):
        raise TypeError(f"expected a model, such as NoCompetition(...), not {model!r}")
    forget_functions()
    return model._equations()
