"""Rows that are not counts at all: totals, codes, and blank rows where each row is one time."""

import re

import numpy as np

from ..numerics.common import Array
from .cells import Column, FileTable, Places, warn
from .names import Meaning, meaning
from .pooling import rows_by_time
from .request import Roles

_TOTAL = re.compile(r"((grand |sub-? ?)?totals?|sum|mean|average):?", re.IGNORECASE)
#: The last count may be the sum of fewer counts than this by chance.
_FEWEST_IN_A_TOTAL = 4
#: Small counts, such as 1, 1 and 2, often add up by chance once or twice.
_FEWEST_TIMES_WITH_A_TOTAL = 3


def check_for_totals(
    table: FileTable, roles: Roles, counts: Array, times: Array, rows: Places
) -> None:
    """A row of totals among the cages would be counted twice. Its label or its count shows it."""
    moments = [
        group
        for group in rows_by_time(times, [row for row in rows if not np.isnan(counts[row])])
        if len(group) > 1
    ]
    # At each time, the places from the first row and from the last of any that is the others' sum.
    places = [
        {
            place
            for index in np.flatnonzero(np.isclose(2 * counts[group], counts[group].sum()))
            for place in (index, index - len(group))
        }
        for group in moments
    ]
    sums = {group[place] for group, found in zip(moments, places, strict=True) for place in found}
    advice = "delete it, or choose the rows to keep with where"
    for column in roles.spare + roles.by:
        if column in roles.spare and meaning(column.name) is Meaning.NOTE:
            continue
        labelled = [row for row in rows if _TOTAL.fullmatch(column.texts[row])]
        if 0 < len(labelled) < len(rows):
            # "Average" may be the name of a treatment, so a colony is refused only if it adds up.
            if column in roles.spare or sums.issuperset(labelled):
                raise column.fault(labelled[0], f"marks a summary of other rows, so {advice}")
            warn(f"{column.cite(labelled[0])} is read as a colony. If it is a summary, {advice}")
            return
    telling = [group for group in moments if np.count_nonzero(counts[group]) > 2]
    if len(telling) >= _FEWEST_TIMES_WITH_A_TOTAL and (always := set.intersection(*places)):
        number = table.row_numbers[telling[0][min(always)]]
        warn(
            f"row {number} has the sum of the other counts at its time, as one row does at every "
            f"time. If it is a total, {advice}"
        )


def check_no_row_is_a_total(labels: list[Column], rows: Places) -> None:
    """In a table that has no times by which to tell one."""
    for column in labels:
        labelled = [row for row in rows if _TOTAL.fullmatch(column.texts[row])]
        if 0 < len(labelled) < len(rows) and meaning(column.name) is not Meaning.NOTE:
            raise column.fault(labelled[0], "marks a summary of other rows, so delete it")


def check_the_foot(column: Column, counts: Array, times: Array | None, rows: Places) -> None:
    """A total at the foot with no label: its time, if it has one, is a sum too."""
    *above, last = rows

    def is_sum(values: Array) -> bool:
        return bool(values[last] == np.nansum(values[above]))

    has_enough_parts = (counts[above] > 0).sum() >= _FEWEST_IN_A_TOTAL
    if not (has_enough_parts and is_sum(counts)):
        return
    doubt = "is the sum of the counts above. If it is a total, delete its row"
    if times is None:
        warn(f"{column.cite(last)} {doubt}")
    elif is_sum(times):
        raise column.fault(last, doubt)


def warn_of_a_code(column: Column, values: Array, rows: Places) -> None:
    """Older files have 999 or 9999 for a count that was missed."""
    highest = np.nanmax(values, initial=0)
    others = values[values < highest]
    if re.fullmatch("9{3,}", f"{highest:.0f}") and others.size and highest > 2 * others.max():
        warn(
            f"{column.cite(rows[np.argmax(values == highest)])} is read as a count. If it is a "
            "code for a missing one, write NA"
        )


def check_no_row_is_blank(table: FileTable) -> None:
    """Where the rows stand for the times, a blank one may or may not be a time with no count."""
    gaps = np.diff(table.row_numbers)
    if len(set(gaps)) > 1:
        blank = table.row_numbers[np.argmax(gaps > gaps.min())] + 1
        raise ValueError(
            f"row {blank} is blank, and with every each row is one time. "
            "Write its count in it, or NA if that was missed, or else delete it"
        )
