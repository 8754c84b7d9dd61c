"""The rows, columns and tables of text that the steps of reading share, and their messages."""

import re
import sys
import warnings
from collections.abc import Iterable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NamedTuple

MOST_BYTES, MOST_ROWS, MOST_COLUMNS = 10_000_000, 100_000, 500
#: How many rows are looked at to tell what kind of file or column this is.
SAMPLE_SIZE = 200

_MISSING = {"", "na", "n/a", "nan", "#n/a", "null", ".", "-", "\N{EN DASH}", "\N{EM DASH}"}
_MOST_LISTED, _MOST_SUGGESTED, _MOST_LETTERS_SHOWN = 12, 2, 40

#: One column's name, or several.
Names = str | Sequence[str]
#: Some rows of a table, by their places in it, from 0.
Places = list[int]


class Question(ValueError):
    """A file can be read in several ways, and one argument of the reader would settle which.

    ``problem`` is a sentence with no Python in it and no full stop, which a form can show beside
    the ``choices`` for the ``argument``. The likeliest comes first. A choice is a text, or a list
    of columns. There are none if the answer is a number. Any other argument that would settle it
    is a keyword, with its own choices. ``answers`` holds them all.
    """

    def __init__(
        self, problem: str, argument: str, choices: Iterable[Names] = (), **others: Iterable[Names]
    ) -> None:
        super().__init__(problem, argument)
        self.problem, self.argument, self.choices = problem, argument, list(choices)
        self.answers = {argument: self.choices} | {name: list(others[name]) for name in others}

    def __str__(self) -> str:
        ways = [
            f"{name}={choice!r}" if choices else name
            for name, choices in self.answers.items()
            for choice in choices[:_MOST_SUGGESTED] or [""]
        ]
        return f"{self.problem}. Give {' or '.join(ways)}"

    def _render_traceback_(self) -> list[str]:
        """What a notebook shows in place of a traceback."""
        return [str(self)]


#: A form puts a list here, to hear of the questions that are only warnings.
DOUBTS: ContextVar[list[Question]] = ContextVar("doubts")


class Row(NamedTuple):
    #: As a spreadsheet shows it, from 1.
    number: int
    cells: list[str]


class Merge(NamedTuple):
    """Cells of a workbook that are one. Columns are numbered from 0, and rows as in ``Row``."""

    column: int
    top: int
    bottom: int


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    #: The text of each cell beneath the header.
    texts: list[str]
    #: Each cell's row in the file, for messages.
    row_numbers: list[int]
    #: The places whose cells are merged with the one above, and so have its text.
    merged: frozenset[int] = frozenset()

    def filled(self, places: Iterable[int]) -> Places:
        """Those of the places whose cells are not missing."""
        return [place for place in places if not is_missing(self.texts[place])]

    def sample(self) -> list[str]:
        """Some cells that are not missing, from all the way down."""
        texts = [text for text in self.texts if not is_missing(text)]
        return texts[:: 1 + len(texts) // SAMPLE_SIZE]

    def varies(self, places: Places) -> bool:
        return len({self.texts[place] for place in self.filled(places)}) > 1

    def cite(self, place: int) -> str:
        return f"row {self.row_numbers[place]}: {quoted(self.texts[place])}"

    def fault(self, place: int, cause: str) -> ValueError:
        return ValueError(f"{self.cite(place)} {cause}")


@dataclass(frozen=True)
class FileTable:
    columns: list[Column]
    #: What stood between the cells: ",", ";", a tab, " ", or "" in a workbook.
    separator: str
    #: The name of the sheet, in a workbook.
    sheet: str | None = None

    @property
    def row_numbers(self) -> list[int]:
        return self.columns[0].row_numbers

    @property
    def has_header(self) -> bool:
        return any(not column.name.isdigit() for column in self.columns)

    def column(self, name: str) -> Column:
        """Capitals matter only where two names differ in nothing else."""
        found = self._called(str(name))
        if len(found) != 1:
            raise ValueError(
                f"there {'are several columns' if found else 'is no column'} named {name!r}; "
                f"the columns are {listed_names(self.columns)}"
            )
        return found[0]

    def named(self, names: Names | None) -> list[Column]:
        """From a name, a list of names, or text such as "male + female" from a command line."""
        if names is None:
            return []
        if isinstance(names, str) and not self._called(names):
            parts = re.split("[+,]", names)
            names = parts if all(map(self._called, parts)) else [names]
        elif isinstance(names, str) or not isinstance(names, Iterable):
            names = [names]
        columns = [self.column(name) for name in names]
        if len(set(columns)) < len(columns):
            raise ValueError(f"a column is named twice in {listed_names(columns)}")
        return columns

    def _called(self, name: str) -> list[Column]:
        exact = [column for column in self.columns if column.name == name]
        return exact or [c for c in self.columns if c.name.casefold() == name.strip().casefold()]


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def most(verdicts: Iterable[bool]) -> bool:
    """Whether there are any verdicts, and at least half of them are true."""
    verdicts = list(verdicts)
    return bool(verdicts) and 2 * sum(verdicts) >= len(verdicts)


def too_many_rows() -> ValueError:
    return ValueError(f"the file has over {MOST_ROWS:,} rows, the most that are read")


def quoted(text: str) -> str:
    return repr(text[:_MOST_LETTERS_SHOWN])


def listed(texts: Iterable[str]) -> str:
    texts = list(texts)
    shown = ", ".join(map(quoted, texts[:_MOST_LISTED]))
    return shown if len(texts) <= _MOST_LISTED else f"{shown} and {len(texts) - _MOST_LISTED} more"


def listed_names(columns: Iterable[Column]) -> str:
    return listed(column.name for column in columns)


def warn(message: str | Question) -> None:
    """Warn at the line that asked for the file, however deep in this package the doubt arose."""
    warning = UserWarning(str(message))
    if isinstance(message, Question):
        warning.__cause__ = message
        DOUBTS.get([]).append(message)
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
