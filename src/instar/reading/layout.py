"""Finding the table among a file's rows: a title perhaps, then a header perhaps, then the data.

A *value* is a number or a date. A row looks like data if it has enough cells that are values or
rough counts, such as "<5". The rows come without blank ones, but may differ in length. The
separator is " " for a file that is split at spaces, and "" for a workbook.
"""

import re
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise, zip_longest
from typing import Any

from .cells import SAMPLE_SIZE, Column, Merge, Row, is_missing, warn
from .contents import holds_dates, holds_numbers, is_rough_count, is_value
from .names import Meaning, meaning
from .numerals import is_number
from .workbooks import as_text

#: The most rows that a title may take if there are numbers in it.
_LONGEST_TITLE = 30
#: What R, pandas and people write above the numbers of the rows.
_NAMES_OF_ROW_NUMBERS = {"", "x", "#", "id", "row", "index", "unnamed: 0"}
_NAME_WITH_ITS_UNIT = re.compile(r"\S+(?: [(\[][^)\]]*[)\]])?")


class NoTable(ValueError):
    """No row looks like data, as on a sheet of notes."""


def find_table(
    rows: list[Row], separator: str, has_times: bool, merges: Sequence[Merge] = ()
) -> list[Column]:
    """The columns. Those without a name are called "1", "2" and so on."""
    values_needed = 2 if has_times else 1  # A time and a count, or a count alone.
    start = _start_of_data(rows, values_needed)
    data = rows[start:]
    usual_width = Counter(len(row.cells) for row in data).most_common(1)[0][0]
    header = _header(rows[:start], data[0])
    names = _names(header, data, usual_width, separator)
    width = len(names) or usual_width
    _check_widths(data, width, usual_width, separator)
    if separator == ",":
        _check_for_split_thousands(data, names, width)

    row_numbers = [row.number for row in data]
    columns = []
    for index, name in enumerate(names or [""] * width):
        texts = [row.cells[index] if index < len(row.cells) else "" for row in data]
        merged: set[int] = set()
        for merge in (merge for merge in merges if merge.column == index):
            top, end = bisect_left(row_numbers, merge.top), bisect_right(row_numbers, merge.bottom)
            if top < end and row_numbers[top] == merge.top and texts[top]:
                texts[top:end] = [texts[top]] * (end - top)
                merged.update(range(top + 1, end))
        columns.append(Column(name or str(index + 1), texts, row_numbers, frozenset(merged)))
    if names and names[0].lower() in _NAMES_OF_ROW_NUMBERS and _starts_with_row_numbers(data):
        # The first column is dropped only if the others can supply the counts and any times.
        others = columns[1:]
        if sum(holds_numbers(column) or holds_dates(column) for column in others) >= values_needed:
            return others
    return columns


def table_of_columns(columns: Any) -> list[Column]:
    """From a data frame, a NumPy table or a dict. Rows are numbered as if under a header."""
    names = getattr(getattr(columns, "dtype", None), "names", None)
    if names is None and not hasattr(columns, "keys"):
        raise TypeError(
            f"expected a file's name or a table of columns, not {type(columns).__name__}"
        )
    texts = {str(name): list(map(_as_written, columns[name])) for name in names or columns.keys()}
    lengths = set(map(len, texts.values()))
    if len(lengths) != 1 or not min(lengths):
        raise ValueError("its columns must all have one length, which is not zero")
    row_numbers = list(range(2, 2 + min(lengths)))
    return [Column(name, own, row_numbers) for name, own in texts.items()]


def _as_written(value: object) -> str:
    return "NA" if str(value) in ("None", "NaT", "<NA>") else as_text(value)


