"""Many runs of a model at once."""

import sys
import time
from typing import Any

import numpy as np

from ..models.base import Model, Population, equations_of
from ..models.checks import Parameters, numbers
from ..models.starts import Founders, check_start
from ..numerics.common import Array, SolverError
from ..numerics.system import Generation
from ..numerics.trajectory import Trajectory
from .parameters import batched, changed, check_name
from .simulation import check_tolerance, run

_RUNS_AT_ONCE = 256
_VALUES_AT_ONCE = 2**20
_MAX_OUTPUT = 2**28
_QUIET_SECONDS = 3.0


def sweep(model: Model, start: Any, times: Any, rtol: float = 1e-8, **values: Any) -> Array:
    """The adults at the given times, for many starts and parameter values at once.

    ``start`` may be an array of numbers, or any one start that ``simulate`` takes. It broadcasts
    with the parameter arrays, and the result has shape ``(*broadcast, len(times))``::

        sweep(model, [100, 3000], times, eps=np.linspace(0, 2e-4, 50)[:, None])
        sweep(model, 100, times, **{"birth.r": [1, 2, 4]})

    The runs advance together, as one more array axis. A long sweep reports its progress on
    standard error.
    """
    equations_of(model)
    rtol, times = check_tolerance(rtol), numbers("times", times)
    if times.ndim != 1 or (times < 0).any():
        raise ValueError("times must be a one-dimensional array of times that are zero or more")
    arrays = {name: numbers(name, array) for name, array in values.items()}
    for name, array in arrays.items():
        check_name(model, name)
        for extreme in _extremes(array):
            changed(model, name, extreme)
    if callable(start) or isinstance(start, Founders):
        check_start(start)
    else:
        arrays["start"] = starts = numbers("start", start)
        for extreme in _extremes(starts[starts != 0]):
            check_start(extreme)
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(f"the shapes do not broadcast: {shapes}; try [:, None] on one") from None
    total = int(np.prod(shape))
    if total * len(times) > _MAX_OUTPUT:
        raise SolverError(f"{total:,} runs at {len(times):,} times would take over 2 GB")

    adults = np.empty((total, len(times)))
    if adults.size:
        columns = {name: np.broadcast_to(a, shape).ravel() for name, a in arrays.items()}
        with np.errstate(all="ignore"):
            _fill(adults, model, start, times, rtol, columns)
    return adults.reshape(*shape, len(times))


def _extremes(array: Array) -> tuple[float, ...]:
    return (array.min(), array.max()) if array.size else ()


def _fill(
    adults: Array, model: Model, start: Any, times: Array, rtol: float, columns: dict[str, Array]
) -> None:
    total, done, began, shown = len(adults), 0, time.monotonic(), False
    size = _RUNS_AT_ONCE if _takes_arrays(model, columns) else 1
    while done < total:
        rows = slice(done, min(done + size, total))
        batch = {name: _shared_or_all(column[rows]) for name, column in columns.items()}
        runs, varied = rows.stop - done, model
        for name in batch.keys() - {"start"}:
            varied = batched(varied, name, batch[name])
        try:
            population = equations_of(varied).population(batch.get("start", start), runs)
            _record(adults[rows], population, times, rtol)
        except SolverError as error:
            # Smaller batches need less memory, and in the end single out the run that fails.
            if runs > 1:
                size = max(1, runs // 4)
                continue
            which = ", ".join(f"{name} = {value:g}" for name, value in batch.items())
            raise SolverError(f"with {which}: {error}" if which else str(error)) from None
        done = rows.stop
        if shown or (time.monotonic() - began > _QUIET_SECONDS and done < total):
            shown = True
            end = "\n" if done == total else ""
            print(f"\rsweep: {done:,} of {total:,} runs", end=end, file=sys.stderr, flush=True)


def _takes_arrays(model: Model, columns: dict[str, Array]) -> bool:
    """A reader's own dataclass cannot be assumed to work with arrays as its parameters."""
    owners = (getattr(model, name.partition(".")[0]) for name in columns if "." in name)
    return all(isinstance(owner, Parameters) for owner in owners)


def _shared_or_all(values: Array) -> Any:
    return float(values[0]) if (values == values[0]).all() else values


def _record(adults: Array, population: Population, times: Array, rtol: float) -> None:
    """Read the solution a block of generations at a time, so that memory does not grow with it."""
    block: list[Generation] = []
    stored, t_end = 0, times.max()
    for generation in run(population, t_end, rtol):
        block.append(generation)
        stored += generation.states.size
        if stored > _VALUES_AT_ONCE:
            _read_block(adults, Trajectory(population, block), times)
            block, stored = [], 0
    if block:
        _read_block(adults, Trajectory(population, block), times)


def _read_block(adults: Array, path: Trajectory, times: Array) -> None:
    begin, end = path.generations[0].begin, path.generations[-1].end
    if np.ndim(end) == 0:
        inside = np.flatnonzero((times >= begin) & (times <= end))
        adults[:, inside] = path.mesh.interpolate(path.states[0], path.phase(times[inside])).T
        return
    for index, (first, last, _) in enumerate(np.broadcast(begin, end, adults[:, 0])):
        inside = np.flatnonzero((times >= first) & (times <= last))
        adults[index, inside] = path.at(0, path.phase(times[inside], index), index)
