"""Equation (2.9) under a general kernel, solved along its characteristics.

The unknown is the competition hazard H that each cohort has met since the generation began.
Cohorts are labelled by their phase of birth and share the mesh of the phases. While time crosses
panel k of P, the living cohorts form P + 1 *segments*, oldest first: the last generation's panel
k, which is maturing and so shrinks to nothing; P - 1 whole panels; and this generation's panel k,
which is being born. The first and last are triangles in the plane of time and cohort, and are
mapped onto squares. H has shape (segment, cohort node, time node, time panel, run).
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from ..numerics.chebyshev import (
    GAUSS_NODES,
    GAUSS_WEIGHTS,
    INTEGRAL,
    NODES,
    SIZE,
    TAIL,
    basis,
)
from ..numerics.common import Array, SolverError, Values
from ..numerics.fixed_point import settle
from ..numerics.functions import Rate
from ..numerics.mesh import Mesh
from ..numerics.system import UNDERFLOW, Generation, Step
from ..numerics.trajectory import Trajectory
from .age_profile import pressure_matrix, profiles_of
from .base import Population
from .kernels import OlderOnly
from .scaled_kernel import ScaledKernel
from .starts import Founders, Start, density_mesh, first_adults, founders_density, union
from .two_stage_run import cohort_error

_MAX_MATRIX_ENTRIES = 2**26
#: The position in its panel of the cohort at each (cohort node, time node) of the two triangles.
_MATURING = NODES + (1 - NODES) * NODES[:, None]
_NEWBORN = NODES * NODES[:, None]
_ON_MATURING, _ON_NEWBORN = basis(_MATURING.ravel()), basis(_NEWBORN.ravel())


@cache
def _triangle_integrals() -> tuple[Array, Array]:
    """Matrices that integrate in time along each cohort of the two triangles."""

    def matrix(cohort: Array, first: Values, maturing: bool) -> Array:
        span = (NODES - first + 0 * cohort).reshape(-1, 1)
        time = (first + 0 * cohort).reshape(-1, 1) + span * GAUSS_NODES
        cohort = cohort.reshape(-1, 1)
        across = (cohort - time) / (1 - time) if maturing else cohort / np.maximum(time, 1e-300)
        weighted = basis(np.clip(across, 0, 1)) * (span * GAUSS_WEIGHTS)[..., None]
        return np.asarray((weighted.swapaxes(1, 2) @ basis(time)).reshape(SIZE**2, SIZE**2))

    return matrix(_MATURING, 0.0, True), matrix(_NEWBORN, _NEWBORN, False)


def _times(matrix: Array, values: Array, shape: tuple[int, ...]) -> Array:
    """Multiply along the leading axes of the values."""
    return np.asarray(values.reshape(matrix.shape[1], -1).T @ matrix.T).T.reshape(shape)


class _Plane:
    """The geometry of one generation on one mesh."""

    def __init__(self, mesh: Mesh, kernels: list[ScaledKernel]) -> None:
        self.mesh, panels = mesh, mesh.size
        self.time_panel = np.arange(panels)
        #: For each segment and time panel, the cohort panel: 0 to P - 1 for the last generation.
        self.cohort_panel = np.arange(panels + 1)[:, None] + self.time_panel
        now, widths = mesh.nodes[..., 0], mesh.widths[:, 0]
        first = (
            np.append(mesh.edges[:-1] - 1, mesh.edges[:-1])[self.cohort_panel][:, None] + 0 * now
        )
        spans = np.tile(widths, 2)[self.cohort_panel][:, None] + 0 * now
        first[0], spans[0], spans[-1] = (
            now - 1,
            widths * (1 - NODES[:, None]),
            widths * NODES[:, None],
        )
        self.spans = spans[:, None, ..., None]
        self.ages = (now - first)[:, None, ..., None] - self.spans * NODES[:, None, None, None]
        self.matrices = None
        if type(kernels[0].kernel) is not OlderOnly:
            if len(kernels) * now.size * ((panels + 1) * SIZE) ** 2 > _MAX_MATRIX_ENTRIES:
                raise SolverError(
                    f"a kernel given as a function would need {panels} panels in one delay, which "
                    "is over the memory limit; loosen rtol, or smooth the model's functions"
                )
            oldest, spans = (now - first).reshape(panels + 1, -1).T, spans.reshape(panels + 1, -1).T
            self.matrices = np.empty((len(kernels), now.size, *[(panels + 1) * SIZE] * 2))
            for run, time in np.ndindex(self.matrices.shape[:2]):
                self.matrices[run, time] = pressure_matrix(kernels[run], oldest[time], -spans[time])

    def older(self, density: Array) -> Array:
        """The number of larvae at least as old as each cohort."""
        within = (INTEGRAL @ density.reshape(len(density), SIZE, -1)).reshape(density.shape)
        within *= self.spans
        within[1:] += np.cumsum(within[:-1, -1:], axis=0)
        return np.asarray(within)

    def pressure(self, density: Array) -> Array:
        assert self.matrices is not None
        columns = density.reshape(self.matrices.shape[2], -1, density.shape[-1])
        if len(self.matrices) == 1:
            pressure = (self.matrices[0] @ columns.swapaxes(0, 1)).swapaxes(0, 1)
        else:
            pressure = (self.matrices @ columns.T[..., None])[..., 0].T
        return np.asarray(pressure.reshape(density.shape))

    def spread(self, by_cohort: Array, segments: slice) -> Array:
        """Lay values (cohort node, cohort panel, run) over the plane, constant in time."""
        chosen = by_cohort[:, self.cohort_panel[segments]].swapaxes(0, 1)
        return np.asarray(chosen[:, :, None])

    def accumulate(self, rate: Array) -> Array:
        """Integrate along the characteristics."""
        maturing, newborn = _triangle_integrals()
        panels, shape = self.mesh.size, rate.shape[1:]
        hazard = np.empty_like(rate)
        hazard[0], hazard[-1] = _times(maturing, rate[0], shape), _times(newborn, rate[-1], shape)
        hazard[1:-1] = self.mesh.integrate(rate[1:-1]) if panels > 1 else 0
        hazard[[0, -1]] *= self.mesh.widths
        if panels > 1:
            gains = np.zeros((panels + 1, 2 * panels, SIZE, shape[-1]))
            gains[self.time_panel + 1, self.cohort_panel[1:]] = hazard[1:, :, -1].swapaxes(1, 2)
            before = np.cumsum(gains, axis=0)[self.time_panel, self.cohort_panel].swapaxes(1, 2)
            hazard[1:-1] += before[1:-1, :, None]
            hazard[0] += _times(_ON_MATURING, before[0], shape)
        return hazard

    def at_end(self, hazard: Array) -> Array:
        """The hazard of this generation's cohorts when it ends, as (node, panel, run)."""
        return hazard[1:, :, -1, -1].swapaxes(0, 1)

    def read(self, hazard: Array, now: Array, born: Array) -> Array:
        """The first run's hazard at any phases, of cohorts born at phases in [-1, 1]."""
        time_panel, time = self.mesh.locate(now)
        cohort_panel, cohort = self.mesh.locate(born + (born <= 0))
        segment = cohort_panel + self.mesh.size * (born > 0) - time_panel
        cohort = np.where(segment < 0, 0, np.where(segment > self.mesh.size, 1, cohort))
        segment = np.clip(segment, 0, self.mesh.size)
        cohort = np.where(segment == 0, (cohort - time) / np.maximum(1 - time, 1e-300), cohort)
        cohort = np.where(segment == self.mesh.size, cohort / np.maximum(time, 1e-300), cohort)
        values = hazard[segment, :, :, time_panel, 0]
        return np.asarray(
            np.einsum("kji,kj,ki->k", values, basis(np.clip(cohort, 0, 1)), basis(time))
        )


