"""``Fit.forecast``: the counts that a fit expects to come, drawn at random.

A fit of an established colony gives the distribution of each count from those before it. So a run
of the forecast draws the next count from that distribution, gives it to the filter as if it had
been counted, and goes on. That carries forward the doubt about the colony's present state, the
noise in its life and the noise in its counts, all just as they were fitted. Where the times asked
for are farther apart than the counts were, unseen counts are drawn between them.

A fit from a start has noise in the counts alone, so its runs scatter about the solver's run.

Each run also has its own values of the rates and of the noise, drawn to reflect the doubt in them.
To the filter, the runs are a batch of candidates.
"""

from copy import copy
from dataclasses import replace
from math import ceil

import numpy as np

from ..numerics.common import Array, SolverError
from .colonies import Colonies
from .filtering import CountToCount
from .problem import Problem
from .profiles import Curvature, plausible_points
from .search import Maxima, Optima
from .unknowns import Candidates

#: Limits on the counts that one run draws, and on those of all the runs.
_MOST_AHEAD, _MOST_DRAWN = 20_000, 2_000_000
#: The filter forgets the distant past, so it is given only this many of the latest times.
_COUNTS_RECALLED = 1000


def forecast_counts(
    optima: Optima, curvature: Curvature, colony: int, future: Colonies, runs: int, seed: int
) -> dict[str, Array]:
    """Each stage's counts, as (run, time). ``future`` has their times and any effort."""
    likelihood, random = copy(optima.likelihood), np.random.default_rng(seed)
    problem = likelihood.problem
    index, past = _record_of(problem, colony)
    if future.times[0] <= past.times[-1]:
        raise ValueError(
            f"a forecast goes on from the last count, at t = {past.times[-1]:g}, but the first of "
            f"these times is t = {future.times[0]:g}. For earlier times, use predict"
        )
    established = problem.starts is None
    usual_gap = float(np.median(np.diff(past.times))) if established else np.inf
    ahead, asked = _with_times_between(past, future, usual_gap, runs)
    whole = _joined(problem, past, ahead)
    maxima = Maxima(optima.points, optima.log_likelihoods)
    values = likelihood.values(plausible_points(likelihood, maxima, curvature, runs, random))
    starts = None if problem.starts is None else [problem.starts[index]]
    # However short the colony's record is, the filter must have settled by its end.
    skip = min(problem.skip, np.ptp(past.times) / 2)
    likelihood.problem = problem = replace(problem, groups=[whole], starts=starts, skip=skip)

    drawn = _DrawnCounts(problem, values, len(past.times), random)
    if established:
        assert isinstance(likelihood, CountToCount)
        likelihood.make_up_count = drawn
    (prediction,) = likelihood.predictions(values)
    if not established:
        drawn.draw_about(prediction.expected)
    counts = drawn.at(asked)
    if not all(np.isfinite(table).all() for table in counts.values()):
        raise SolverError(
            "some runs of the forecast are not finite. Either the fitted population explodes, or "
            "one of its rates is not defined so far ahead. Try earlier times"
        )
    return counts


class _DrawnCounts:
    """The counts of one colony from the row ``first`` on, as (time, stage, run)."""

    def __init__(
        self, problem: Problem, values: Candidates, first: int, random: np.random.Generator
    ) -> None:
        self._problem, self._values, self._first, self._random = problem, values, first, random
        (self._colony,) = problem.groups
        shape = (*self._colony.counts.shape, len(next(iter(values.values()))))
        self._multiples = np.broadcast_to(problem.multiples(self._colony, values), shape)
        self._counts = np.full(shape, np.nan)

    def __call__(self, row: int, stage: str, centre: Array, variance: Array) -> Array | None:
        """Draw a count from the filter's prediction, and give the insects that it implies."""
        if row < self._first:
            return None
        at, noise = (row, self._colony.series_of(stage)), self._problem.stages[stage].noise
        expected = centre * self._multiples[at]
        self._counts[at] = noise.draw(self._random, expected, variance, self._values)
        # The noise has a floor, which must not bring a colony back from nothing.
        return self._counts[at] / self._multiples[at] * np.minimum(expected / noise.floor, 1)

    def draw_about(self, expected: Array) -> None:
        for series, (noise, *_) in enumerate(self._problem.stages.values()):
            self._counts[:, series] = noise.draw(self._random, expected[:, series], 0, self._values)

    def at(self, asked: Array) -> dict[str, Array]:
        """At these of the future rows. A flow takes in those of the unseen rows before it."""
        counts, effort = self._counts[self._first :], self._colony.effort
        efforts = np.ones((1, 1, 1)) if effort is None else effort[self._first :, :, None]
        since = np.append(0, asked[:-1] + 1)
        totals = np.add.reduceat(counts / efforts, since)
        if effort is not None:
            totals *= efforts[asked]
        return {
            stage: (totals if stage in self._colony.flows else counts[asked])[:, series].T
            for series, stage in enumerate(self._colony.stages)
        }


def _record_of(problem: Problem, colony: int) -> tuple[int, Colonies]:
    """The index of a colony's group, and its latest counts, ending at the last that was made."""
    each = [(i, one) for i, group in enumerate(problem.groups) for one in group.one_by_one()]
    index, record = each[colony]
    last = np.flatnonzero(record.is_counted())[-1]
    record = record.at_rows(np.arange(last + 1)[-_COUNTS_RECALLED:])
    return index, record.without_flows_at(record.times[0])


def _with_times_between(
    past: Colonies, future: Colonies, usual_gap: float, runs: int
) -> tuple[Colonies, Array]:
    """The future with its long gaps divided, and the rows of the times that were asked for."""
    edges = np.append(past.times[-1], future.times)
    parts = np.maximum(np.round(np.diff(edges) / usual_gap), 1)
    if parts.sum() > _MOST_AHEAD or runs * parts.sum() > _MOST_DRAWN:
        raise ValueError(
            f"each run would draw {ceil(parts.sum()):,} counts, as often as the colony was "
            f"counted. The limit is {_MOST_AHEAD:,}, and {_MOST_DRAWN:,} for all the runs"
        )
    asked = np.cumsum(parts).astype(int) - 1
    times = np.interp(np.arange(asked[-1] + 1), np.append(-1, asked), edges)
    effort = None if future.effort is None else np.repeat(future.effort, parts.astype(int), axis=0)
    return past._replace(times=times, counts=np.empty((len(times), 0)), effort=effort), asked


def _joined(problem: Problem, past: Colonies, ahead: Colonies) -> Colonies:
    """Both as one record. The filter skips a count that is NaN, so the mean holds its place."""
    means = [noise.unit for noise, *_ in problem.stages.values()]
    counts = np.vstack([past.counts, np.tile(means, (len(ahead.times), 1))])
    efforts = [part.effort for part in (past, ahead) if part.effort is not None]
    effort = np.vstack(efforts) if efforts else None
    return past._replace(times=np.append(past.times, ahead.times), counts=counts, effort=effort)
