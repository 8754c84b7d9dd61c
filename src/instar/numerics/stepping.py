"""The method of steps: advance one delay at a time, by collocation with error control.

Progress is measured by the *phase*, which grows by 1 in each delay. One step is a *generation*.
It is solved on a mesh of the phases [0, 1], whose panels are split until the trailing Chebyshev
coefficients meet the tolerance. States have shape (state, node, panel, run).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from .approximation import MAX_PANELS
from .chebyshev import tail
from .common import Array, SolverError, Values
from .mesh import Mesh

MAX_GENERATIONS = 200_000
MAX_VALUES = 2**23
#: Counts are followed to a relative tolerance down to here. Smaller ones have underflowed.
UNDERFLOW = 1e-290
#: The share of the tolerance that one generation may use, since errors add up.
_SAFETY = 0.02
_PATIENCE = 30


@dataclass(slots=True)
class Generation:
    """The states over one delay, and the times at which it begins and ends."""

    mesh: Mesh
    states: Array
    begin: Values
    end: Values
    #: For a system's own use, to save work when the next step has the same mesh.
    memo: Values = None

    def on(self, mesh: Mesh) -> Array:
        if mesh is self.mesh:
            return self.states
        return self.mesh.interpolate(self.states, mesh.nodes[..., 0])


@dataclass(slots=True)
class Step:
    """The equations of one generation on one mesh, as ``states = update(states)``."""

    update: Callable[[Array], Array]
    #: None if the update does not depend on its argument.
    guess: Values
    #: Errors are relative to the size of a state plus its offset.
    offsets: Array
    #: For each panel and run, how badly the mesh resolves what is known from the past.
    data_error: Values = None
    #: Any further error, given the states and the mask of the panels that are needed.
    extra_error: Callable[[Array, Values], Array] | None = None
    #: Reduces the states to those worth storing.
    keep: Callable[[Array], Array] | None = None


class System(ABC):
    """Delay equations and their start, for a batch of runs."""

    #: The first mesh, which resolves the start.
    mesh: Mesh
    #: The time that a generation takes, or with a clock an estimate of it.
    duration: Values
    #: The offsets of the stored states: UNDERFLOW for a count, 1 for an exponent.
    offsets: Array
    #: How many generations back the equations look.
    depth = 1
    #: The state that holds the time since the generation began, if its pace varies.
    clock: int | None = None
    #: Whether the states can be negative.
    signed = False

    @abstractmethod
    def step(self, past: Sequence[Generation], mesh: Mesh) -> Step:
        """The generation after ``past``. The start stands in for any that are missing."""

    def check(self, generation: Generation) -> None:  # noqa: B027
        """Raise SolverError if the equations are not valid along these states."""

    def explain(self, states: Array, time: Values) -> str:
        """Why the solution could not be followed beyond these states (state, run), if known."""
        return ""


def check_work(generations: float, rtol: float) -> None:
    """Refuse a run that is too long, or whose rounding errors alone would exceed rtol."""
    if generations > MAX_GENERATIONS:
        raise SolverError(
            f"the run spans {generations:.3g} delays, and the limit is {MAX_GENERATIONS:,}; "
            "shorten it, or check that the delay and the times are in the same unit"
        )
    if rtol < (least := max(1e-12, 2e-16 * generations)):
        raise SolverError(
            f"rtol={rtol:g} cannot be met: rounding allows no less than {least:.2g} in this run"
        )


def march(
    system: System, t_end: float, rtol: float, past: Sequence[Generation] = (), adapt: bool = True
) -> Iterator[Generation]:
    """Yield the generations up to t_end, for a caller that has silenced NumPy's warnings."""
    past = list(past)
    mesh = past[-1].mesh if past else system.mesh
    begin = past[-1].end if past else 0.0 * system.duration
    tolerance, settled_size = _SAFETY * rtol, mesh.size
    for number in count(1):
        try:
            generation = _advance(system, past, mesh, begin, t_end, tolerance, adapt)
            finished = _smallest(generation.end) >= t_end
            if finished:
                system.check(generation)
        except SolverError as error:
            if not str(error).startswith("at t ="):
                raise SolverError(f"near t = {np.min(begin):.6g}, {error}") from None
            raise
        yield generation
        if finished:
            return
        if number > MAX_GENERATIONS:
            check_work(number, rtol)
        past = [*past, generation][-system.depth :]
        mesh, begin = generation.mesh, generation.end
        due = number % 8 == 0 or mesh.size > 2 * settled_size + 8
        if adapt and due and mesh.size > 1 and number >= system.depth:
            mesh = _coarsen(system, past, mesh, tolerance)
            settled_size = mesh.size


