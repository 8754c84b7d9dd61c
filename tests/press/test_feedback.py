"""Feedback, marks by hand and the four sets together, on the keys that version 0.3 wrote.

Student One has every answer right. Student Two is wrong in set 1 Q2, left set 2 Q1 blank, and lost
set 3.
"""

import json
import re
import shutil
import tarfile
from pathlib import Path

import pytest
from bs4 import BeautifulSoup

from instar_press.cli import main
from instar_press.course.keys import read_keys

from .small_class import table, type_into

V3 = Path(__file__).parents[1] / "released" / "v3"


@pytest.fixture(autouse=True)
def released_course(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with tarfile.open(V3 / "teaching.tar.xz") as archive:
        archive.extractall(filter="data")


def mark(*options):
    assert main(["mark", "course", "returned", *options]) == 0
    return table("marks.csv", "id")


def marks_in(row, number):
    return [cell for heading, cell in row.items() if heading.startswith(f"set {number} ")]


def answer(number, question, typed, student="One"):
    (path,) = Path("returned").glob(f"set-{number}-Student-{student}-*")
    notebook = json.loads(path.read_text("utf-8"))
    for cell in notebook["cells"]:
        source = "".join(cell["source"])
        cell["source"] = re.sub(rf"(?<=answer_{question} = ).*", lambda _: typed, source)
    path.write_text(json.dumps(notebook), "utf-8")


def page(number, student):
    (path,) = Path("feedback").glob(f"feedback-{number}-Student-{student}-*.html")
    return BeautifulSoup(path.read_text("utf-8"), "html.parser")


def test_a_page_has_the_students_own_answers_marks_and_working():
    mark("--feedback", "feedback")
    one, _ = read_keys(Path("course"))
    for number, questions in one.sets.items():
        own = page(number, "One")
        assert "10 out of 10" in own.text and "Student Two" not in own.text
        assert own.text.count("Solution.") == len(questions)
        assert own.find("math") and "$" not in own.text and "\\" not in own.text
        assert not own.find(["script", "link", "img"])
    # These values on the way are also the answers.
    assert f"R0 = {one.sets[1][0].answer:g}\n" in page(1, "One").text
    assert f"outbreak.adults = {one.sets[2][1].answer:g}\n" in page(2, "One").text
    rows = [[cell.text for cell in row("td")] for row in page(2, "Two")("tr")[1:]]
    assert [row[3] for row in rows] == ["0 of 2", "1 of 1", "1 of 1", *["2 of 2"] * 3]
    assert rows[0][1] == "not answered"
    assert "No notebook" in page(3, "Two").text and "Solution" not in page(3, "Two").text


def test_what_a_student_types_stays_text():
    answer(1, 1, "f('`<b>$x$</b>')")
    (path,) = Path("returned").glob("set-1-Student-One-*")
    notebook = json.loads(path.read_text("utf-8"))
    for cell in notebook["cells"]:
        cell["outputs"] = [{"text": "Answer 1: 2.5"}] * ("answer_1" in cell["source"])
    path.write_text(json.dumps(notebook), "utf-8")
    mark("--set", "1", "--feedback", "feedback")
    assert "<b>$x$</b>" in page(1, "One").text


def test_a_page_that_the_lecturer_edited_is_kept():
    mark("--set", "1", "--feedback", "feedback")
    (path,) = Path("feedback").glob("*One*")
    path.write_bytes(path.read_bytes().replace(b"<main>", b"<main>Well done."))
    type_into("marks.csv", "id", {("1002", "set 1 Q2 (of 2)"): "1"})
    mark("--set", "1", "--feedback", "feedback")
    assert "Well done." in page(1, "One").text
    assert "9 out of 10" in page(1, "Two").text


@pytest.mark.parametrize("typed", ["wrong", "..."])
def test_without_the_mechanism_what_follows_earns_nothing(typed):
    mechanism = read_keys(Path("course"))[0].sets[4][2]
    wrong = next(name for name in mechanism.choices if name != mechanism.answer)
    answer(4, 3, typed.replace("wrong", f'"{wrong}"'))
    one = mark("--set", "4")["1001"]
    assert marks_in(one, 4) == ["1", "1", "0", "0", "0", "2"]
    assert "Q5 is close enough" in one["notes"]


@pytest.mark.parametrize(("given", "rest"), [("3", ["2", "3", "10"]), ("0", ["0", "0", "2"])])
def test_what_follows_an_unclear_mechanism_waits_for_the_lecturer(given, rest):
    answer(4, 3, '"kiling, I think"')
    assert marks_in(mark("--set", "4")["1001"], 4) == ["1", "1", "", "", "", ""]
    type_into("marks.csv", "id", {("1001", "set 4 Q3 (of 3)"): given})
    assert marks_in(mark("--set", "4")["1001"], 4) == ["1", "1", given, *rest]


def test_one_set_is_marked_and_the_table_gathers_the_term():
    two = mark("--set", "1")["1002"]
    assert not marks_in(two, 3) and "missing" not in two["notes"]
    assert "was not marked: it is set 2" in two["notes"]
    type_into("marks.csv", "id", {("1002", "set 1 Q2 (of 2)"): "1"})
    two = mark("--set", "2")["1002"]
    assert (marks_in(two, 1)[-1], marks_in(two, 2)[-1]) == ("9", "8")
    assert marks_in(mark("--set", "1")["1002"], 1) == ["1", "1", "2", "1", "2", "2", "9"]


@pytest.mark.parametrize("saved", [{}, {"encoding": "cp1252", "delimiter": ";"}])
def test_marks_by_hand_survive_and_the_others_follow_the_files(saved):
    mark()
    typed = {
        ("1002", "set 1 Q2 (of 2)"): "0,5",
        ("1002", "set 3 total (of 10)"): "0",
        ("1001", "set 2 total (of 10)"): "7",
        ("1001", "id"): "1.00E+03",
    }
    type_into("marks.csv", "id", typed, **saved)
    answer(1, 1, "-1", student="Two")
    for _ in range(2):
        one, two = mark().values()
        assert marks_in(two, 1) == ["0", "0.5", "2", "1", "2", "2", "7.5"]
        assert (marks_in(two, 3)[-1], marks_in(one, 2)[-1]) == ("0", "7")
    assert not Path("marks-earlier-2.csv").exists()
    type_into("marks.csv", "id", {("1001", "set 2 total (of 10)"): ""})
    assert marks_in(mark()["1001"], 2)[-1] == "10"


def test_marks_by_hand_survive_in_a_table_from_version_3():
    shutil.copy(V3 / "marks.csv", "marks.csv")
    typed = {("1002", "set 1 Q2 (of 2)"): "1", ("1002", "set 3 total (of 10)"): "6"}
    type_into("marks.csv", "id", typed)
    one, two = mark().values()
    assert (marks_in(two, 1)[-1], marks_in(two, 3)[-1]) == ("9", "6")
    assert "your mark" not in one["notes"]


def test_marking_a_latecomer_alone_keeps_the_others_marks():
    before = mark("--set", "1", "--feedback", "feedback")
    next(Path("returned").glob("set-1-Student-One-*")).unlink()
    after = mark("--set", "1", "--feedback", "feedback")
    assert marks_in(after["1001"], 1) == marks_in(before["1001"], 1)
    assert "from the earlier table" in after["1001"]["notes"]
    assert "Solution." in page(1, "One").text


@pytest.mark.parametrize("typed", ["3", "-1", "ill"])
def test_a_mark_that_cannot_be_is_refused(typed, capsys):
    mark("--set", "1")
    type_into("marks.csv", "id", {("1002", "set 1 Q2 (of 2)"): typed})
    before = Path("marks.csv").read_bytes()
    assert main(["mark", "course", "returned"]) == 1
    assert f'"{typed}" under "set 1 Q2 (of 2)"' in capsys.readouterr().err
    assert Path("marks.csv").read_bytes() == before
