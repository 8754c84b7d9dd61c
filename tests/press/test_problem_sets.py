"""The problem sets' keys are right, and a student's copy does not give them away."""

import json
import re
from dataclasses import replace

import nbformat
import numpy as np
import pytest

from instar_press.course import draws, handouts, problems
from instar_press.course.assigning import assign
from instar_press.course.dice import Dice
from instar_press.course.keys import read_keys
from instar_press.course.students import Student

from . import second_methods

ANA, CODE = Student("Ana"), "0123456789ab"
SECOND_METHODS = {
    1: second_methods.rearing_room,
    2: second_methods.grain_store,
    3: second_methods.midge_farm,
}


class LoadedDice(Dice):
    """Each number is at an end of its range, where a question is likeliest to fail."""

    def between(self, label, low, high):
        return high if self.seed(label) % 2 else low


@pytest.mark.parametrize("number", SECOND_METHODS)
@pytest.mark.parametrize("dice", [Dice(b"a"), LoadedDice(b"b"), LoadedDice(b"c")])
def test_a_key_agrees_with_a_second_method(number, dice):
    assignment = problems.pose(number, dice)
    expected = SECOND_METHODS[number](**assignment.draw.numbers)
    assert [q.answer for q in assignment.questions] == pytest.approx(expected, rel=3e-4)


@pytest.fixture(scope="module")
def mystery():
    return problems.pose(4, Dice(b"example"))


def test_the_mystery_key_finds_what_was_simulated(mystery):
    truth, numbers = mystery.draw.truth, mystery.draw.numbers
    mu_a, misfit, mechanism, r, juveniles = (q.answer for q in mystery.questions)
    assert mechanism == truth["mechanism"]
    assert misfit > 500
    # The counts have errors of 5%.
    assert (mu_a, r) == pytest.approx((truth["mu_a"], truth["r"]), rel=0.1)
    halved = {**truth, "r": truth["r"] / 2, "mu_j": numbers["mu_j"], "tau": numbers["tau"]}
    assert juveniles == pytest.approx(second_methods.settled_juveniles(**halved), rel=0.1)


@pytest.mark.parametrize(
    ("key", "mechanism", "adults", "juveniles"),
    [
        (b"0", "slowing", 838170, 16854621),
        (b"3", "killing", 847987, 10232399),
        (b"6", "cannibalism", 696423, 8207190),
        (b"18", "fertility", 1494258, 5846740),
    ],
)
def test_a_colony_has_the_counts_that_version_3_gave(key, mechanism, adults, juveniles):
    draw = draws.mystery_colony(Dice(key))
    assert draw.truth["mechanism"] == mechanism
    assert (sum(draw.numbers["adults"]), sum(draw.numbers["juveniles"])) == (adults, juveniles)


def test_a_secret_gives_the_answers_that_version_3_gave(tmp_path):
    (tmp_path / "class.csv").write_text("name,id\nStudent One,1001\n")
    assign(tmp_path / "class.csv", "four quite unrelated words", tmp_path / "sets")
    (key,) = read_keys(tmp_path / "sets")
    assert key.code == "f4c205669327"
    for number, answers in {
        1: [10.665, 6.9045, 0.00017137, 1017.2, 137.15, 92.992],
        2: [0.00041184, 22239.0, 11417.0, 14.79, 0.021811, 23150.0],
        3: [25.423, 94.586, 59300.0, 4.3766, 560.41, 0.029601],
        4: [0.11849, 18885.0, "slowing", 2.6795, 149860.0],
    }.items():
        # Keys have five figures, and rounding on another computer may change the last.
        close = [a if isinstance(a, str) else pytest.approx(a, rel=1e-4) for a in answers]
        assert [q.answer for q in key.sets[number]] == close


def test_only_the_counts_depend_on_the_mechanism(mystery, monkeypatch):
    copies = []
    for mechanism in draws.MECHANISMS:
        monkeypatch.setattr(Dice, "choice", lambda *_, chosen=mechanism: chosen)
        questions = [replace(q, answer=mechanism) for q in mystery.questions]
        assignment = problems.Assignment(4, draws.mystery_colony(Dice(b"a")), questions)
        copies.append(handouts.student_copy(assignment, ANA, CODE))
    assert len(set(copies)) == 4
    assert len({len(copy) for copy in copies}) == 1
    assert len({re.sub(r"[ \d]{8},", "", copy) for copy in copies}) == 1


@pytest.mark.parametrize("number", SECOND_METHODS)
def test_a_copy_has_the_students_numbers_and_no_solution(number):
    assignment = problems.pose(number, Dice(b"a"))
    text = handouts.student_copy(assignment, ANA, CODE)
    nbformat.validate(notebook := nbformat.reads(text, 4))
    (cell,) = (cell for cell in notebook.cells if cell.source.startswith("# Your numbers"))
    exec(cell.source, {}, shown := {})
    assert shown == assignment.draw.numbers
    assert "Solution" not in text
    assert re.findall(r"answer_\d = (...)", text) == ["..."] * 6
    without_answers = [replace(q, answer=0.0) for q in assignment.questions]
    assert handouts.student_copy(replace(assignment, questions=without_answers), ANA, CODE) == text
    key = handouts.key_copy(assignment, ANA, CODE)
    assert key.count("**Solution.**") == 6
    assert all(f"**Answer:** {q.answer:g}" in key for q in assignment.questions)


def test_a_neighbours_answers_seldom_pass():
    classmates = [problems.pose(1, Dice(bytes([seat]))).questions for seat in range(30)]
    passes = [
        mine.accepts(theirs.answer)
        for me, neighbour in zip(classmates, classmates[1:], strict=False)
        for mine, theirs in zip(me, neighbour, strict=True)
    ]
    assert np.mean(passes) < 0.05


def test_a_name_is_shown_as_text(mystery):
    name = "<b>{x} $a$ ``` *\\"
    cells = json.loads(handouts.student_copy(mystery, Student(name), CODE))["cells"]
    (shown,) = (cell["source"] for cell in cells if "<b>" in str(cell))
    assert shown[:2] == ["```text\n", f"For: {name}\n"]
