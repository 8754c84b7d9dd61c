"""Reading a file of counts with options that were typed as text, as on a command line."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from ..reading import CountTable, Question, read_table
from ..reading.cells import listed
from ..reading.selecting import conditions_of
from .survey import YEARS, Survey

#: One column's name, several with " + " between them, or a list. It is empty if none is given.
Columns = str | Sequence[str]

#: What the chapter calls those of the reader's arguments that have another name there.
_PARAMETERS = {"time": "time_column", "count": "count_column"}


def read_survey(
    path: str,
    time: Columns,
    counts: Mapping[str, Columns],
    *,
    by: Columns = "",
    where: str | Mapping[str, object] = "",
    repeats: str = "",
    sheet: str = "",
    origin: object = "",
    effort: str = "",
    every: float = 0,
    time_unit: str = "",
    blanks: str = "",
) -> Survey:
    """As ``read_table``, where an empty option is one that was not given.

    ``counts`` has the columns of each stage. If all are empty, the reader chooses one column, which
    is taken for the adults. Colonies that have a column each are given as "trap 1 | trap 2".
    """
    named = {stage: columns for stage, columns in counts.items() if columns}
    options: dict[str, Any] = {
        "where": conditions_of(where),
        "repeats": repeats or None,
        "sheet": sheet or None,
        "origin": _number_or_date(origin),
        "effort": effort or None,
        "every": every or None,
        "blanks": blanks or None,
    }

    def read(columns: Mapping[str, Columns], split: bool) -> CountTable:
        stages = {stage: _names(columns[stage], split) for stage in columns}
        count: Any = stages if set(stages) - {"adults"} else stages.get("adults")
        return read_table(path, _names(time, split), count, by=_names(by, split), **options)

    colonies = _side_by_side(named)
    if len(colonies) > 1 and by:
        raise ValueError("give the colonies either by a column, or as columns with | between them")
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            try:
                tables = [read(named, split=False)]  # A column's own name may hold + or |.
            except ValueError:
                given = (time, by, *named.values())
                if len(colonies) == 1 and all(_names(c, True) == _names(c, False) for c in given):
                    raise
                tables = [read(columns, split=True) for columns in colonies]
        except Question as question:
            raise _as_typed(question) from None
    causes = (getattr(one.message, "__cause__", None) or one.message for one in caught or ())
    heard = [_as_typed(cause) if isinstance(cause, Question) else cause for cause in causes]
    doubts = list(dict.fromkeys(str(doubt).rstrip(".") + "." for doubt in heard))

    table, series = tables[0], [one for table in tables for one in table.series]
    if len(tables) > 1:
        names = (str(next(iter(columns.values()))) for columns in colonies)
        series = [one._replace(name=name) for one, name in zip(series, names, strict=True)]
    if any((np.diff(one.times) == 0).any() for one in series):
        asked = (one for one in heard if isinstance(one, Question) and "repeats" in one.answers)
        repeat = next(asked, Question("some rows repeat a time", "repeats", ["add", "mean"]))
        repeat.problem = f"a colony can have only one row for each time, but {repeat.problem}"
        raise repeat
    if not named and "adult" not in (column := table.columns["counts"][0]).lower():
        doubts.append(
            f"The column {column!r} was taken to count adults. If it counts another stage, give "
            "it as that stage's column."
        )
    is_dated = isinstance(table.origin, datetime)
    if is_dated and time_unit not in ("", "days"):
        raise ValueError(f"dates are read as days, so time_unit cannot be {time_unit!r}")
    # A column is unused only if no colony of a wide table has it.
    unused = tuple(name for name in table.unused if all(name in t.unused for t in tables))
    source = [str(replace(one, unused=unused if one is tables[-1] else ())) for one in tables]
    if others := [n for n in table.spare if n not in unused and all(n in t.spare for t in tables)]:
        source.append(f"  other columns not used: {listed(others)}")
    survey = Survey(
        series,
        source="\n".join(source),
        assumptions=doubts,
        time_unit="days" if is_dated else time_unit or _unit_named_by(table),
        zero_is_a_guess=is_dated and options["origin"] is None,
    )
    survey.unused_columns = list(unused)
    survey.is_a_part = bool(options["where"] or repeats)
    return survey


def _as_typed(question: Question) -> Question:
    """With the chapter's names for the arguments, and each choice as it is typed there."""
    (argument, choices), *others = (
        (_PARAMETERS.get(name, name), list(map(typed_columns, choices)))
        for name, choices in question.answers.items()
    )
    return Question(question.problem, argument, choices, **dict(others))


def typed_columns(columns: Columns) -> str:
    """The text that ``_names`` reads. A list of one means that column and no other."""
    if isinstance(columns, str):
        return columns
    return " + ".join(columns) if len(columns) > 1 else f"[{columns[0]}]"


def _side_by_side(named: Mapping[str, Columns]) -> list[Mapping[str, Columns]]:
    """For each colony of a wide table, the columns of each stage."""
    parts = [c.split(" | ") if isinstance(c, str) else [c] for c in named.values()]
    if len(set(map(len, parts))) > 1:
        raise ValueError("each stage needs the same number of colonies, with | between them")
    return [dict(zip(named, columns, strict=True)) for columns in zip(*parts, strict=True)] or [{}]


def _names(columns: Columns, split: bool) -> str | list[str] | None:
    if not isinstance(columns, str):
        return list(columns) or None
    if split and " + " in columns:
        return [name.strip() for name in columns.split(" + ")]
    return [columns[1:-1]] if split and columns[:1] + columns[-1:] == "[]" else columns or None


def _number_or_date(origin: Any) -> object:
    try:
        return float(origin)
    except (TypeError, ValueError):
        return origin or None


def _unit_named_by(table: CountTable) -> str:
    """The unit of a column of times that is called just "day" or "Weeks", say. Otherwise empty."""
    unit = " ".join(table.columns.get("times", ())).lower().removesuffix("s") + "s"
    return unit if unit in YEARS else ""
