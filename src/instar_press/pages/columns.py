"""Keeping printed columns in line on a narrow screen.

A ranking or a fit prints a table with spaces, and a line that wraps would put its numbers under
the wrong headings. So such an output becomes a real table, whose words wrap within their cells.
"""

import re
from collections.abc import Iterable

from bs4 import BeautifulSoup, Tag

#: Words with single spaces between them. Two spaces end a cell.
_CELL = re.compile(r"\S+(?: \S+)*")

#: The first character of a cell or a column, and the one after its last.
Span = tuple[int, int]


def keep_columns(body: BeautifulSoup) -> None:
    for block in body.select(".cell_output :is(.stream, .text_plain) > .highlight"):
        text = block.text.rstrip()
        # Several tables, with blank lines between them, need not share their columns.
        for parts in [text], text.split("\n\n"):
            tables = [(part.splitlines(), columns_of(part.splitlines())) for part in parts]
            if all(columns for _, columns in tables):
                block.replace_with(*(_printed(body, *table) for table in tables))
                break


def columns_of(lines: list[str]) -> list[Span]:
    """The columns that the lines with several cells share, or none if they do not line up."""
    rows = [cells for line in lines if len(cells := _cells(line)) > 1]
    columns = _merged(cell for row in rows for cell in row)
    are_apart = all(len({_column(cell, columns) for cell in row}) == len(row) for row in rows)
    # NumPy pads the numbers of an array with spaces too.
    is_an_array = any("[" in line for line in lines if len(_cells(line)) > 1)
    return columns if len(rows) > 1 and are_apart and not is_an_array else []


def _cells(line: str) -> list[Span]:
    return [found.span() for found in _CELL.finditer(line)]


def _merged(spans: Iterable[Span]) -> list[Span]:
    merged: list[Span] = []
    for start, end in sorted(spans):
        if merged and start < merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1])
        else:
            merged.append((start, end))
    return merged


def _column(cell: Span, columns: list[Span]) -> int:
    return next(index for index, (_, end) in enumerate(columns) if cell[0] < end)


def _printed(body: BeautifulSoup, lines: list[str], columns: list[Span]) -> Tag:
    """A table of the lines from the first row to the last, between any that are sentences."""
    places = [index for index, line in enumerate(lines) if len(_cells(line)) > 1]
    ends_early = {
        _column(cell, columns)
        for index in places
        for cell in _cells(lines[index])
        if cell[1] < columns[_column(cell, columns)][1]
    }
    printed, table = body.new_tag("div", attrs={"class": "printed"}), body.new_tag("table")
    for index, line in enumerate(lines):
        if not places[0] <= index <= places[-1]:
            printed.append(body.new_tag("p", string=f"{line}\n"))
            continue
        printed.append(table)
        row = body.new_tag("tr")
        table.append(row)
        if index not in places:
            sentence = body.new_tag("td", attrs={"colspan": str(len(columns))})
            sentence.append(body.new_tag("p", string=f"{line}\n"))
            row.append(sentence)
            continue
        for number, (start, end) in enumerate(columns):
            is_right_aligned = number > 0 and number not in ends_early
            attributes = {"class": "right"} if is_right_aligned else {}
            row.append(body.new_tag("td", attrs=attributes, string=f"{line[start:end].strip()} "))
    return printed
