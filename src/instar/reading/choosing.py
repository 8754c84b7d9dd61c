"""Deciding which columns hold the times and the counts, where the caller has not said.

A column is taken only if it has no rival. Otherwise the error names the likeliest, and asks.

The *spare* columns are those that have no role yet. A column is judged by the ``meaning`` of its
name and by what its cells hold.
"""

from contextlib import suppress

import numpy as np

from .cells import Column, FileTable, Names, Places, Question, listed_names, quoted, warn
from .contents import (
    holds_any_count,
    holds_dates,
    holds_numbers,
    holds_times_of_day,
    is_rough_count,
)
from .names import (
    Meaning,
    Unit,
    meaning,
    says_degree_days,
    says_what_is_counted,
    surely_counts,
    unit,
)
from .numerals import read_numbers
from .written_dates import is_month

#: Columns that make a date in only one way. Weeks are numbered in several, so they are not here.
_WHOLE_DATES = [(Unit.YEAR, Unit.MONTH, Unit.DAY), (Unit.YEAR, Unit.DAY_OF_YEAR)]
#: With fewer rows than this, counts may well be evenly spaced by chance.
_FEWEST_TO_SHOW_SPACING = 4


def choose_times(
    table: FileTable, spare: list[Column], rows: Places, needs_count: bool
) -> list[Column]:
    """One of the spare columns, or several that make a date and perhaps a time of day together.

    Written dates come first, then a date in parts, then a column named as a time, and last any
    other column of numbers. ``needs_count`` says that the counts must also be a spare column.
    """
    named = [column for column in spare if meaning(column.name) is Meaning.TIME]
    dated = [c for c in spare if holds_dates(c) and not _is_numeric_count(c)]
    # A column of months, such as "Nov 2019", gives way to one of full dates.
    dated = [column for column in dated if not all(map(is_month, column.sample()))] or dated
    if len(dated) > 1:
        raise _ask_which(table, "time", dated, [dated[0]])
    if date := dated or _parts_of_a_date(named):
        return date + _time_of_day(spare, date, rows)

    numeric = [column for column in named if holds_numbers(column)]
    varying = [column for column in numeric if column.varies(rows)]
    candidates = varying or numeric or named
    if len(candidates) > 1:
        raise _ask_which(table, "time", candidates, _likeliest_times(candidates))
    if candidates and unit(candidates[0].name) in (Unit.DAY, Unit.DAY_OF_YEAR):
        return candidates + _time_of_day(spare, candidates, rows)
    return candidates or [_time_without_a_name(table, spare, rows, needs_count)]


def possible_times(table: FileTable, spare: list[Column], rows: Places) -> dict[Column, bool]:
    """The columns that ``every`` would override, and whether each surely holds times."""
    found = {}
    for column in spare:
        labels = {column.texts[row] for row in rows}
        if unit(column.name) is Unit.YEAR and len(labels) < len(rows):
            continue  # Years do not tell such rows apart.
        is_named = meaning(column.name) is Meaning.TIME
        if (holds_dates(column) and not _is_numeric_count(column)) or (
            is_named and holds_numbers(column)
        ):
            found[column] = True
        elif is_named and not holds_times_of_day(column):
            found[column] = False
        elif meaning(column.name) is Meaning.UNKNOWN and len(labels) >= _FEWEST_TO_SHOW_SPACING:
            with suppress(ValueError):
                if any(_likeness_to_times(table, column, rows)):
                    found[column] = False
    return found


def warn_of_unused_time_of_day(spare: list[Column], date: Column) -> None:
    for clock in _clocks(spare):
        problem = f"the times of day in {quoted(clock.name)} are not used, and may have gaps"
        warn(Question(problem, "time", [[date.name, clock.name], [date.name]]))


def choose_count(table: FileTable, spare: list[Column]) -> Column:
    candidates = possible_counts(spare)
    if len(candidates) > 1:
        raise _ask_which(table, "count", candidates, [max(candidates, key=_likeness_to_counts)])
    if candidates:
        if not surely_counts(candidates[0].name):
            _warn_of_a_guess(table, "count", candidates[0])
        return candidates[0]
    problem = f"no column holds the counts among {listed_names(table.columns)}"
    if numeric := [column for column in spare if holds_numbers(column)]:
        problem += f", since to judge by its name {quoted(numeric[0].name)} is something else"
        raise Question(problem, "count", [column.name for column in numeric])
    raise ValueError(problem)


def possible_counts(columns: list[Column]) -> list[Column]:
    """The columns that may hold the counts, in their given order.

    Rough counts, such as "<5" or "trace", do not rule a column out, or its neighbour would be read
    in its place.
    """
    named = [column for column in columns if meaning(column.name) is Meaning.COUNT]
    unknown = [column for column in columns if meaning(column.name) is Meaning.UNKNOWN]
    if any(map(holds_any_count, named)):
        # Beside a column of counts that is named as one, a rival needs numbers or a clear name.
        possible = [
            column
            for column in named
            if holds_any_count(column) or (column.sample() and says_what_is_counted(column.name))
        ]
        possible += filter(holds_numbers, unknown)
    else:
        # A clear name, such as "adults", is now enough by itself. So is a single count in a column
        # whose name says nothing.
        possible = [column for column in named if says_what_is_counted(column.name)]
        possible += filter(holds_any_count, unknown)
    return [column for column in columns if column in possible]


