"""The spruce budworm equation, with which Liu, Röst and Gourley compare their model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..numerics.common import Array, Values
from ..numerics.mesh import Mesh
from ..numerics.spectrum import Characteristic, single_lag
from ..numerics.system import UNDERFLOW, Generation, Step
from ..numerics.trajectory import Trajectory
from .base import Equations, Model, Population
from .starts import Founders, Start, first_adults


@dataclass(frozen=True)
class Budworm(Model):
    """Logistic growth with predation: equation (3.26) of Liu, Röst and Gourley (2016).

    The population u is reported as the adults. There are no juveniles and no delay::

        u' = r u (1 - u/q) - u^2 / (1 + u^2)
    """

    r: float
    q: float

    def _equations(self) -> Equations:
        return _BudwormEquations(self)


class _BudwormEquations(Equations):
    def __init__(self, model: Budworm) -> None:
        self.r, self.q = model.r, model.q

    def loss(self, u: Values) -> Values:
        """Deaths per head."""
        return self.r * u / self.q + u / (1 + u * u)

    def population(self, start: Start, runs: int) -> Population:
        if callable(start) or (isinstance(start, Founders) and start.juveniles is not None):
            raise TypeError("Budworm has no delay and no juveniles; start it from a number")
        return _BudwormPopulation(self, first_adults(start, runs))

    def balance(self, level: Array) -> Array:
        return np.asarray(self.r / self.loss(level) - 1)

    def adults(self, level: Values) -> Values:
        return level

    def juveniles(self, level: float) -> float:
        return 0.0

    def linearise(self, level: float) -> Characteristic:
        decay = level * (self.r / self.q + (1 - level**2) / (1 + level**2) ** 2)
        return single_lag(0.0, decay, 1.0)

    def reproduction(self) -> tuple[float, float]:
        return np.inf, 0.0

    def linearise_zero(self) -> Characteristic:
        return single_lag(0.0, -self.r, 1.0)


class _BudwormPopulation(Population):
    offsets = np.full((1, 1, 1, 1), UNDERFLOW)
    stage_length = 0.0

    def __init__(self, equations: _BudwormEquations, first: Array) -> None:
        self.equations, self._first, self.mesh = equations, first, Mesh()
        self.duration, self.leaps = 4 / (1 + equations.r), len(first) == 1

    def step(self, past: Sequence[Generation], mesh: Mesh) -> Step:
        first = past[-1].states[0, -1, -1] if past else self._first

        def update(u: Array) -> Array:
            growth = self.duration * (self.equations.r - self.equations.loss(u))
            return np.asarray(first * np.exp(mesh.chain(mesh.integrate(growth))))

        return Step(update, first + 0 * mesh.nodes[None], self.offsets)

    def density(self, path: Trajectory, phase: Array, stage: Array) -> Array:
        return np.zeros(phase.shape)

    def juveniles(self, path: Trajectory, phase: Array) -> Array:
        return np.zeros(phase.shape)

    def delay(self, path: Trajectory, phase: Array) -> Array:
        return np.zeros(phase.shape)
