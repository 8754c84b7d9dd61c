"""What ``read_table`` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ..numerics.common import Array
from .cells import listed, quoted
from .dates import Timeline


class Series(NamedTuple):
    """One colony's counts."""

    times: Array
    #: For each stage, with NaN where it was not counted.
    counts: Mapping[str, Array]
    effort: Array | None = None
    name: str = ""

    def per_effort(self, stage: str) -> Array:
        return self.counts[stage] / (1 if self.effort is None else self.effort)

    def counted_times(self) -> Array:
        return self.times[np.isfinite(list(self.counts.values())).any(axis=0)]

    def span(self) -> float:
        return float(np.ptp(times)) if len(times := self.counted_times()) else 0.0


@dataclass(frozen=True, eq=False)
class CountTable:
    """What ``read_table`` read. Printing it says so in words."""

    #: An array, or with ``by`` a list that has an array for each colony.
    times: Any
    #: Like ``times``, or a dict from stages to that.
    counts: Any
    #: Like ``times``, or None. It is NaN only where nothing was counted.
    effort: Any
    #: The colonies' names, in the order of the lists. Without ``by`` there are none.
    colonies: tuple[str, ...]
    #: The names of the columns used, under "times", "counts" or each stage, "effort" and "by".
    columns: dict[str, tuple[str, ...]]
    #: The date or number that is t = 0, or None if numbers were taken as they stood.
    origin: datetime | float | None
    #: The gap between rows, if the times came from that.
    every: float | None
    #: How many rows went into the counts, and how many the table has.
    rows_used: int
    rows_in_file: int
    file: str
    sheet: str | None
    #: Each reason for which rows were not used, and how many they were.
    left_out: tuple[tuple[str, int], ...] = ()
    #: The columns of numbers that vary in the rows used, but were not asked for.
    unused: tuple[str, ...] = ()
    #: Every column that played no part.
    spare: tuple[str, ...] = ()

    @property
    def series(self) -> list[Series]:
        """Each colony by itself. One column of counts is taken for the adults."""
        counts = self.counts if isinstance(self.counts, dict) else {"adults": self.counts}
        if not self.colonies:
            return [Series(self.times, counts, self.effort)]
        efforts = self.effort or [None] * len(self.colonies)
        return [
            Series(self.times[at], {s: own[at] for s, own in counts.items()}, efforts[at], name)
            for at, name in enumerate(self.colonies)
        ]

    def __str__(self) -> str:
        source = self.file if self.sheet is None else f"{self.file}, sheet {quoted(self.sheet)}"
        lines = [f"{source}: {self.rows_used:,} of {self.rows_in_file:,} rows used"]
        lines += [f"left out: {rows:,} {reason}" for reason, rows in self.left_out]
        times = np.concatenate([one.times for one in self.series])
        clock = f"a row every {self.every:g}" if self.every else listed(self.columns["times"])
        extent = f"{len(times):,} from {times.min():g} to {times.max():g}"
        if self.origin is not None:
            days = " days" if isinstance(self.origin, datetime) else ""
            extent += f"{days} since {Timeline(self.origin)}"
        lines.append(f"times: {clock}; {extent}")
        for role, names in self.columns.items():
            if role not in ("times", "by"):
                lines.append(f"{role}: {' + '.join(map(quoted, names))}")
        if self.colonies:
            lines.append(f"colonies, by {listed(self.columns['by'])}: {listed(self.colonies)}")
        if self.unused:
            lines.append(f"numbers not used: {listed(self.unused)}")
        return "\n  ".join(lines)
