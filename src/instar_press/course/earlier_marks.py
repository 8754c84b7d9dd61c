"""Reading a table of marks back, so that a second run keeps what the lecturer has typed into it.

Each row has a record of what was written, such as "copy 3fa9c1d2e4b5 / set 4: 1 - 3 * 3 - (7 9)".
It gives the student's code and, for each set, the marks and then the total, with - for an empty
cell and * for the lecturer's. In brackets are the totals of all runs so far. A cell that differs
from the record is the lecturer's too. Tables from version 0.3 have no record.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

from instar_press.course.class_lists import blaming
from instar_press.course.keys import Key
from instar_press.course.sheets import Mark, MarkSheet, SetMarks, total_of, written
from instar_press.course.students import Student, pair_up
from instar_press.course.tables import SEPARATORS, Row, cell_at, number_in, read_text, rows_of
from instar_press.errors import CommandError

RECORD_HEADING = "as written (do not edit)"
BETWEEN_NOTES = " | "
_MARKS_HEADING = re.compile(r"set (\d) (?:Q(\d)|total)( \(of \d+\))?")
_KEPT = "keeps its marks from the earlier table, since it has no file here"


@dataclass
class EarlierSet:
    #: The marks of the questions, and then the total.
    cells: list[Mark]
    #: The same places in the record, if there is one.
    record: list[str] | None = None
    totals: list[float] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


#: By a student's code, and then the number of a set.
EarlierTable = dict[str, dict[int, EarlierSet]]


def record_of(sheet: MarkSheet) -> str:
    parts = [f"copy {sheet.key.code}"]
    for number, own in sorted(sheet.sets.items()):
        cells = ["*" if at in own.by_hand else written(mark) for at, mark in enumerate(own.marks)]
        cells.append(written(own.total) if own.total_by_hand is None else "*")
        totals = dict.fromkeys(filter(None, map(written, [*own.earlier_totals, own.total])))
        parts.append(f"set {number}: {' '.join(c or '-' for c in cells)} ({' '.join(totals)})")
    return " / ".join(parts)


def read_earlier_table(path: Path, keys: list[Key]) -> EarlierTable:
    """Empty if there is no such file. Any other file than a table of marks is refused."""
    if not path.exists():
        return {}
    header, rows = _table_of_marks(path)
    table: EarlierTable = {}
    with blaming(path):
        for (number, cells), key in zip(rows, _keys_of(header, rows, keys), strict=True):
            if not key:
                print(f"{cells[0]} is in the earlier {path} but has no key, and is left out.")
            elif key.code in table:
                raise ValueError(f"{key.student} has two rows. Delete one of them.")
            else:
                table[key.code] = _sets_in(number, dict(zip(header, cells, strict=False)), key)
    return table


def _table_of_marks(path: Path) -> tuple[list[str], list[Row]]:
    """A spreadsheet may have saved it again, with other separators or another encoding."""
    with blaming(path):
        text = read_text(path, []).text if path.is_file() else ""
        for separator in SEPARATORS:
            first_row = text.lstrip().partition("\n")[0].split(separator)
            headings = [heading.strip('" ') for heading in first_row]
            if "name" in headings and any(map(_MARKS_HEADING.fullmatch, headings)):
                (_, header), *rows = rows_of(text, separator)
                return header, [(n, cells + [""] * (len(header) - len(cells))) for n, cells in rows]
    raise CommandError(f"{path} exists and would be lost. Give --out another name.")


def _keys_of(header: list[str], rows: list[Row], keys: list[Key]) -> list[Key | None]:
    """Whose each row is: by the code in its record, or else by its name, id and email."""
    places = [header.index(text) if text in header else None for text in ("name", "id", "email")]
    texts = ([cell_at(cells, at).removeprefix("'") for at in places] for _, cells in rows)
    students = [Student(name, id, email) for name, id, email in texts]
    pairs = pair_up(students, [key.student for key in keys])
    by_code = {key.code: key for key in keys}
    found: list[Key | None] = []
    for at, (_, cells) in enumerate(rows):
        record = cell_at(cells, header.index(RECORD_HEADING) if RECORD_HEADING in header else None)
        if code := re.match(r"copy (\w+)", record):
            found.append(by_code.get(code[1]))
        else:
            found.append(keys[pairs[at]] if at in pairs else None)
    return found


def _sets_in(row_number: int, row: dict[str, str], key: Key) -> dict[int, EarlierSet]:
    sets: dict[int, EarlierSet] = {}
    for heading, cell in row.items():
        found = _MARKS_HEADING.fullmatch(heading)
        if not found or (number := int(found[1])) not in key.sets:
            continue
        most = [question.marks for question in key.sets[number]]
        most.append(sum(most))
        at = int(found[2]) - 1 if found[2] else -1
        mark = number_in(cell)
        if cell and (mark is None or mark > most[at]):
            raise ValueError(
                f'row {row_number} has "{cell}" under "{heading}". Give a mark from 0 to '
                f"{most[at]}, or leave the cell empty."
            )
        sets.setdefault(number, EarlierSet([None] * len(most))).cells[at] = mark
    for number, earlier in sets.items():
        notes = row.get("notes", "").split(BETWEEN_NOTES)
        earlier.notes = [note for note in notes if note.startswith(f"set {number} ")]
        record = re.search(rf"set {number}: ([-*\d. ]+) \(([\d. ]*)\)", row.get(RECORD_HEADING, ""))
        if record and len(record[1].split()) == len(earlier.cells):
            earlier.record = record[1].split()
            earlier.totals = [float(total) for total in record[2].split()]
    return sets


def keep_earlier_marks(sheets: list[MarkSheet], table: EarlierTable) -> None:
    """Add the lecturer's marks, and the marks of every set for which there is no file now."""
    in_use = {
        number
        for sets in table.values()
        for number, earlier in sets.items()
        if any(cell is not None for cell in earlier.cells)
    }
    for sheet in sheets:
        due = set(sheet.sets)
        for number in in_use - due:
            sheet.sets[number] = SetMarks.unmarked(sheet.key.sets[number])
        for number, earlier in table.get(sheet.key.code, {}).items():
            if number in due:
                _add_to_marked_set(sheet, number, earlier)
            elif number in in_use:
                _copy(earlier, sheet.sets[number])
                sheet.sets[number].notes = earlier.notes


