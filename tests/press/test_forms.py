"""A form's widgets, used as a browser would use them, on a small notebook and on the book's own."""

import re
from base64 import b64decode
from datetime import UTC, datetime
from io import BytesIO
from pathlib import Path

import ipywidgets
import nbformat
import openpyxl
import pytest
from bs4 import BeautifulSoup
from IPython.core.interactiveshell import InteractiveShell
from nbformat.v4 import new_notebook

from instar_press import sources
from instar_press.cells import has_tag, read_notebook
from instar_press.cli import main
from instar_press.errors import CommandError
from instar_press.forms.chapter import find_chapter
from instar_press.forms.page import Form

from .small_book import code, text

ROOT = Path(__file__).parents[2]
PARAMETERS = """\
data = "example"  # your file
sheet = ""  # its sheet
count_column = ""  # the adults, größe # and all
by = ""  # the cage
where = ""  # the rows to keep

# Rarely needed
blanks = ""  # a blank
scale = 1 / 4  # the scale
stages = ["adults"]  # the stages
birth = "Ricker"  # the births
folder = "out"  # the folder"""
FIELDS = {
    "data": "file",
    "sheet": "sheet",
    "count_column": "counts",
    "by": "columns",
    "where": "rows",
    "blanks": ["", "zero", "missing"],
    "stages": ["adults", "eggs"],
    "birth": ["Ricker", "..."],
    "folder": "hidden",
}
READING = """\
from pathlib import Path
from instar.display import table
from instar.reports import read_survey
assert "totals" not in globals()
if scale < 0:
    raise ValueError(f"scale must be positive, not {scale}")
totals = {"example": 100}
if data != "example":
    options = dict(by=by, where=where, sheet=sheet, blanks=blanks)
    survey = read_survey(data, "", {"adults": count_column}, **options)
    totals = {one.name: int(one.counts["adults"].sum()) for one in survey.series}
table(["cage", "total"], totals.items())
Path(folder).mkdir(exist_ok=True)
Path(folder, "totals.txt").write_text(str(totals))
1 / scale"""
DAYS = range(24)
#: The males add up to 276 in each cage, and the females to 24 in A and 48 in B.
CAGES = "day,cage,males,females\n" + "".join(
    f"{day},{cage},{day},{females}\n" for cage, females in [("A", 1), ("B", 2)] for day in DAYS
)


@pytest.fixture
def form(tmp_path, monkeypatch):
    cells = [
        text("# Totals\n\nEdit the cell below."),
        code(PARAMETERS, "parameters"),
        text("## Adding up\n\nIt is $\\sum_i x_i$, as [elsewhere](../a/b.ipynb)."),
        code(READING),
        text("The example has a hundred.", "example"),
        code("print(f'Found {totals}, {scale}, {stages}, {birth}.')", "conclusion"),
        code("print('A solution')", "solution"),
    ]
    cells[1].metadata["form"] = {"fields": FIELDS}
    monkeypatch.chdir(tmp_path)
    nbformat.write(new_notebook(cells=cells), "totals.ipynb")
    InteractiveShell.instance()
    yield Form(find_chapter("totals.ipynb"))
    InteractiveShell.clear_instance()


def within(widget, kind):
    found = [widget] * isinstance(widget, kind)
    return found + [one for child in getattr(widget, "children", ()) for one in within(child, kind)]


def said(widget):
    html = " ".join(one.value for one in within(widget, ipywidgets.HTML))
    return BeautifulSoup(html, "html.parser").get_text()


def press(form, words):
    (button,) = (b for b in within(form.widget, ipywidgets.Button) if b.description == words)
    button.click()


def choose(form, content, name="cages.csv"):
    content = content.encode() if isinstance(content, str) else content
    file = {"name": name, "content": memoryview(content), "last_modified": datetime.now(UTC)}
    form.chooser.value = (file | {"type": "", "size": len(content)},)


def fill(form, name, *values):
    """Give a field's widgets these values in turn. One value may bring the next widget."""
    for place, value in enumerate(values):
        within(form.fields[name].widget, ipywidgets.ValueWidget)[place].value = value


def tick(form, name, *labels):
    for box in within(form.fields[name].widget, ipywidgets.Checkbox):
        box.value = box.description in labels


