"""What the tests of ``instar assign`` and ``instar mark`` share: students' work, and files."""

import csv
import io
import json
import zipfile
from pathlib import Path

import pytest

from instar_press.course import dice, problems

from .second_methods import rearing_room


@pytest.fixture(scope="module", autouse=True)
def one_set_and_a_cheap_secret():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(problems, "SETS", (1,))
        patch.setattr(dice, "_COST_OF_A_GUESS", {"n": 2, "r": 1, "p": 1})
        yield


def solved(course, student, wrong_by=1.0, questions=range(1, 7)):
    """The file name and text of a student's set 1, worked from that copy alone.

    Its questions have 1, 2, 2, 1, 2 and 2 marks.
    """
    copies = Path(course).glob("students/*/*")
    (path,) = (p for p in copies if f"For: {student}\\n" in p.read_text("utf-8"))
    text = path.read_text("utf-8")
    sources = ("".join(cell["source"]) for cell in json.loads(text)["cells"])
    exec(next(s for s in sources if s.startswith("# Your numbers")), {}, numbers := {})
    answers = rearing_room(**numbers)
    for n in questions:
        text = text.replace(f"answer_{n} = ...", f"answer_{n} = {answers[n - 1] * wrong_by:.4g}")
    return path.name, text


def zipped(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write_files(folder, files):
    for name, content in files.items():
        path = Path(folder, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)


def table(path, by, encoding="utf-8-sig", **dialect):
    """The rows of a CSV file, by their cell in one column."""
    text = Path(path).read_text(encoding)
    return {row[by]: row for row in csv.DictReader(io.StringIO(text), **dialect)}


def type_into(path, by, changes, encoding="utf-8-sig", **dialect):
    """Edit cells as a lecturer would, and save the table as a spreadsheet might."""
    rows = table(path, by)
    for (row, heading), cell in changes.items():
        rows[row][heading] = cell
    with Path(path).open("w", encoding=encoding, newline="") as file:
        writer = csv.DictWriter(file, next(iter(rows.values())), **dialect)
        writer.writeheader()
        writer.writerows(reversed(rows.values()))
