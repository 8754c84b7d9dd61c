"""``read_experiment``, which takes a table of a density experiment to its jars.

It opens the file, and reads its rows and numbers, as ``counts.py`` does. The columns that are named
tell the form of the table: a row for each jar, for each jar and day, or for each adult.
"""

from collections import Counter
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from . import emergence
from .cells import (
    Column,
    FileTable,
    Names,
    Places,
    Question,
    listed,
    listed_names,
    most,
    quoted,
    warn,
)
from .files import open_table
from .jar_rows import FEW_SLIPS, JarRows, columns_of
from .jars import Experiment, Jar
from .layout import NoTable, table_of_columns
from .names import Meaning, meaning
from .selecting import conditions_of, select_rows, split_into_colonies

#: In one treatment. A fit of so many takes about a minute if each has a density of its own.
MOST_JARS = 1000
#: Small larvae are easily miscounted, by one or by this share. A larger excess is a misreading.
_MISCOUNT = 0.1


def read_experiment(
    path: str | PathLike[str] | Any,
    stocked: str | float,
    *,
    jar: Names | None = None,
    emerged: Names | None = None,
    day: str | None = None,
    mean_days: str | None = None,
    size: str | None = None,
    per: str | float | None = None,
    where: Mapping[str, object] | str | None = None,
    sheet: str | None = None,
    by: Names | None = None,
    ended: str | float | None = None,
    origin: object = None,
    blanks: str | None = None,
    repeats: str | None = None,
) -> Any:
    """The jars of a density experiment. Anything doubtful raises ``ValueError``, or warns.

    A row is one jar (name ``emerged``), one jar on one day (``jar``, ``day`` and ``emerged``), or
    one insect (``jar`` and ``day``, which is empty if it never emerged).

    :param path: A text file or a workbook. Or a data frame, a NumPy table or a dict of columns.
    :param stocked: The column of the larvae put in, or their number.
    :param jar: The column, or columns, that name a jar. Names may recur at another density.
    :param emerged: The adults, or the survivors. With ``day``, those found since the look before.
        Several columns are added.
    :param day: The time since stocking at which they were found, or the date.
    :param mean_days: A jar's mean time from stocking to emergence.
    :param size: The mean weight of a row's adults.
    :param per: A column or a number, such as a volume or a ration. The rates see the larvae divided
        by it.
    :param where: As for ``read_counts``, or as text: ``"food = rich; larvae = 10 | 50"``.
    :param sheet: As for ``read_counts``.
    :param by: The columns that name a treatment. The result is then a dict of experiments.
    :param ended: A column or a number: the day on which a jar was stopped, perhaps with larvae
        still alive. By default it is the last of a jar's days if its zeros are written, and
        otherwise all larvae are taken to have emerged or died.
    :param origin: If the days are dates, the date of stocking or its column.
    :param blanks: ``"zero"`` or ``"missing"``, for an empty cell in ``emerged``.
    :param repeats: ``"add"``, if a jar has several rows for one day, such as one for each sex.

    >>> jars = {"larvae": [10, 10, 100, 100], "adults": [9, 8, 41, 47]}
    >>> read_experiment(jars, "larvae", emerged="adults")["survival"]
    array([0.9 , 0.8 , 0.41, 0.47])
    """
    roles = {"stocked": stocked, "per": per, "ended": ended, "jar": jar, "emerged": emerged}
    roles |= {"day": day, "mean_days": mean_days, "size": size, "by": by}
    _check_the_form(roles, blanks, repeats)
    if not isinstance(where, Mapping | str | None):
        raise TypeError(f"where must be a dict such as {{'food': 'rich'}}, not {where!r}")
    is_a_file = isinstance(path, str | PathLike)
    file = Path(path).name if is_a_file else "the table"

    def has_the_columns(table: FileTable) -> bool:
        try:
            return bool(columns_of(table, roles))
        except ValueError:
            return False

    try:
        if is_a_file:
            table = open_table(Path(path), sheet, True, has_the_columns)
        else:
            table = FileTable(table_of_columns(path), "")
        rows = JarRows(table, roles, select_rows(table, conditions_of(where or {})), origin, blanks)
        source = file if table.sheet is None else f"{file}, sheet {quoted(table.sheet)}"
        return _experiments(rows, source, repeats)
    except NoTable:
        raise ValueError(
            f"{file}: no row has two numbers in it, such as larvae and adults"
        ) from None
    except Question as question:
        question.problem = f"{file}: {question.problem}"
        raise
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None


