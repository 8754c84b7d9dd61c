"""Signs that several cages or traps are being read as one colony, or joined unevenly.

``times`` has a value for every row of the table, and ``spare`` has the columns that are not read.
"""

from collections import Counter, defaultdict
from itertools import groupby, pairwise

import numpy as np

from ..numerics.common import Array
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
from .contents import is_value
from .names import Meaning, may_be_a_label, meaning
from .written_dates import is_time_of_day


def warn_of_repeats(spare: list[Column], times: Array, colonies: list[Places]) -> bool:
    """Whether any colony has two rows at one time."""
    pairs = _pairs_at_one_time(times, colonies)
    if not pairs:
        return False
    telling = [
        column
        for column in spare
        if meaning(column.name) is not Meaning.COUNT and _tells_apart(column, pairs)
    ]
    # Names such as "cage" come first, and among those the one that makes the most colonies.
    labels = [column for column in telling if meaning(column.name) is Meaning.LABEL]
    labels.sort(key=lambda column: len(set(column.texts)), reverse=True)
    telling = labels + [column for column in telling if column not in labels]
    problem, joins = f"{len(pairs)} rows repeat the time of another", ["add", "mean"]
    if telling:
        problem += f", and {listed_names(telling)} might tell them apart"
        warn(Question(problem, "by", [column.name for column in telling], repeats=joins))
    else:
        warn(Question(problem, "repeats", joins))
    return True


def warn_of_pooling(spare: list[Column], times: Array, colonies: list[Places]) -> None:
    """Cages that are never counted at one time leave no repeated times to give them away."""
    pairs = _pairs_at_one_time(times, colonies)
    for column in spare:
        if _tells_apart(column, pairs):
            continue  # The caller has asked for these to be joined.
        for rows in colonies:
            if names_colonies(column, rows):
                labels = listed(dict.fromkeys(column.texts[row] for row in rows))
                problem = f"rows with {labels} in the column {quoted(column.name)}"
                warn(ask_of_colonies(f"{problem} are read as one series", column))
                return


def warn_of_uneven_repeats(
    table: FileTable,
    spare: list[Column],
    times: Array,
    counts: Array,
    rows: Places,
    needs_every_row: bool,
) -> bool:
    """Whether some part of a colony, such as a trap, has a row too many or too few at one time.

    Rows that no label tells apart are one part. If that usually has a single row, further rows are
    the rest of one catch, unless they are copies. A catch that is split into batches of a fixed
    size has copies too, but of the largest count, and at several times.
    """
    moments = rows_by_time(times, rows)
    labels = _columns_of_parts(spare, rows, _pairs_at_one_time(times, [rows]))
    parts: dict[tuple[str, ...], dict[int, Places]] = defaultdict(lambda: defaultdict(list))
    for moment, group in enumerate(moments):
        for row in group:
            parts[tuple(column.texts[row] for column in labels)][moment].append(row)

    largest = np.nanmax(counts[rows], initial=0)
    has_batches = sum((counts[group] == largest).sum() > 1 for group in moments) > 1

    for part, rows_at in parts.items():
        name = f" for {listed(part)} in {listed_names(labels)}" if labels else ""
        sizes = Counter(map(len, rows_at.values()))
        usual = min(sizes, key=lambda size: (-sizes[size], size))
        for moment, group in enumerate(moments):
            found = rows_at.get(moment, [])
            if len(found) == usual:
                continue
            if len(found) < usual:
                is_doubtful = needs_every_row
                advice = (
                    "The sum is too low, unless none were caught. Add the row with 0 or NA, or "
                    "take the mean of the repeats, or name a column of effort"
                )
            else:
                singles = [row for row in found if not (has_batches and counts[row] == largest)]
                contents = {tuple(column.texts[row] for column in table.columns) for row in singles}
                has_copies = len(contents) < len(singles)
                is_doubtful = has_copies or bool(labels) or (needs_every_row and usual > 1)
                advice = "All are used, so if one was entered twice, delete it"
            if is_doubtful:
                warn(
                    f"the time in row {table.row_numbers[(found or group)[-1]]} has {len(found)} "
                    f"row{'s' * (len(found) != 1)}{name}, where other times have {usual}. {advice}"
                )
                return True
    return False


def _columns_of_parts(
    spare: list[Column], rows: Places, pairs: list[tuple[int, int]]
) -> list[Column]:
    """Those with a label in every row, which recurs and tells the rows of one time apart."""

    def has_codes(column: Column) -> bool:
        """Such as 101 and 102, under a name that says nothing. A few may differ by chance."""
        recur = 2 * len({column.texts[row] for row in rows}) <= len(rows)
        always_differ = all(column.texts[a] != column.texts[b] for a, b in pairs)
        most_share_a_time = 2 * len({row for pair in pairs for row in pair}) >= len(rows)
        return (
            meaning(column.name) is Meaning.UNKNOWN
            and recur
            and always_differ
            and most_share_a_time
        )

    return [
        column
        for column in spare
        if _tells_apart(column, pairs)
        and all(column.texts[row] for row in rows)
        and (names_colonies(column, rows) or has_codes(column))
    ]


def rows_by_time(times: Array, rows: Places) -> list[Places]:
    in_order = sorted(rows, key=lambda row: times[row])
    return [list(group) for _, group in groupby(in_order, key=lambda row: times[row])]


def ask_of_colonies(problem: str, column: Column) -> Question:
    return Question(f"{problem}, but may be separate colonies", "by", [column.name], where=())


def _tells_apart(column: Column, pairs: list[tuple[int, int]]) -> bool:
    return any(column.texts[a] != column.texts[b] for a, b in pairs)


def _pairs_at_one_time(times: Array, colonies: list[Places]) -> list[tuple[int, int]]:
    moments = (group for rows in colonies for group in rows_by_time(times, rows))
    return [pair for group in moments for pair in pairwise(group)]


def names_colonies(column: Column, rows: Places) -> bool:
    """Whether labels recur in it, and it is named like "cage" or filled with words or 1, 2, 3."""
    labels = {column.texts[row] for row in rows}
    if not 1 < len(labels) < len(rows):
        return False
    if meaning(column.name) is Meaning.LABEL:
        return True
    if meaning(column.name) is not Meaning.UNKNOWN and not may_be_a_label(column.name):
        return False
    are_numbered = labels == {str(number) for number in range(1, len(labels) + 1)}
    are_words = not any(is_missing(x) or is_value(x) or is_time_of_day(x) for x in labels)
    return 2 * len(labels) <= len(rows) and (are_numbered or are_words)