def _add_to_marked_set(sheet: MarkSheet, number: int, earlier: EarlierSet) -> None:
    marks = sheet.sets[number]
    if marks.sender:
        _take_marks_by_hand(earlier, marks)
    else:
        _copy(earlier, marks)
        if any(mark is not None for mark in marks.earned):
            kept = f"set {number} {_KEPT}"
            renewed = (kept, f"set {number} is missing")
            notes = [n for n in earlier.notes if n not in renewed and "your mark of" not in n]
            marks.notes = [kept, *notes]

    for at, mark in marks.by_hand.items():
        place = f"set {number} Q{marks.questions[at].number}"
        marks.notes = [note for note in marks.notes if not note.startswith(f"{place} needs")]
        earned = marks.earned[at]
        instead = "" if earned in (None, mark) else f", where the file earns {written(earned)}"
        marks.notes.append(f"{place} has your mark of {written(mark)}{instead}")
    if marks.total_by_hand is not None:
        added = written(total_of(marks.marks))
        instead = f", where its questions add up to {added}" if added else ""
        marks.notes.append(f"set {number} has your mark of {written(marks.total)} in all{instead}")
    if marks.sender and earlier.cells[-1] not in (None, marks.total):
        before, now = written(earlier.cells[-1]), written(marks.total) or "no total"
        print(f"{sheet.key.student} had {before} for set {number}, and now has {now}.")


def _copy(earlier: EarlierSet, marks: SetMarks) -> None:
    """For a set that has no file to mark. With no record, any mark might be the lecturer's."""
    _take_marks_by_hand(earlier, marks)
    cells = enumerate(earlier.cells[:-1])
    marks.earned = [None if at in marks.by_hand else cell for at, cell in cells]


def _take_marks_by_hand(earlier: EarlierSet, marks: SetMarks) -> None:
    """With no record, a mark is taken for the lecturer's if the file does not earn it."""
    record = earlier.record or [*map(written, marks.earned), written(total_of(marks.earned))]
    *cells, total = earlier.cells
    marks.by_hand = {
        at: cell
        for at, cell in enumerate(cells)
        if cell is not None and written(cell) != record[at]
    }
    # A total that was left as it stood, or is only the sum of its row, follows the questions.
    is_the_sum = total == total_of(cells) and record[-1] != "*"
    if written(total) != record[-1] and not is_the_sum:
        marks.total_by_hand = total
    marks.earlier_totals = earlier.totals
