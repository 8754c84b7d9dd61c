"""The conventions of "Writing a chapter" in CONTRIBUTING.md, over every notebook."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import papermill
import pytest
from nbformat.v4 import new_notebook

from instar_press.cells import BOX_TAGS, group_boxes, has_tag, read_notebook, split_title
from instar_press.copies.notebooks import copy_notebooks
from instar_press.running.parameters import default_parameters
from instar_press.sources import notebooks, pages

from .small_book import chapter, code, text

ROOT = Path(__file__).parents[2]
NOTEBOOKS = notebooks(ROOT)
HIDING = "hide-input", "remove-cell"
KIND_OF_CELL = {"parameters": "code", "conclusion": "code", "example": "markdown"}
MYST = re.compile(r"^\s*(`{3,}\{|:::|\([\w-]+\)=$)|\{[a-z:-]+\}`|\[@\w", re.MULTILINE)


def cell_faults(notebook):
    if not notebook.cells[0].source.startswith("# "):
        yield "no title"
    if notebook.metadata.get("kernelspec", {}).get("name") != "python3":
        yield "the kernel is not python3"
    for number, cell in enumerate(notebook.cells, 1):
        if cell.get("outputs") or cell.get("execution_count"):
            yield f"cell {number} has outputs"
        if set(cell.metadata.get("tags", [])) - {*BOX_TAGS, *HIDING, *KIND_OF_CELL}:
            yield f"cell {number} has an unknown tag"
        for tag, kind in KIND_OF_CELL.items():
            if has_tag(cell, tag) and cell.cell_type != kind:
                yield f"cell {number} has the tag {tag}, which is for {kind}"
        if cell.cell_type == "raw" or cell.cell_type == "markdown" and MYST.search(cell.source):
            yield f"cell {number} has markup that JupyterLab does not render"
        if re.search(r"\\begin\{(align|gather|equation)\*?\}", cell.source):
            yield f"cell {number} has an environment that LaTeX refuses inside $$"


def parameter_faults(notebook):
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    tagged = [index for index, cell in enumerate(cells) if has_tag(cell, "parameters")]
    if len(tagged) != 1:
        yield "needs one parameters cell"
        return
    defaults = default_parameters(notebook)
    if len(defaults) != len(ast.parse(cells[tagged[0]].source).body) or None in defaults.values():
        yield "the parameters cell holds more than constants"
    later = [cell.source for cell in cells[tagged[0] + 1 :] if not has_tag(cell, "solution")]
    tree = ast.parse("\n".join(later))
    names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
    used = {name.id for name in names if isinstance(name.ctx, ast.Load)}
    yield from (f"parameter {name} is never used" for name in defaults if name not in used)
    for call in ast.walk(tree):
        if isinstance(call, ast.Call) and ast.unparse(call.func) == "Claims":
            for keyword in call.keywords:
                if ast.unparse(keyword.value) in defaults:
                    yield f"Claims compares {keyword.arg} with itself"


def explorer_faults(notebook):
    """A slider that bears a parameter's name or symbol must open at a computed value."""
    parameters = set(default_parameters(notebook))
    tree = ast.parse("\n".join(c.source for c in notebook.cells if c.cell_type == "code"))
    for call in ast.walk(tree):
        if not (isinstance(call, ast.Call) and ast.unparse(call.func) == "explore"):
            continue
        for slider in call.keywords:
            options = {option.arg: option.value for option in getattr(slider.value, "keywords", [])}
            label = str(getattr(options.get("label"), "value", ""))
            maths = " ".join(re.findall(r"\$(.*?)\$", label)).replace(r"\epsilon", "eps")
            named = parameters & {slider.arg, *re.findall(r"\w+", maths)}
            is_multiple = ", times " in label  # As in "fecundity, times $r$", which opens at 1.
            value = options.get("value", ast.Constant(None))
            is_computed = any(isinstance(node, ast.Name) for node in ast.walk(value))
            if named and not is_multiple and not is_computed:
                yield f"the slider {slider.arg} does not open at the parameter {min(named)}"