def _start_of_data(rows: list[Row], values_needed: int) -> int:
    """The index of the first row beneath the title and the header."""
    is_data = [_count_values(row) >= values_needed for row in rows[:SAMPLE_SIZE]]
    if not any(is_data):
        where = f"row {rows[0].number} and those after it have" if rows else "the file has"
        if values_needed == 1:
            raise NoTable(f"{where} no counts")
        raise NoTable(
            f"{where} no time with a count beside it. Dates need their year, as in 2024-03-01 or "
            "2024-03. If there is no column of times, give the gap between rows, as in every=2"
        )
    start = is_data.index(True, _end_of_title(rows, is_data, values_needed))
    if start + 1 < len(rows) and _is_header_with_numbers(rows[start], rows[start + 1]):
        return start + 1
    # Data with a missing or mistyped cell may have too few values to be noticed, so look upwards.
    first_whole_row = rows[start]
    while start and _is_data_with_a_bad_cell(rows[:start], first_whole_row):
        start -= 1
    return start


def _is_datum(cell: str) -> bool:
    return is_value(cell) or is_rough_count(cell)


def _count_values(row: Row) -> int:
    return sum(map(_is_datum, row.cells))


def _end_of_title(rows: list[Row], is_data: list[bool], values_needed: int) -> int:
    """A title such as "Cage,3,2024" looks like data, but a row of names comes soon after it.

    This is the index of the last row of words before the table begins, or 0 if there is none. Words
    are a stray among the data if a row above them lines up with the data beneath them, unless they
    are the first to name a time.
    """
    end, has_named_a_time = 0, False
    for index, row in enumerate(rows[:_LONGEST_TITLE]):
        if is_data[index] and index and _lines_up(rows[index - 1], row, values_needed):
            break
        if not _is_words(row, values_needed) or not any(is_data[index:]):
            continue
        below = rows[is_data.index(True, index)]
        if alike := [above for above in rows[:index] if _lines_up(above, below, values_needed)]:
            if has_named_a_time or not _names_a_time(row.cells):
                break
            warn(
                f"row {alike[0].number} looks like counts, but is left out because row "
                f"{row.number} is taken as the header. If it holds counts, put the header first"
            )
            return index
        end, has_named_a_time = index, has_named_a_time or _names_a_time(row.cells)
    return end


def _is_words(row: Row, fewest: int) -> bool:
    return sum(not is_missing(cell) for cell in row.cells) >= fewest and not _count_values(row)


def _lines_up(row: Row, data: Row, values_needed: int) -> bool:
    """Whether it has values in enough of the same columns, and in the first of them."""
    pairs = zip(row.cells, data.cells, strict=False)
    matches = [_is_datum(cell) for cell, datum in pairs if _is_datum(datum)]
    return sum(matches) >= values_needed and matches[0]


def _names_a_time(names: list[str]) -> bool:
    return any(meaning(name) is Meaning.TIME for name in names)


def _header(above: list[Row], first: Row) -> list[str]:
    """The last row above the data, unless that is a note, or the second line of a header.

    A second line holds units, or parts such as "male" and "female". Under the name of the times it
    has a unit in brackets, or nothing.
    """
    if len(above) < 2 or not _is_words(above[-2], 2):
        return above[-1].cells if above else []
    upper, lower = above[-2].cells, above[-1].cells
    pairs = list(zip_longest(upper, lower, fillvalue=""))
    under_times = [
        second
        for (name, second), cell in zip(pairs, first.cells, strict=False)
        if _names_a_time([name]) and is_value(cell)
    ]
    if under_times and sum(map(bool, lower)) < 2 and lower[0]:
        return upper
    if under_times and _is_blank_or_a_unit(under_times[0]):
        return [name if _is_blank_or_a_unit(second) else second for name, second in pairs]
    return lower


def _is_blank_or_a_unit(cell: str) -> bool:
    return not cell or cell.startswith(("(", "["))


def _is_header_with_numbers(row: Row, below: Row) -> bool:
    """As in "day,1,2,3", where the cages are numbered."""
    return any(
        meaning(name) is Meaning.TIME and not re.search(r"\d", name) and is_value(cell)
        for name, cell in zip(row.cells, below.cells, strict=False)
    )


