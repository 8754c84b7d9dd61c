"""Equation (2.9) under a general kernel: its steady states and their linearisation."""

from functools import cached_property

import numpy as np

from ..numerics.chebyshev import DERIVATIVE, SIZE
from ..numerics.common import Array, Values
from ..numerics.functions import Rate, log_slope
from ..numerics.generator import GeneratorSpectrum
from ..numerics.mesh import Mesh
from ..numerics.spectrum import Spectrum
from .age_plane import AgePlanePopulation
from .age_profile import pressure_matrix, profiles_of
from .base import DelayEquations, Population
from .checks import Function
from .kernels import Kernel, split_height
from .scaled_kernel import ScaledKernel
from .starts import Start

_ADULTS = np.logspace(-100, 100, 2001)


class AgeDensityEquations(DelayEquations):
    """The level of a steady state is its births."""

    def __init__(
        self, birth: Function, mu_j: Values, mu_a: Values, tau: Values, eps: Values, kernel: Kernel
    ) -> None:
        self.birth, self.mu_a, self.tau, self.death = Rate(birth, "birth"), mu_a, tau, mu_j * tau
        height, shape = split_height(kernel)
        #: The load of age_profile, per unit of births.
        self.crowding = eps * height * tau**2
        #: One for all the runs, or one for each if they differ.
        self.kernels = [ScaledKernel(shape, *pair) for pair in np.broadcast(mu_j, tau)]
        self._profiles = profiles_of(self.kernels[0])

    def population(self, start: Start, runs: int) -> Population:
        rates = self.death, self.mu_a, self.tau, self.crowding
        return AgePlanePopulation(self.birth, *rates, self.kernels, start, runs)

    @cached_property
    def _most_births(self) -> float:
        """Past this the birth rate cannot go, or too few larvae survive to keep it up."""
        births = self.birth.lenient(_ADULTS)
        usable = np.isfinite(births)
        most = 2 * births[usable].max()
        if not self.crowding or not most:
            return float(most)
        fatal = np.log((births / _ADULTS)[usable].max() / self.mu_a) - self.death + 1
        return float(self._profiles.extend(self.crowding * most, fatal) / self.crowding)

    def _survival(self, births: Array, age: Array) -> Array:
        hazard = self._profiles.hazard(self.crowding * births, age)
        return np.asarray(
            np.exp(-self.death * age.reshape(age.shape + (1,) * births.ndim) - hazard)
        )

    def adults(self, level: Values) -> Values:
        births = np.minimum(np.asarray(level), self._most_births)
        return births * self._survival(births, np.array(1.0)) / self.mu_a

    def balance(self, level: Array) -> Array:
        possible = level <= self._most_births
        balance = np.full(level.shape, -1.0)
        balance[possible] += self.birth.lenient(self.adults(level[possible])) / level[possible]
        return balance

    def check(self, level: float) -> None:
        self.birth(self.adults(np.array([level])))

    def juveniles(self, level: float) -> float:
        self._profiles.extend(self.crowding * level)
        mesh = self._profiles.mesh
        survival = self._survival(np.array([level]), mesh.nodes[..., 0])
        return float(self.tau * level * mesh.remaining(survival)[0, 0, 0])

    def linearise(self, level: float) -> Spectrum:
        elasticity = log_slope(self.birth.unchecked, float(self.adults(level)), "the birth rate")
        elasticity, decay = elasticity / level, self.mu_a * self.tau
        coarsest = self._profiles.mesh_for(self.crowding * level)

        def generator(panels: int) -> Array:
            mesh = coarsest
            while (wide := mesh.widths[:, 0] * panels > 1.01).any():
                mesh = mesh.split(wide)
            return self._generator(mesh, level, elasticity)

        return GeneratorSpectrum(generator, decay * elasticity, decay, self.tau)

    def _generator(self, mesh: Mesh, births: float, elasticity: float) -> Array:
        """The unknowns are the relative changes in the adults and in the density at each age."""
        size = mesh.size * (SIZE - 1) + 1
        # Neighbouring panels share their end node.
        index = (np.arange(mesh.size)[:, None] * (SIZE - 1) + np.arange(SIZE)).ravel()
        spread = np.eye(size)[index]
        own_rows = np.arange(mesh.size * SIZE) % SIZE > 0
        ageing = np.kron(np.diag(1 / mesh.widths[:, 0]), DERIVATIVE)
        survival = self._survival(np.array(births), mesh.nodes[..., 0].T.ravel())
        pressure = pressure_matrix(self.kernels[0], mesh.edges[:-1], mesh.widths[:, 0])
        generator = np.zeros((size, size))
        generator[1:] = -(ageing + self.crowding * births * pressure * survival)[own_rows] @ spread
        # The density at age 0 follows the adults, whose change takes its place as unknown 0.
        generator[:, 0] *= elasticity
        generator[0, [0, -1]] = np.array([-1, 1]) * self.mu_a * self.tau
        return generator

    def recruits_when_rare(self, adults: Array) -> Array:
        return np.asarray(np.exp(-self.death) * self.birth.unchecked(adults))

    def delay_when_rare(self) -> float:
        return float(self.tau)