class AgePlanePopulation(Population):
    """The stored states are A, J and the hazard of each new cohort at the generation's end."""

    offsets = np.reshape([UNDERFLOW, UNDERFLOW, 1.0], (3, 1, 1, 1))

    def __init__(
        self,
        birth: Rate,
        death: Values,
        mu_a: Values,
        tau: Values,
        crowding: Values,
        kernels: list[ScaledKernel],
        start: Start,
        runs: int,
    ) -> None:
        self.birth, self.death, self.decay, self.kernels = birth, death, mu_a * tau, kernels
        self.duration = self.stage_length = tau
        self.crowding, self.runs = crowding, runs
        self._given = founders_density(start) if isinstance(start, Founders) else None
        self._first = first_adults(start, runs)
        self._held_births = birth(self._first) * (not isinstance(start, Founders))
        self._widest = 1 / max(profiles_of(kernel).panels for kernel in kernels)
        even = Mesh(np.arange(0, 1 + self._widest / 2, self._widest))
        self.mesh = union([density_mesh(self._given, tau), even])
        self._plane: _Plane | None = None

    def _cohorts_at_start(self, age: Array) -> Array:
        """Larvae per unit of age/tau at t = 0, with the runs on a new last axis."""
        tau = self.duration
        if self._given is not None:
            return np.asarray(tau * self._given(tau * age[..., None]) + np.zeros(self.runs))
        loads = np.array_split(self.crowding * self._held_births, len(self.kernels))
        hazards = [profiles_of(k).hazard(q, age) for k, q in zip(self.kernels, loads, strict=True)]
        hazard = self.death * age[..., None] + np.concatenate(hazards, axis=-1)
        return np.asarray(tau * self._held_births * np.exp(-hazard))

    def step(self, past: Sequence[Generation], mesh: Mesh) -> Step:
        if past:
            adults, _, hazard = past[-1].on(mesh)
            first, hazard = adults[-1, -1], hazard + self.death * (1 - mesh.nodes)
            cohorts = self.duration * self.birth(adults) * np.exp(-hazard)
        else:
            first, cohorts = self._first, self._cohorts_at_start(1 - mesh.nodes[..., 0])
        data_error = cohort_error(mesh, cohorts, mesh.remaining(cohorts))
        data_error[mesh.widths[:, 0] > 1.01 * self._widest] = np.inf
        if self._plane is None or self._plane.mesh is not mesh:
            self._plane = _Plane(mesh, self.kernels)
        plane, panels = self._plane, mesh.size
        shape = (panels + 1, SIZE, *cohorts.shape)
        # Larvae left from the last generation have aged since it ended, the others since birth.
        exposed = np.where(
            plane.cohort_panel[:, None, None, :, None] < panels, mesh.nodes, plane.ages
        )
        uncrowded = np.exp(-self.death * exposed)
        maturing = _times(_ON_MATURING, cohorts, shape[1:])
        factor = np.exp(self.decay * NODES[:, None, None] * mesh.widths)
        density = np.empty(shape)

        def update(states: Array) -> Array:
            inflow = self.duration * self.birth.lenient(states[0])
            density[1:-1] = plane.spread(np.concatenate([cohorts, inflow], axis=1), slice(1, -1))
            density[0], density[-1] = maturing, _times(_ON_NEWBORN, inflow, shape[1:])
            density[...] *= uncrowded * np.exp(-states[2:].reshape(shape))
            older = plane.older(density)
            pressure = older if plane.matrices is None else plane.pressure(density)
            hazard = plane.accumulate(self.crowding / self.duration * pressure)
            recruits = cohorts * np.exp(-self.death * mesh.nodes - hazard[0, 0])
            totals = np.stack([mesh.relax(first, factor, recruits), older[-1, -1]])
            return np.concatenate([totals, hazard.reshape(-1, *cohorts.shape)])

        def error_across_cohorts(states: Array, live: Values) -> Array:
            def across(values: Array) -> Array:
                tails = np.abs(TAIL @ values.reshape(panels + 1, SIZE, -1)).sum(axis=1)
                return np.asarray(tails.reshape(panels + 1, *cohorts.shape))

            hazard = states[2:].reshape(shape)
            share = across(density) * plane.spans[:, 0] / (states[1] + UNDERFLOW)
            worst = np.maximum(across(hazard) / (1 + hazard[:, 0]), share).max(axis=1)
            error = np.zeros(cohorts.shape[1:])
            np.maximum.at(error, plane.cohort_panel % panels, np.where(live, worst, 0))
            return error

        def keep(states: Array, live: Values) -> Array:
            return np.concatenate([states[:2], plane.at_end(states[2:].reshape(shape))[None]])

        guess = np.zeros((2 + (panels + 1) * SIZE, *cohorts.shape))
        guess[0] = first
        offsets = np.concatenate([self.offsets, np.ones((len(guess) - 3, 1, 1, 1))])
        return Step(update, guess, offsets, data_error, error_across_cohorts, keep)

    def check(self, generation: Generation) -> None:
        self.birth(generation.states[0])

    def _hazard(self, path: Trajectory, phase: Array, age: Array) -> Array:
        """The hazard since birth or t = 0. It is too big to store, so it is solved for again."""
        number = np.minimum(phase.astype(int), len(path.generations) - 1)
        hazard = np.zeros(phase.shape)
        for index in np.unique(number):
            generation, chosen = path.generations[index], number == index
            step = self.step(path.generations[:index][-1:], generation.mesh)
            now = phase[chosen] - index
            needed = generation.mesh.edges[:-1, None] <= now.max()
            states, _ = settle(step, step.guess, 1e-13, lambda _, needed=needed: needed)  # type: ignore[misc]
            born, plane = now - age[chosen], self._plane
            assert plane is not None
            values = states[2:].reshape(-1, SIZE, *states.shape[1:])
            hazard[chosen] = plane.read(values, now, born)
            if index:
                last = path.generations[index - 1]
                hazard[chosen] += (born <= 0) * last.mesh.interpolate(last.states[2], born + 1)[
                    :, 0
                ]
        return hazard

    def density(self, path: Trajectory, phase: Array, stage: Array) -> Array:
        births = self.duration * self.birth(path.at(0, np.maximum(phase - stage, 0)))
        at_start = self._cohorts_at_start(np.maximum(stage - phase, 0))[..., 0]
        hazard = self.death * np.minimum(phase, stage) + self._hazard(path, phase, stage)
        return np.asarray(
            np.where(phase > stage, births, at_start) * np.exp(-hazard) / self.duration
        )

    def window(self, path: Trajectory, phase: float, mesh: Mesh) -> Array:
        states, ages = super().window(path, phase, mesh), 1 - mesh.nodes.ravel()
        states[2] = self._hazard(path, np.full(ages.shape, phase + 1), ages).reshape(
            mesh.nodes.shape
        )
        return states