def _is_data_with_a_bad_cell(rows_above: list[Row], whole_row: Row) -> bool:
    """Whether the last of the rows above is data, such as "1,NA", and so is not the header.

    It is if its cells are missing, or under other rows those where ``whole_row``, the first row of
    good data, has values. Otherwise it must hold a value and fit that row's columns. It must also
    have a value or a missing cell where the values begin, or lie under a name for every column.
    """
    cells, width = rows_above[-1].cells, len(whole_row.cells)
    in_place_of_values = (c for c, v in zip(cells, whole_row.cells, strict=False) if is_value(v))
    if all(map(is_missing, in_place_of_values if len(rows_above) > 1 else cells)):
        return True
    value_column = next((i for i, cell in enumerate(whole_row.cells) if is_value(cell)), 0)
    if not (value_column < len(cells) <= width and any(map(is_value, cells))):
        return False
    starts_like_data = is_value(cells[value_column]) or is_missing(cells[value_column])
    is_under_a_header = len(rows_above) > 1 and (
        sum(map(bool, rows_above[-2].cells)) == len(cells) == width
    )
    return starts_like_data or is_under_a_header


def _names(header: list[str], data: list[Row], usual_width: int, separator: str) -> list[str]:
    """The header's names, lined up with the data. There are none if the header is only a title."""
    if usual_width == 1 and separator == " " and header:
        return [" ".join(header)]  # The one name was split at its own spaces.
    if sum(map(bool, header)) < min(2, usual_width):
        return []
    if header and len(header) == usual_width - 1 and _starts_with_row_numbers(data):
        return ["", *header]  # R writes no name over its row numbers.
    if separator == " " and len(header) > usual_width:
        # A name such as "time (days)" was split in two, so join each unit to its name again.
        names = _NAME_WITH_ITS_UNIT.findall(" ".join(header))
        return names if len(names) == usual_width else []
    return header


def _starts_with_row_numbers(data: list[Row]) -> bool:
    firsts = [row.cells[0] for row in data]
    return all(text.isdigit() for text in firsts) and len(set(firsts)) == len(firsts)


def _check_widths(data: list[Row], width: int, usual_width: int, separator: str) -> None:
    """Words beyond the last column are a note, but a number there means that cells have moved."""
    for row in data:
        beyond = row.cells[width:]
        if beyond and (separator == " " or is_value(beyond[0])):
            raise _too_wide(row, width)
        if separator == " " and 1 < len(row.cells) < usual_width:
            raise ValueError(
                f"row {row.number} lacks a cell, and spaces do not show which; write NA"
            )


def _check_for_split_thousands(data: list[Row], names: list[str], width: int) -> None:
    """Without quotation marks 2,350 is two cells, and the 350 may hide in the next column."""
    notes = {index for index, name in enumerate(names) if meaning(name) is Meaning.NOTE}
    # Every row may run on beyond the header, so the shortest row can raise the width expected.
    expected_width = max(width, min(len(row.cells) for row in data))
    usual_row = next(row for row in data if len(row.cells) <= expected_width)
    for row in data:
        is_too_wide = len(row.cells) > expected_width
        if not is_too_wide and not notes:
            continue
        # The positions of the cells that could be the 350 of 2,350.
        tails = {
            index
            for index, (left, right) in enumerate(pairwise(row.cells), 1)
            if re.fullmatch(r"[1-9]\d{0,2},\d{3}", f"{left},{right}")
        }
        if tails and is_too_wide:
            has_more_numbers = sum(map(is_number, row.cells)) > sum(map(is_number, usual_row.cells))
            # The extra width passes only as a note: it holds some text and adds no number.
            if has_more_numbers or not any(row.cells[width:]):
                raise _too_wide(row, width)
        if tails & notes:
            raise ValueError(
                f"row {row.number} has three digits as its note. If they are the end of a number "
                "such as 2,350, write it without the comma; if not, add a word to the note"
            )


def _too_wide(row: Row, width: int) -> ValueError:
    return ValueError(
        f"row {row.number} has {len(row.cells)} cells where {width} are expected. Is the "
        "separator also used within a number?"
    )
