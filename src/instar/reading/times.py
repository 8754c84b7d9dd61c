"""The times of a table's rows, from one column or from several that make a date together."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from .cells import Column, FileTable, Places, is_missing, listed_names, quoted, warn
from .choosing import possible_times
from .contents import holds_dates, holds_numbers, holds_times_of_day, with_colons
from .dates import Timeline, Times
from .names import Unit, says_date, unit
from .numerals import is_number, read_numbers, unreadable
from .written_dates import (
    at_time_of_day,
    full_years,
    is_time_of_day,
    month_number,
    read_dates,
    since_midnight,
)


def read_times(table: FileTable, columns: list[Column], rows: Places) -> Times:
    """Dates if the columns give them, or else numbers in the file's own unit."""
    *others, last = columns
    if others and (holds_times_of_day(last) or unit(last.name) is Unit.HOUR):
        days = read_times(table, others, rows)
        if not isinstance(days, list) and unit(others[0].name) not in (Unit.DAY, Unit.DAY_OF_YEAR):
            raise ValueError(f"{quoted(last.name)} needs dates or days beside it")
        return _with_times_of_day(table, days, last, rows)
    if others:
        return _dates_from_parts(table, columns, rows)
    if holds_dates(last):
        return read_dates(last, rows)
    if says_date(last.name) and not holds_numbers(last):
        raise last.fault(
            rows[0], "is not a date that can be read. Write it with its year, as 2024-03-01"
        )
    return _dates_run_together(last, rows) or read_numbers(table, last, rows)


def timeline_for(times: Times, origin: object) -> Timeline:
    """Where t = 0 lies. The origin may be a number written as text, from a command line."""
    if isinstance(origin, str) and re.fullmatch(r"[+-]?\d+\.?\d*", origin.strip()):
        origin = float(origin)
    try:
        return Timeline.of([times], origin)
    except TypeError:
        raise ValueError(
            f"origin must be a date such as 2024-03-01, or a number, not {origin!r}"
        ) from None


def check_every(
    table: FileTable, spare: list[Column], colonies: list[Places], every: float
) -> None:
    """Refuse ``every`` if the file has times of its own, unless they say the same."""
    doubts, is_confirmed = [], False
    for column, is_sure in possible_times(table, spare, max(colonies, key=len)).items():
        if not any(map(column.varies, colonies)):
            continue
        try:
            row = _first_off_beat(table, column, colonies, every)
        except ValueError:
            row, is_sure = colonies[0][0], False  # As for dates without their year.
        if row is None:
            is_confirmed |= is_sure
        else:
            doubts.append((is_sure, column, row))
    for is_sure, column, row in sorted(doubts, key=lambda doubt: not doubt[0]):
        if is_confirmed and not holds_dates(column):
            continue  # As for a column of weeks beside one of days.
        if is_sure:
            raise column.fault(
                row,
                f"in {quoted(column.name)} is a time that every={every:g} would override. "
                "Leave out every",
            )
        warn(
            f"{column.cite(row)} may be a time, but every={every:g} is used in its place. If the "
            f"rows are not evenly spaced, leave out every and take the times from it"
        )


def _first_off_beat(
    table: FileTable, column: Column, colonies: list[Places], every: float
) -> int | None:
    """The first row whose own time, from the first, is not the one that ``every`` gives it."""
    beats = {row: beat for rows in colonies for beat, row in enumerate(rows)}
    rows = column.filled(sorted(beats))
    written = read_times(table, [column], rows)
    times = Timeline.of([written]).model_times(written)
    gaps = [every]
    if not isinstance(written, list) and unit(column.name) not in (Unit.DAY, Unit.DAY_OF_YEAR):
        # The column may merely number the rows, or be in weeks where every is in days.
        gaps += [1, every / 7] if unit(column.name) is Unit.WEEK else [1]
    expected = np.outer(gaps, [beats[row] - beats[rows[0]] for row in rows])
    agrees = np.isclose(times - times[0], expected)
    return None if agrees.all(axis=1).any() else rows[agrees.argmin(axis=1).max()]


def _with_times_of_day(table: FileTable, days: Times, clock: Column, rows: Places) -> Times:
    """The days are dates, or numbers such as the day of an experiment."""
    clock = with_colons(clock)
    if holds_times_of_day(clock):
        texts = [clock.texts[row] for row in rows]
        for row, text in zip(rows, texts, strict=True):
            if not is_time_of_day(text):
                raise unreadable(clock, row, "a time of day")
        if isinstance(days, list):
            return [at_time_of_day(day, text) for day, text in zip(days, texts, strict=True)]
        return days + np.array([since_midnight(text) / timedelta(days=1) for text in texts])
    hours = read_numbers(table, clock, rows)
    if (outside := (hours < 0) | (hours > 24)).any():
        raise clock.fault(rows[outside.argmax()], "is not an hour of the day")
    if isinstance(days, list):
        return [day + timedelta(hours=hour) for day, hour in zip(days, hours, strict=True)]
    return days + hours / 24


