"""The file that a user chose, and as much of its table as the menus need."""

from contextlib import suppress
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory
from warnings import catch_warnings

from instar.reading.cells import FileTable
from instar.reading.files import open_table
from instar.reading.workbooks import Workbook

_ROWS_SHOWN, _COLUMNS_SHOWN, _LETTERS_SHOWN = 5, 30, 40


class Upload:
    def __init__(self, name: str, content: bytes) -> None:
        # The name comes from a browser, and must not lead to another folder.
        name = Path(name.replace("\\", "/")).name.strip(". ") or "table"
        # The chapters take a file that is called "example" for their own example.
        self.name = name if "." in name else f"{name}.txt"
        self.content = content
        self.sheets: list[str] = []
        # If it is a damaged workbook, reading its table will say so.
        with suppress(ValueError), catch_warnings(action="ignore"):
            if content.startswith(b"PK"):
                workbook = Workbook(content)
                self.sheets = workbook.visible + workbook.hidden

    def save_in(self, folder: Path) -> Path:
        (path := folder / self.name).write_bytes(self.content)
        return path

    def table(self, sheet: str) -> FileTable:
        """As the reader finds it. The reader's doubts are left for the run."""
        with TemporaryDirectory() as folder, catch_warnings(action="ignore"):
            path = self.save_in(Path(folder))
            try:
                return open_table(path, sheet or None, True, lambda _: True)
            except ValueError as error:
                try:  # It may have no column of times.
                    return open_table(path, sheet or None, False, lambda _: True)
                except ValueError:
                    raise error from None


def first_rows(table: FileTable) -> str:
    """HTML for the top of a table."""
    columns, rows = table.columns[:_COLUMNS_SHOWN], len(table.row_numbers)

    def row(tag: str, texts: list[str]) -> str:
        cells = (f"<{tag}>{escape(text[:_LETTERS_SHOWN])}</{tag}>" for text in texts)
        return f"<tr>{''.join(cells)}</tr>"

    shown = range(min(rows, _ROWS_SHOWN))
    head = row("th", [column.name for column in columns])
    body = "".join(row("td", [column.texts[place] for column in columns]) for place in shown)
    return (
        f"<p>It has {rows:,} rows and {len(table.columns)} columns, and begins like this.</p>"
        f'<div class="instar-scrolls" tabindex="0"><table>{head}{body}</table></div>'
    )
