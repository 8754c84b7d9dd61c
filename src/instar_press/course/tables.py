"""Text tables as platforms and spreadsheets save them: their encodings, separators and rows."""

import codecs
import csv
import io
import re
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from instar.files import written_whole
from instar_press.course.students import plain

SEPARATORS = ",;\t|"
_MOST_BYTES = 2_000_000
_SAVE_AGAIN = 'Save it as "CSV UTF-8".'
#: A row that is blank, or is a line drawn across the table.
_RULE = re.compile(r"[-=_`]*")
#: Where a spreadsheet could start a formula. In some countries it splits cells at semicolons.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[=+\-@＝＋－＠])")
_BYTE_ORDER_MARK = "\ufeff"

#: The number of the line on which a row starts, and its cells.
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class TextFile:
    #: Exactly as it was saved, with any byte-order mark.
    original: str
    encoding: str

    @property
    def text(self) -> str:
        """With one kind of line ending, and a blank line in place of Excel's hint "sep=;"."""
        text = re.sub("\r+\n|\r", "\n", self.original.removeprefix(_BYTE_ORDER_MARK))
        return re.sub(r"\A\"?sep=.\"?\n", "\n", text).rstrip("\x1a")

    def with_cells(self, separator: str, changes: dict[int, dict[int, str]]) -> bytes:
        """A copy with other cells, by row and column. Every other row stays byte for byte."""
        mark = _BYTE_ORDER_MARK if self.original.startswith(_BYTE_ORDER_MARK) else ""
        lines = re.findall("[^\r\n]*(?:\r*\n|\r|$)", self.original.removeprefix(mark))
        reader = csv.reader(lines, delimiter=separator)
        copy, start = [mark], 0
        for cells in reader:
            row = "".join(lines[start : reader.line_num])
            if changed := changes.get(start + 1):
                bare = row.rstrip("\r\n")
                quotes_all = bare == _joined(cells, separator, quotes_all=True)
                cells += [""] * (max(changed) + 1 - len(cells))
                cells = [changed.get(at, cell) for at, cell in enumerate(cells)]
                row = _joined(cells, separator, quotes_all) + row[len(bare) :]
            copy.append(row)
            start = reader.line_num
        return "".join(copy).encode(self.encoding, "replace")


def _joined(cells: list[str], separator: str, quotes_all: bool) -> str:
    line = io.StringIO()
    writer = csv.writer(
        line, delimiter=separator, quoting=csv.QUOTE_ALL if quotes_all else csv.QUOTE_MINIMAL
    )
    writer.writerow(cells)
    return line.getvalue().removesuffix("\r\n")


def read_text(path: Path, remarks: list[str]) -> TextFile:
    with path.open("rb") as file:
        content = file.read(_MOST_BYTES + 1)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"this is a workbook. {_SAVE_AGAIN}")
    if len(content) > _MOST_BYTES:
        raise ValueError(f"it is over {_MOST_BYTES / 1e6:g} MB, the most that is read.")
    encoding = "utf-8"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16-le" if content.startswith(codecs.BOM_UTF16_LE) else "utf-16-be"
    elif content.count(0) > 1:  # In UTF-16, one byte of each Latin letter is zero.
        encoding = "utf-16-be" if content[::2].count(0) > content[1::2].count(0) else "utf-16-le"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text, encoding = _western_european(content, remarks), "cp1252"
    if "\0" in text:
        raise ValueError(f"this is not a text file. {_SAVE_AGAIN}")
    return TextFile(text, encoding)


def _western_european(content: bytes, remarks: list[str]) -> str:
    """Excel's plain CSV does not say which alphabet it uses. Read it only if it looks Western."""
    text = content.decode("cp1252", errors="replace")
    accented = re.findall(r"[^\s,;\"]*[^\x00-\x7f][^\s,;\"]*", text)
    for word in accented:
        if re.search("[^\x00-\x7fÀ-ÖØ-öø-ÿ’]|[À-ÿ]{3}", word):
            raise ValueError(
                f"it is not in Unicode, and {plain(word)} may be garbled. {_SAVE_AGAIN}"
            )
    remarks.append(
        f"The file is not in Unicode, so it was read as Western European. If these are not spelt "
        f"rightly, save it as CSV UTF-8 and start again: {plain(', '.join(accented[:10]))}"
    )
    return text


def rows_of(text: str, separator: str) -> list[Row]:
    """Without blank rows, rules, or blank cells at the end of a row."""
    rows = []
    lines = list(io.StringIO(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    last_line = 0
    for cells in reader:
        if reader.line_num - last_line > 1:
            try:
                own_lines = lines[last_line : reader.line_num]
                list(csv.reader(own_lines, delimiter=separator, skipinitialspace=True, strict=True))
            except csv.Error:
                raise ValueError(
                    f"row {last_line + 1} has a quotation mark that is not closed."
                ) from None
        cells = [cell.strip() if "\n" in cell.strip() else plain(cell) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if not _RULE.fullmatch("".join(cells)):
            rows.append((last_line + 1, cells))
        last_line = reader.line_num
    return rows


def cell_at(cells: list[str], column: int | None) -> str:
    return cells[column] if column is not None and column < len(cells) else ""


def number_in(cell: str) -> float | None:
    """A mark, with a decimal point or comma. No mark is large enough to have thousands."""
    return float(cell.replace(",", ".")) if re.fullmatch(r"\d+([.,]\d*)?|[.,]\d+", cell) else None


def as_text(cell: str) -> str:
    """With an apostrophe before whatever a spreadsheet would take for a formula."""
    return _FORMULA.sub(r"\1'", cell)


def save_keeping_earlier(content: bytes, out: Path) -> None:
    """An earlier file that differs gets another name, unless the new one cannot be written."""
    kept = None
    if out.exists():
        if out.read_bytes() == content:
            return
        names = (out.with_stem(f"{out.stem}-earlier-{number}") for number in count(1))
        kept = out.rename(next(name for name in names if not name.exists()))
    out.parent.mkdir(parents=True, exist_ok=True)
    try:
        with written_whole(out) as partial:
            partial.write_bytes(content)
    except BaseException:
        if kept and not out.exists():
            kept.rename(out)
        raise
    if kept:
        print(f"The earlier {out} is kept as {kept}")