def box_faults(notebook):
    groups, number = [*group_boxes(notebook), (None, [])], 0
    for index, (kind, cells) in enumerate(groups[:-1]):
        title = split_title(cells[0])[0]
        prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
        if kind and re.search(r"^#+ ", re.sub(r"(?s)```.*?```", "", prose), re.MULTILINE):
            yield f"a {kind} holds a heading"
        if kind in ("theorem", "paper") and not title:
            yield f"a {kind} cell has no title"
        if kind == "solution" and groups[index - 1][0] not in ("exercise", "hint"):
            yield "a solution follows no exercise"
        if kind is None and re.search(r"^\*\*(Exercise \d|Solution)", prose, re.MULTILINE):
            yield "an exercise or solution lacks its tag"
        if kind == "exercise":
            number += 1
            has_hint = groups[index + 1][0] == "hint"
            next_kind, solution = groups[index + 1 + has_hint]
            asserts = any(c.cell_type == "code" and "assert" in c.source for c in solution)
            if not re.match(rf"Exercise {number} \((pencil|computer)\)", title):
                yield f"exercise {number} is titled {title!r}"
            if next_kind != "solution":
                yield f"exercise {number} has no solution"
            elif "(computer)" in title and not asserts:
                yield f"the solution of exercise {number} asserts nothing"
            elif "(computer)" in title and not (
                has_hint and "check_answer(" in solution[-1].source
            ):
                yield f"exercise {number} lacks a hint or a check"


def faults(notebook):
    kinds = cell_faults, parameter_faults, explorer_faults, box_faults
    return [fault for kind in kinds for fault in kind(notebook)]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_follows_the_conventions(name):
    assert faults(read_notebook(ROOT / name)) == []


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_plain_papermill_sees_every_parameter(name):
    seen = papermill.inspect_notebook(str(ROOT / name))
    assert list(seen) == list(default_parameters(read_notebook(ROOT / name)))


def test_the_contents_list_every_notebook_and_page():
    written = [*NOTEBOOKS, *(f"book/{path.name}" for path in ROOT.glob("book/*.md"))]
    assert sorted(pages(ROOT)) == sorted(written)


def test_student_copies_need_no_name_from_a_solution(tmp_path):
    copy_notebooks(ROOT, tmp_path, student=True)
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "--select=F821"]
    result = subprocess.run([*command, tmp_path], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize(
    ("index", "cell", "fault"),
    [
        (1, code("mu = 1"), "needs one parameters cell"),
        (1, code("tau = 1", "parameters"), "parameter tau is never used"),
        (1, code("mu = 1\nfolder = 2 * mu", "parameters"), "more than constants"),
        (4, code('Claims("Paper", mu=mu)'), "compares mu with itself"),
        (4, code("explore(f, mu=[1, 2])"), "does not open at the parameter mu"),
        (4, code(r'explore(f, m=Slider([1, 2], label=r"$\mu$", value=1))'), "does not open at"),
        (4, text("See {cite}`liu2016`."), "does not render"),
        (4, text("```{note}\nHello\n```"), "does not render"),
        (4, text("Hello", "theorm"), "unknown tag"),
        (4, text("Hello", "conclusion"), "which is for code"),
        (4, code("print(mu)", "example"), "which is for markdown"),
        (4, text("The paper writes $m$.", "paper"), "a paper cell has no title"),
        (8, text("**Exercise 1.** Solve.", "exercise"), "exercise 1 is titled"),
        (9, text("Hello"), "exercise 1 has no solution"),
        (13, code("print(42)", "solution"), "asserts nothing"),
        (14, text("Done"), "lacks a hint or a check"),
    ],
)
def test_a_breach_is_noticed(index, cell, fault):
    notebook = new_notebook(cells=chapter())
    notebook.metadata.kernelspec = {"name": "python3"}
    assert faults(notebook) == []
    notebook.cells[index] = cell
    assert any(fault in found for found in faults(notebook))
