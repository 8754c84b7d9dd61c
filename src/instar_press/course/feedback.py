"""A student's feedback on one set: their answers, their marks, and the method with their numbers.

It is made as the cells of a notebook, and then as a web page that needs no other file. Nothing goes
in from the lecturer's notes or from a file's path, since those may name other students.
"""

import hashlib
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import nbformat
from docutils.utils.math.latex2mathml import tex2mathml
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from instar.files import written_whole
from instar.numerics.progress import Progress
from instar_press.cells import has_tag
from instar_press.course import handouts, problems
from instar_press.course.keys import Key, SetQuestion
from instar_press.course.platforms import CANVAS, MOODLE, Stamp
from instar_press.course.sheets import MarkSheet, SetMarks, written

_PAGE = """\
<!doctype html>
<html lang="en-GB">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{style}</style>
<main>
{body}</main>
"""


def _as_mathml(tex: str, options: dict[str, Any]) -> str:
    """Browsers draw MathML with no script, which a learning platform would not let run."""
    tex = re.sub(r"\\(begin|end)\{aligned\}", "", tex)
    mathml = str(tex2mathml(tex.strip(), as_block=options["display_mode"]))
    return mathml.replace("<mo>&ApplyFunction;", '<mo class="applied">&ApplyFunction;')


_MARKDOWN = MarkdownIt(options_update={"html": False}).enable("table")
_MARKDOWN.use(dollarmath_plugin, double_inline=True, renderer=_as_mathml)


@dataclass(frozen=True)
class Page:
    set_number: int
    name: str
    cells: list[NotebookNode]
    #: The platform's name for the hand-in that this answers.
    stamp: Stamp | None


def pages(sheets: list[MarkSheet], numbers: list[int], folder: Path) -> list[Page]:
    """``folder`` is the one that ``assign`` wrote. Marks kept from an earlier run get no page."""
    made = []
    progress = Progress(quiet=0)
    with progress.ending("Worked out the feedback", "Stopped"):
        for done, sheet in enumerate(sheets):
            progress.show(f"Feedback for {done} of {len(sheets)}")
            key = sheet.key
            for number in numbers:
                marks = sheet.sets[number]
                if not marks.sender and any(mark is not None for mark in marks.earned):
                    continue
                name = f"feedback-{number}-{handouts.file_stem(key.student, key.code)}.html"
                cells = list(_cells(key, number, marks, folder))
                made.append(Page(number, name, cells, marks.sender.stamp if marks.sender else None))
    return made


def _cells(key: Key, number: int, marks: SetMarks, folder: Path) -> Iterator[NotebookNode]:
    title, _, story = problems.source_of(number).cells[0].source.partition("\n\n")
    total = "Your lecturer has yet to give your total."
    if marks.total is not None:
        total = f"Your total is **{written(marks.total)} out of {marks.out_of}**."
    yield new_markdown_cell(f"{title}\n\nFeedback for {_quoted(str(key.student))}")
    if not marks.sender:
        # With the answers, a student could still hand in.
        yield new_markdown_cell(f"No notebook of yours was found that could be marked. {total}")
        return
    if not marks.readings:
        total = f"More than one notebook was handed in for you. {total}"
    yield new_markdown_cell(f"{total}\n\n{_table_of_marks(marks)}")
    yield new_markdown_cell(f"## The problem, and your numbers\n\n{story}")
    yield from _method(key, number, marks, folder)


def _table_of_marks(marks: SetMarks) -> str:
    lines = ["| Question | Your answer | The right answer | Marks |", "| - | - | - | - |"]
    for at, question in enumerate(marks.questions):
        given = _given(marks, at)
        cells = question.number, given, _shown(question.answer), _out_of(marks, at)
        lines.append("| " + " | ".join(map(str, cells)) + " |")
    if marks.withheld():
        lines.append("\nThe questions after the mechanism earn marks only if it is right.")
    return "\n".join(lines)


def _given(marks: SetMarks, at: int) -> str:
    """A reading is a number or one of the question's own choices, so it needs no quoting."""
    reading = marks.readings[at] if marks.readings else None
    if reading is None:
        return "not clear"
    return "not answered" if reading.value is None else _shown(reading.value)


def _shown(answer: float | str) -> str:
    """With enough figures to spell out the largest count of insects."""
    return answer if isinstance(answer, str) else f"{answer:.8g}"


def _out_of(marks: SetMarks, at: int) -> str:
    return f"{written(marks.marks[at]) or '?'} of {marks.questions[at].marks}"


def summary(number: int, marks: SetMarks) -> str:
    """The answers and marks on one line, for a gradebook's column of comments."""
    return f"Set {number}: " + " ".join(
        f"Q{question.number}: yours {_given(marks, at)}, right {_shown(question.answer)} "
        f"({_out_of(marks, at)} marks)."
        for at, question in enumerate(marks.questions)
    )


