"""The tables of a ranking, as CSV files."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from ..files import written_whole
from .evidence import Evidence

Row = Sequence[object]


def save_tables(evidence: Evidence, folder: Path, source: str = "") -> None:
    """``source`` says where the counts and the settings came from, in a last column of each."""
    fits, lowest = evidence.fits, float(evidence.best.aic)
    tables: dict[str, Iterable[Row]] = {
        "ranking": [
            ["mechanism", "aic", "behind", "weight", "explained", "remark"],
            *([*p, fits[p.name].explained, evidence.remark(p.name)] for p in evidence.ranking),
        ],
        "baselines": [
            ["rule", "aic", "behind"],
            *([rule, aic, aic - lowest] for rule, aic in evidence.rules.items()),
        ],
        "estimates": _estimates(evidence),
        "predictions": _predictions(evidence),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        if source:
            header, *body = rows
            # A program that splits each line at its commas must still find every row alike.
            cell = _as_text(source).replace(",", " /")
            rows = [[*header, "source"], *([*row, cell] for row in body)]
        with (
            written_whole(folder / f"{name}.csv") as draft,
            open(draft, "w", newline="", encoding="utf-8") as file,
        ):
            csv.writer(file).writerows(rows)


def _estimates(evidence: Evidence) -> Iterator[Row]:
    yield ["mechanism", "name", "estimate", "low", "high", "remark"]
    for mechanism, result in evidence.fits.items():
        remarks = dict.fromkeys(result.at_bound, "at bound")
        remarks |= dict.fromkeys(result.undetermined, "undetermined")
        for name, value in result.values.items():
            interval = result.interval(name) if mechanism in evidence.leaders else ("", "")
            remark = filter(None, [evidence.remark(mechanism), remarks.get(name)])
            yield [mechanism, name, value, *interval, " and ".join(remark)]


def _predictions(evidence: Evidence) -> Iterator[Row]:
    """Of the best mechanism. The colony and the stage are given only if there is a choice."""
    survey = evidence.survey
    has_colonies, has_stages = len(survey.series) > 1, survey.stages != ["adults"]
    yield ["time", "count", "expected", "residual", *["colony"] * has_colonies] + (
        ["stage"] * has_stages
    )
    for stage, colonies in evidence.best.stages.items():
        for series, colony in zip(survey.series, colonies, strict=True):
            labels = [_as_text(series.name)] * has_colonies + [stage] * has_stages
            for row in np.column_stack(colony).tolist():
                yield ["" if np.isnan(value) else value for value in row] + labels


def _as_text(name: str) -> str:
    """A spreadsheet would run a cell that begins like a formula, unless an apostrophe comes first.

    One that splits cells at semicolons or tabs would find such a beginning after those too.
    """
    name = "".join(c if c.isprintable() else " " for c in name.replace(";", ","))
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
