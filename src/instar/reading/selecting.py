"""Keeping the rows that ``where`` asks for, splitting them ``by`` colony, and joining repeats."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime

import numpy as np

from ..numerics.common import Array
from .blanks import fill_down, is_unlabelled
from .cells import Column, FileTable, Places, is_missing, listed, quoted, warn
from .contents import holds_dates
from .numerals import possible_values
from .written_dates import is_date, read_dates

#: Unlike 1.1 and 1.10, or 1 and 01, nobody names two cages 27 and 27.0.
_WHOLE_NUMBER = re.compile(r"-?(0|[1-9]\d*)([.,]0*)?")


def conditions_of(where: str | Mapping[str, object]) -> Mapping[str, object]:
    """From "species = A; trap = 1 | 2", each column and the values to keep."""
    if not isinstance(where, str):
        return where
    conditions = {}
    for condition in filter(str.strip, where.split(";")):
        column, equals, values = (part.strip() for part in condition.partition("="))
        if not (column and equals and values) or column in conditions:
            raise ValueError(
                f'where must name each column once, as in "species = A; trap = 1 | 2", '
                f"but it has {condition.strip()!r}"
            )
        conditions[column] = [value.strip() for value in values.split("|")]
    return conditions


def select_rows(table: FileTable, where: Mapping[str, object]) -> Places:
    rows = list(range(len(table.row_numbers)))
    kept_texts: dict[Column, set[str]] = {}
    for name, wanted in where.items():
        column = table.column(name)
        is_several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
        values = list(wanted) if is_several else [wanted]  # type: ignore[call-overload]
        if not values:
            raise ValueError(f"where gives no value for {quoted(column.name)}")
        if not any(value is None or is_unlabelled(str(value)) for value in values):
            fill_down(column)
        texts = kept_texts[column] = set()
        for value in values:
            matching = _texts_that_match(column, value)
            if not matching:
                raise _no_such_value(column, value, column.texts, "no row")
            texts |= matching
        kept = [row for row in rows if column.texts[row] in texts]
        if not kept:
            left = [column.texts[row] for row in rows]
            raise _no_such_value(column, wanted, left, "no row that fits the rest of where")
        rows = kept
        senses = set().union(*map(_senses, texts))
        others = sorted(set(column.texts) - texts)
        if missed := [text for text in others if (_senses(text) | _number_in(text)) & senses]:
            warn(
                f"where keeps {listed(sorted(texts))} in the column {quoted(column.name)}, but "
                f"not {listed(missed)}. If they are the same, spell them alike or list them all"
            )
    _warn_of_unlabelled_rows(table, kept_texts)
    return rows


def _warn_of_unlabelled_rows(table: FileTable, kept_texts: dict[Column, set[str]]) -> None:
    """Those that hold some number, and that ``where`` leaves out only for a blank."""
    for row, number in enumerate(table.row_numbers):
        unmet = [column for column, texts in kept_texts.items() if column.texts[row] not in texts]
        is_unsure = unmet and all(is_unlabelled(column.texts[row]) for column in unmet)
        if is_unsure and any(possible_values(column.texts[row]) for column in table.columns):
            warn(
                f"row {number} is blank in the column {quoted(unmet[0].name)}, so where leaves it "
                "out, with any others like it. If they belong, fill them in, or list None among "
                "the values to keep"
            )
            return


def split_into_colonies(by: list[Column], rows: Places) -> dict[str, Places]:
    """Each colony's rows, under its name, in order of first appearance."""
    colonies: dict[tuple[str, ...], Places] = {}
    for row in rows:
        colonies.setdefault(tuple(column.texts[row] for column in by), []).append(row)
    for column in by:
        _warn_of_spellings(column, rows)
    return {", ".join(labels): members for labels, members in colonies.items()}


def join_repeats(times: Array, values: Array, repeats: str) -> Array:
    """One value for each distinct time, in order of time.

    A sum with a missing part is missing. A mean is of the values that are there.
    """
    _, which_time = np.unique(times, return_inverse=True)
    if repeats == "add":
        return np.bincount(which_time, values).astype(float)
    totals = np.bincount(which_time, np.nan_to_num(values))
    how_many = np.bincount(which_time, ~np.isnan(values))
    return totals / np.where(how_many > 0, how_many, np.nan)


def _senses(label: str) -> frozenset[float | str]:
    """The numbers that it may be, or else its letters without capitals, accents or spaces."""
    letters = unicodedata.normalize("NFKD", label).casefold().rstrip(".")
    return possible_values(label) or frozenset([re.sub(r"[\s_\u0300-\u036f]", "", letters)])


def _number_in(label: str) -> frozenset[float]:
    """As in "27 °C" and "about 27", but not in a code such as B27."""
    match = re.fullmatch(r"\D*?(?<!\w)(-?\d[\d.,]*)(?!\w)\D*", unicodedata.normalize("NFKC", label))
    return possible_values(match[1]) if match else frozenset()


def _warn_of_spellings(column: Column, rows: Places) -> None:
    first_spelling: dict[float | str, str] = {}
    for label in dict.fromkeys(column.texts[row] for row in rows):
        for first in {first_spelling.setdefault(sense, label) for sense in _senses(label)} - {
            label
        }:
            warn(
                f"{quoted(first)} and {quoted(label)} in the column {quoted(column.name)} are "
                "read as different colonies. If they are the same, spell them alike"
            )


def _texts_that_match(column: Column, value: object) -> set[str]:
    """The same number or date. Or the same text if it is there, and else in other capitals."""
    texts, wanted = set(column.texts), str(value).strip()
    exact = {wanted} & texts if isinstance(value, str) else set()
    if value is None:
        return set(filter(is_missing, texts))
    if possible_values(wanted):
        number = possible_values(wanted) if isinstance(value, str) else {float(wanted)}
        same = {text for text in texts if possible_values(text) == number}
        if exact:
            return (
                set(filter(_WHOLE_NUMBER.fullmatch, same))
                if _WHOLE_NUMBER.fullmatch(wanted)
                else exact
            )
        return same or {text for text in texts if possible_values(text) & number}
    if (isinstance(value, date) or is_date(wanted)) and holds_dates(column):
        rows = [row for row, text in enumerate(column.texts) if is_date(text)]
        try:
            dates = read_dates(column, rows)
        except ValueError:
            if exact:
                return exact
            raise
        date_of = {column.texts[row]: found for row, found in zip(rows, dates, strict=True)}
        with suppress(ValueError):
            moment = date_of.get(wanted) or datetime.fromisoformat(wanted)
            return {text for text in date_of if date_of[text] == moment}
    return exact or {text for text in texts if text.casefold() == wanted.casefold()}


def _no_such_value(column: Column, value: object, texts: list[str], rows: str) -> ValueError:
    return ValueError(
        f"{rows} has {value!r} in the column {quoted(column.name)}; the values there are "
        f"{listed(dict.fromkeys(texts))}"
    )
