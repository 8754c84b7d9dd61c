"""Solving many generations of one run at once, where the solution changes slowly.

A step is a few dozen operations on tiny arrays, and nearly all of its cost is the overhead of
calling them. A *leap* lays consecutive generations along the run axis, and solves their equations
together by Newton's method with one Jacobian for all. That Jacobian sets only the speed of
convergence: the equations and the tolerance are those of a step.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .chebyshev import NODES
from .common import Array
from .mesh import Mesh
from .system import UNDERFLOW, Generation, Step, System

#: Corrections are smooth, so the Jacobian follows them at these few nodes of each panel.
_SAMPLED = np.array([0, 4, 8, 11, 15, 19])
_FROM_SAMPLES = np.vander(NODES, len(_SAMPLED)) @ np.linalg.inv(np.vander(NODES[_SAMPLED]))
_NUDGE = 1e-7
_ITERATIONS = 12
#: Beyond these sizes, arithmetic costs more than the overhead that a leap would save.
_MOST_SAMPLES, _MOST_VALUES = 72, 2**15


class Leaper:
    """Decides when to leap and how far. A leap that falls short costs only time."""

    def __init__(
        self, system: System, tolerance: float, roughness: Callable[[Array, Array], Array]
    ) -> None:
        self.system, self.tolerance, self.roughness = system, tolerance, roughness
        self._length, self._pause, self._wait = 128, 2, 0
        self._before: Array | None = None

    def leap(self, past: Sequence[Generation], remaining: float, implicit: bool) -> Array | None:
        """The states of some generations after ``past``, along the run axis, or None."""
        mesh, last, before = past[-1].mesh, past[-1].states, self._before
        self._before, self._wait = last, self._wait - 1
        # Fewer generations than this are quicker one by one.
        worthwhile = 24 if implicit else 64
        if self._wait > 0 or remaining < worthwhile or before is None:
            return None
        self._wait = 2
        if (
            len(past) < self.system.depth
            or before.shape != last.shape
            or last[:, _SAMPLED].size > _MOST_SAMPLES
            or not (np.abs(last[0] - before[0]) < 0.25 * last[0]).all()
        ):
            return None
        length = int(min(self._length, _MOST_VALUES // last.size, 1.1 * remaining + 2))
        try:
            states = self._solve([generation.on(mesh) for generation in past], mesh, length)
        except Exception:  # A trial state was invalid. If a true one is, a step will say so.
            states = last[..., :0]
        gained = states.shape[-1]
        self._length = max(2 * worthwhile, 2 * gained)
        self._pause = 2 * self._pause if gained < worthwhile else 1
        self._wait = self._pause
        return states if gained else None

    def _solve(self, past: list[Array], mesh: Mesh, length: int) -> Array:
        system, depth = self.system, len(past)
        chain = np.concatenate([*past, np.repeat(past[-1], length, axis=-1)], axis=-1)
        jacobian = _Jacobian(system, mesh, chain[..., : depth + 1])
        for iteration in range(_ITERATIONS):
            step = _step(system, mesh, [chain[..., lag : lag - depth] for lag in range(depth)])
            states = chain[..., depth:]
            residual = step.update(states) - states
            correction = jacobian.solve(residual)
            change = _worst(
                np.maximum(np.abs(residual), np.abs(correction)) / (states + step.offsets)
            )
            states += correction
            # A correction smaller than a count cannot make it negative.
            length = _leading(change < 0.9)
            if length < 4:
                return states[..., :0]
            chain = chain[..., : depth + length]
            if change[:length].max() <= self.tolerance:
                break
            if iteration == 1 and change[length // 2] > 1e-3:
                jacobian = _Jacobian(system, mesh, chain[..., length // 2 :][..., : depth + 1])
        errors = [change, self.roughness(states, step.offsets)]
        if step.data_error is not None:
            errors.append(step.data_error)
        if step.extra_error is not None:
            errors.append(step.extra_error(states, True))
        good = np.max([_worst(error) for error in errors], axis=0) <= self.tolerance
        good &= states[0].min(axis=(0, 1)) > 100 * UNDERFLOW
        # A generation's functions are known to be valid once it has served as another's past.
        return states[..., : _leading(good[:-1])]


def _step(system: System, mesh: Mesh, past: Sequence[Array]) -> Step:
    return system.step([Generation(mesh, states, 0.0, 0.0) for states in past], mesh)


def _worst(errors: Array) -> Array:
    return np.asarray(errors.reshape(-1, errors.shape[-1]).max(axis=0))


def _leading(mask: Array) -> int:
    return len(mask) if mask.all() else int(mask.argmin())


class _Jacobian:
    """How an update responds to its past and to its own argument, by forward differences.

    The chain holds those generations, oldest first, along the run axis.
    """

    def __init__(self, system: System, mesh: Mesh, chain: Array) -> None:
        count, _, panels, lags = chain.shape
        self._scale = chain.max(axis=(1, 3), keepdims=True) + system.offsets
        self._size = size = count * len(_SAMPLED) * panels
        shapes = _FROM_SAMPLES @ np.eye(size).reshape(count, len(_SAMPLED), -1)
        nudges = shapes.reshape(count, -1, panels, size) * (_NUDGE * self._scale)
        trials = [np.repeat(chain[..., lag, None], lags * size + 1, axis=-1) for lag in range(lags)]
        for lag, trial in enumerate(trials):
            trial[..., lag * size : (lag + 1) * size] += nudges
        updated = _step(system, mesh, trials[:-1]).update(trials[-1])
        slopes = (updated[..., :-1] - updated[..., -1:]) / _NUDGE
        self._slopes, sampled = slopes.reshape(-1, lags * size), self._sample(slopes)
        self._implicit = np.linalg.inv(np.eye(size) - sampled[:, -size:])
        onward = np.eye((lags - 1) * size, k=size)
        onward[-size:] = self._implicit @ sampled[:, :-size]
        #: What a change in the past becomes after 1, 2, 4, ... generations.
        self._onward = [onward]

    def _sample(self, values: Array) -> Array:
        return np.asarray(values[:, _SAMPLED] / self._scale).reshape(self._size, -1)

    def solve(self, residual: Array) -> Array:
        """Newton's correction. Each generation inherits those of all before it."""
        size, length = self._size, residual.shape[-1]
        recent = np.zeros((length + 1, len(self._onward[0])))
        recent[1:, -size:] = (self._implicit @ self._sample(residual)).T
        for level in range((length - 1).bit_length()):
            if level == len(self._onward):
                self._onward.append(self._onward[-1] @ self._onward[-1])
            recent[2**level :] += recent[: -(2**level)] @ self._onward[level].T
        causes = np.concatenate([recent[:-1], recent[1:, -size:]], axis=1)
        return np.asarray(residual + (self._slopes @ causes.T).reshape(residual.shape))
