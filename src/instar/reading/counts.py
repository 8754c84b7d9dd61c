"""``read_counts`` and ``read_table``, which take a file through each step of reading."""

from collections.abc import Mapping
from datetime import datetime
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..numerics.common import Array
from . import ordering, pooling, totals
from .blanks import as_counts, fill_down, is_unlabelled, warn_of_unwritten_zeros
from .cells import (
    Column,
    FileTable,
    Names,
    Places,
    Question,
    is_missing,
    listed,
    listed_names,
    quoted,
    warn,
)
from .contents import holds_numbers
from .dates import Timeline
from .files import open_table
from .numerals import read_numbers
from .request import ONLY_STAGE, Count, Request, Roles, assign_roles
from .result import CountTable, Series
from .selecting import join_repeats, select_rows, split_into_colonies
from .times import check_every, read_times, timeline_for

#: A table with more columns than this, and than it has rows, may be lying on its side.
_MANY_COLUMNS = 8


def read_counts(
    path: str | PathLike[str],
    time: Names | None = None,
    count: Count | None = None,
    *,
    by: Names | None = None,
    where: Mapping[str, object] | None = None,
    repeats: str | None = None,
    sheet: str | None = None,
    origin: object = None,
    blanks: str | None = None,
) -> tuple[Any, Any]:
    r"""The times and the counts in a text file or an ``.xlsx`` workbook, in order of time.

    Dates become days since the origin. Anything doubtful raises ``ValueError``, with its cause.
    Without a header, the columns are named ``"1"``, ``"2"`` and so on.

    ``time``
        The column of times, or a list of columns that make a date, such as ``["year", "week"]``.
        Like ``count``, it is needed only where there is a choice.
    ``count``
        A column, or a list of columns to add. Rows whose count is missing are left out. Or a dict
        from stages (``"adults"``, ``"juveniles"``, ``"eggs"``, ``"emerged"``, ``"died"``, or those
        of a ``LifeCycle``) to either; the counts are then a dict too, with NaN for what was not
        counted.
    ``by``
        The column, or columns, that name the cage or trap. The times and the counts (or each
        stage's) are then lists, in order of first appearance, on one calendar.
    ``where``
        A dict from columns to the value, or list of values, of the rows to keep.
    ``repeats``
        ``"add"`` or ``"mean"``, for rows of one colony at one time. Without it they are kept,
        with a warning.
    ``sheet``
        The name of a workbook's sheet, if several hold counts or it is hidden.
    ``origin``
        The date that is t = 0, by default the first; or a number, if the times are numbers.
    ``blanks``
        ``"zero"`` or ``"missing"``, for what an empty cell among the counts means. Without it they
        are missing, with a warning if they may be zeros. ``NA`` is always missing.

    >>> with open("cage.csv", "w") as file:
    ...     print("date;flies", "25.03.2024;12", "27.03.2024;30", sep="\n", file=file)
    >>> read_counts("cage.csv")
    (array([0., 2.]), array([12., 30.]))
    """
    table = read_table(
        path,
        time,
        count,
        by=by,
        where=where,
        repeats=repeats,
        sheet=sheet,
        origin=origin,
        blanks=blanks,
    )
    return table.times, table.counts


def read_table(
    path: str | PathLike[str],
    time: Names | None = None,
    count: Count | None = None,
    *,
    by: Names | None = None,
    where: Mapping[str, object] | None = None,
    repeats: str | None = None,
    sheet: str | None = None,
    origin: object = None,
    blanks: str | None = None,
    effort: str | None = None,
    every: float | None = None,
) -> CountTable:
    r"""As ``read_counts``, with an account of what was read, and two more arguments.

    ``effort``
        A column of trapping effort. Under ``repeats`` it is added or averaged with the counts.
    ``every``
        The gap between rows, for a file with no column of times. Each colony starts at 0.
        It is refused if the file has times that differ from those.

    >>> with open("trap.csv", "w") as file:
    ...     print("moths,nights", "12,2", "30,3", sep="\n", file=file)
    >>> table = read_table("trap.csv", count="moths", effort="nights", every=7)
    >>> table.times, table.counts / table.effort
    (array([0., 7.]), array([ 6., 10.]))
    """
    request = Request(time, count, by, where or {}, repeats, origin, effort, every, blanks)
    advice = ""
    try:
        table = open_table(Path(path), sheet, every is None, request.could_be_met_by)
        if len(table.columns) > max(len(table.row_numbers), _MANY_COLUMNS):
            advice = ". If the times run across the top, transpose the table so that they run down"
        return _read(table, request, Path(path).name)
    except Question as question:
        question.problem = f"{Path(path).name}: {question.problem}{advice}"
        raise
    except ValueError as error:
        raise ValueError(f"{Path(path).name}: {error}{advice}") from None


