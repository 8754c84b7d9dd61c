"""The rows of a density experiment's table as numbers, each checked by itself."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..numerics.common import Array
from . import totals
from .blanks import as_counts, fill_down, is_unlabelled
from .cells import (
    Column,
    FileTable,
    Places,
    Question,
    is_missing,
    listed,
    listed_names,
    quoted,
    warn,
)
from .contents import holds_dates
from .dates import Timeline
from .numerals import read_numbers
from .written_dates import read_dates

#: More would be a mistyped number, and each adult's day is held in memory.
MOST_STOCKED = 1_000_000
#: Up to this share of a long table's rows may lack their jar, or repeat a day, by a slip.
FEW_SLIPS = 0.05
#: A spreadsheet's number for any date since 1955 is larger, and no larva takes so long.
_MOST_DAYS = 20_000
#: Such as "20 (large beaker)".
_NUMBER_WITH_A_NOTE = re.compile(r"\d+ *[(\[].*[)\]]")


def columns_of(table: FileTable, roles: Mapping[str, Any]) -> dict[str, list[Column]]:
    """For each role. A number becomes a column that is the same all the way down."""
    columns = {}
    for role, given in roles.items():
        if isinstance(given, int | float | np.number):
            texts = [f"{given:.12f}"] * len(table.row_numbers)
            columns[role] = [Column(f"{given:g}", texts, table.row_numbers)]
        else:
            columns[role] = table.named(given)
        if len(columns[role]) > 1 and role not in ("jar", "emerged", "by"):
            raise ValueError(f"{role} must be one column, not {listed_names(columns[role])}")
    measured = [c for r in ("stocked", "emerged", "day", "mean_days", "size") for c in columns[r]]
    if twice := [column for column in measured if measured.count(column) > 1]:
        raise ValueError(f"the column {quoted(twice[0].name)} is named for two different things")
    return columns


class JarRows:
    """The rows that are used, and their numbers. Each array has a value for every row."""

    def __init__(
        self,
        table: FileTable,
        roles: Mapping[str, Any],
        chosen: Places,
        origin: object,
        blanks: str | None,
    ) -> None:
        self.table, self.columns, self.used = table, columns_of(table, roles), chosen
        named = [column for own in self.columns.values() for column in own]
        self.spare = [column for column in table.columns if column not in named]
        self._keep_rows_with_a_jar()
        self.stocked = self._numbers("stocked", is_whole=True)
        self.per = self._numbers("per", default=1)
        self.adults = self._adults(blanks)
        self.days = self._days("day", origin)
        self.ended = self._days("ended", origin)
        if not self.columns["emerged"]:
            self.adults = np.isfinite(self.days).astype(float)
        with_adults = [row for row in self.used if self.adults[row] > 0]
        self.mean_days = self._numbers("mean_days", with_adults)
        self.sizes = self._numbers("size", with_adults)
        if not self.used:
            raise ValueError("no row has a jar in it")
        self._check()

    def _keep_rows_with_a_jar(self) -> None:
        outcomes, (stocked,) = (
            self.columns["emerged"] or self.columns["day"],
            self.columns["stocked"],
        )
        totals.check_no_row_is_a_total(self.spare + self.columns["jar"], self.used)
        for column in (c for r in ("by", "stocked", "per", "jar") for c in self.columns[r]):
            if any(
                own.filled(r for r in self.used if is_unlabelled(column.texts[r]))
                for own in outcomes
            ):
                fill_down(column)
            # "NA" may be the name of a treatment, but it is not a number.
            lacks = is_missing if column in self.columns["stocked"] else is_unlabelled
            lacking = {row for row in self.used if lacks(column.texts[row])}
            self._check_rows_that_lack(column, sorted(lacking), outcomes)
            self.used = [row for row in self.used if row not in lacking]
        noted = {row for row in self.used if _NUMBER_WITH_A_NOTE.fullmatch(stocked.texts[row])}
        if noted and 2 * len(noted) < len(self.used):
            texts = sorted({stocked.texts[row] for row in noted})
            warn(
                f"the jars stocked with {listed(texts)} are left out, since their note may mean "
                "that they were kept differently. To use them, write the number alone"
            )
            self.used = [row for row in self.used if row not in noted]

    def _check_rows_that_lack(self, label: Column, lacking: Places, outcomes: list[Column]) -> None:
        orphans = sorted({row for column in outcomes for row in column.filled(lacking)})
        if len(orphans) > FEW_SLIPS * len(self.used) * bool(self.columns["day"]):
            raise outcomes[0].fault(
                orphans[0],
                f"has nothing beside it in the column {quoted(label.name)}. Fill that in, or "
                "delete the row if it is a total",
            )
        if orphans:
            numbers = ", ".join(str(label.row_numbers[row]) for row in orphans[:12])
            warn(
                f"{len(orphans)} rows ({numbers}) are empty in the column {quoted(label.name)}, "
                "and "
                "are left out. Fill them in, or their adults will be missing from their jars"
            )

    def _read(self, column: Column, rows: Places, is_whole: bool = False) -> Array:
        values = np.full(len(column.texts), np.nan)
        values[rows] = read_numbers(self.table, column, rows)
        if (values < 0).any():
            raise column.fault(
                int(np.argmax(values < 0)), "is negative. If it means missing, write NA"
            )
        if is_whole and (is_broken := values % 1 > 0).any():
            raise column.fault(
                is_broken.argmax(),
                f"in the column {quoted(column.name)} is not a whole number. The insects must be "
                "numbers counted in one jar, and not shares, means or densities",
            )
        return values

    def _numbers(
        self, role: str, rows: Places | None = None, is_whole: bool = False, default: float = np.nan
    ) -> Array:
        """Positive ones. They may be missing only if the ``rows`` are given."""
        if not self.columns[role]:
            return np.full(len(self.table.row_numbers), default, float)
        (column,) = self.columns[role]
        values = self._read(column, self.used if rows is None else rows, is_whole)
        for row in self.used if rows is None else rows:
            if values[row] == 0 or (rows is None and np.isnan(values[row])):
                raise column.fault(row, f"in the column {quoted(column.name)} must be above zero")
        return values

    def _adults(self, blanks: str | None) -> Array:
        adults = np.zeros(len(self.table.row_numbers))
        for column in self.columns["emerged"]:
            empty = [row for row in self.used if not column.texts[row]]
            if empty and blanks is None:
                raise Question(
                    f"row {column.row_numbers[empty[0]]} is empty in the column "
                    f"{quoted(column.name)}, which may mean zero or a missing count",
                    "blanks",
                    ["zero", "missing"],
                )
            adults += self._read(as_counts(column, self.used, blanks), self.used, is_whole=True)
        self.used = [row for row in self.used if np.isfinite(adults[row])]
        return adults

    def _days(self, role: str, origin: object) -> Array:
        """Since stocking, from numbers or dates."""
        days = np.full(len(self.table.row_numbers), np.nan)
        for column in self.columns[role]:
            rows = column.filled(self.used)
            if not holds_dates(column):
                days = self._read(column, rows)
                if (is_serial := days > _MOST_DAYS).any():
                    raise column.fault(
                        int(is_serial.argmax()),
                        "looks like a spreadsheet's number for a date. Save it as a date, or as "
                        "the days since stocking",
                    )
                if origin is not None and role == "day":
                    raise ValueError(
                        f"origin is for dates, but {quoted(column.name)} has numbers, which are "
                        "taken for the days since stocking. Leave out origin"
                    )
                return days
            if origin is None:
                others = [other.name for other in self.spare if holds_dates(other)]
                problem = (
                    f"the column {quoted(column.name)} has dates, so the date of stocking is needed"
                )
                raise Question(problem, "origin", others)
            own = [other for other in self.table.columns if other.name == origin]
            dates = read_dates(column, rows)
            stockings = read_dates(own[0], rows) if own else [origin] * len(rows)
            for row, date, stocking in zip(rows, dates, stockings, strict=True):
                days[row] = Timeline.of([[date]], stocking).model_times([date])[0]
            if (days < 0).any():
                raise column.fault(int(np.argmax(days < 0)), "is before its jar was stocked")
        return days

    def _check(self) -> None:
        (stocked,) = self.columns["stocked"]
        if np.nanmax(self.stocked) > MOST_STOCKED:
            raise stocked.fault(
                int(np.nanargmax(self.stocked)), f"is over {MOST_STOCKED:,}, the most for one jar"
            )
        for column in self.columns["emerged"][:1]:
            totals.check_the_foot(column, self.adults, self.stocked, self.used)
        for column in self.columns["day"]:
            for row in self.used:
                if self.adults[row] and not self.days[row] > 0:
                    raise column.fault(row, "must be a day after stocking, as the row has adults")
                if self.adults[row] and self.days[row] > self.ended[row]:
                    raise column.fault(row, "has adults, but is after its jar was ended")
            if self.columns["emerged"]:
                self.used = [row for row in self.used if self.days[row] > 0]
        for column in self.columns["mean_days"]:
            if (is_late := self.mean_days > self.ended).any():
                raise column.fault(int(is_late.argmax()), "is after its jar was ended")

    def __str__(self) -> str:
        named = [
            f"{role.replace('_', ' ')}: {' + '.join(quoted(column.name) for column in own)}"
            for role, own in self.columns.items()
            if own
        ]
        unused = [f"not used: {listed_names(self.spare)}"] * bool(self.spare)
        return "\n  ".join(["", *named, *unused])
