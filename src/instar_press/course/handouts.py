"""The two notebooks that are written for an assignment: the student's copy, and the key.

Apart from the student's name, code and numbers, every student's copy of a set is the same text.
"""

import ast
import re
import unicodedata
from copy import deepcopy
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from instar_press.cells import has_tag, read_notebook
from instar_press.copies.notebooks import set_up_cell
from instar_press.course.answers import answer_cell
from instar_press.course.keys import KEYS, STUDENTS, Key, SetQuestion
from instar_press.course.problems import Assignment, source_of
from instar_press.course.students import Student
from instar_press.errors import CommandError

#: Finds the label that says which notebook this is, and whose.
LABEL = re.compile(r"instar-(?P<kind>set|key)-(?P<set>\d)-(?P<code>[0-9a-f]{12})")
_METADATA = {
    "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
    "language_info": {"name": "python"},
}
_INSTRUCTIONS = """\
**How to answer.** Your numbers, in the cell below, are yours alone, so please do not change them.
Work in as many cells as you like. Each question ends with a cell that gives its marks and its
tolerance. In that cell, put your answer in place of the three dots, as in `12.34` or `1.234e-5`.
Give four significant figures and no unit, and do not round along the way.

**How to hand in.** Choose *Run > Run All Cells*, check that each answer is printed as you meant it,
and save. Hand in this `.ipynb` file. If you work in the book's site in your browser, right-click
the file in the list on the left, and choose *Download*."""
#: Every count takes the same room, so that the size of a file says nothing about its colony.
_COUNT_WIDTH, _COUNTS_IN_A_ROW = 8, 8
#: File systems limit a name's bytes, and Windows the length of a whole path.
_MOST_NAME_BYTES, _MOST_ID_BYTES = 40, 16
_YOUR_NUMBERS = "# Your numbers"


def file_stem(student: Student, code: str) -> str:
    """Such as Ana-Díaz-1042-3fa9c1. The code keeps namesakes apart, and CON from being a device."""
    id = student.id if student.id != student.name else ""
    parts = _for_a_file(student.name, _MOST_NAME_BYTES), _for_a_file(id, _MOST_ID_BYTES), code[:6]
    return "-".join(filter(None, parts))


def _for_a_file(text: str, most_bytes: int) -> str:
    """The letters, accents and digits of any alphabet, with hyphens between the words."""
    kept = "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in text)
    return "-".join(kept.split()).encode()[:most_bytes].decode(errors="ignore").rstrip("-")


def student_copy(assignment: Assignment, student: Student, code: str) -> str:
    label = f"instar-set-{assignment.set_number}-{code}"
    title, *body = _with_numbers(assignment, label)
    cells = [title, _name_cell(student, label), new_markdown_cell(_INSTRUCTIONS)]
    questions = iter(assignment.questions)
    for cell in body:
        if has_tag(cell, "answer"):
            cells += [new_code_cell("# Your working."), new_code_cell(answer_cell(next(questions)))]
        elif not has_tag(cell, "solution"):
            cells.append(cell)
    return _written(cells, label)


def key_copy(assignment: Assignment, student: Student, code: str) -> str:
    label = f"instar-key-{assignment.set_number}-{code}"
    title, *body = _with_numbers(assignment, label)
    cells = [new_markdown_cell(_table_of_answers(assignment)), _name_cell(student, label), title]
    questions = iter(assignment.questions)
    for cell in body:
        cells.append(cell)
        if has_tag(cell, "answer"):
            question = next(questions)
            cell.source += f"\nprint(answer_{question.number})"
            cells.append(new_markdown_cell(f"**Answer:** {stated(question)}"))
    return _written(cells, label)


def _with_numbers(assignment: Assignment, label: str) -> list[NotebookNode]:
    cells: list[NotebookNode] = deepcopy(source_of(assignment.set_number).cells)
    (cell,) = (cell for cell in cells if has_tag(cell, "parameters"))
    text = re.sub(r"\n# fmt: \w+", "", cell.source)
    for statement in ast.parse(cell.source).body:
        assert isinstance(statement, ast.Assign)
        name = ast.unparse(statement.targets[0])
        example = ast.get_source_segment(cell.source, statement)
        assert example is not None
        text = text.replace(example, f"{name} = {_as_code(assignment.draw.numbers[name])}", 1)
    cell.source = f"{_YOUR_NUMBERS} ({label})\n{text}"
    return cells


