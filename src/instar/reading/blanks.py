"""Blank cells. One under a label may repeat that label, and one among counts may be a zero."""

from dataclasses import replace
from itertools import pairwise

from ..numerics.common import Array
from .cells import Column, Places, Question, is_missing, quoted, warn

_DITTO_MARKS = "\"'\N{RIGHT DOUBLE QUOTATION MARK}\N{DITTO MARK}"
#: Any series misses a count or two.
_FEWEST_BLANKS = 3
#: Were a smaller share than this all zeros, the mean would move by less than most counts scatter.
_SMALLEST_SHARE = 0.1


def is_unlabelled(text: str) -> bool:
    return not text.strip(_DITTO_MARKS)


def fill_down(column: Column) -> None:
    """Copy each label or time into the blanks beneath it, if it is written once for a block.

    Such a column starts with a label, never repeats one in the next row, and has a blank under most
    of them. So a label that was forgotten is not filled in, nor is one mark on occasional rows.
    """
    texts = column.texts
    tops = [row for row, text in enumerate(texts) if not is_unlabelled(text)]
    blocks = list(pairwise([*tops, len(texts)]))
    is_one_mark = len(tops) > 1 and len({texts[top] for top in tops}) == 1
    long_blocks = [top for top, end in blocks if end > top + 1]
    if tops[:1] != [0] or is_one_mark or 2 * len(long_blocks) <= len(blocks):
        return
    if any(texts[top] == texts[top - 1] for top in tops[1:]):
        return
    warn(
        f"{column.cite(long_blocks[0])} is read for the blank cells beneath it too, and so on down "
        f"the column {quoted(column.name)}. If a blank means something else, fill it in, or delete "
        "its row if that is a total"
    )
    for top, end in blocks:
        texts[top:end] = [texts[top]] * (end - top)


def as_counts(column: Column, rows: Places, blanks: str | None) -> Column:
    """With a merged count in its first row alone, and with zeros for blanks if they are that."""
    if merged := column.merged.intersection(rows):
        warn(
            f"{column.cite(min(merged))} is merged with the count above, and is read for its "
            "first row alone. Give each row its own count, or NA"
        )
    blank = "0" if blanks == "zero" else ""
    texts = [
        "NA" if row in column.merged else text or blank for row, text in enumerate(column.texts)
    ]
    return replace(column, texts=texts)


def warn_of_unwritten_zeros(column: Column, values: Array, groups: list[Places]) -> None:
    """Blanks or dashes that outnumber the zeros, in any group of rows, may be zeros themselves.

    It matters if there are many, or if the counts come down to 1, so that some zeros are due.
    """
    for rows in groups:
        texts = {row: column.texts[row] for row in rows}
        gaps = [row for row, text in texts.items() if is_missing(text) and not text[-1:].isalpha()]
        zeros = (values[rows] == 0).sum()
        are_due = not zeros and (values[rows] == 1).any()
        are_many = len(gaps) > zeros and len(gaps) >= _SMALLEST_SHARE * len(rows)
        if len(gaps) >= _FEWEST_BLANKS and (are_due or are_many):
            problem = (
                f"{column.cite(gaps[0])} is read as a missing count, as are {len(gaps) - 1} more "
                f"in the column {quoted(column.name)}. If they are zeros the mean is too high"
            )
            if texts[gaps[0]]:  # Only an empty cell can be read as a zero.
                warn(Question(f"{problem}, so write 0", "blanks", ["missing"]))
            else:
                warn(Question(problem, "blanks", ["zero", "missing"]))
            return
