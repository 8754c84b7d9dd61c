"""The plan and the species end in sentences that follow a reader's values, or refuse them."""

from pathlib import Path

import IPython.display
import matplotlib.pyplot as plt
import pytest
import yaml
from PIL import Image

from instar import display
from instar.compendium.verdicts import FAILED, Verdict
from instar.display import interactive
from instar.inference.planning import Plan
from instar_press.cells import CONCLUSION_TAG, has_tag, read_notebook

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
PLAN, SPECIES = "real/5-what-to-count", "appendix/your-own-species"
#: A species that is quick to run. Its equilibrium is K ln R0, where R0 = r exp(-mu_j tau) / mu_a.
FLY = {"model": "NoCompetition", "r": 2, "mu_a": 0.1, "starts": [100], "span": [0.9, 1.1]}


@pytest.fixture
def verdicts(monkeypatch):
    shown = []
    monkeypatch.setattr(Verdict, "show", lambda verdict: shown.append(verdict))
    return shown


@pytest.fixture
def conclude(monkeypatch, tmp_path, capsys, verdicts):
    """Runs a chapter in this process as far as its conclusion, and returns that."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(interactive, "show_published", lambda explorer: None)
    monkeypatch.setattr(display, "show", lambda *figure, **texts: plt.close("all"))
    monkeypatch.setattr(IPython.display, "Markdown", str)
    monkeypatch.setattr(IPython.display, "display", print)

    def run(chapter, **values):
        variables = {}
        for cell in read_notebook(NOTEBOOKS / f"{chapter}.ipynb").cells:
            capsys.readouterr()
            if cell.cell_type == "code":
                exec(cell.source, variables)
            if has_tag(cell, "parameters"):
                variables.update(values)
            if has_tag(cell, CONCLUSION_TAG):
                return capsys.readouterr().out

    return run


def test_a_failed_check_of_the_plan_is_a_failure_and_reaches_the_summary(
    conclude, verdicts, monkeypatch
):
    """Under slowing this insect swings by a quarter, which is too far for linear equations."""
    refit, mimics = Plan.refit, {}

    def refit_only_the_adults(plan, truth, rival, values, free):
        # The checks count adults alone, and the other plans would take most of a minute.
        pair = truth, rival
        if pair not in mimics:
            mimics[pair] = refit(Plan({"adults": 0.1}, 3.5, 0.3), truth, rival, values, free)
        return mimics[pair]

    monkeypatch.setattr(Plan, "refit", refit_only_the_adults)
    summary = conclude(PLAN, R0=60, delay=12, level=1359, cages=12, stages=["adults"])
    assert [verdict.label for verdict in verdicts if verdict.status == FAILED] == [
        "The linear equations give a noisy cage's spectrum",
        "A lead of L varies by twice its square root",
    ]
    (doubted,) = (line for line in summary.splitlines() if "failed a check" in line)
    assert "If the truth is slowing" in doubted
    assert "R0 = 60" in summary and "12 cages" in summary and "example" not in summary


def test_a_species_is_put_into_words_and_its_files_name_their_settings(conclude):
    summary = conclude(SPECIES, **FLY, cull_adults=0.5)
    assert "R0 is 7.358" in summary and "from 100 adults settles at 1,996 adults" in summary
    assert "No cull was made" in summary
    settings = Path("species/settings_used.yml").read_text("utf-8")
    assert yaml.safe_load(settings).items() >= FLY.items()
    with Image.open("species/trajectories.png") as picture:
        assert picture.text["Description"] in settings


def test_a_species_that_cannot_replace_itself_is_said_to_die_out(conclude):
    summary = conclude(SPECIES, **FLY | {"r": 0.1})
    assert "does not grow" in summary and "ends with less than one adult" in summary


def test_a_run_that_fails_leaves_no_earlier_result_beside_its_settings(conclude):
    conclude(SPECIES, **FLY)
    with pytest.raises(ValueError, match="Change vary or span"):
        conclude(SPECIES, **FLY | {"r": 3, "vary": "wings"})
    assert "r: 3\n" in Path("species/settings_used.yml").read_text("utf-8")
    assert not [*Path("species").glob("b*")]


@pytest.mark.parametrize(
    ("chapter", "values", "words"),
    [
        (PLAN, {"survival": 40}, "share that survive"),
        (PLAN, {"days": 30}, "the days of counting must be a number from 67"),
        (PLAN, {"stages": ["pupae"]}, "adults, juveniles, eggs"),
        (PLAN, {"errors": [0.1, 0.1]}, "five shares"),
        (PLAN, {"founders": 20}, "Only rehearsals"),
        (SPECIES, {"r": "1,5"}, "r must be one number"),
        (SPECIES, {"starts": 100}, "starts must be a list"),
        (SPECIES, {"days": "a year"}, "length of the runs"),
        (SPECIES, {"birth": "Uniform"}, "birth must be a function"),
        (SPECIES, {"cull_days": [30], "cull_adults": 90}, "In each cull"),
        (SPECIES, {"span": [2, 1]}, "the lower first"),
        (SPECIES, {"model": "LifeCycle"}, "needs your stages"),
    ],
)
def test_a_mistake_gets_a_short_sentence_and_saves_nothing(conclude, chapter, values, words):
    with pytest.raises(ValueError, match=words) as raised:
        conclude(chapter, **values)
    assert len(str(raised.value)) < 200
    assert not [*Path().iterdir()]
