"""The chapter "Your own experiment", run on files: its verdicts, its predictions and its files."""

import csv
import io
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pytest
from jars import RATES, tables
from numpy.testing import assert_allclose

from instar import equilibria
from instar.compendium import read_model
from instar.reading import Question
from instar_press.cells import has_tag, read_notebook
from instar_press.running.parameters import default_parameters, read_parameters

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
EXPERIMENT = NOTEBOOKS / "real/4.1-your-own-experiment.ipynb"
SPECIES = NOTEBOOKS / "appendix/your-own-species.ipynb"
KILLING = 1e-3
#: A treatment's name that a spreadsheet would run, and that would end a comment in YAML.
AWKWARD = "=1+1;@x\nmodel: NoCompetition"


def run(notebook, until=None, **parameters):
    """The names that the notebook's cells define, up to the cell that defines ``until``."""
    names = {"__name__": "__main__"}
    for cell in read_notebook(notebook).cells:
        if cell.cell_type == "code" and not has_tag(cell, "solution") and until not in names:
            with redirect_stdout(io.StringIO()):
                exec(cell.source, names)
            names |= parameters if has_tag(cell, "parameters") else {}
    return names


def written(path, columns):
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
    return str(path)


def saved_rows(chapter, name):
    with open(Path(chapter["folder"], name), newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def chapter(tmp_path_factory):
    """On survival and mean days. One treatment's larvae kill each other, and one's do not."""
    folder = tmp_path_factory.mktemp("experiment")
    killed, spared = (tables(1, killing=rate)["jars"] for rate in (KILLING, 0))
    columns = {name: killed[name] + spared[name] for name in ("larvae", "adults", "mean day")}
    columns["food"] = [AWKWARD] * 30 + ["rich"] * 30
    return run(
        EXPERIMENT,
        data=written(folder / "jars.csv", columns),
        stocked_column="larvae",
        emerged_column="adults",
        mean_days_column="mean day",
        by="food",
        pupal_days=3,
        pupal_survival=0.8,
        fecundity=50,
        folder=str(folder / "results"),
    )


def test_each_treatment_gets_its_own_verdict(chapter):
    killed, spared = chapter["findings"].values()
    assert (killed.winner, spared.winner) == (("killing",), ())
    assert killed.intervals["killing"][0] < KILLING < killed.intervals["killing"][1]
    assert_allclose(killed.rates["duration"], RATES["duration"], rtol=0.03)
    words = " ".join(chapter["summary"].split())
    assert words.count("crowding kills the larvae") == words.count("no level is predicted") == 1
    assert "illustrative while egg_days, egg_survival, adult_days and female_share are" in words


def test_the_predicted_crowd_is_near_that_of_the_true_rates(chapter):
    hazard = np.log(50 * 0.5 * 0.9 * 0.8)
    crowd = (hazard / RATES["duration"] - RATES["death"]) / KILLING
    (row,) = (
        row
        for row in saved_rows(chapter, "population.csv")
        if (row["who_harms_whom"], row["name"]) == ("all harm all", "larvae")
    )
    assert float(row["low"]) < crowd < float(row["high"]) < 2 * float(row["low"])


@pytest.mark.parametrize(
    "harms",
    [
        {"killing": 1e-3},
        {"slowing": 5e-3, "spread": 0.7},
        {"stunting": 5e-3, "gain": 0.3},
        {"killing": 1e-3, "slowing": 2e-3, "stunting": 4e-3, "gain": 0.3},
    ],
)
def test_the_chapters_levels_are_the_equilibria_of_its_life_cycles(chapter, harms):
    rates = {"death": 0.02, "duration": 10, "spread": 0.15} | harms
    for guess in chapter["CROWDS"]:
        adults = chapter["levels"]([rates], guess, [0, 0.4, 0.99])[0][:, 0]
        cycle = chapter["life_cycle"](rates, guess)
        assert_allclose(adults[0], level_of(cycle).adults, rtol=1e-3)
        assert adults[2] == 0
    # A kill is a brief stage which 60% survive, before the larvae or after them.
    dose = {"dosed": {"duration": 0.01, "death": -np.log(0.6) / 0.01}}
    stages = list(cycle["stages"].items())
    for place, expected in (1, adults[1]), (-2, 0.6 * adults[1]):
        dosed = dict(stages[:place]) | dose | dict(stages[place:])
        assert_allclose(level_of(cycle | {"stages": dosed}).adults, expected, rtol=1e-3)


def level_of(cycle):
    return equilibria(read_model("LifeCycle", **cycle))[-1]


def test_the_saved_life_cycle_has_the_same_level_in_your_own_species(chapter, tmp_path):
    defaults = default_parameters(read_notebook(SPECIES))
    given = read_parameters(defaults, Path(chapter["folder"], "species-1.yml"), [])
    species = run(SPECIES, until="steady", **given, folder=str(tmp_path))
    predicted = saved_rows(chapter, "population.csv")[0]
    assert_allclose(species["steady"][-1].adults, float(predicted["estimate"]), rtol=1e-3)
    assert species["steady"][-1].stable == (predicted["behaviour"] == "settles")


@pytest.mark.parametrize("name", ["ranking.csv", "estimates.csv", "population.csv"])
def test_a_saved_table_names_its_source_and_holds_no_formula(chapter, name):
    rows = saved_rows(chapter, name)
    assert rows[0]["treatment"].startswith("'=1+1,@x")
    assert all("jars.csv, with stocked_column = larvae" in row["source"] for row in rows)


@pytest.fixture
def jars(tmp_path):
    columns = {"tank": list("abcd"), "put in": [10, 10, 50, 50], "alive": [9, 8, 30, 26]}
    return written(tmp_path / "tanks.csv", columns)


def test_survival_alone_names_killing_and_then_slowing_as_its_equal(tmp_path):
    path = written(tmp_path / "jars.csv", tables(2, killing=KILLING)["jars"])
    columns = {"stocked_column": "larvae", "emerged_column": "adults"}
    (ranking,) = run(EXPERIMENT, until="rankings", data=path, **columns)["rankings"].values()
    assert list(ranking)[:2] == [("killing",), ("slowing",)]
    assert ranking["slowing",] < 0.1


def test_with_no_column_named_it_lists_them_and_asks(jars):
    with pytest.raises(Question, match="columns are 'tank', 'put in' and 'alive'") as asked:
        run(EXPERIMENT, data=jars)
    assert asked.value.answers == {"stocked_column": ["put in", "alive", "tank"]}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"killed": 50}, "killed must be a share from 0 to 1, not 50"),
        ({"pupal_survival": 0.8}, "pupal_days is 0"),
        ({"data": "example"}, "You gave stocked_column and emerged_column, but no file"),
        ({"ended": "7"}, "ended on day 7, but larval_days is 10"),
        ({}, "Too few jars"),
    ],
)
def test_what_cannot_be_used_is_refused(jars, settings, message):
    columns = {"data": jars, "stocked_column": "put in", "emerged_column": "alive"}
    with pytest.raises(ValueError, match=message):
        run(EXPERIMENT, **columns | settings)
