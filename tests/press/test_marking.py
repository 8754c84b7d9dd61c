"""``instar assign`` and ``instar mark``, with what students and lecturers really do."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest

from instar_press.cli import main
from instar_press.course import submissions
from instar_press.course.answers import ReturnedCell, UnclearAnswer, answer_cell, read_answer
from instar_press.course.keys import SetQuestion, read_keys

from .small_class import (
    one_set_and_a_cheap_secret,  # noqa: F401
    solved,
    table,
    write_files,
    zipped,
)

DAYS = SetQuestion(2, 12.5, marks=2, unit="days", within=0.01)
MECHANISM = SetQuestion(3, "killing", marks=3, choices=["killing", "slowing"])
CLASS = ["Student 1", "Student 2", "Ann Lee", "Ann Lee Smith", "=1+1"]


def cell(typed, printed=None, question=DAYS):
    output = "" if printed is None else f"Answer {question.number}: {printed}"
    return ReturnedCell(answer_cell(question).replace("...", typed), output)


@pytest.mark.parametrize(
    ("cells", "value"),
    [
        ([cell("12.5  # at last")], 12.5),
        ([cell("1.25e1", printed="99")], 12.5),
        ([cell("25 / 2")], 12.5),
        ([cell("12.5 days")], 12.5),
        ([cell('"12.5"')], 12.5),
        ([cell("12,5")], 12.5),
        ([cell("0,012")], 0.012),
        ([cell("1,234.5")], 1234.5),
        ([cell("np.log(2) / rate", printed="12.5")], 12.5),
        ([cell("25\nanswer_2 /= 2", printed="12.5")], 12.5),
        ([cell("..."), cell("12.5")], 12.5),
        ([cell("12.5"), cell("12.51")], 12.5),
        ([ReturnedCell("answer_2 = f(x)"), cell("12.5")], 12.5),
        ([ReturnedCell("answer_2 = 12.5"), cell("...")], 12.5),
        ([cell("...", printed="Ellipsis")], None),
        ([cell("1.25e-1")], 0.125),
        ([cell("1.250")], 1.25),
        ([cell("12.5"), ReturnedCell("answer_2 = 12.5")], 12.5),
    ],
)
def test_an_answer_is_read(cells, value):
    assert read_answer(DAYS, cells).value == value


@pytest.mark.parametrize("typed", ['"killing"', "killing", "' Killing'", "“killing”"])
def test_a_name_is_read(typed):
    assert read_answer(MECHANISM, [cell(typed, question=MECHANISM)]).value == "killing"


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ([], "deleted"),
        ([cell("T")], "no saved result"),
        ([cell("T", printed="Ellipsis")], "no saved result"),
        ([cell("25\nanswer_2 /= 2")], "no saved result"),
        ([cell("300 hours", printed="7")], "not a plain number"),
        ([cell("1,234")], "decimals or thousands"),
        ([cell("12, 5", printed="(12, 5)")], "cannot be marked"),
        ([cell("np.nan", printed="nan")], "cannot be marked"),
        ([cell("10^3", printed="9")], "not a power"),
        ([cell("9**9**9**9")], "no saved result"),
        ([cell("(" * 5000)], "not a plain number"),
        ([cell("... # 12.5")], "gives no answer"),
        ([cell("", printed="12.5")], "gives no answer"),
        ([cell("12.5"), cell("14")], "different answers"),
        ([cell("14"), ReturnedCell("answer_2 = T\nprint(answer_2)")], "set again"),
        ([cell("14"), cell("T", printed="12.5")], "different answers"),
        ([ReturnedCell('answer_2 = 0\nprint("Answer 2:", T)', "Answer 2: 12.5")], "printed 12.5"),
        ([cell("12.5 +- 0.5", printed="12.0")], "a range"),
        ([cell("12.4-12.6 days")], "a range"),
    ],
)
def test_an_unclear_answer_is_left_for_the_lecturer(cells, cause):
    with pytest.raises(UnclearAnswer, match=cause):
        read_answer(DAYS, cells)


def test_a_point_that_may_mark_thousands_is_left_for_the_lecturer():
    adults = SetQuestion(4, 6865.7, marks=1, unit="adults", within=0.01)
    with pytest.raises(UnclearAnswer, match="thousands"):
        read_answer(adults, [cell("6.866", question=adults)])
    assert read_answer(adults, [cell("5.866", question=adults)]).value == 5.866


def test_a_saved_result_is_noted_if_it_would_get_another_mark():
    reading = read_answer(DAYS, [cell("125", printed="12.5")])
    assert reading.value == 125
    assert "printed 12.5" in reading.remark
    assert not read_answer(DAYS, [cell("12.5", printed="12.4987")]).remark


def assign(folder, names, secret="otter"):
    class_list = folder.with_suffix(".csv")
    class_list.write_text("\n".join(["name", *names]), "utf-8")
    return main(["assign", str(class_list), "--secret", secret, "--out", str(folder)])


def files(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("assigned") / "course"
    assert assign(folder, CLASS) == 0
    return folder


def test_problems_depend_on_the_secret_and_not_on_classmates(course, tmp_path):
    assign(tmp_path / "same", ["Newcomer", *reversed(CLASS)])
    assert files(course).items() < files(tmp_path / "same").items()
    assign(tmp_path / "other", CLASS[:1], secret="stoat")
    (other,) = read_keys(tmp_path / "other")
    assert all(other.sets != key.sets for key in read_keys(course))


def test_assigning_again_adds_files_and_replaces_none(course, tmp_path, capsys):
    folder = shutil.copytree(course, tmp_path / "course")
    edited = next(folder.glob("students/*/*"))
    edited.write_text("mine")
    before = files(folder)
    assert assign(folder, CLASS, secret="stoat") == 1
    assert files(folder) == before
    assert assign(folder, [*CLASS, "Newcomer"]) == 0
    assert before.items() < files(folder).items()
    assert f"Kept {edited}" in capsys.readouterr().out


def test_a_name_that_no_file_can_have_is_refused_at_once(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sys, "getfilesystemencoding", lambda: "ascii")
    assert assign(tmp_path / "course", ["Ann Lee", "Ana Díaz"]) == 1
    assert "PYTHONUTF8" in capsys.readouterr().err
    assert not (tmp_path / "course").exists()


@pytest.fixture
def mark(course, tmp_path):
    """Marks these files, and gives each student's total and notes."""

    def marked(returned, *options):
        write_files(tmp_path / "in", returned)
        out = tmp_path / "marks.csv"
        assert main(["mark", str(course), str(tmp_path / "in"), "--out", str(out), *options]) == 0
        rows = table(out, "name").values()
        return {row["name"]: (row["set 1 total (of 10)"], row["notes"]) for row in rows}

    return marked


