"""The sheets of an ``.xlsx`` workbook as rows of text."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any
from zipfile import BadZipFile, ZipFile

from .cells import MOST_BYTES, MOST_ROWS, Merge, Row, listed, too_many_rows

_MOST_BYTES_UNPACKED = 3 * MOST_BYTES
_FORMULA_TAG = re.compile(rb"<(\w+:)?f[ >/]")
_MERGED_RANGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)""")
#: Left by a program that writes formulas but cannot work them out.
_ASKS_TO_BE_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"')


class Workbook:
    """A formula is read as its stored result. If it has none, it is read as "=" and its text."""

    def __init__(self, content: bytes) -> None:
        try:
            import openpyxl
        except ImportError:
            raise ImportError("reading .xlsx needs openpyxl; install it, or save as .csv") from None
        with _reporting_damage():
            parts = _unpacked(content)
            self._results = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True
            )
            # openpyxl gives either the results or the formulas, so formulas need a second pass.
            self._formulas = None
            if any(map(_FORMULA_TAG.search, parts)):
                self._formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
        self._never_calculated = any(map(_ASKS_TO_BE_CALCULATED.search, parts))
        sheets = self._results.worksheets
        self.visible: list[str] = [s.title for s in sheets if s.sheet_state == "visible"]
        self.hidden: list[str] = [s.title for s in sheets if s.sheet_state != "visible"]

    def sheet_named(self, name: str) -> str:
        sheets = self.visible + self.hidden
        for sheet in sheets:
            if sheet.strip().casefold() == name.strip().casefold():
                return sheet
        raise ValueError(f"there is no sheet named {name!r}; the sheets are {listed(sheets)}")

    def rows(self, sheet: str) -> list[Row]:
        rows = []
        with _reporting_damage():
            unworked = self._formulas_without_results(sheet)
            for number, cells in enumerate(_cells(self._results[sheet]), 1):
                texts = [
                    unworked.get((number, column)) or as_text(cell.value)
                    for column, cell in enumerate(cells, 1)
                ]
                if any(texts):
                    rows.append(Row(number, texts))
                if len(rows) > MOST_ROWS + 1:
                    raise too_many_rows()
        return rows

    def merges(self, sheet: str) -> list[Merge]:
        from openpyxl.utils import column_index_from_string

        # A sheet that openpyxl streams does not list its merged cells.
        with _reporting_damage(), self._results[sheet]._get_source() as source:
            ranges = _MERGED_RANGE.findall(source.read())
        return [
            Merge(column_index_from_string(letters.decode()) - 1, int(top), int(bottom))
            for letters, top, bottom in ranges
        ]

    def _formulas_without_results(self, sheet: str) -> dict[tuple[int, int], str]:
        """By row and column."""
        if self._formulas is None:
            return {}
        formulas, results = {}, {}
        rows = zip(_cells(self._formulas[sheet]), _cells(self._results[sheet]), strict=True)
        for written_row, stored_row in rows:
            for written, stored in zip(written_row, stored_row, strict=True):
                gives_text = stored.data_type == "str"  # An empty text is stored as no value.
                if written.data_type == "f" and not gives_text:
                    position = written.row, written.column
                    formulas[position] = written.value if isinstance(written.value, str) else "="
                    results[position] = stored.value
        if self._never_calculated and not any(results.values()):
            return formulas  # Some programs store 0 in place of every result.
        return {position: formulas[position] for position in formulas if results[position] is None}


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except (BadZipFile, KeyError, OSError, SyntaxError) as error:
        raise ValueError(f"this is not a readable .xlsx workbook ({error})") from None


def _unpacked(content: bytes) -> list[bytes]:
    """The XML files of which a workbook is a zip archive."""
    archive = ZipFile(io.BytesIO(content))
    if sum(part.file_size for part in archive.infolist()) > _MOST_BYTES_UNPACKED:
        raise ValueError(
            f"unpacked, the workbook is over {_MOST_BYTES_UNPACKED / 1e6:g} MB, "
            "the most that is read"
        )
    return [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]


def _cells(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # The size that a sheet declares is often wrong.
    return sheet.iter_rows()


def as_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, float) and re.fullmatch(r"-?\d+\.\d{3}", str(value)):
        return f"{value}0"  # With a fourth decimal, 1.125 cannot be taken for 1125.
    return str(value)