def _smallest(values: Values) -> Values:
    return values.min() if type(values) is np.ndarray else values


def _coarsen(system: System, past: Sequence[Generation], mesh: Mesh, tolerance: float) -> Mesh:
    def is_resolved(trial: Mesh) -> Array:
        errors = [_roughness(g.on(trial), system.offsets, system.signed) for g in past]
        return np.asarray(np.max(errors, axis=(0, 1, 3)) <= tolerance / 10)

    return mesh.merged(is_resolved)


def _advance(
    system: System,
    past: Sequence[Generation],
    mesh: Mesh,
    begin: Values,
    t_end: float,
    tolerance: float,
    adapt: bool,
) -> Generation:
    while True:
        step = system.step(past, mesh)
        if adapt and step.data_error is not None and not step.data_error.max() <= tolerance:
            rough = (~(step.data_error <= tolerance) & (begin <= t_end)).any(axis=1) & ~mesh.finest
            if rough.any():
                mesh = _refine(mesh, rough, step.data_error.shape[1], begin)
                continue

        def needed(states: Array, mesh: Mesh = mesh) -> Values:
            """The panels that begin by t_end. What happens later cannot stop the run."""
            starts = _panel_times(system, mesh, states, begin)
            return ~np.logical_or.accumulate(starts > t_end, axis=0)

        if step.guess is None:
            states, settled = step.update(step.offsets), True
        else:
            states, settled = settle(step, tolerance / 2, needed, system.signed)
        elapsed = system.duration if system.clock is None else states[system.clock, -1, -1]
        live = True if _smallest(t_end - begin - elapsed) >= 0 else needed(states)
        errors = _roughness(states, step.offsets, system.signed)
        extra = 0.0 if step.extra_error is None else step.extra_error(states, live)
        worst = errors.max() if step.extra_error is None else np.maximum(errors, extra).max()
        if not (worst <= tolerance and settled is True):
            failed = ~(np.isfinite(states).all(axis=(0, 1)) & settled) & live
            errors[
                np.ix_(step.offsets.reshape(len(states), -1)[:, 0] <= UNDERFLOW, mesh.finest)
            ] = 0
            rough = ~(errors.max(axis=0) <= tolerance) & live if adapt else failed
            # Beyond a panel that has failed outright, the errors mean nothing.
            before = np.cumsum(failed, axis=0) - failed == 0
            rough = (rough | failed) & before
            if adapt and step.extra_error is not None:
                rough |= (extra > tolerance) & ~mesh.finest[:, None] & ~failed.any(axis=0)
            if stuck := np.argwhere(rough & (mesh.finest[:, None] | (not adapt))).tolist():
                raise _failure(system, mesh, states, begin, *stuck[0])
            if rough.any():
                mesh = _refine(mesh, rough.any(axis=1), states[:, 0, 0].size, begin)
                continue

        if step.keep is not None:
            states = step.keep(states)
        if live is not True:
            states = _hold_after(states, live, past)
            elapsed = elapsed if system.clock is None else states[system.clock, -1, -1]
            if system.clock is not None:
                elapsed = np.where(live.all(axis=0), elapsed, np.maximum(elapsed, t_end - begin))
        if not system.signed and states[0].min() < UNDERFLOW:
            states[np.abs(states) < UNDERFLOW / 1e4] = 0
        return Generation(mesh, states, begin, begin + elapsed)