def test_a_class_is_marked(course, mark):
    returned = dict(solved(course, name) for name in CLASS[1:])
    returned |= [solved(course, "Student 1", wrong_by=1.012)]
    expected = {name: ("10", "") for name in [*CLASS[1:4], "'=1+1"]}
    assert mark(returned) == expected | {"Student 1": ("0", "")}


def test_renamed_stripped_and_zipped_notebooks_are_found(course, mark):
    stripped = json.loads(solved(course, "Student 1")[1])
    stripped = {"cells": [{"source": cell["source"]} for cell in stripped["cells"][3:]]}
    inner = zipped({"final.ipynb.txt": json.dumps(stripped), "__MACOSX/._final": "litter"})
    name, text = solved(course, "Ann Lee")
    marks = mark(
        {
            "all.zip": zipped({"Student 1_99_file/work.zip": inner}),
            f"a/{name}": text,
            f"b/{name}": text,
            f"a/.ipynb_checkpoints/{name}": solved(course, "Ann Lee", wrong_by=2)[1],
        }
    )
    assert marks["Student 1"][0] == "10" and "renamed" in marks["Student 1"][1]
    assert marks["Ann Lee"][0] == "10" and "returned 2 times" in marks["Ann Lee"][1]
    assert marks["Student 2"] == ("", "set 1 is missing")