def _likeness_to_counts(column: Column) -> tuple[bool, bool, bool]:
    """Which column a hint should name. The earlier signs weigh more."""
    return (
        meaning(column.name) is Meaning.COUNT,
        "adult" in column.name.lower() or "total" in column.name.lower(),
        any(map(is_rough_count, column.sample())),
    )


def _warn_of_a_guess(table: FileTable, role: str, column: Column) -> None:
    """No list of names has every measurement in it, in every language."""
    if table.has_header:
        problem = (
            f"the column {quoted(column.name)} is read as the {role}s only for want of another"
        )
        warn(Question(f"{problem}, and may be some measurement", role, [column.name]))


def _is_numeric_count(column: Column) -> bool:
    """Under the name of a count, 20240301 is a number, though it could be read as a date."""
    return meaning(column.name) is Meaning.COUNT and holds_numbers(column)


def _parts_of_a_date(columns: list[Column]) -> list[Column]:
    """The columns that make a whole date, or a year and a month if there is no other, or none."""
    units = [unit(column.name) for column in columns]
    for parts in _WHOLE_DATES:
        if all(units.count(part) == 1 for part in parts):
            return [columns[units.index(part)] for part in parts]
    return columns if len(units) == 2 and set(units) == {Unit.YEAR, Unit.MONTH} else []


def _clocks(columns: list[Column]) -> list[Column]:
    """The columns that may hold each row's time of day: "hour" may, but "hours" is a duration."""
    return [
        column
        for column in columns
        if column.name.lower() == "hour"
        or (holds_times_of_day(column) and meaning(column.name) in (Meaning.TIME, Meaning.UNKNOWN))
    ]


def _time_of_day(spare: list[Column], date: list[Column], rows: Places) -> list[Column]:
    """The only clock column, if it is filled in every dated row. Otherwise warn of each clock."""
    clocks = [clock for clock in _clocks(spare) if clock not in date]
    dated_rows = date[0].filled(rows)
    if len(clocks) == 1 and clocks[0].filled(dated_rows) == dated_rows:
        return clocks
    warn_of_unused_time_of_day(clocks, date[0])
    return []


def _likeliest_times(candidates: list[Column]) -> list[Column]:
    """The year with the week or day that it completes, or else the column with the most values."""
    finest = max(candidates, key=lambda column: len(set(column.texts)))
    years = [column for column in candidates if unit(column.name) is Unit.YEAR]
    if years and unit(finest.name) in (Unit.WEEK, Unit.DAY):
        return [years[0], finest]
    return [finest]


def _time_without_a_name(
    table: FileTable, spare: list[Column], rows: Places, needs_count: bool
) -> Column:
    """The column of times, where no name or date marks one.

    It must be the only spare column of numbers, or one of two if the counts need the other. Of two
    that are both possible, the first is taken, but if the second is more like times the error asks.
    """
    numeric = [column for column in spare if holds_numbers(column)]
    possible = [
        c for c in numeric if meaning(c.name) is Meaning.UNKNOWN or says_degree_days(c.name)
    ]
    likeness = {column: _likeness_to_times(table, column, rows) for column in possible}
    likeliest = max(possible, key=lambda column: likeness[column], default=None)
    has_no_rival = len(numeric) <= (2 if needs_count else 1)
    if likeliest and likeliest is possible[0] and has_no_rival:
        if not any(likeness[likeliest]):
            _warn_of_a_guess(table, "time", likeliest)
        return likeliest
    if likeliest and any(likeness[likeliest]):
        raise _ask_which(table, "time", numeric, [likeliest])
    raise Question(
        f"no column seems to hold the times among {listed_names(table.columns)}, so name one, or "
        "the gap between rows that are evenly spaced",
        "time",
        [column.name for column in numeric or table.columns],
        every=(),
    )


def _likeness_to_times(table: FileTable, column: Column, rows: Places) -> tuple[bool, bool]:
    """Whether the numbers keep going one way, and whether they start at 0 or go by equal steps."""
    values = read_numbers(table, column, column.filled(rows))
    steps = np.diff(values)
    if not steps.size or not ((steps > 0).all() or (steps < 0).all()):
        return False, False
    is_even = len(values) >= _FEWEST_TO_SHOW_SPACING and np.allclose(steps, steps[0])
    return True, bool(is_even or values[0] == 0)


def _ask_which(
    table: FileTable, role: str, candidates: list[Column], likeliest: list[Column]
) -> Question:
    names = [column.name for column in likeliest]
    first: Names = names if len(names) > 1 else names[0]
    return Question(
        f"from row {table.row_numbers[0]}, the columns {listed_names(candidates)} could each be "
        f"the {role}s",
        role,
        [first, *(column.name for column in candidates if column.name != first)],
    )