def settle(
    step: Step, tolerance: float, needed: Callable[[Array], Values], signed: bool = False
) -> tuple[Array, Values]:
    """Iterate to the fixed point. Return it with True, or with a mask of the panels that settled.

    Each panel depends only on those before it, so the iteration settles from left to right.
    Settled panels are frozen, which stops their rounding noise from being amplified.
    """
    current, frozen, progress, waited = step.guess, None, 0, 0
    for iteration in count(1):
        states = step.update(current)
        size = np.abs(states)
        change = np.abs(states - current)
        change /= size + step.offsets
        worst = change.max()
        if worst <= tolerance:
            break
        trial = states if signed else size
        if not worst < np.inf or (iteration > 8 and iteration % 3 == 0):
            change = change.max(axis=(0, 1))
            frozen = np.logical_and.accumulate(change <= tolerance, axis=0)
            done = frozen | ~needed(states)
            front = ~done & (np.cumsum(~done, axis=0) == 1)
            if frozen.sum() > progress:
                progress, waited = frozen.sum(), iteration
            broken = front & np.isnan(change)
            if done.all() or iteration - waited > _PATIENCE or broken.any():
                return states, done
            trial = np.where(np.isfinite(states), trial, current)
        current = trial if frozen is None else np.where(frozen, current, trial)
    return states, True


def _roughness(states: Array, offsets: Array, signed: bool) -> Array:
    """The relative error of each state, panel and run."""
    # The first node is exact, and may be zero.
    lowest = np.minimum.reduce(states[:, 1:], axis=1)
    if signed:
        size = np.abs(states[:, 1:])
        lowest = np.where(lowest * states.max(axis=1) <= 0, size.max(axis=1), size.min(axis=1))
    error: Array = tail(states) / (np.maximum(lowest, 0) + offsets[:, 0])
    return error


def _panel_times(system: System, mesh: Mesh, states: Array, begin: Values) -> Array:
    if system.clock is not None:
        return np.asarray(begin + states[system.clock, 0])
    return np.broadcast_to(begin + mesh.edges[:-1, None] * system.duration, states.shape[2:])


def _hold_after(states: Array, live: Array, past: Sequence[Generation]) -> Array:
    """Replace the panels after the end of each run by its last values."""
    last = states[:, -1, live.sum(axis=0) - 1, np.arange(live.shape[1])]
    if past:
        last = np.where(live[0], last, past[-1].states[:, -1, -1])
    return np.where(live, states, last[:, None, None])


def _refine(mesh: Mesh, panels: Array, values_per_node: int, begin: Values) -> Mesh:
    mesh = mesh.split(panels)
    if mesh.size > MAX_PANELS or mesh.nodes.size * values_per_node > MAX_VALUES:
        raise SolverError(
            f"at t = {np.min(begin):.6g}, the tolerance was not met with {mesh.size} panels in one "
            "delay: a rate is too fast for the length of the delay, or a function is too rough or "
            "too noisy for this rtol"
        )
    return mesh


def _failure(
    system: System, mesh: Mesh, states: Array, begin: Values, panel: int, run: int
) -> SolverError:
    last = states[:, -1, panel - 1] if panel else states[:, 0, 0]
    times = _panel_times(system, mesh, states, begin)[max(panel - 1, 0)]
    times = np.where(np.isfinite(times), times, begin)
    value = last[0, run]
    if not abs(value) < 1e100:
        cause = "the solution grows without bound, beyond the range of floating point"
    else:
        cause = system.explain(last, times) or (
            f"the solution, now {value:.6g}, changes too fast to follow: it may be blowing up, "
            "or sliding along a jump in one of the model's functions"
        )
    return SolverError(f"at t = {times[run]:.6g}, {cause}")
