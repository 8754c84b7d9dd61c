"""The book's own notebooks, run as a reader or the build would run them."""

import csv
import math
import re
from pathlib import Path

import nbformat
import numpy as np
import pytest

from instar import NoCompetition, Ricker, simulate
from instar_press.cells import read_notebook
from instar_press.cli import main
from instar_press.errors import CommandError
from instar_press.publishing.building import build_book

ROOT = Path(__file__).parents[2]
CHAPTER = "notebooks/age/2.1-cohort-competition.ipynb"

# Cohort competition that ignores the larvae's own deaths: a plausible slip in (2.8).
WRONG_MODEL = """
from instar.schemes.adults_alone.exposure import CohortExposure

CohortExposure.total = property(lambda self: self.kernel.tau)
"""


def test_a_wrong_model_stops_the_build_and_names_the_claim(tmp_path):
    source = tmp_path / "source"
    (source / "book").mkdir(parents=True)
    (source / CHAPTER).parent.mkdir(parents=True)
    (source / "_config.yml").write_text("title: One chapter")
    (source / "_toc.yml").write_text(f"root: {CHAPTER.removesuffix('.ipynb')}")
    notebook = read_notebook(ROOT / CHAPTER)
    notebook.cells.insert(1, nbformat.v4.new_code_cell(WRONG_MODEL))
    nbformat.write(notebook, source / CHAPTER)
    with pytest.raises(CommandError, match=r"Gourley \(2016\), \(2\.4\)-\(2\.6\), \(2\.8\)"):
        build_book(source, tmp_path / "out")
    assert not (tmp_path / "out/html").exists()


def test_a_chapter_survives_extinction_and_withdraws_its_claims(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["run", "age/3.2-equilibria", "-p", "r", "1e-2"]) == 0
    printed = capsys.readouterr().out
    assert "Theorem 3.4: not applicable" in printed
    assert "(3.27): holds for your values. $R_0$ = 0.4" in printed
    assert "reproduced" not in printed