def _check_the_form(roles: Mapping[str, Any], blanks: str | None, repeats: str | None) -> None:
    if blanks not in (None, "zero", "missing"):
        raise ValueError(f"blanks must be 'zero' or 'missing', not {blanks!r}")
    if repeats not in (None, "add"):
        raise ValueError(f"repeats must be 'add', not {repeats!r}")
    if roles["stocked"] is None:
        raise Question("the column of the larvae stocked is not named", "stocked")
    if not (roles["emerged"] or roles["day"]):
        raise Question(
            "the column of the adults or survivors is not named, nor, for a table with a row for "
            "each adult, those of its jar and its day",
            "emerged",
        )
    if roles["day"] and not roles["jar"]:
        raise Question(
            "rows that each have a day also need the column that names their jar. With one jar at "
            "each density, that may be the column of the larvae stocked",
            "jar",
        )
    if roles["day"] and roles["mean_days"]:
        raise ValueError("give each row's day or each jar's mean days, but not both")
    for role in "stocked", "per", "ended":
        if not isinstance(roles[role], str | None) and not 0 < roles[role] < np.inf:
            raise ValueError(f"{role} must be a column or a positive number, not {roles[role]!r}")


def _experiments(rows: JarRows, source: str, repeats: str | None) -> Any:
    """One, or with ``by`` a dict of those treatments that can show an effect of density."""
    found, obstacles = {}, {}
    for name, own in split_into_colonies(rows.columns["by"], rows.used).items():
        jars = _jars(rows, own, repeats, name)
        if len({jar.density for jar in jars}) == 1:
            obstacles[name] = (
                f"every jar has one density, {jars[0].density:g}, so nothing shows what crowding "
                "does. That takes two densities at least, and four or more to tell its kinds apart"
            )
        elif not any(jar.emerged for jar in jars):
            obstacles[name] = "no jar gave any adult, so there is nothing to fit"
        else:
            used = f"{len(jars)} jars, from {len(own):,} of {len(rows.table.row_numbers):,} rows"
            found[name] = Experiment(tuple(map(_recounted, jars)), f"{source}: {used}{rows}")
    if not found:
        raise ValueError(
            "in each treatment, " * (len(obstacles) > 1) + next(iter(obstacles.values()))
        )
    for name, obstacle in obstacles.items():
        warn(f"the treatment {quoted(name)} is left out: {obstacle}")
    return found if rows.columns["by"] else found[""]


def _jars(rows: JarRows, own: Places, repeats: str | None, treatment: str) -> list[Jar]:
    """Of one treatment."""
    has_days, members = bool(rows.columns["day"]), _rows_of_each_jar(rows, own)
    groups = list(members.values())
    if len(groups) > MOST_JARS:
        raise ValueError(
            f"there are {len(groups):,} jars in one treatment, and the most is {MOST_JARS:,}. If "
            "each jar has many rows, name the columns of the jar and the day"
        )
    has_every_look = has_days and bool(rows.columns["emerged"]) and not rows.adults[own].all()
    if has_days and rows.columns["emerged"]:
        _check_daily_rows(rows, groups, repeats)
    _warn_of_pooled_treatments(rows, groups)
    found = [row for row in own if rows.adults[row]]
    looks = emergence.likely_looks(rows.days[found], rows.adults[found]) if has_days else None

    jars = []
    for name, its in members.items():
        adults, sizes, first = rows.adults[its], rows.sizes[its], its[0]
        ended = np.fmax.reduce(rows.ended[its])
        if has_every_look:
            looks = np.unique(rows.days[its])
            ended = np.fmin(ended, looks[-1])
        weighed = adults[np.isfinite(sizes)].sum()
        jar = Jar(
            name,
            rows.stocked[first],
            rows.stocked[first] / rows.per[first],
            adults.sum(),
            np.fmin(ended, np.inf),
            mean_days=rows.mean_days[first],
            size=np.nansum(adults * sizes) / weighed if weighed else np.nan,
            weighed=weighed,
        )
        _check_no_more_than_stocked(jar, rows, treatment)
        jars.append(
            jar if looks is None else emergence.with_days(jar, looks, rows.days[its], adults)
        )
    if has_days and not has_every_look and min(jar.emerged for jar in jars) == 1:
        warn(
            "a jar that gave no adult has no row unless you write one, and without it survival "
            "seems too high. If there were any, give each a row with no day or with 0 adults"
        )
    return jars


def _rows_of_each_jar(rows: JarRows, own: Places) -> dict[str, Places]:
    """Under a name for messages. Replicates are often numbered afresh at each density."""
    labelled = split_into_colonies(rows.columns["jar"], own)
    jars: dict[str, Places] = {}
    for label, its in labelled.items():
        for row in its:
            room = f" in {rows.per[row]:g}" * bool(rows.columns["per"])
            name = f"{quoted(label)} with {rows.stocked[row]:g} larvae{room}"
            jars.setdefault(name if label else f"in row {rows.table.row_numbers[row]}", []).append(
                row
            )
    if not rows.columns["day"]:
        if repeated := [its[:2] for its in jars.values() if len(its) > 1]:
            raise _what_tells_apart(rows, [(a, b) for a, b in repeated], "are of one jar")
        return jars
    # A name that recurs where others do not is a slip. So is one whose rows share no day.
    densities = {label: len(set(rows.stocked[its])) for label, its in labelled.items()}
    for label, its in labelled.items():
        is_odd = 2 * Counter(densities.values())[1] > len(labelled)
        has_no_overlap = len(set(rows.days[its])) == len(its) and bool(rows.columns["emerged"])
        if densities[label] > 1 and (is_odd or (has_no_overlap and not rows.adults[its].all())):
            other = next(row for row in its if rows.stocked[row] != rows.stocked[its[0]])
            raise rows.columns["stocked"][0].fault(
                other,
                f"is not the {rows.stocked[its[0]]:g} with which the jar {quoted(label)} was "
                "stocked in an earlier row. The column must have the larvae put in at the start",
            )
    return jars