def downloaded(html):
    link = BeautifulSoup(html, "html.parser").select_one("a[download]")
    return b64decode(link["href"].partition(",")[2]).decode()


def report_of(form):
    return BeautifulSoup(downloaded(form.result.children[0].value), "html.parser")


def test_the_parameters_cell_gives_the_labels_the_groups_and_the_defaults(form):
    first, second = form.chapter.groups
    assert (first.title, second.title) == ("", "Rarely needed")
    assert first.settings[2].label == "The adults, größe # and all"
    assert [one.description for one in within(form.widget, ipywidgets.ToggleButton)] == [
        second.title
    ]
    assert [form.fields[name].text for name in ("scale", "stages")] == ["1 / 4", "adults"]
    assert "folder" not in form.fields


def test_with_no_file_the_report_says_that_it_is_the_example(form):
    press(form, "Run")
    words = report_of(form).get_text()
    assert words.index("the simulated example") < words.index("Found {'example': 100}, 0.25")
    assert "The example has a hundred" in words
    assert "Edit the cell" not in words and "A solution" not in words
    assert [path.name for path in Path().iterdir()] == ["totals.ipynb"]


def test_questions_are_asked_in_turn_and_the_report_says_how_they_were_answered(form):
    choose(form, CAGES)
    assert "48 rows and 4 columns" in said(form.preview)
    press(form, "Run")
    assert "'males', 'females' could each be the counts" in said(form.message)
    press(form, "females")
    assert "only one row for each time" in said(form.message)
    press(form, "cage")
    report = report_of(form)
    assert "Found {'A': 24, 'B': 48}" in report.get_text()
    assert "hundred" not in report.get_text() and "simulated" not in report.get_text()
    given = [cell.text for cell in report.select_one(".instar-settings").select("td")]
    assert given[0].startswith("cages.csv (") and given[1:] == ["females", "cage"]
    assert downloaded(str(report)) == "{'A': 24, 'B': 48}"
    assert report.select("svg[aria-label='\\\\sum_i x_i'] path")


@pytest.mark.parametrize(
    ("join", "found"), [(" + ", "{'': 324}"), (" | ", "{'males': 276, 'females': 48}")]
)
def test_menus_add_columns_or_set_them_side_by_side_and_ticks_keep_rows(form, join, found):
    choose(form, CAGES.replace("B", "B;x=1"))
    fill(form, "count_column", "males", "females", "", join)
    fill(form, "where", "cage")
    press(form, "Run")
    assert "keeps no value of 'cage'" in said(form.message)
    tick(form, "where", "B;x=1")
    press(form, "Run")
    assert f"Found {found}" in said(form.result)


@pytest.mark.parametrize(("answer", "counts"), [("zero", 60), ("Carry on as it is", 30)])
def test_a_doubt_is_asked_and_may_be_let_stand_but_not_for_the_next_file(form, answer, counts):
    sparse = "day,adults\n" + "".join(f"{day},{day % 2 or ''}\n" for day in range(60))
    form.chapter.cells[-1]["source"] = "print(len(survey.series[0].times), 'counts')"
    for name in "first.csv", "second.csv":
        choose(form, sparse, name)
        press(form, "Run")
        assert "If they are zeros" in said(form.message) and not form.result.children
        press(form, answer)
        assert f"{name}.{counts} counts" in said(form.result)


def test_a_workbook_asks_for_its_sheet(form):
    book, content = openpyxl.Workbook(), BytesIO()
    for sheet, count in (book.active, 1), (book.create_sheet("Later"), 2):
        for row in [("day", "adults"), *((day, count) for day in DAYS)]:
            sheet.append(row)
    book.save(content)
    choose(form, content.getvalue(), "cages.xlsx")
    assert "Choose the sheet" in said(form.preview)
    press(form, "Run")
    press(form, "Later")
    assert "24 rows" in said(form.preview) and "Found {'': 48}" in said(form.result)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("0,5", "Cannot read scale: '0,5' has a comma"),
        ("", "scale is empty"),
        ("__import__('os')", "is not a number"),
        ("-1", "scale must be positive, not -1.0."),
        ("0", "could not be worked out (ZeroDivisionError"),
    ],
)
def test_a_mistake_is_a_sentence_and_leaves_no_earlier_result(form, typed, message):
    press(form, "Run")
    fill(form, "scale", typed)
    assert "You have changed the form" in said(form.message)
    press(form, "Run")
    assert message in said(form.message) and "Traceback" not in said(form.message)
    assert not form.result.children and not form.run_button.disabled
    fill(form, "scale", "1/8")
    tick(form, "stages", "adults", "eggs")
    fill(form, "birth", "...", "3 * A")
    press(form, "Run")
    assert "0.125, ['adults', 'eggs'], 3 * A." in said(form.result)


