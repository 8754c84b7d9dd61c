"""A class on each platform goes from its export, through its hand-ins, to feedback and gradebook.

The files follow the sources that book/marking.md lists. The students are invented.
"""

import os
import re
import shutil
from pathlib import Path

import nbformat
import pytest

from instar_press.cli import main
from instar_press.course.keys import read_keys

from .small_class import (
    one_set_and_a_cheap_secret,  # noqa: F401
    solved,
    table,
    type_into,
    unzipped,
    write_files,
    zipped,
)

TOTAL = "set 1 total (of 10)"
CANVAS = """\
Student,ID,SIS User ID,SIS Login ID,Section,Set 1 (101),Set 10 (110),Set 1 Current Score
,,,,,Manual Posting,,
    Points Possible,,,,,20.00,5.00,(read only)
"Óne, Student",4101,S100,one,BIO 1,,4.00,
"Two, Student",4102,S101,two,BIO 1,,,
"Two, Student",4103,S102,twob,BIO 1,,,
"Four, Student",4104,S103,four,BIO 1,EX,,
"Student, Test",4999,,3f9a6c1e0b7d4f2a8c5e9b1d3f7a2c4e6b8d0f1a,BIO 1,,,
"""
MOODLE_GRADES = """\
"First name","Last name","ID number",Institution,"Email address","Assignment: Set 1 (Real)",\
"Assignment: Set 1 (Percentage)","Last downloaded from this course"
Student,Óne,,,one@example.org,-,-,1770000000
Student,Two,77,,two@example.org,-,-,1770000000
Student,Two,78,,twob@example.org,-,-,1770000000
"""
MOODLE_WORKSHEET = """\
\ufeffIdentifier,"Full name","Email address",Status,Grade,"Maximum Grade","Grade can be changed",\
"Last modified (submission)","Last modified (grade)","Feedback comments"
"Participant 311","Student Óne",one@example.org,"Submitted for grading - 2 hours 5 mins late",,\
100.00,Yes,"Monday, 2 February 2026, 9:30 AM",-,
"Participant 312","Student Two",two@example.org,"Submitted for grading",,100.00,Yes,-,-,"Well, good.
See me, please."
"Participant 313","Student Two",twob@example.org,"Submitted for grading",,100.00,Yes,-,-,
"""
BLACKBOARD_COLUMN = "Set 1 [Total Pts: 10 Score] |5501"
BLACKBOARD = f"""\
"Last Name","First Name","Username","Student ID","Availability","{BLACKBOARD_COLUMN}",\
"Feedback to Learner","Feedback Format"
"Óne","Student","one","1001","Yes","Needs Grading","","SMART_TEXT"
"Two","Student","two","","Yes","Needs Grading","","SMART_TEXT"
"Two","Student","s_two","","Yes","Needs Grading","","SMART_TEXT"
"Lecturer_PreviewUser","The","lecturer_previewuser","","Yes","","","SMART_TEXT"
""".replace(",", "\t").replace("\n", "\r\n")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assign(export, *options, encoding="utf-8"):
    Path("export.csv").write_bytes(export.encode(encoding))
    return main(["assign", "export.csv", "--secret", "otter", "--out", "sets", *options])


def mark(download, *options):
    Path("download.zip").write_bytes(zipped(download))
    return main(["mark", "sets", "download.zip", "--set", "1", *options])


def work(student, **how):
    return solved("sets", student, **how)[1]


def page_of(part_of_name):
    (path,) = Path("feedback").glob(f"*{part_of_name}*.html")
    return path.read_text("utf-8")