def _check_daily_rows(rows: JarRows, jars: list[Places], repeats: str | None) -> None:
    pairs = [] if repeats else emergence.repeated_days(jars, rows.days)
    if len(pairs) > FEW_SLIPS * sum(map(len, jars)):
        raise _what_tells_apart(rows, pairs, "are of one jar on one day")
    if doubled := [pair for pair in pairs if rows.adults[list(pair)].all()]:
        first, second = (rows.table.row_numbers[row] for row in doubled[0])
        warn(
            f"rows {first} and {second} are of one jar on one day, and their adults are added. If "
            "one was entered twice, delete it"
        )
    if emergence.look_like_running_totals(jars, rows.days, rows.adults):
        doubt = (
            f"the counts in {listed_names(rows.columns['emerged'])} never fall, so they look like "
            "running totals. The column must have the adults that were new on each day"
        )
        if any(rows.adults[its].sum() > rows.stocked[its[0]] for its in jars):
            raise ValueError(doubt)
        warn(doubt)


def _what_tells_apart(rows: JarRows, pairs: list[tuple[int, int]], relation: str) -> Question:
    first, second = (rows.table.row_numbers[row] for row in pairs[0])
    telling = [c for c in rows.spare if most(c.texts[a] != c.texts[b] for a, b in pairs)]
    telling.sort(key=lambda column: len(set(column.texts)))
    problem = f"rows {first} and {second} {relation}, and so are others. They may be different "
    names = [column.name for column in telling]
    if rows.columns["day"]:
        problem += "treatments, or parts of one count, such as the sexes"
        return Question(problem, "by", names, repeats=["add"])
    return Question(f"{problem}treatments, or different days", "by", names, day=names)


def _warn_of_pooled_treatments(rows: JarRows, jars: list[Places]) -> None:
    """Of each unused column whose few values each cover several jars at one density."""
    if not rows.columns["day"] and len(jars) > 1:
        for column in rows.spare:
            days = [column.texts[its[0]] for its in jars]
            if meaning(column.name) is Meaning.TIME and 1 < len(set(days)) <= len(days) / 3:
                warn(
                    f"each row is read as a jar of its own. If {quoted(column.name)} has the days "
                    "on which one jar was looked at, name the columns of the jar and the day"
                )
    for column in rows.spare:
        if _names_treatments(column, rows, jars):
            values = dict.fromkeys(column.texts[row] for its in jars for row in its)
            problem = (
                f"jars with {listed(values)} in the column {quoted(column.name)} are read as one "
                "experiment, but may be different treatments"
            )
            warn(Question(problem, "by", [column.name]))


def _names_treatments(column: Column, rows: JarRows, jars: list[Places]) -> bool:
    # A jar that has several values has them in blocks, if it is really several jars.
    cells = {(column.texts[row], rows.stocked[row], its[0]) for its in jars for row in its}
    texts = [column.texts[row] for row in sorted(row for its in jars for row in its)]
    values, changes = set(texts), sum(a != b for a, b in zip(texts, texts[1:], strict=False))
    is_in_blocks = changes < len(values) * len(set(rows.stocked[[its[0] for its in jars]]))
    if (
        "" in values
        or meaning(column.name) is Meaning.TIME
        or not (len(cells) == len(jars) or is_in_blocks)
    ):
        return False
    jars_with = Counter((value, stocked) for value, stocked, _ in cells)
    shared = Counter(stocked for (_, stocked), count in jars_with.items() if count > 1)
    return max(shared.values(), default=0) > 1 and 2 * len(jars_with) <= len(cells)


def _check_no_more_than_stocked(jar: Jar, rows: JarRows, treatment: str) -> None:
    name = jar.name + f", in the treatment {quoted(treatment)}," * bool(treatment)
    excess = f"the jar {name} gave {jar.emerged:g} adults, which is more than were stocked"
    if jar.emerged > jar.stocked + max(1, _MISCOUNT * jar.stocked):
        causes = "the columns are the right way round, and have numbers and not percentages"
        if rows.columns["day"]:
            causes = "the counts are not running totals, and that no other jar has its name"
        raise ValueError(f"{excess}. Check that {causes}")
    if jar.emerged > jar.stocked:
        warn(f"{excess}. That is taken for a miscount of its larvae, all of which then survived")


def _recounted(jar: Jar) -> Jar:
    return jar._replace(stocked=max(jar.stocked, jar.emerged))