def _first_of_month(year: int, month: int) -> datetime:
    return datetime(year, month, 1)


def _monday_of_week(year: int, week: int) -> datetime:
    return datetime.fromisocalendar(year, week, 1)


def _day_of_year(year: int, day: int) -> datetime:
    moment = datetime(year, 1, 1) + timedelta(day - 1)
    if moment.year != year:
        raise ValueError(f"{year} has no day {day}")
    return moment


#: The units that make a date, and how. Each function takes them in this order.
_CALENDARS: dict[tuple[Unit, ...], Callable[..., datetime]] = {
    (Unit.YEAR, Unit.MONTH, Unit.DAY): datetime,
    (Unit.YEAR, Unit.MONTH): _first_of_month,
    (Unit.YEAR, Unit.WEEK): _monday_of_week,
    (Unit.YEAR, Unit.DAY_OF_YEAR): _day_of_year,
    (Unit.YEAR, Unit.DAY): _day_of_year,
}


def _dates_from_parts(table: FileTable, columns: list[Column], rows: Places) -> list[datetime]:
    column_of = {unit(column.name): column for column in columns}
    units = next((units for units in _CALENDARS if set(units) == set(column_of)), ())
    if len(units) != len(columns):
        raise ValueError(
            f"the columns {listed_names(columns)} do not make a date. Give a date and then a time "
            "of day, or a column named year with a month, a month and a day, a week or a day"
        )
    years, *finer = (_whole_numbers(table, column_of[part], rows) for part in units)
    dates = []
    for row, *parts in zip(rows, full_years(years), *finer, strict=True):
        try:
            dates.append(_CALENDARS[units](*parts))
        except (ValueError, OverflowError) as error:
            written = ", ".join(f"{column.name} {column.texts[row]}" for column in columns)
            raise ValueError(
                f"row {table.row_numbers[row]}: {written} is not a date ({error})"
            ) from None
    return dates


def _whole_numbers(table: FileTable, column: Column, rows: Places) -> list[int]:
    if unit(column.name) is Unit.MONTH:
        column = replace(column, texts=[str(month_number(text) or text) for text in column.texts])
    values = read_numbers(table, column, rows)
    if (bad := (values % 1 != 0) | (values < 0)).any():
        raise column.fault(rows[np.argmax(bad)], "cannot be part of a date")
    return [int(value) for value in values]


def _dates_run_together(column: Column, rows: Places) -> list[datetime] | None:
    """From 201911 (a month or a week) or 2019305 (a day of the year). None for plain numbers."""
    named_unit = unit(column.name)
    texts = {text for text in column.texts if not is_missing(text) and is_number(text)}

    def all_match(pattern: str) -> bool:
        return bool(texts) and all(re.fullmatch(pattern, text) for text in texts)

    year, month, day = r"(19|20)\d\d", "(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
    could_be_yymmdd = all_match(rf"\d\d{month}{day}")
    could_be_weeks = all_match(rf"{year}(0[1-9]|[1-4]\d|5[0-3])")
    # A leading zero tells 0325, for 25 March, from a number of days.
    could_be_mmdd = all_match(month + day) and any(text.startswith("0") for text in texts)
    calendar: Callable[[int, int], datetime]
    if named_unit is Unit.MONTH and all_match(rf"{year}\.?\d\d"):
        calendar = _first_of_month
    elif named_unit is Unit.WEEK and could_be_weeks:
        calendar = _monday_of_week
    elif all_match(year + month) and not could_be_yymmdd:
        calendar = _first_of_month
    elif all_match(rf"{year}([0-2]\d\d|3[0-6]\d)"):
        calendar = _day_of_year
    elif could_be_weeks or could_be_yymmdd or (could_be_mmdd and says_date(column.name)):
        raise column.fault(
            rows[0],
            "looks like a date run together, which can be read in several ways. Write days as "
            "2019-11-05, months as 2019-11, or weeks as 2019-W45",
        )
    else:
        return None

    dates = []
    for row in rows:
        digits = column.texts[row].replace(".", "")
        try:
            dates.append(calendar(int(digits[:4]), int(digits[4:])))
        except ValueError:
            raise unreadable(column, row, "a date") from None
    return dates