def test_canvas():
    assert assign(CANVAS) == 0
    assert [key.student.id for key in read_keys(Path("sets"))] == ["4104", "4102", "4103", "4101"]
    download = {
        # The file's own number is another student's id.
        "ónestudent_LATE_4101_4104_final.ipynb": work("Óne, Student (4101)", questions=[1, 2]),
        "twostudent_4102_90002_work.zip": zipped({"a.ipynb": work("Two, Student (4102)")}),
        "twostudent_4103_90003_copied.ipynb": work("Two, Student (4102)"),
        "studenttest_4999_90004_set.ipynb": work("Four, Student (4104)"),
    }
    assert mark(download, "--feedback", "feedback", "--gradebook", "export.csv") == 0

    marks = table("marks.csv", "id")
    assert [marks[id][TOTAL] for id in ("4101", "4102", "4103", "4104")] == ["3", "10", "", ""]
    assert "was late" in marks["4101"]["notes"]
    assert "filed under Two, Student (4103)" in marks["4102"]["notes"]
    assert "not in the class" in marks["4104"]["notes"]
    assert Path("export.csv").read_text("utf-8") == CANVAS
    filled = CANVAS.replace("one,BIO 1,,", "one,BIO 1,6,").replace("two,BIO 1,,", "two,BIO 1,20,")
    assert Path("export-filled.csv").read_text("utf-8") == filled

    upload = unzipped(Path("feedback/set-1-for-Canvas.zip").read_bytes())
    first, second, *_ = download
    assert set(upload) == {first, second}
    nbformat.validate(notebook := nbformat.reads(upload[first].decode(), 4))
    assert "3 out of 10" in notebook.cells[1].source
    assert unzipped(upload[second]) == {"feedback-1.html": page_of("4102").encode()}
    assert "4103" not in page_of("4102") and "4102" not in page_of("4103")
    assert "right answer" not in page_of("4103")


def moodle_download():
    return {
        "Student Óne_311_assignsubmission_file/a.ipynb": work("Student Óne (one@example.org)"),
        "Student Two_312_assignsubmission_file_/a.ipynb": work("Student Two (77)", questions=[2]),
        "Student Two_313_assignsubmission_file_a.ipynb": work("Student Two (78)", wrong_by=2),
    }


def test_moodle_with_its_grading_worksheet():
    assert assign(MOODLE_GRADES) == 0
    write_files(".", {"sheet.csv": MOODLE_WORKSHEET})
    assert mark(moodle_download(), "--feedback", "feedback", "--gradebook", "sheet.csv") == 0

    marks = table("marks.csv", "id")
    assert "2 hours 5 mins late" in marks[""]["notes"]
    assert "namesakes" not in marks["77"]["notes"]
    one, two, namesake = table("sheet-filled.csv", "Identifier").values()
    assert [row["Grade"] for row in (one, two, namesake)] == ["100", "20", "0"]
    assert one["Feedback comments"].count("(2 of 2 marks)") == 4
    assert two["Feedback comments"] == "Well, good.\nSee me, please."

    upload = unzipped(Path("feedback/set-1-for-Moodle.zip").read_bytes())
    # As Moodle's importer reads a name.
    pages = {name.split("_", 4)[1]: page.decode() for name, page in upload.items()}
    assert all(name.split("_", 4)[2:4] == ["assignsubmission", "file"] for name in upload)
    assert pages == {"311": page_of("Óne"), "312": page_of("Two-77"), "313": page_of("Two-78")}


def test_moodle_with_its_gradebook_cannot_tell_namesakes_apart():
    assign(MOODLE_GRADES)
    assert mark(moodle_download(), "--gradebook", "export.csv") == 0
    rows = table("export-filled.csv", "Email address").values()
    assert [row["Assignment: Set 1 (Real)"] for row in rows] == ["10", "2", "0"]
    assert {row["Assignment: Set 1 (Percentage)"] for row in rows} == {"-"}
    assert "cannot tell apart the namesakes" in table("marks.csv", "id")["77"]["notes"]


def test_one_notebook_from_two_namesakes_is_not_marked_or_returned():
    assign(MOODLE_GRADES)
    download = {
        f"Student Two_{n}_assignsubmission_file/a.ipynb": work("Student Two (77)")
        for n in (312, 313)
    }
    assert mark(download, "--latest", "--feedback", "feedback") == 0
    assert table("marks.csv", "id")["77"][TOTAL] == ""
    assert not list(Path("feedback").glob("*.zip"))


