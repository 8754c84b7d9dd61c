"""One run of a model, and its solution as functions of time."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..models.base import Model, Population, equations_of
from ..models.checks import number, numbers
from ..models.starts import Start, check_start
from ..numerics.common import Array, SolverError
from ..numerics.stepping import check_work, march
from ..numerics.system import Generation
from ..numerics.trajectory import Trajectory
from .witness import Witness

#: About 1 GB.
_MAX_STORED = 2**26


class Solution:
    """What ``simulate`` returns. Each method takes a number or an array of times in [0, t_end].

    The solution is a piecewise polynomial, so reading it at any time costs no accuracy.
    """

    def __init__(
        self, population: Population, path: Trajectory, t_end: float, witness: Witness
    ) -> None:
        self._population, self._path, self._witness = population, path, witness
        #: The end of the run.
        self.t_end = t_end

    def adults(self, t: Any) -> Any:
        """The number of adults, A(t)."""
        return self._read(lambda path, phase: path.at(0, phase), t)

    def juveniles(self, t: Any) -> Any:
        """The number of juveniles."""
        if not self._population.stores_juveniles:
            self._witness.check()
        return self._read(self._population.juveniles, t)

    def delay(self, t: Any) -> Any:
        """The age of those that mature at time t.

        For ``SizeTriggered`` started from ``Founders`` it is NaN until the first cohort born in the
        run matures, because the founders' ages are unknown.
        """
        return self._read(self._population.delay, t)

    def density(self, t: Any, a: Any) -> Any:
        """Juveniles per unit of age at the age ``a``; for ``SizeTriggered``, per unit of size.

        ``t`` and ``a`` broadcast against each other.
        """
        self._witness.check()
        length = self._population.stage_length
        t, a = np.broadcast_arrays(numbers("t", t), within("a", a, length, "the juvenile stage"))
        stage = a.ravel() / (length or 1)
        return self._read(lambda path, phase: self._population.density(path, phase, stage), t)

    def _read(self, quantity: Callable[[Trajectory, Array], Array], t: Any) -> Any:
        times = within("t", t, self.t_end, "the solution")
        if not times.size:
            return times
        with np.errstate(all="ignore"):
            values = quantity(self._path, self._path.phase(times.ravel()))
        return values.reshape(times.shape) if times.ndim else float(values[0])

    def __repr__(self) -> str:
        return (
            f"<Solution on [0, {self.t_end:g}], ending with {self.adults(self.t_end):.6g} adults>"
        )


def within(name: str, values: Any, end: float, what: str) -> Array:
    array = numbers(name, values)
    # np.arange and its like can overshoot an end by a rounding error.
    outside = (array < 0) | (array > end * (1 + 1e-12))
    if outside.any():
        raise ValueError(f"{name} = {array[outside].flat[0]:g} is outside {what}, [0, {end:g}]")
    return np.asarray(np.minimum(array, end))


def check_tolerance(rtol: float) -> float:
    if number("rtol", rtol, positive=True) >= 1:
        raise ValueError(f"rtol must be less than 1, not {rtol}")
    # Error estimates mean little until a solution is roughly right.
    return min(float(rtol), 1e-3)


def run(population: Population, t_end: float, rtol: float) -> Iterator[Generation]:
    check_work(t_end / np.min(population.duration), rtol)
    return march(population, t_end, rtol)


def simulate(model: Model, start: Start, t_end: float, rtol: float = 1e-8) -> Solution:
    """Solve a model from t = 0 to ``t_end``.

    ``start`` is one of:

    - a number: the adults were held there for all t <= 0, and the juveniles are in the steady
      state that those births produce (the smallest, if there are several);
    - a function of t <= 0, for the delay equations in adults alone;
    - ``Founders(adults, juveniles)``.

    ``rtol`` bounds the relative error wherever the problem is well conditioned, however small the
    population. A run that cannot go on raises ``SolverError``.
    """
    start, t_end, rtol = check_start(start), number("t_end", t_end), check_tolerance(rtol)
    with np.errstate(all="ignore"):
        population = equations_of(model).population(start, 1)
        generations, stored = [], 0
        for generation in run(population, t_end, rtol):
            generations.append(generation)
            stored += generation.states.size
            foreseen = stored * t_end / generation.end if len(generations) % 256 == 0 else 0
            if foreseen > _MAX_STORED:
                raise SolverError(
                    "the solution would take over 1 GB to store; shorten the run, or use sweep, "
                    "which keeps only the times that you ask for"
                )
        path = Trajectory(population, generations)
        witness = Witness(model, path.states[0].max(), start, t_end)
        return Solution(population, path, t_end, witness)
