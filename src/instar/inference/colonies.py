"""Counts as people hand them over, made into plain arrays."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..models.base import Model
from ..models.counted import FLOWS, STAGES, Counted, counted
from ..models.life_cycle import LifeCycle
from ..numerics.common import Array
from ..reading.dates import Timeline, Times, as_floats, read_times

#: As many as a file may have rows. A fit of so many takes minutes.
MOST_COUNTS = 100_000
ADULTS_ALONE = ("adults",)


class Colonies(NamedTuple):
    """Colonies that were counted at the same times, which are in order.

    A table has the shape (time, series). A *series* is one stage of one colony, and the series
    run through all the colonies for the first stage, then all for the second, and so on.
    """

    times: Array
    #: NaN where a count is missing.
    counts: Array
    #: What each count's expectation is multiplied by, or None for 1.
    effort: Array | None = None
    stages: tuple[str, ...] = ADULTS_ALONE
    #: For each colony, the most that may be skipped of it, or None for no limit.
    skips: Array | None = None
    #: The names that are flows, which are totals since the time before.
    flows: tuple[str, ...] = FLOWS

    @property
    def size(self) -> int:
        """How many colonies there are."""
        return self.counts.shape[1] // len(self.stages)

    def series_of(self, stage: str) -> slice:
        first = self.stages.index(stage) * self.size
        return slice(first, first + self.size)

    def is_flow(self) -> Array:
        """Marks the series that are flows."""
        return np.repeat([stage in self.flows for stage in self.stages], self.size)

    def is_counted(self) -> Array:
        """Marks each (time, colony) at which some stage was counted."""
        by_stage: Array = np.isfinite(self.counts).reshape(-1, len(self.stages), self.size)
        return by_stage.sum(axis=1) > 0

    def first_times(self) -> Array:
        """For each series, the time of its colony's first count."""
        return np.tile(self.times[self.is_counted().argmax(axis=0)], len(self.stages))

    def spans(self) -> Array:
        """For each colony, the time from its first count to its last."""
        times = np.where(self.is_counted(), self.times[:, None], np.nan)
        return np.nanmax(times, axis=0) - np.nanmin(times, axis=0)

    def at_rows(self, rows: Array) -> "Colonies":
        """Only these times, in order. A flow is then the total since the last of them."""
        counts = self.counts[rows]
        effort = None if self.effort is None else self.effort[rows]
        if (flows := self.is_flow()).any():
            since = np.append(0, rows[:-1] + 1)
            weights = np.ones(self.counts.shape) if self.effort is None else self.effort
            totals = np.add.reduceat((self.counts / weights)[: rows[-1] + 1], since)
            counts = np.where(flows, totals * weights[rows], counts)
        return self._replace(times=self.times[rows], counts=counts, effort=effort)

    def counted(self) -> "Colonies":
        """Without the times at which nothing was counted, unless they mark where a flow begins."""
        if self.is_flow().any():
            return self
        return self.at_rows(np.flatnonzero(np.isfinite(self.counts).any(axis=1)))

    def one_by_one(self) -> list["Colonies"]:
        each = []
        for colony in range(self.size):
            series = slice(colony, None, self.size)
            effort = None if self.effort is None else self.effort[:, series]
            skips = None if self.skips is None else self.skips[colony : colony + 1]
            one = self._replace(counts=self.counts[:, series], effort=effort, skips=skips)
            each.append(one.counted())
        return each

    def without_flows_at(self, time: float) -> "Colonies":
        """For the time at which the record begins, when a flow covers no known stretch of time."""
        unknown = (self.times == time)[:, None] & self.is_flow()
        return self._replace(counts=np.where(unknown, np.nan, self.counts))


class Colony(NamedTuple):
    """One colony's counts of one stage, beside a fit."""

    times: Array
    counts: Array
    #: NaN for the counts that were not scored.
    expected: Array
    #: In standard deviations of the fitted noise.
    residuals: Array


def stages_of(counts: Any, model: Model) -> tuple[str, ...]:
    """The names of what was counted: the adults first, and then in the order of the life cycle."""
    names = model._stage_names()
    if not isinstance(counts, Mapping):
        named = [name for name in getattr(counts, "columns", ()) if name in (*STAGES, *names)]
        if named and len(counts.columns) > 1:
            raise ValueError(
                f"the columns of a data frame are taken for colonies, but one is called "
                f"{named[0]!r}. For stages, give a dict, such as dict(frame)"
            )
        return ADULTS_ALONE
    if not isinstance(model, LifeCycle) or not counts:
        try:
            require_stages("counts", counts, STAGES)
        except ValueError as error:
            raise ValueError(f"{error}. To count other stages apart, use LifeCycle") from None
        return tuple(stage for stage in STAGES if stage in counts)
    meanings = {name: counted(name, names) for name in counts}
    if len(set(meanings.values())) < len(meanings):
        raise ValueError(f"two of the keys of counts mean the same: {', '.join(counts)}")
    adults = counted("adults", names)
    return tuple(sorted(meanings, key=lambda n: (meanings[n] != adults, meanings[n][::-1])))