def _method(key: Key, number: int, marks: SetMarks, folder: Path) -> Iterator[NotebookNode]:
    numbers_cell = handouts.numbers_cell(folder, key, number)
    steps, answers = problems.worked(number, handouts.numbers_in(numbers_cell))
    is_as_marked = len(answers) == len(marks.questions) and all(
        map(SetQuestion.accepts, marks.questions, answers)
    )
    if not is_as_marked:
        print(
            f"The key of {key.student} for set {number} is not what its numbers give today, so "
            "their feedback shows the method without the values along the way."
        )
    places = iter(range(len(marks.questions)))
    for cell, results in steps[1:]:
        if has_tag(cell, "parameters"):
            yield new_code_cell(numbers_cell)
            continue
        yield cell
        if results and is_as_marked:
            yield new_markdown_cell(f"With your numbers:\n\n```text\n{results}\n```")
        if has_tag(cell, "answer") and (at := next(places, None)) is not None:
            yield new_markdown_cell(_verdict(marks, at))


def _verdict(marks: SetMarks, at: int) -> str:
    question, reading = marks.questions[at], marks.readings[at] if marks.readings else None
    lines = [
        f"**The right answer:** {handouts.stated(question)}.",
        f"**Yours:** {_given(marks, at)}.",
    ]
    if reading and reading.value is not None and reading.remark:
        lines.append(f"How it was read: {_quoted(reading.remark)}")
    if at in marks.withheld():
        lines.append("It is close enough, but earns marks only with the right mechanism.")
    by_hand = ", given by your lecturer" * (at in marks.by_hand)
    lines.append(f"**Marks:** {_out_of(marks, at)}{by_hand}.")
    return "> " + "  \n> ".join(lines)


def _quoted(text: str) -> str:
    """Within a code span, no name or answer can be taken for Markdown, HTML or mathematics."""
    return "`" + text.replace("`", "'") + "`"


def _as_html(cells: list[NotebookNode]) -> bytes:
    body = "".join(
        _MARKDOWN.render(cell.source)
        if cell.cell_type == "markdown"
        else f'<pre class="code"><code>{escape(cell.source)}</code></pre>\n'
        for cell in cells
    )
    title = escape(cells[0].source.partition("\n")[0].lstrip("# "))
    style = Path(__file__).with_name("feedback.css").read_text("utf-8")
    return _sealed(_PAGE.format(title=title, style=style, body=body).encode())


def _sealed(page: bytes) -> bytes:
    """With a last line by which a later run can tell that nobody has edited the page."""
    return page + f"<!-- {hashlib.sha256(page).hexdigest()[:16]} -->\n".encode()


def _is_as_written(content: bytes) -> bool:
    return content == _sealed(content.rpartition(b"<!-- ")[0])


def save(pages: list[Page], folder: Path) -> None:
    """The pages, and for Canvas and Moodle a zip file of each set's that they will share out."""
    folder.mkdir(parents=True, exist_ok=True)
    uploads: dict[str, dict[str, bytes]] = {}
    for page in pages:
        path = folder / page.name
        if path.exists() and not _is_as_written(content := path.read_bytes()):
            print(f"Kept {path}, which has been edited. Delete it to get a fresh page.")
        else:
            _write(path, content := _as_html(page.cells))
        if page.stamp and (upload := _for_platform(page, page.stamp, content)):
            name = f"set-{page.set_number}-for-{page.stamp.platform}.zip"
            uploads.setdefault(name, {}).update(upload)
    print(f"Wrote the feedback to {folder}: {len(pages)} pages.")
    for name, members in uploads.items():
        _write(folder / name, _zipped(members))
        print(f"To return {len(members)} of them through the platform, upload {folder / name}.")


def _for_platform(page: Page, stamp: Stamp, html: bytes) -> dict[str, bytes]:
    name = f"feedback-{page.set_number}.html"
    if stamp.platform == MOODLE:
        # Before version 4.1, Moodle needs the last underscore.
        sender = re.sub(r"[\W_]+", " ", stamp.name)
        return {f"{sender}_{stamp.number}_assignsubmission_file_/{name}": html}
    if stamp.platform == CANVAS and stamp.number:
        # Canvas shows a returned file under the name of the student's, so it must be of that kind.
        same_name = stamp.text.replace("\\", "_")
        if same_name.lower().endswith(".zip"):
            return {same_name: _zipped({name: html})}
        return {same_name: f"{nbformat.writes(handouts.notebook_of(page.cells))}\n".encode()}
    return {}


def _zipped(members: dict[str, bytes]) -> bytes:
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def _write(path: Path, content: bytes) -> None:
    with written_whole(path) as partial:
        partial.write_bytes(content)
