"""A run of a delay equation in the adults alone, from any kind of start."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..numerics.approximation import breaks_between, integrate
from ..numerics.chebyshev import NODES, tail
from ..numerics.common import Array, SolverError, Values
from ..numerics.mesh import Mesh
from ..numerics.system import MAX_VALUES, UNDERFLOW, Generation, Step
from ..numerics.trajectory import Trajectory
from .base import Population
from .exposure import CohortExposure
from .starts import Founders, Given, Start, density_mesh, founders_density, union

if TYPE_CHECKING:
    from .adults_alone import AdultEquations

_MEANINGLESS = (
    "(2.16) has left its meaningful range: competition removes more than every larva, so "
    'recruitment is negative; form="exponential" cannot do this'
)


class AdultPopulation(Population):
    offsets = np.full((1, 1, 1, 1), UNDERFLOW)
    stores_juveniles = False

    def __init__(self, equations: "AdultEquations", start: Start, runs: int) -> None:
        self.equations, self.start, self.runs = equations, start, runs
        self.duration = self.stage_length = tau = equations.tau
        self.signed = equations.response.signed
        self.leaps = runs == 1 and not self.signed
        self._competing = bool(np.any(equations.strength))
        self._distributed = self._competing and type(equations.exposures[0]) is not CohortExposure
        self.depth = 2 if self._distributed else 1
        self._given: Given | None = None
        self._prepared: Mesh | None = None
        self._warned = False
        self._first: Values
        if isinstance(start, Founders):
            self._given = founders_density(start)
            self._first, self.mesh = start.adults, density_mesh(self._given, tau)
            if self._given is not None and np.max(equations.mu_j * tau) > 600:
                raise ValueError("founding juveniles need mu_j * tau of at most 600 in this model")
        elif callable(start):
            self._given = history = Given(start, "history")
            lags = np.arange(1, self.depth + 1)
            self._first = history(0.0)
            self.mesh = union([history.mesh(lambda x, t=t: t * (x - lags)) for t in np.unique(tau)])  # type: ignore[misc]
        else:
            self._first, self.mesh = start, Mesh()

    def _births_before_start(self, phase: Array) -> Array:
        """Founding juveniles count as the births that would have left them without competition."""
        equations, tau = self.equations, self.equations.tau
        if not isinstance(self.start, Founders):
            adults = self._first + 0 * phase if self._given is None else self._given(tau * phase)
            return np.asarray(equations.birth(adults))
        if self._given is None:
            return np.zeros_like(phase)
        age = tau * np.clip(-phase, 0, 1)
        return np.asarray((phase >= -1) * self._given(age) * np.exp(equations.mu_j * age))

    def _births_of(self, adults: Array) -> Array:
        birth = self.equations.birth
        if self.signed and adults.min() < 0:
            birth(np.maximum(adults, 0))  # Only there must it be valid.
            return np.asarray(birth.unchecked(adults))
        return np.asarray(birth(adults))

    def _births_back(self, past: Sequence[Generation], back: int, mesh: Mesh) -> Array:
        if back > len(past):
            phase = mesh.nodes + (len(past) - back) + np.zeros(self.runs)
            if isinstance(self.start, Founders) and back - len(past) > 1:
                return np.zeros(phase.shape)
            return self._births_before_start(phase)
        generation = past[-back]
        if generation.mesh is not mesh:
            return self._births_of(generation.on(mesh)[0])
        if generation.memo is None:
            generation.memo = self._births_of(generation.states[0])
        return generation.memo  # type: ignore[no-any-return]

    def _prepare(self, mesh: Mesh) -> None:
        """Work out once what depends only on the mesh."""
        equations = self.equations
        self._factor = np.exp(NODES[:, None, None] * mesh.widths * (equations.mu_a * equations.tau))
        self._arriving = equations.tau * equations.survival
        if self._distributed:
            weights = [exposure.weight for exposure in equations.exposures]
            if len(weights) > 1 and len(weights) * mesh.nodes.size**2 > MAX_VALUES:
                raise SolverError("too many different delays for one batch")
            matrices = np.array([weight.matrix(mesh) for weight in weights])
            matrices = matrices[0] if len(weights) == 1 else matrices
            self._from_past = matrices[..., : 2 * mesh.nodes.size].copy()
            self._from_present = matrices[..., 2 * mesh.nodes.size :].copy()
            self._implicit = self._from_present.any()
            self._reach = equations.strength * np.array([w.peak for w in weights]) * mesh.widths
        self._prepared = mesh

    def step(self, past: Sequence[Generation], mesh: Mesh) -> Step:
        if mesh is not self._prepared:
            self._prepare(mesh)
        equations, factor = self.equations, self._factor
        first = past[-1].states[0, -1, -1] if past else self._first
        births = self._births_back(past, 1, mesh)
        arriving = births * self._arriving
        founding = not past and isinstance(self.start, Founders)
        if not self._competing or (founding and self._given is None):
            return Step(lambda _: mesh.relax(first, factor, arriving)[None], None, self.offsets)

        data_error = None
        if self._distributed:
            earlier = np.array([self._births_back(past, 2, mesh), births])
            data_error = self._birth_error(earlier).max(axis=0)
        if founding:
            known = self._founding_exposure(mesh)
        elif self._distributed:
            known = equations.strength * _apply(self._from_past, earlier, births.shape)
        else:
            known = births * equations.intensity
        implicit = self._distributed and self._implicit
        present, recruits = births, arriving

        def update(states: Array) -> Array:
            nonlocal present, recruits
            exposure = known
            if implicit:
                present, exposure = self._present_exposure(states[0])
                exposure += known
            recruits = arriving * equations.response.survival(exposure)
            return mesh.relax(first, factor, recruits)[None]

        def present_error(states: Array, live: Values) -> Array:
            error = self._birth_error(present)
            return error if live is True else np.where(live, error, 0)

        def warn_if_negative(states: Array, live: Values) -> Array:
            if not self._warned and ((recruits < 0) & live).any():
                self._warned = True
                warnings.warn(_MEANINGLESS, stacklevel=2)
            return states

        step = Step(update, None, self.offsets, data_error)
        if implicit:
            step.guess, step.extra_error = first + np.zeros((1, *births.shape)), present_error
        if self.signed:
            step.keep = warn_if_negative
        return step

    def _present_exposure(self, adults: Array) -> tuple[Array, Array]:
        """This generation's births, and the exposure that they cause."""
        birth, strength = self.equations.birth, self.equations.strength
        if not self.signed:
            births = birth.lenient(adults)
            return births, strength * _apply(self._from_present, births, adults.shape)
        # Zero times infinity would carry an overflow back to the panels before it.
        births = birth.unchecked(adults)
        finite = np.nan_to_num(births, posinf=0, neginf=0)
        return births, strength * _apply(self._from_present, finite, adults.shape) + 0 * births

    def _birth_error(self, births: Array) -> Array:
        """The error that unresolved births put into the exposure. Above 50 it is relative."""
        return np.asarray(tail(births) / (1 / self._reach + np.abs(births[..., 0, :, :]) / 50))

    def _founding_exposure(self, mesh: Mesh) -> Array:
        """What founding juveniles have suffered from each other since t = 0, at maturity."""
        equations, now = self.equations, mesh.nodes.ravel()
        columns = []
        for run, exposure in enumerate(equations.exposures):

            def births(phase: Array, run: int = run) -> Array:
                values = self._births_before_start(np.minimum(phase, 0)[..., None])
                return np.asarray(values[..., run] * (phase <= 0))

            columns.append(exposure.so_far(births, mesh.edges - 1, now, np.ones_like(now), 1 - now))
        shape = (*mesh.nodes.shape[:2], -1)
        exposure = equations.strength * np.column_stack(columns).reshape(shape)
        return np.asarray(exposure + np.zeros(self.runs))

    def check(self, generation: Generation) -> None:
        self._births_of(generation.states[0])

    def _births_at(self, path: Trajectory | None, phase: Array) -> Array:
        births, before = np.empty(phase.shape), phase <= 0
        births[before] = self._births_before_start(phase[before])
        if path is not None and not before.all():
            births[~before] = self._births_of(path.at(0, phase[~before]))
        return births

    def _breaks(self, path: Trajectory | None) -> Array:
        run = np.empty(0) if path is None else path.mesh.edges
        return np.unique(np.concatenate([self.mesh.edges - 2, self.mesh.edges - 1, run]))

    def density(self, path: Trajectory | None, phase: Array, stage: Array) -> Array:
        equations = self.equations
        density = self._births_at(path, phase - stage)
        density *= np.exp(-equations.mu_j * equations.tau * stage)
        if not self._competing:
            return density
        since = np.maximum(stage - phase, 0) * isinstance(self.start, Founders)
        exposure = equations.exposures[0].so_far(
            lambda x: self._births_at(path, x), self._breaks(path), phase, stage, since
        )
        return np.asarray(density * equations.response.survival(equations.strength * exposure))

    def juveniles(self, path: Trajectory | None, phase: Array) -> Array:
        def integrand(born: Array, row: Array) -> Array:
            now = np.broadcast_to(phase[row], born.shape).ravel()
            return self.density(path, now, now - born.ravel()).reshape(born.shape)

        edges = breaks_between(self._breaks(path), phase - 1, phase)
        return np.asarray(self.equations.tau * integrate(integrand, edges, 1e-10))


def _apply(matrix: Array, values: Array, shape: tuple[int, ...]) -> Values:
    """Multiply by one matrix, or by one for each run."""
    columns = values.reshape(-1, values.shape[-1])
    if matrix.ndim == 2:
        return matrix.dot(columns).reshape(shape)
    return (matrix @ columns.T[..., None])[..., 0].T.reshape(shape)