def numbers_cell(folder: Path, key: Key, number: int) -> str:
    """The code that gave a student their numbers, from the lecturer's copy or else their own."""
    for part, kind in (KEYS, "key"), (STUDENTS, "set"):
        opening = f"{_YOUR_NUMBERS} (instar-{kind}-{number}-{key.code})"
        for path in folder.glob(f"{part}/*/{kind}-{number}-*{key.code[:6]}.ipynb"):
            for cell in read_notebook(path).cells:
                if cell.source.startswith(opening):
                    return _YOUR_NUMBERS + str(cell.source).removeprefix(opening)
    raise CommandError(
        f"The feedback needs the notebook of set {number} for {key.student}, which is no longer in "
        f"{folder}. Run instar assign again, with the same class list and secret."
    )


def numbers_in(code: str) -> dict[str, Any]:
    """Read as text. A cell that has been changed into anything but numbers gives none."""
    try:
        statements = [line for line in ast.parse(code).body if isinstance(line, ast.Assign)]
        return {ast.unparse(line.targets[0]): ast.literal_eval(line.value) for line in statements}
    except (SyntaxError, ValueError):
        return {}


def _as_code(value: float | list[int]) -> str:
    if not isinstance(value, list):
        return f"{value:.12g}"
    counts = [f"{count:{_COUNT_WIDTH}}," for count in value]
    rows = (counts[at : at + _COUNTS_IN_A_ROW] for at in range(0, len(counts), _COUNTS_IN_A_ROW))
    return "[\n" + "".join("".join(row) + "\n" for row in rows) + "]"


def _name_cell(student: Student, label: str) -> NotebookNode:
    # Within a fenced block, no name can be taken for Markdown, HTML or mathematics.
    cell: NotebookNode = new_markdown_cell(f"```text\nFor: {student}\nCopy: {label}\n```")
    return cell


def stated(question: SetQuestion) -> str:
    if isinstance(question.answer, str):
        return question.answer
    low, high = (question.answer * (1 + sign * question.within) for sign in (-1, 1))
    return f"{question.answer:g} {question.unit}".strip() + f" (accept {low:.5g} to {high:.5g})"


def _table_of_answers(assignment: Assignment) -> str:
    lines = [
        "# Key, for the lecturer only",
        "",
        "| Question | Answer | Marks |",
        "| - | - | - |",
    ]
    lines += [f"| {q.number} | {stated(q)} | {q.marks} |" for q in assignment.questions]
    if truth := assignment.draw.truth:
        values = ", ".join(f"`{name} = {value}`" for name, value in truth.items())
        lines += [
            "",
            f"The colony was simulated with {values}. The answers are the best estimates.",
        ]
    return "\n".join(lines)


def _written(cells: list[NotebookNode], label: str) -> str:
    notebook = notebook_of(cells)
    notebook.metadata["instar"] = label
    return f"{nbformat.writes(notebook)}\n"


def notebook_of(cells: list[NotebookNode]) -> NotebookNode:
    """A notebook that opens in JupyterLab or in the book's site. Its cells lose their tags."""
    notebook: NotebookNode = new_notebook(metadata=_METADATA)
    cells = deepcopy(cells)
    first_code = next(at for at, cell in enumerate(cells) if cell.cell_type == "code")
    # The cell for a browser also serves in JupyterLab, where it installs nothing.
    cells.insert(first_code + 1, set_up_cell(notebook, repository=None, in_a_browser=True))
    for number, cell in enumerate(cells, 1):
        cell.id = f"cell-{number}"
        cell.metadata = {name: cell.metadata[name] for name in cell.metadata.keys() & {"jupyter"}}
    notebook.cells = cells
    return notebook