@pytest.mark.parametrize("content", [b"", b"PK\x03\x04", b"\x89PNG\r\n\x1a\n\0\0", b"Dear all"])
def test_a_file_that_cannot_be_read_does_not_give_way_to_the_example(form, content):
    choose(form, content, "example")
    assert 'role="alert"' in form.preview.value
    press(form, "Run")
    assert said(form.message).startswith("example.txt: ") and not form.result.children


def test_a_users_text_stays_text(form):
    label = "<img src=x> ![a](b.png) [c](d.html)"
    choose(form, CAGES.replace("A,", f"{label},").replace("cage", "<i>"), "<u>.csv")
    fill(form, "count_column", "males")
    fill(form, "by", "<i>")
    press(form, "Run")
    shown = " ".join(one.value for one in within(form.widget, ipywidgets.HTML))
    report = report_of(form)
    for page in BeautifulSoup(shown, "html.parser"), report:
        assert not page.select("img, u, script, a:not([download])")
        assert label in page.get_text() and "<u>.csv" in page.get_text()


def test_a_wrong_declaration_is_refused(form):
    notebook = read_notebook(Path("totals.ipynb"))
    for fields, message in ({"dta": "file"}, "not a parameter"), ({"by": "colum"}, "one of file"):
        notebook.cells[1].metadata["form"] = {"fields": fields}
        nbformat.write(notebook, "wrong.ipynb")
        with pytest.raises(CommandError, match=message):
            find_chapter("wrong.ipynb")


@pytest.mark.parametrize("page", sources.forms(ROOT))
def test_each_of_the_books_forms_is_whole_and_is_linked_to(page):
    (name,) = re.findall(r'form\("(.*)"\)', read_notebook(ROOT / page).cells[-1].source)
    form = Form(chapter := find_chapter(name))
    assert any(has_tag(cell, "conclusion") for cell in chapter.cells)
    link = page.removeprefix("notebooks")
    assert f"(..{link})" in chapter.cells[0]["source"]
    for other in "welcome", "forms":
        assert f"(../{page})" in (ROOT / f"book/{other}.md").read_text("utf-8")
    for name, field in form.fields.items():
        assert field.text == field.setting.text and field.setting.label != name


def test_a_species_is_asked_only_for_the_rates_of_its_model():
    def in_view(widget):
        is_hidden = "instar-hidden" in widget._dom_classes
        children = () if is_hidden else getattr(widget, "children", ())
        return [widget] * (not is_hidden) + [one for child in children for one in in_view(child)]

    form = Form(find_chapter("your-own-species"))
    for model, rates in ("CohortCompetition", {"k"}), ("AgeStructured", {"eps", "p0"}):
        fill(form, "model", model)
        shown = {name for name, f in form.fields.items() if f.widget in in_view(form.widget)}
        assert shown & {"k", "eps", "p0", "size", "alpha"} == rates


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            "data cages.csv",
            "could each be the counts. Give -p count_column males or -p count_column females",
        ),
        ("data cage.csv", "There is no file 'cage.csv'. Did you mean 'cages.csv'"),
    ],
)
def test_on_the_command_line_a_mistake_is_a_sentence_or_two(form, capsys, given, message):
    Path("old").mkdir()
    for name in "cages.csv", "old/cage.csv":
        Path(name).write_text(CAGES)
    assert main(["run", "totals.ipynb", "-p", *given.split()]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not list(Path().glob("*-run.ipynb"))


@pytest.mark.parametrize(("scale", "is_kept"), [("0.25", True), ("2", False)])
def test_a_run_with_other_values_leaves_out_the_words_on_the_example(form, scale, is_kept):
    assert main(["run", "totals.ipynb", "-p", "scale", scale, "--out", "run.ipynb"]) == 0
    assert ("a hundred" in Path("run.ipynb").read_text("utf-8")) == is_kept
