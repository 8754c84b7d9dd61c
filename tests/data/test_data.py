"""The loaders give the tables of the last release, here known by figures measured from them."""

import hashlib
import subprocess
import sys

import numpy as np
import pytest

from instar import data
from instar.data import __main__ as command
from instar.data import tables
from instar.data.carrying import carried_files

#: The number of rows, the start of the SHA-256 of all the values, and the columns with their types.
RELEASED = {
    data.blowflies: (275, "70c47f280727006d", "day i8, adults i8"),
    data.blowfly_stages: (
        361,
        "6d9754d3ed5edbf0",
        "day i8, eggs i8, nonemerging i8, emerging i8, deaths i8, total i8",
    ),
    data.meal_moths: (
        1246,
        "d1f623bf34ad6962",
        "box i8, week i8, date M8[D], temp i8, food U4, male f8, female f8, unknown f8, total f8",
    ),
    data.tea_tortrix: (
        2754,
        "53694fc704f77b88",
        "year i8, time_years f8, temperature f8, moths f8",
    ),
    data.culex_temperature: (
        192,
        "3dd8e2a60a405462",
        "trait U5, temperature f8, value f8, source U35",
    ),
    data.culex_density: (
        18,
        "d8d977f66779184d",
        "strain U5, temperature f8, density i8, female_development_days f8, survival f8",
    ),
}

LOADERS = [*RELEASED, data.midges]


def assert_as_released(loader):
    rows, digest, columns = RELEASED[loader]
    table = loader()
    assert table.dtype == np.dtype([tuple(column.split()) for column in columns.split(", ")])
    assert table.shape == (rows,)
    assert hashlib.sha256(repr(table.tolist()).encode()).hexdigest().startswith(digest)


@pytest.mark.parametrize("loader", RELEASED)
def test_a_table_is_as_released_even_after_a_caller_has_changed_its_copy(loader):
    changed = loader()
    changed[:] = changed[0]
    assert_as_released(loader)


def test_the_gaps_are_as_described():
    flies, moths, tortrix = data.blowflies(), data.meal_moths(), data.tea_tortrix()
    assert set(range(40, 316)) - set(flies["day"]) == {109}
    assert set(moths["week"][np.isnan(moths["male"])]) == {82}
    assert np.isnan(tortrix["moths"]).sum() == 62


def test_the_blowflies_stages_are_booked_as_described():
    cage = data.blowfly_stages()
    assert cage["day"].tolist() == list(range(0, 721, 2))
    assert (np.diff(cage["total"], prepend=0) == cage["emerging"] - cage["deaths"]).all()
    assert (cage["nonemerging"] <= cage["eggs"]).all()
    assert np.flatnonzero(cage["eggs"])[-1] == len(cage) - 6


def test_the_midges_totals_are_those_of_their_authors_summary():
    """Their Table 4, whose totals the loader does not read, has the rows that lack a replicate."""
    midges = data.midges()
    beakers = midges[["food", "larvae", "area", "replicate"]].tolist()
    assert len(set(beakers)) == 92
    for beaker, last_day, adults, left, outlier in [
        ((0.05, 10, 50, 3), 61, 2, 0, "development"),
        ((0.05, 200, 50, 1), 60, 53, 39, "no"),
        ((0.125, 40, 50, 4), 61, 11, 0, "emergence"),
        ((0.25, 100, 50, 3), 46, 24, 0, "emergence"),
        ((0.25, 20, 180, 3), 61, 7, 0, "emergence"),
        ((0.5, 10, 50, 1), 29, 11, 0, "no"),
        ((0, 20, 50, 4), 61, 0, 7, "no"),
    ]:
        rows = midges[[one == beaker for one in beakers]]
        assert (rows["day"].max(), rows["emerged"].sum()) == (last_day, adults)
        assert len(rows) == np.ptp(rows["day"]) + 1
        assert set(rows[["left_at_end", "outlier"]].tolist()) == {(left, outlier)}


@pytest.mark.parametrize("loader", LOADERS)
def test_without_its_files_a_loader_says_which_to_put_where(loader, tmp_path, monkeypatch):
    monkeypatch.setenv("INSTAR_DATA", str(tmp_path))
    with pytest.raises(FileNotFoundError, match=r'"[\w .]+", from https://') as raised:
        loader()
    assert raised.type is data.DataUnavailable and str(tmp_path) in str(raised.value)


def test_the_command_makes_a_folder_that_is_enough_by_itself(tmp_path, monkeypatch):
    for loader in LOADERS:
        loader()
    assert command.main([str(tmp_path / "copies")]) == 0
    monkeypatch.setenv("INSTAR_DATA", str(tmp_path / "copies"))
    for loader in RELEASED:
        assert_as_released(loader)


def test_the_command_lists_every_missing_file_once(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("INSTAR_DATA", str(tmp_path))
    assert command.main([]) == 1
    printed = capsys.readouterr().err
    assert {printed.count(file.url) for table in tables.TABLES for file in table.originals} == {1}


def test_carried_tables_have_their_licences_and_need_no_originals(tmp_path, monkeypatch):
    for loader in RELEASED:
        loader()
    midges = data.midges()
    for name, content in carried_files().items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    carried = tmp_path / "instar/data/carried"
    monkeypatch.setenv("INSTAR_DATA", str(tmp_path / "empty"))
    assert carried_files() == {}
    monkeypatch.setattr(tables, "CARRIED", carried)
    for loader in RELEASED:
        assert_as_released(loader)
    assert np.array_equal(data.midges(), midges)
    for table in carried.glob("*.csv"):
        notice = table.with_suffix(".LICENSE.txt").read_text("utf-8")
        if table.name.startswith("culex"):
            assert "Copyright (c) 2020 Marta Shocket\n\nPermission is hereby granted" in notice
        elif table.name == "blowfly_stages.csv":
            assert "Nicholson (1957)" in notice and "version 2 or any later version" in notice
            assert "GNU GENERAL PUBLIC LICENSE" in notice and "END OF TERMS" in notice
        elif table.name == "midges.csv":
            assert "Strauss" in notice and "GNU AFFERO GENERAL PUBLIC LICENSE" in notice
            assert "END OF TERMS" in notice
        else:
            assert "CC0" in notice


def test_importing_the_package_imports_no_downloader_or_reader():
    heavy = {"pooch", "rdata", "requests", "pandas", "openpyxl"}
    program = f"import sys, instar, instar.data; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
