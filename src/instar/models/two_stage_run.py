"""A run of a model whose rates depend on the totals of adults and juveniles.

Within one generation the juveniles are those left from the last generation plus those born in this
one. Both are integrals of positive terms, so J cannot drift or change sign.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..numerics.chebyshev import NODES, tail
from ..numerics.common import Array, SolverError, Values
from ..numerics.functions import Rate
from ..numerics.mesh import Mesh
from ..numerics.system import UNDERFLOW, Generation, Step
from ..numerics.trajectory import Trajectory
from ..numerics.zeros import smallest_fixed_point
from .base import Population
from .starts import Founders, Start, density_mesh, first_adults, founders_density

if TYPE_CHECKING:
    from .two_stage import TwoStageEquations

ADULTS, JUVENILES, HAZARD, CLOCK = range(4)
_PROBES = (np.arange(2048) + 0.5) / 2048


def cohort_error(mesh: Mesh, cohorts: Array, remaining: Array) -> Array:
    """How badly a mesh resolves the juveniles left from the last generation, as a share of all."""
    return np.asarray(tail(cohorts) * mesh.widths / (remaining[0, 0] + UNDERFLOW))


class TwoStagePopulation(Population):
    def __init__(self, equations: "TwoStageEquations", start: Start, runs: int) -> None:
        self.equations, self.runs = equations, runs
        self.stage_length = equations.stage_length
        self.founded = isinstance(start, Founders)
        self._given = founders_density(start) if isinstance(start, Founders) else None
        self.mesh = density_mesh(self._given, self.stage_length)
        self._first = first_adults(start, runs)
        held = np.zeros(runs) if self.founded else self._held_juveniles()
        births, death, pace = equations.rates(0.0, self._first, held, Rate.__call__)
        self._held_inflow, self._held_hazard = births * pace * (not self.founded), death * pace
        self.duration, self.leaps = pace, runs == 1 and equations.autonomous
        offsets = [UNDERFLOW, UNDERFLOW, 1.0]
        if equations.variable_pace:
            self.clock = CLOCK
            offsets.append(float(np.min(pace)) / 10)
        self.offsets = np.reshape(offsets, (-1, 1, 1, 1))

    def _held_juveniles(self) -> Array:
        def accumulated(J: Array) -> Array:
            return np.asarray(self.equations.held_juveniles(self._first + 0 * J, J) + 0 * J)

        held = smallest_fixed_point(accumulated, self.runs)
        if np.isnan(held).any():
            raise SolverError(
                "with the adults held at this number the juveniles pile up without limit, "
                "so there is no steady state to start from; use Founders instead"
            )
        return held

    def _cohorts_at_start(self, stage: Array) -> Array:
        """Juveniles per unit of stage at t = 0."""
        if self._given is not None:
            return np.asarray(self.stage_length * self._given(self.stage_length * stage))
        return np.asarray(self._held_inflow * np.exp(-self._held_hazard * stage))

    def _inflow(self, begin: Values, states: Array) -> Values:
        t = begin + states[CLOCK] if self.clock else 0.0
        births, _, pace = self.equations.rates(t, states[ADULTS], states[JUVENILES], Rate.__call__)
        return births * pace

    def step(self, past: Sequence[Generation], mesh: Mesh) -> Step:
        equations, timed = self.equations, self.clock is not None
        runs = past[-1].states.shape[-1] if past else self.runs
        guess = np.zeros((len(self.offsets), *mesh.nodes.shape[:2], runs))
        if past:
            last, begin = past[-1].on(mesh), past[-1].end
            first, alive = last[ADULTS, -1, -1], np.exp(last[HAZARD] - last[HAZARD, -1, -1])
            cohorts = self._inflow(past[-1].begin, last) * alive
        else:
            first, begin = self._first, 0
            cohorts = self._cohorts_at_start(1 - mesh.nodes) + np.zeros(runs)
        remaining = mesh.remaining(cohorts)
        guess[ADULTS], guess[JUVENILES] = first, remaining[0, 0]
        starts = np.zeros((2, 1, 1, runs))
        starts[0] = first
        # Row 0 is the adults, and row 1 the juveniles born in this generation.
        losses, sources = np.empty((2, 2, *guess.shape[1:]))
        elapsed = NODES[:, None, None] * mesh.widths * self.duration
        mu_a, rates, lenient = equations.mu_a, equations.rates, Rate.lenient

        def update(states: Array) -> Array:
            new = np.empty_like(states)
            t = 0.0 if equations.autonomous else begin + states[CLOCK]
            births, death, pace = rates(t, states[ADULTS], states[JUVENILES], lenient)
            time = mesh.integrate(pace) if timed else elapsed
            np.multiply(mu_a, time, out=losses[0])
            varying = getattr(death, "ndim", 0) == 3
            losses[1] = mesh.integrate(death * pace) if varying else death * time
            new[HAZARD] = mesh.chain(losses[1])
            if timed:
                new[CLOCK] = mesh.chain(time)
            surviving = np.exp(-new[HAZARD])
            np.multiply(cohorts, surviving, out=sources[0])
            np.multiply(births, pace, out=sources[1])
            new[:2] = mesh.relax(starts, np.exp(losses), sources)
            new[JUVENILES] += remaining * surviving
            return new

        step = Step(update, guess, self.offsets, cohort_error(mesh, cohorts, remaining))
        if not equations.autonomous:
            step.extra_error = lambda states, live: self._missed_events(mesh, states, begin, live)
        return step

    def _missed_events(self, mesh: Mesh, states: Array, begin: Values, live: Values) -> Array:
        """Look between the nodes for a brief change in the growth rate, such as a cold snap."""

        def pace(A: Array, J: Array, hazard: Array, clock: Array) -> Array:
            return np.asarray(self.equations.rates(begin + clock, A, J, Rate.lenient)[2])

        states = np.where(np.isfinite(states), states, 0)
        probed = pace(*(mesh.interpolate(state, _PROBES) for state in states))
        miss = np.abs(mesh.interpolate(pace(*states), _PROBES) / probed - 1)
        error = np.zeros(states.shape[2:])
        np.add.at(error, mesh.locate(_PROBES)[0], miss / len(_PROBES))
        return np.asarray(error * live / 10)

    def check(self, generation: Generation) -> None:
        self._inflow(generation.begin, generation.states)

    def explain(self, states: Array, time: Values) -> str:
        try:
            self.equations.rates(time, states[ADULTS], states[JUVENILES], Rate.__call__)
        except SolverError as error:
            return str(error)
        if self.clock is None:
            return ""
        return (
            f"with {states[JUVENILES].max():.6g} juveniles, growth falls to zero or changes too "
            "fast to follow; the growth rate must stay positive"
        )

    def density(self, path: Trajectory, phase: Array, stage: Array) -> Array:
        born = np.maximum(phase - stage, 0)
        A, J = path.at(ADULTS, born), path.at(JUVENILES, born)
        births, _, pace = self.equations.rates(path.time(born), A, J, Rate.__call__)
        at_start = self._cohorts_at_start(np.maximum(stage - phase, 0))
        cohorts = np.where(phase > stage, births * pace, at_start)
        hazard = path.accumulated(HAZARD, phase) - path.accumulated(HAZARD, born)
        return np.asarray(cohorts * np.exp(-hazard) / self.stage_length)

    def delay(self, path: Trajectory, phase: Array) -> Array:
        if self.clock is None:
            return super().delay(path, phase)
        before = np.nan if self.founded else (phase - 1) * self.duration
        born = np.where(phase >= 1, path.time(np.maximum(phase - 1, 0)), before)
        return np.asarray(path.time(phase) - born)

    def window(self, path: Trajectory, phase: float, mesh: Mesh) -> Array:
        states = super().window(path, phase, mesh)
        for state in range(HAZARD, len(states)):
            total = path.accumulated(state, phase + mesh.nodes)
            states[state] = total - total[0, 0]
        return states
