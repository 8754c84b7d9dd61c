"""Signs, in the order of the rows, that the calendar was misread.

``times`` has a value for every row of the table, and ``spare`` has the columns that are not read.
"""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from ..numerics.common import Array
from .cells import Column, Places, Question, quoted, warn
from .contents import holds_dates
from .names import Meaning, Unit, meaning, unit
from .pooling import ask_of_colonies, names_colonies

_NAME_THE_YEAR = "If the calendar starts again, add a column named year, or write whole dates"
_CHECK_THE_DATE = "Check it, and write any year with four digits"

#: The highest number that each unit reaches before it starts again.
_HIGHEST = {Unit.MONTH: 12, Unit.WEEK: 53, Unit.DAY: 366, Unit.DAY_OF_YEAR: 366, Unit.HOUR: 24}
#: Rows are "otherwise in order" if at most this share of their steps go the wrong way, and that
#: is this many standard deviations fewer than in a shuffle.
_MOST_WRONG_WAY, _DEVIATIONS_FROM_A_SHUFFLE = 1 / 3, 2.5
#: In a file too short for that, one step the wrong way is enough if it undoes this many others.
_STEPS_UNDONE = 3


def check_for_a_longer_calendar(
    clock: Column, spare: list[Column], times: Array, rows: Places
) -> None:
    """Weeks, months or days that start again when a column of years or months moves on."""
    if not _could_start_again(clock, times[rows]):
        return
    for coarser in spare:
        is_year = unit(coarser.name) is Unit.YEAR
        is_month = unit(coarser.name) is Unit.MONTH and unit(clock.name) is Unit.DAY
        if not (is_year or is_month):
            continue
        periods = defaultdict(list)
        for row in coarser.filled(rows):
            periods[coarser.texts[row]].append(times[row])
        if not _runs_on(list(periods.values())) or (
            len(periods) > 1 and unit(clock.name) is Unit.DAY_OF_YEAR
        ):
            problem = f"{quoted(clock.name)} seems to start again with each {quoted(coarser.name)}"
            if date := _columns_of_a_date(clock, spare):
                raise Question(problem, "time", [date, [clock.name]])
            raise Question(
                f"{problem}. {_NAME_THE_YEAR}, unless it runs on", "time", [[clock.name]]
            )


def check_order(
    clock: Column, spare: list[Column], times: Array, rows: Places, may_repeat: bool
) -> None:
    """Refuse a time that runs backwards in a colony whose rows are otherwise in order.

    Rows that are reversed or shuffled pass, and so do series that are stacked one above another.
    """
    steps = np.diff(times[rows])
    if (steps < 0).sum() > (steps > 0).sum():
        steps = -steps  # The latest row comes first.
    # Step i leads from rows[i] to rows[i + 1].
    backward = np.flatnonzero(steps < 0)
    if not backward.size:
        return
    could_start_again = _could_start_again(clock, times[rows])
    labels = [column for column in spare if _marks_blocks(column, rows)]
    if could_start_again and may_repeat:
        labels = [column for column in labels if meaning(column.name) is Meaning.LABEL]

    _, first_places = np.unique(times[rows], return_index=True)
    is_new_time = np.isin(np.arange(len(rows)), first_places)
    changed, unexplained = [], []
    for step in backward:
        before, after = rows[step], rows[step + 1]
        changes = [column for column in labels if column.texts[before] != column.texts[after]]
        changed += changes
        if not changes and (could_start_again or is_new_time[step + 1]):
            unexplained.append((before, after))

    if not unexplained:
        if changed and is_new_time.all() and not any(names_colonies(c, rows) for c in changed):
            problem = f"the times start again when {quoted(changed[0].name)} changes"
            warn(ask_of_colonies(f"{problem}. They are read as one series", changed[0]))
        return
    before, after = unexplained[0]
    problem = f"{clock.cite(after)} is out of order after {quoted(clock.texts[before])}"
    if _is_otherwise_in_order(steps):
        problem += ", though the rows are otherwise in order"
        if could_start_again and (date := _columns_of_a_date(clock, spare)):
            raise Question(f"{problem}, so the calendar may start again", "time", [date], by=())
        advice = _NAME_THE_YEAR if could_start_again else _CHECK_THE_DATE
        raise Question(f"{problem}. {advice}, or sort the rows, unless a new cage begins", "by")
    if len(backward) <= max(1, _MOST_WRONG_WAY * np.count_nonzero(steps)):
        warn(f"{problem}. The rows have been sorted, so check that the time is right")


def _marks_blocks(column: Column, rows: Places) -> bool:
    """Whether it stays the same for runs of rows, as the cage does in a table ordered by cage."""
    if meaning(column.name) in (Meaning.TIME, Meaning.NOTE):
        return False
    changes = sum(column.texts[a] != column.texts[b] for a, b in pairwise(rows))
    return meaning(column.name) is Meaning.LABEL or 2 * changes < len(rows)


def _could_start_again(clock: Column, times: Array) -> bool:
    """Whether the times may be numbers within a year, a month or a day."""
    part = unit(clock.name)
    if part not in _HIGHEST or holds_dates(clock):
        return False
    is_days_from_zero = part is Unit.DAY and times.min() <= 0
    return bool(times.max() <= _HIGHEST[part]) and not is_days_from_zero


def _runs_on(periods: list[list[float]]) -> bool:
    """Whether each period's times follow the last one's, by no longer a step than those within."""
    longest_step = max((b - a for times in periods for a, b in pairwise(sorted(times))), default=0)
    return all(
        0 <= min(later) - max(earlier) <= longest_step
        for earlier, later in pairwise(sorted(periods, key=min))
    )


def _is_otherwise_in_order(steps: Array) -> bool:
    forward, backward = steps[steps > 0], -steps[steps < 0]
    if len(backward) == 1 and backward[0] > _STEPS_UNDONE * np.median(forward):
        return True
    # Of the n steps between shuffled times, n / 2 go backwards, with the variance (n + 2) / 12.
    n = len(forward) + len(backward)
    deviations = (n / 2 - len(backward)) / np.sqrt((n + 2) / 12)
    return len(backward) <= _MOST_WRONG_WAY * n and deviations >= _DEVIATIONS_FROM_A_SHUFFLE


def _columns_of_a_date(clock: Column, spare: list[Column]) -> list[str]:
    needed = (Unit.YEAR, Unit.MONTH) if unit(clock.name) is Unit.DAY else (Unit.YEAR,)
    coarser = [column for part in needed for column in spare if unit(column.name) is part]
    has_a_year = coarser and unit(coarser[0].name) is Unit.YEAR
    return [column.name for column in (*coarser, clock)] if has_a_year else []
