"""The recipe of the midges' table, which joins two sheets of their authors' workbook."""

import io
import re
from collections import defaultdict
from functools import cache
from typing import Any

_EMERGENCE, _ENDINGS = "Tab 1 Raw data emergence", "Tab 4 Rawdata at Test End"
_REPLICATES = (1, 2, 3, 4)
#: In cm², of a beaker whose larvae have no note such as "(180 cm2)".
_USUAL_AREA = 50
_MARKS = {
    None: "no",
    "Replica generally classified as an outlier": "emergence",
    "Replica classified as an outlier for development": "development",
}


@cache
def rows(content: bytes) -> list[tuple[object, ...]]:
    """One for each beaker and day, up to the day on which that beaker was ended."""
    emergence, endings = _sheets(content)
    looks = [row for row in emergence if isinstance(row[4], int)]
    replicates_on = defaultdict(set)
    for food, larvae, replicate, _, day, *_ in looks:
        replicates_on[food, larvae, day].add(replicate)

    # The sheet of endings labels its rows in merged cells, but has the beakers in the same order.
    treatments = dict.fromkeys((food, larvae) for food, larvae, *_ in looks)
    beakers = [(*treatment, replicate) for treatment in treatments for replicate in _REPLICATES]
    ending_of = dict(zip(beakers, (row for row in endings if row[2] in _REPLICATES), strict=True))

    table = []
    for food, larvae, replicate, _, day, _, _, emerged, *_, mark in looks:
        if replicate is None:
            (replicate,) = set(_REPLICATES) - replicates_on[food, larvae, day]
        last_day, larvae_left, pupae_left = ending_of[food, larvae, replicate][3:6]
        if day <= last_day:
            ration = 0.0 if food == "no food" else float(food.removesuffix(" mg"))
            stocked, area, *_ = *map(int, re.findall(r"\b\d+", str(larvae))), _USUAL_AREA
            left = larvae_left + pupae_left
            table.append((ration, stocked, area, replicate, day, emerged, left, _MARKS[mark]))
    return sorted(table)


def _sheets(content: bytes) -> list[list[tuple[Any, ...]]]:
    try:
        import openpyxl
    except ImportError:
        raise ImportError("the midges are in a workbook, so install openpyxl to read it") from None
    workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return [list(workbook[name].values) for name in (_EMERGENCE, _ENDINGS)]