def _read(table: FileTable, request: Request, file: str) -> CountTable:
    chosen = select_rows(table, request.where)
    roles = assign_roles(table, request, chosen)
    rows = _rows_with_a_time_and_a_colony(roles, chosen)
    has_zeros = rows and request.blanks == "zero"
    if not has_zeros and not any(column.filled(rows) for column in roles.counted):
        raise ValueError(f"the column {quoted(roles.counted[0].name)} has no counts")
    colonies = split_into_colonies(roles.by, rows)

    # These have a value for every row of the table, which is NaN in the rows that are not used.
    times, timeline = _times(table, request, roles, colonies)
    counts = {
        stage: np.sum([_counts(table, request, c, rows, colonies) for c in columns], axis=0)
        for stage, columns in roles.stages.items()
    }
    effort = _effort(table, request, roles, counts, rows)
    # The checks know how high weeks and months can go, so they need numbers as they were written.
    shift = timeline.origin if isinstance(timeline.origin, float) else 0
    _check_series(table, request, roles, colonies, times + shift, counts)

    series = {name: _series(request, times, counts, effort, own) for name, own in colonies.items()}
    counted_times = np.where(_is_counted(counts), times, np.nan)
    used = {
        name: int(np.isin(counted_times[own], series[name].counted_times()).sum())
        for name, own in colonies.items()
    }
    empty = [name for name in series if not used[name]]
    if len(empty) == len(series):
        raise ValueError(f"no time has a whole count in {listed_names(roles.counted)}")
    if empty:
        warn(f"the colonies {listed(empty)} have no counts, and are left out")
    kept = {name: series[name] for name in series if name not in empty}

    def shaped(arrays: list[Any]) -> Array | list[Array]:
        return arrays if roles.by else arrays[0]

    stages = {stage: shaped([one.counts[stage] for one in kept.values()]) for stage in counts}
    rows_used, whole = sum(used.values()), int(_is_counted(counts).sum())
    uncounted = np.array(rows)[~_is_counted(counts)[rows]]
    blank = sum(not all(column.texts[row] for column in roles.counted) for row in uncounted)
    blank *= request.blanks != "zero"
    left_out = {
        "that where does not keep": len(table.row_numbers) - len(chosen),
        "with no time or colony, and no count": len(chosen) - len(rows),
        "with a blank count": blank,
        "with a count marked as missing": len(uncounted) - blank,
        "in a sum that lacks another row's count": whole - rows_used,
    }
    return CountTable(
        times=shaped([one.times for one in kept.values()]),
        counts=stages if request.has_stages else stages[ONLY_STAGE],
        effort=shaped([one.effort for one in kept.values()]) if roles.effort else None,
        colonies=tuple(kept) if roles.by else (),
        columns=roles.names(),
        origin=timeline.origin,
        every=request.every,
        rows_used=rows_used,
        rows_in_file=len(table.row_numbers),
        file=file,
        sheet=table.sheet,
        left_out=tuple((reason, number) for reason, number in left_out.items() if number),
        unused=tuple(c.name for c in roles.spare if holds_numbers(c) and c.varies(rows)),
        spare=tuple(c.name for c in roles.spare if c not in table.named(list(request.where))),
    )


def _rows_with_a_time_and_a_colony(roles: Roles, rows: Places) -> Places:
    """A row may lack them only if it has no count either."""
    for column in roles.times + roles.by:
        # "NA" may be the name of a treatment, but it is not a time.
        is_time = column in roles.times
        lacks = is_missing if is_time else is_unlabelled
        unlabelled = [row for row in rows if is_unlabelled(column.texts[row])]
        if any(counted.filled(unlabelled) for counted in roles.counted):
            fill_down(column)
        lacking = {row for row in rows if lacks(column.texts[row])}
        for counted in roles.counted:
            if orphans := counted.filled(sorted(lacking)):
                raise counted.fault(
                    orphans[0],
                    f"is a count without a {'time' if is_time else 'colony'}. Fill in "
                    f"{quoted(column.name)}, or delete the row if it is a total",
                )
        rows = [row for row in rows if row not in lacking]
    return rows


def _times(
    table: FileTable, request: Request, roles: Roles, colonies: dict[str, Places]
) -> tuple[Array, Timeline]:
    times = np.full(len(table.row_numbers), np.nan)
    if request.every is not None:
        check_every(table, roles.spare, list(colonies.values()), request.every)
        totals.check_no_row_is_blank(table)
        for rows in colonies.values():
            times[rows] = request.every * np.arange(len(rows))
        timeline = timeline_for(times, request.origin)
        return timeline.model_times(times), timeline

    rows = sorted(row for members in colonies.values() for row in members)
    written = read_times(table, roles.times, rows)
    timeline = timeline_for(written, request.origin)
    if isinstance(timeline.origin, datetime) and not isinstance(written, list):
        raise ValueError(
            f"origin must be a number, as the times in {listed_names(roles.times)} are, "
            f"not {request.origin!r}"
        )
    times[rows] = timeline.model_times(written)
    return times, timeline


