"""Opening a file, and finding the one table in it that is to be read."""

import os
from collections.abc import Callable
from difflib import get_close_matches
from itertools import chain, islice
from pathlib import Path
from unicodedata import normalize

from .cells import (
    MOST_BYTES,
    MOST_COLUMNS,
    MOST_ROWS,
    FileTable,
    Question,
    Row,
    listed,
    quoted,
    too_many_rows,
)
from .layout import NoTable, find_table
from .text import read_text
from .workbooks import Workbook

_START_OF_XLSX, _START_OF_XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
#: Enough for the folders of a project, and few enough to list in a moment.
_MOST_FILES_COMPARED = 5000


def open_table(
    path: Path, sheet: str | None, has_times: bool, has_counts: Callable[[FileTable], bool]
) -> FileTable:
    """``has_counts`` tells a sheet of counts from the other tables in a workbook."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file {str(path)!r}. {_near_matches(path)}")
    with path.open("rb") as file:
        content = file.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise ValueError(f"the file is over {MOST_BYTES / 1e6:g} MB, the most that is read")
    if content.startswith(_START_OF_XLS):
        raise ValueError("this is an old or a locked Excel file; save it as .xlsx or .csv")
    if content.startswith(_START_OF_XLSX):
        workbook = Workbook(content)
        if sheet is None:
            return _only_sheet_of_counts(workbook, has_times, has_counts)
        return _table_on(workbook, workbook.sheet_named(str(sheet)), has_times)
    if sheet is not None:
        raise ValueError(f"this is a text file, which has no sheets; leave out the sheet {sheet!r}")
    rows, separator = read_text(content)
    return FileTable(find_table(_tidied(rows), separator, has_times), separator)


def _near_matches(path: Path) -> str:
    """A sentence on files of a like name: where it was sought, and in the folders near here."""
    folders = path.parent, Path(), Path("..")
    places = (folder.glob(depth) for depth in ("*", "*/*", "*/*/*") for folder in folders)
    files = islice(chain.from_iterable(places), _MOST_FILES_COMPARED)
    near = [
        os.path.relpath(file)
        for file in files
        if file.suffix.lower() in (path.suffix.lower(), ".csv", ".tsv", ".txt", ".xlsx", ".xls")
        and get_close_matches(path.stem.lower(), [file.stem.lower()], cutoff=0.75)
        and os.path.isfile(file)
    ]
    # Those in the folder where it was sought come first, and then those of the very same name.
    sought, stem = Path(os.path.relpath(path)).parent, path.stem.lower()
    near.sort(key=lambda name: (Path(name).parent != sought, Path(name).stem.lower() != stem))
    names = list(map(repr, dict.fromkeys(near)))[:3]
    return f"Did you mean {' or '.join(names)}?" if names else f"It was sought from {Path.cwd()}."


def _table_on(workbook: Workbook, sheet: str, has_times: bool) -> FileTable:
    columns = find_table(_tidied(workbook.rows(sheet)), "", has_times, workbook.merges(sheet))
    return FileTable(columns, "", sheet)


def _only_sheet_of_counts(
    workbook: Workbook, has_times: bool, has_counts: Callable[[FileTable], bool]
) -> FileTable:
    tables, reasons = {}, []
    for sheet in workbook.visible:
        try:
            tables[sheet] = _table_on(workbook, sheet, has_times)
        except NoTable as reason:
            reasons.append(f"on the sheet {quoted(sheet)}, {reason}")
        except ValueError as error:
            others = [other for other in workbook.visible if other != sheet]
            problem = f"on the sheet {quoted(sheet)}, {error}"
            raise Question(problem, "sheet", others) if others else ValueError(problem) from None
    likely = [sheet for sheet in tables if has_counts(tables[sheet])] or list(tables)
    if len(likely) > 1:
        raise Question(f"the sheets {listed(likely)} each hold a table", "sheet", likely)
    if likely:
        return tables[likely[0]]
    if workbook.hidden:
        problem = f"no visible sheet holds a table; the hidden sheets are {listed(workbook.hidden)}"
        raise Question(problem, "sheet", workbook.hidden)
    raise ValueError(reasons[0] if reasons else "the workbook has no sheets")


def _tidied(rows: list[Row]) -> list[Row]:
    """Without blank rows, comments, or spaces around the cells."""
    kept = []
    for number, cells in rows:
        # An accent may be saved as part of its letter or after it, and the two look alike.
        cells = [normalize("NFC", cell.strip()) for cell in cells]
        if any(cells[MOST_COLUMNS:]):
            raise ValueError(
                f"row {number} has over {MOST_COLUMNS} columns, the most that are read"
            )
        if not any(cells):
            continue
        is_comment = cells[0].startswith("# ") and not any(cells[1:])
        if not is_comment:
            kept.append(Row(number, cells[:MOST_COLUMNS]))
    if len(kept) > MOST_ROWS + 1:
        raise too_many_rows()
    return kept