def test_moodle_in_german(capsys):
    worksheet = (
        "ID,Vollständiger Name,E-Mail-Adresse,Status,Bewertung,Bestwertung\n"
        'Teilnehmer/in{},Student Öne,one@example.org,Abgegeben,,"15,00"\n'
    )
    assert assign(worksheet.format(5)) == 0
    assert "2  Vollständiger Name  (Student Öne)" in "".join(capsys.readouterr())
    shutil.rmtree("sets")
    assert assign(worksheet.format(5), "--column", "name=vollständiger name") == 0
    # Each assignment numbers its participants afresh.
    write_files(".", {"sheet.csv": worksheet.format(9)})
    text = work("Student Öne (Teilnehmer/in5)", questions=[1])
    download = {"Student Öne_9_assignsubmission_file/a.ipynb": text}
    assert mark(download, "--gradebook", "sheet.csv") == 1
    assert "5  Bewertung" in capsys.readouterr().err
    assert not Path("marks.csv").exists()
    assert mark(download, "--gradebook", "sheet.csv", "--column", "marks=5") == 0
    assert table("sheet-filled.csv", "ID")["Teilnehmer/in9"]["Bewertung"] == "1,5"


def test_blackboard():
    assert assign(BLACKBOARD, encoding="utf-16") == 0
    assert len(read_keys(Path("sets"))) == 3
    attempt = "Set_1_{}_attempt_2026-02-0{}-09-30-00{}".format
    download = {
        attempt("one", 3, "_a.ipynb"): work("Student Óne (1001)", questions=[1, 2, 3]),
        attempt("one", 1, "_z.ipynb"): work("Student Óne (1001)", questions=[1, 4, 5, 6]),
        attempt("one", 1, ".txt"): "Name: Student Óne (one)",
        attempt("two", 1, "_a.ipynb"): work("Student Two (two)", questions=[1]),
        attempt("s_two", 1, "_a.ipynb"): work("Student Two (s_two)"),
    }
    options = "--feedback", "feedback", "--gradebook", "export.csv", "--due", "2026-02-02"

    def gradebook():
        return table("export-filled.csv", "Username", "utf-16", delimiter="\t")

    assert mark(download, *options) == 0
    assert [r[BLACKBOARD_COLUMN] for r in gradebook().values()] == ["Needs Grading", "1", "10", ""]
    notes = table("marks.csv", "id")["1001"]["notes"]
    assert "z.ipynb earns 6" in notes and "a.ipynb (late) earns 5" in notes
    assert ".txt" not in notes

    assert mark(download, *options, "--latest") == 0
    assert gradebook()["one"][BLACKBOARD_COLUMN] == "5"
    assert "Q4: yours not answered" in gradebook()["one"]["Feedback to Learner"]
    assert "was late" in table("marks.csv", "id")["1001"]["notes"]
    assert "5 out of 10" in page_of("1001")
    copy = Path("export-filled.csv").read_bytes().decode("utf-16")
    assert re.sub(r'"[^"]*"', "", copy) == re.sub(r'"[^"]*"', "", BLACKBOARD)


def test_a_canvas_class_that_was_assigned_from_a_registrys_list():
    """There the second student's number is the one that Canvas gives the first."""
    assign("name,id\nStudent Óne,S100\nStudent Five,4101\n")
    write_files(".", {"canvas.csv": CANVAS})
    download = {"ónestudent_4101_90001_a.ipynb": work("Student Óne (S100)")}
    for options in (), ("--gradebook", "canvas.csv"):
        assert mark(download, *options) == 0
        assert [row[TOTAL] for row in table("marks.csv", "id").values()] == ["", "10"]
    assert table("canvas-filled.csv", "ID")["4101"]["Set 1 (101)"] == "20"