def _amounts(table: FileTable, column: Column, rows: Places) -> Array:
    values = read_numbers(table, column, rows)
    if (values < 0).any():
        raise column.fault(
            rows[np.argmax(values < 0)], "is negative. If it means missing, write NA"
        )
    totals.warn_of_a_code(column, values, rows)
    amounts = np.full(len(table.row_numbers), np.nan)
    amounts[rows] = values
    return amounts


def _counts(
    table: FileTable, request: Request, column: Column, rows: Places, colonies: dict[str, Places]
) -> Array:
    column = as_counts(column, rows, request.blanks)
    counts = _amounts(table, column, rows)
    if request.blanks != "missing":
        warn_of_unwritten_zeros(column, counts, [rows, *colonies.values()])
    return counts


def _is_counted(counts: dict[str, Array]) -> Any:
    """Where any stage has a count."""
    return ~np.isnan(list(counts.values())).all(axis=0)


def _effort(
    table: FileTable, request: Request, roles: Roles, counts: dict[str, Array], rows: Places
) -> Array:
    """The effort behind each count, which is 1 if there is no column of it."""
    is_counted = _is_counted(counts)
    if not roles.effort:
        return np.where(is_counted, 1.0, np.nan)
    effort = np.sum([_amounts(table, column, rows) for column in roles.effort], axis=0)
    if request.repeats == "add" and (merged := roles.effort[0].merged.intersection(rows)):
        raise roles.effort[0].fault(
            min(merged), "is merged, and may be each row's effort or their sum. Give each its own"
        )
    if (lacking := is_counted & ~(effort > 0)).any():
        raise roles.effort[0].fault(
            lacking.argmax(),
            "is no effort, but the row has a count. If the trap was not set, make the count NA",
        )
    return np.where(is_counted, effort, np.nan)


def _check_series(
    table: FileTable,
    request: Request,
    roles: Roles,
    colonies: dict[str, Places],
    times: Array,
    counts: dict[str, Array],
) -> None:
    is_counted = _is_counted(counts)
    counted = [[row for row in rows if is_counted[row]] for rows in colonies.values()]
    counted = [rows for rows in counted if rows]
    if not counted:
        return
    all_rows = sorted(row for rows in counted for row in rows)
    first_stage = next(iter(counts.values()))
    totals.check_for_totals(table, roles, first_stage, times, all_rows)
    for stage, columns in roles.stages.items():
        totals.check_the_foot(columns[0], counts[stage], times if roles.times else None, all_rows)
    if roles.times:
        clock = max(roles.times, key=lambda column: len(set(column.texts)))
        for rows in counted:
            if len(roles.times) == 1 and not request.time_is_exact:
                ordering.check_for_a_longer_calendar(clock, roles.spare, times, rows)
            ordering.check_order(clock, roles.spare, times, rows, request.repeats is not None)
    if request.repeats or not pooling.warn_of_repeats(roles.spare, times, counted):
        pooling.warn_of_pooling(roles.spare, times, counted)
    # A mean allows for a row that is absent, and so does a sum whose effort is summed with it.
    needs_every_row = request.repeats == "add" and not roles.effort
    for rows in colonies.values() if request.repeats else ():
        if pooling.warn_of_uneven_repeats(
            table, roles.spare, times, first_stage, rows, needs_every_row
        ):
            break


def _series(
    request: Request, times: Array, counts: dict[str, Array], effort: Array, rows: Places
) -> Series:
    """One colony's part of the arrays that have a value for every row of the table."""
    rows = sorted(rows, key=lambda row: times[row])
    times, effort = times[rows], effort[rows]
    counts = {stage: values[rows] for stage, values in counts.items()}
    if request.repeats:
        join = partial(join_repeats, times, repeats=request.repeats)
        # The stages share one effort, so a mean of fewer rows is scaled to it.
        counts = {
            stage: join(values) * (join(effort) / join(np.where(np.isnan(values), np.nan, effort)))
            for stage, values in counts.items()
        }
        times, effort = np.unique(times), join(effort)
    is_counted = _is_counted(counts)
    if request.has_stages:
        # Eggs and deaths are totals since the time before, so a time with no counts matters.
        return Series(times, counts, effort)
    counts = {stage: values[is_counted] for stage, values in counts.items()}
    return Series(times[is_counted], counts, effort[is_counted])