def require_stages(name: str, given: Mapping[str, Any], known: tuple[str, ...]) -> None:
    if wrong := [key for key in given if key not in known] or not given:
        what = "nothing" if wrong is True else repr(wrong[0])
        raise ValueError(f"the keys of {name} must be among {', '.join(known)}, but it has {what}")


def series_of_times(times: Any) -> list[Times]:
    """The one list of times that was given, or each colony's."""
    return [read_times(one) for one in (times if _is_nested(times) else [times])]


def colonies_of(
    times: Any,
    counts: Any,
    effort: Any,
    meanings: Mapping[str, Counted],
    timeline: Timeline,
    in_order: bool = False,
) -> list[Colonies]:
    """A group for each list of times. A name that ``counts`` lacks is all NaN."""
    stages, flows = tuple(meanings), tuple(n for n in meanings if meanings[n].kind != "alive")
    counts = counts if isinstance(counts, Mapping) else {"adults": counts}
    require_stages("counts", counts, stages)
    if isinstance(effort, Mapping):
        require_stages("effort", effort, stages)
    else:
        effort = {} if effort is None else dict.fromkeys(stages, effort)
    series = series_of_times(times)
    groups = []
    for index, given_times in enumerate(series):
        days = timeline.model_times(given_times)
        if in_order and (np.diff(days) <= 0).any():
            raise ValueError("times must increase")
        place = (index, len(series)) if _is_nested(times) else None
        group = _group(
            days,
            _tables("counts", counts, days, place),
            _tables("effort", effort, days, place),
            stages,
        )
        groups.append(group._replace(flows=flows))
    if (total := sum(group.counts.size for group in groups)) > MOST_COUNTS:
        raise ValueError(f"there are {total:,} counts, and a fit takes at most {MOST_COUNTS:,}")
    return groups


def _tables(
    name: str, by_stage: Mapping[str, Any], days: Array, place: tuple[int, int] | None
) -> dict[str, Array]:
    """If each colony has its own times, ``place`` says which colony is wanted, and of how many."""
    tables = {}
    for stage, given in by_stage.items():
        if place is not None:
            index, colonies = place
            if not _is_nested(given) or len(given) != colonies:
                raise ValueError(f"times has {colonies} colonies, so {name} must have as many")
            given = given[index]
        tables[stage] = _table(name, given, len(days))
    return tables


def _group(
    days: Array, counts: dict[str, Array], efforts: dict[str, Array], stages: tuple[str, ...]
) -> Colonies:
    shapes = {table.shape for table in counts.values()}
    if len(shapes) > 1:
        raise ValueError("every stage must have the same number of colonies; use NaN for the rest")
    (shape,) = shapes
    order = np.argsort(days, kind="stable")
    table = np.hstack([counts.get(stage, np.full(shape, np.nan)) for stage in stages])[order]
    if not efforts:
        return Colonies(days[order], table, None, stages)
    if any(given.shape[1] not in (1, shape[1]) for given in efforts.values()):
        raise ValueError(f"counts has {shape[1]} colonies, so effort must have one or as many")
    effort = np.hstack([np.broadcast_to(efforts.get(stage, 1.0), shape) for stage in stages])[order]
    if (np.isnan(effort) & np.isfinite(table)).any():
        raise ValueError("a count has no effort; give it one, or make the count NaN")
    if ((effort == 0) & (table > 0)).any():
        raise ValueError("a count is above zero where the effort is zero")
    # With no effort, a count of zero says nothing.
    known = effort > 0
    return Colonies(days[order], np.where(known, table, np.nan), np.where(known, effort, 1), stages)


def _is_nested(values: Any) -> bool:
    listed = isinstance(values, list | tuple | np.ndarray) and np.iterable(values)
    return listed and len(values) > 0 and np.ndim(values[0]) > 0


def _table(name: str, given: Any, length: int) -> Array:
    """The counts or the efforts at ``length`` times, with the shape (time, colony)."""
    if _is_nested(given) and len(lengths := {len(row) for row in given}) > 1:
        raise ValueError(
            f"the colonies have unequal lengths, {sorted(lengths)}: give each its own times"
        )
    table = as_floats(name, given)
    # A list of lists has a row for each colony, and a data frame has a column for each.
    if table.ndim == 2 and table.shape[1] == length and not hasattr(given, "columns"):
        table = table.T
    if table.ndim not in (1, 2) or len(table) != length:
        shape = f"{len(table)} {name}" if table.ndim == 1 else f"{name} of shape {table.shape}"
        raise ValueError(f"times and {name} have unequal lengths: {length} times and {shape}")
    if (wrong := table[(table < 0) | np.isinf(table)]).size:
        raise ValueError(f"{name} must be finite and not negative, but one is {wrong[0]:g}")
    return table[:, None] if table.ndim == 1 else table
