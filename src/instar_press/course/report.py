"""The table of marks, and the list of what the lecturer should look at."""

import csv
import io
from pathlib import Path

from instar_press.course.earlier_marks import BETWEEN_NOTES, RECORD_HEADING, record_of
from instar_press.course.sheets import MarkSheet, written
from instar_press.course.tables import as_text, save_keeping_earlier


def write_report(sheets: list[MarkSheet], numbers: list[int], strays: list[str], out: Path) -> None:
    """``numbers`` are the sets that were marked now. The table may hold others from before."""
    for sheet in sheets:
        if notes := sheet.notes(numbers):
            print(sheet.key.student, *notes, sep="\n  ")
    if strays:
        print("Files that belong to no student", *strays, sep="\n  ")

    # With a byte-order mark, Excel reads the names' accents rightly.
    save_keeping_earlier(_table(sheets).encode("utf-8-sig"), out)

    for number in numbers:
        whole = sum(sheet.sets[number].total is not None for sheet in sheets)
        print(f"Set {number}: {whole} of {len(sheets)} students are fully marked.")
    print(f"Wrote {out}.")
    if any(sheet.sets[number].total is None for sheet in sheets for number in numbers):
        print(
            "An empty cell is not a zero: the notes give its cause. Type your own marks there, and "
            "run the command again."
        )


def _table(sheets: list[MarkSheet]) -> str:
    numbers = sorted(sheets[0].sets)
    header = ["name", "id", "email"]
    for number in numbers:
        first = sheets[0].sets[number]
        header += [f"set {number} Q{q.number} (of {q.marks})" for q in first.questions]
        header.append(f"set {number} total (of {first.out_of})")
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*header, RECORD_HEADING, "notes"])
    for sheet in sheets:
        student = sheet.key.student
        who = map(as_text, (student.name, student.id, student.email))
        sets = (sheet.sets[number] for number in numbers)
        marks = [written(mark) for own in sets for mark in (*own.marks, own.total)]
        notes = as_text(BETWEEN_NOTES.join(sheet.notes(numbers)))
        writer.writerow([*who, *marks, record_of(sheet), notes])
    return text.getvalue()