def test_a_number_in_a_path_is_not_a_sender():
    assign("name,id\nStudent One,1001\nStudent Two,2026\n")
    assert mark({"2026/draft_2026_2_final.ipynb": work("Student One (1001)")}) == 0
    assert table("marks.csv", "id")["1001"][TOTAL] == "10"


def test_another_export_adds_identifiers_and_no_problems():
    assign(MOODLE_WORKSHEET)
    before = read_keys(Path("sets"))
    assert assign(MOODLE_GRADES) == 0
    after = read_keys(Path("sets"))
    assert after == before
    assert {key.student.other_ids.get("id") for key in after} == {None, "77", "78"}


def test_a_student_who_drops_is_removed(capsys):
    assign(BLACKBOARD)
    late_work = work("Student Two (s_two)")
    assign(re.sub(".*s_two.*\n", "", BLACKBOARD))
    assert len(read_keys(Path("sets"))) == 3
    (folder,) = re.findall(r"delete their folder (\S+)", capsys.readouterr().out)
    for part in "keys", "students":
        shutil.rmtree(Path("sets", part, folder))
    assert mark({"a.ipynb": late_work, "b.ipynb": work("Student Two (two)")}) == 0
    assert {id: row[TOTAL] for id, row in table("marks.csv", "id").items()} == {
        "1001": "",
        "two": "10",
    }
    assert "a student who was removed" in capsys.readouterr().out


def test_marks_by_hand_survive_in_the_gradebook_and_the_commands_own_are_corrected():
    assign(CANVAS)
    download = {
        "ónestudent_4101_1_a.ipynb": work("Óne, Student (4101)", questions=[1]),
        "twostudent_4102_2_a.ipynb": work("Two, Student (4102)"),
    }
    assert mark(download, "--gradebook", "export.csv") == 0
    # The copy is imported, a mark is changed on the platform, and it is exported again.
    imported = Path("export-filled.csv").read_text("utf-8")
    write_files(".", {"export.csv": imported.replace("two,BIO 1,20", "two,BIO 1,17.50")})
    write_files(".", {"export-filled.csv": imported.replace("twob,BIO 1,", "twob,BIO 1,0")})
    type_into("marks.csv", "id", {("4101", "set 1 Q2 (of 2)"): "1.5"})
    for _ in range(2):
        assert mark(download, "--gradebook", "export.csv") == 0
        rows = table("export-filled.csv", "ID")
        cells = [rows[id]["Set 1 (101)"] for id in ("4101", "4102", "4103", "4104")]
        assert cells == ["5", "17.50", "0", "EX"]


@pytest.mark.parametrize(
    ("export", "options", "cause"),
    [
        (CANVAS.replace("Set 1 (101)", "Homework (101)"), [], "no column is for"),
        (CANVAS.replace("Set 10", "Set 1 resit"), [], "several columns are for"),
        (CANVAS, ["--column", "marks=ID"], "takes no marks"),
        (MOODLE_GRADES, [], "none of its rows"),
    ],
)
def test_a_gradebook_that_cannot_be_filled_stops_everything(export, options, cause, capsys):
    assign(CANVAS)
    write_files(".", {"other.csv": export.replace("Óne", "Six")})
    download = {"a.ipynb": work("Two, Student (4102)")}
    assert mark(download, "--gradebook", "other.csv", "--feedback", "feedback", *options) == 1
    assert cause in capsys.readouterr().err
    assert sorted(os.listdir()) == ["download.zip", "export.csv", "other.csv", "sets"]


def test_a_zip_file_that_does_not_declare_its_alphabet():
    assign("name\nStudent Óne\nStudent Two\n")
    name = "Student Óne_3_assignsubmission_file/a.ipynb".encode()
    stand_in = name.replace("Ó".encode(), b"OO")
    download = zipped({stand_in.decode(): work("Student Two")})
    write_files(".", {"download.zip": download.replace(stand_in, name)})
    assert main(["mark", "sets", "download.zip"]) == 0
    assert "filed under Student Óne" in table("marks.csv", "name")["Student Two"]["notes"]