def test_what_cannot_be_marked_is_listed_and_is_not_zero(course, mark, capsys, monkeypatch):
    monkeypatch.setattr(submissions, "_MOST_BYTES", 100_000)
    name, text = solved(course, "Student 1")
    marks = mark(
        {
            name: text[:-200],
            "first.ipynb": solved(course, "Student 2")[1],
            "second.ipynb": solved(course, "Student 2", wrong_by=2)[1],
            "smithannlee_7_work.ipynb": solved(course, "Ann Lee")[1],
            "copied.ipynb": next(course.glob("keys/1-1-*/*.ipynb")).read_bytes(),
            "huge.ipynb": " " * 100_001,
            "nested.ipynb": "[" * 99_000,
            "broken.zip": "PK",
        }
    )
    assert {total for total, _ in marks.values()} == {""}
    for student, cause in {
        "Student 1": "damaged",
        "Student 2": "different answers",
        "Ann Lee": "filed under Ann Lee Smith",
        "Ann Lee Smith": "set for Ann Lee,",
        "'=1+1": "lecturer's key",
    }.items():
        assert cause in marks[student][1]
    strays = capsys.readouterr().out.partition("belong to no student")[2]
    assert all(name in strays for name in ("huge.ipynb", "nested.ipynb", "broken.zip"))


def halves(course):
    first, second = (
        solved(course, "Ann Lee", questions=part)[1] for part in ([1, 2], [3, 4, 5, 6])
    )
    return {"first.ipynb": first, "second.ipynb": second}


def test_two_hand_ins_are_never_merged(course, mark):
    total, notes = mark(halves(course))["Ann Lee"]
    assert total == ""
    assert "first.ipynb earns 3" in notes and "second.ipynb earns 7" in notes


def test_the_latest_is_marked_only_if_the_dates_tell(course, mark, tmp_path):
    assert mark(halves(course), "--latest")["Ann Lee"][0] == ""
    os.utime(tmp_path / "in/second.ipynb", (1e9, 1e9))
    assert mark({}, "--latest")["Ann Lee"][0] == "3"


def test_canvas_numbers_say_which_is_the_latest(course, mark):
    names = "leeann_LATE_7_1000_a.ipynb", "leeann_7_999_b.ipynb"
    total, notes = mark(dict(zip(names, halves(course).values(), strict=True)), "--latest")[
        "Ann Lee"
    ]
    assert total == "3" and "was late" in notes


def test_an_untouched_copy_is_no_rival(course, mark):
    returned = {"work.ipynb": solved(course, "Ann Lee")[1]}
    returned |= [solved(course, "Ann Lee", questions=[])]
    assert mark(returned)["Ann Lee"][0] == "10"


def test_keys_and_students_notebooks_are_kept_apart(book, course, capsys):
    assert main(["notebooks", "handouts", "--student"]) == 0
    for folder in "handouts", "handouts/sets":
        assert (
            main(["assign", str(course.with_suffix(".csv")), "--secret", "x", "--out", folder]) == 1
        )
        assert "the keys must not be in it" in capsys.readouterr().err
    assert not list(Path("handouts").rglob("keys"))
    before = files(course.parent)
    for folder in course, course.parent:
        assert main(["notebooks", str(folder), "--student"]) == 1
        assert "holds the keys" in capsys.readouterr().err
    assert files(course.parent) == before


def test_marking_runs_nothing(course, mark, tmp_path):
    name, text = solved(course, "Ann Lee")
    trace = tmp_path / "ran"
    marks = mark(
        {name: text.replace("answer_1 = ", f"answer_1 = open('{trace.as_posix()}', 'w') and ")}
    )
    assert "Q1 needs your mark" in marks["Ann Lee"][1]
    assert not trace.exists()


def test_marking_loses_no_file(course, mark, tmp_path):
    mark(dict([solved(course, "Ann Lee")]))
    first = (tmp_path / "marks.csv").read_bytes()
    mark(dict([solved(course, "Student 1")]))
    assert (tmp_path / "marks-earlier-1.csv").read_bytes() == first
    class_list = course.with_suffix(".csv")
    assert main(["mark", str(course), str(tmp_path / "in"), "--out", str(class_list)]) == 1
    assert class_list.read_text("utf-8").startswith("name\n")