@pytest.mark.parametrize(
    ("chapter", "name", "value", "expected"),
    [
        ("age/3.2-equilibria", "tau", "30", "(3.29)-(3.30): holds for your values"),
        ("age/3.2-equilibria", "mu_a", "0.5", "(3.27): holds for your values. $R_0$ = 1.5"),
        ("beyond/1-approximation", "eps", "0", "it has 4298 adults"),
    ],
)
def test_other_values_are_shown_and_no_warning_leaks(
    chapter, name, value, expected, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert main(["run", chapter, "-p", name, value]) == 0
    printed = capsys.readouterr().out
    assert expected in printed
    assert printed.count("describe the original values") == 1
    assert not re.search("Warning|fails for your values", printed)


def test_your_own_species_saves_its_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = "-p model CohortCompetition -p r 2 -p mu_j 1/15 -p k 1e-4 -p folder fly"
    assert main(["run", "your-own-species", *values.split()]) == 0
    with open("fly/equilibria.csv") as file:
        _, positive = csv.DictReader(file)
    assert float(positive["adults"]) == pytest.approx(4184.2024368)
    saved = sorted(path.suffix for path in Path("fly").iterdir())
    assert saved == [".csv"] * 4 + [".png"] * 2 + [".yml"]


def test_your_own_species_takes_weather_and_control(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("species").mkdir()
    Path("species/bifurcation.png").touch()
    Path("pest.yml").write_text(
        "model: StageStructured\nbirth: 0\nadult_deaths: 'lambda t: mu_a * t'\nstarts: [100]\n"
        "days: 10\ncull_days: [2, 4]\ncull_adults: 0.5\nrelease_days: [10]\nrelease_adults: 7"
    )
    assert main(["run", "your-own-species", "-f", "pest.yml"]) == 0
    last = Path("species/trajectories.csv").read_text().split()[-1]
    assert float(last.split(",")[1]) == pytest.approx(25 * math.exp(-0.5) + 7)
    assert not Path("species/bifurcation.png").exists()


def test_your_own_species_takes_the_life_cycle_in_the_manual(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "book/commands.md").read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    Path("moth.yml").write_text(re.search(r"(?s)```yaml\n(# A moth.*?)```", manual)[1])
    values = "-p stages.larvae.spread 0 -p days 3 -p starts [0] -p span [0.9,1.1]"
    release = ["-p", "release_days", "[0]", "-p", "release_stages", "{eggs: 500}"]
    assert main(["run", "your-own-species", "-f", "moth.yml", *values.split(), *release]) == 0
    with open("moth/equilibria.csv") as steady, open("moth/trajectories.csv") as runs:
        *_, positive = csv.DictReader(steady)
        *_, last = csv.DictReader(runs)
    # Of an adult's 47 eggs, one survives 4 days as an egg and 24 as a larva.
    larvae = (math.log(47) - 4 * 0.02) / (4 * 2e-5 + 24 * 5e-5)
    assert float(positive["larvae"]) == pytest.approx(larvae)
    assert float(last["eggs_from_0"]) == pytest.approx(500 * math.exp(-3 * 0.02), rel=1e-3)
    assert len(list(Path("moth").glob("*.png"))) == 4


def test_your_own_species_keeps_a_formula_out_of_its_tables(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("pest.yml").write_text("model: StageStructured\ngrowth: 'lambda t: 1'\nvary: '=1+1'")
    assert main(["run", "your-own-species", "-f", "pest.yml"]) == 1
    assert "vary must name a parameter" in capsys.readouterr().err
    assert not Path("species").exists()


def test_the_mosquito_takes_a_readers_weather(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("town.txt").write_text("20\n" * 729)
    assert main(["run", "5-seasons-and-control", "-p", "weather", "town.txt", "-p", "years", "2"])
    assert "at least 730 temperatures" in capsys.readouterr().err


def test_the_mosquito_runs_without_its_tables(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("INSTAR_DATA", str(tmp_path))
    values = "-p years 2 -p sleeps 190 -p field_deaths 0.2"
    assert main(["run", "5-seasons-and-control", *values.split()]) == 0
    printed = capsys.readouterr().out
    assert "The mosquito's measured rates: not checked" in printed
    assert "It matters which larvae are killed: not applicable" in printed
    assert "could not be worked out" not in printed


def test_your_own_counts_recovers_its_simulated_colony_without_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("INSTAR_DATA", str(tmp_path))
    assert main(["run", "your-own-counts"]) == 0
    with open("fits/ranking.csv") as file:
        winner = next(csv.DictReader(file))["mechanism"]
    with open("fits/estimates.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["mechanism"] == winner]
    assert winner.startswith("a scramble")
    assert {row["name"]: float(row["estimate"]) for row in rows} == pytest.approx(
        {"R0": 20, "lifespan": 6, "delay": 15, "level": 500}, rel=0.25
    )


def test_your_own_counts_reads_a_file_and_shows_its_text_only_as_text(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    fly, days = NoCompetition(Ricker(r=4, K=700), mu_j=0, mu_a=0.16, tau=16), np.arange(40, 240, 4)
    flies = np.random.default_rng(0).poisson(simulate(fly, 100, 240).adults(days))
    rows = "".join(f"{day};{adults},0;@SUM(1)\n" for day, adults in zip(days, flies, strict=True))
    Path("cage 1.csv").write_text(f"<b>Käfig</b>\nTag;=1+1;x\n{rows}", "cp1252")
    given = ["-p", "data", "cage 1.csv", "-p", "stage", "[13, 19]"]
    assert main(["run", "your-own-counts", *given]) == 0
    assert sorted(path.suffix for path in Path("fits").iterdir()) == (
        [".csv"] * 4 + [".png"] * 3 + [".txt"]
    )
    printed = capsys.readouterr().out
    assert "'=1+1'" in printed and 'they favour "a scramble' in printed
    with open("fits/ranking.csv") as file:
        assert next(csv.DictReader(file))["mechanism"].startswith("a scramble")
    with open("fits/predictions.csv") as file:
        assert [float(row["count"]) for row in csv.DictReader(file)] == flies.tolist()
    (run,) = (read_notebook(path) for path in Path().glob("*.ipynb"))
    rendered = [output.get("data") for cell in run.cells for output in cell.get("outputs", [])]
    tables = [path.read_text("utf-8") for path in Path("fits").glob("*.csv")]
    assert not re.search(r"Käfig|=1\+1|@SUM", str(rendered + tables))


def test_your_own_counts_tells_mothers_from_their_brood_by_the_eggs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # A scramble within a cohort, by daily steps: each day's eggs thin each other for 12 days.
    random, adults, eggs = np.random.default_rng(0), [500.0], [1000.0] * 12
    for _ in range(240):
        eggs.append(5 * adults[-1] * random.gamma(25, 1 / 25))
        adults.append(0.8 * adults[-1] + 0.6 * eggs[-13] * math.exp(-eggs[-13] / 2000))
    counts = random.poisson([adults[3::3], np.reshape(eggs[12:], (-1, 3)).sum(axis=1)])
    rows = "".join(f"{alive},{laid}\n" for alive, laid in counts.T[30:])
    Path("cage.csv").write_text(f"alive,laid\n{rows}")
    given = "-p data cage.csv -p every 3 -p count_column alive -p eggs_column laid -p stage [9,16]"
    assert main(["run", "your-own-counts", *given.split()]) == 0
    with open("fits/ranking.csv") as file:
        ranking = [row["mechanism"] for row in csv.DictReader(file)]
    assert (len(ranking), ranking[0]) == (7, "a scramble within a cohort")
    with open("fits/estimates.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["mechanism"] == ranking[0]]
    estimates = {row["name"]: float(row["estimate"]) for row in rows}
    assert estimates["survival"] == pytest.approx(0.6, rel=0.25)
