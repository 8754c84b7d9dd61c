"""Reading a class list, as a registry, a learning platform or a lecturer writes it."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from instar_press.course.columns import Named, Roster, read_roster, shown
from instar_press.course.students import Student, participant, plain, words_of
from instar_press.course.tables import Row, cell_at, read_text
from instar_press.errors import CommandError

MOST_STUDENTS = 1000
#: It marks the row in which Canvas says what each assignment is out of.
POINTS_POSSIBLE = "Points Possible"
#: Canvas has a row with these under the assignments whose marks are hidden.
_HIDDEN_MARKS = re.compile(r"(Muted|Manual Posting.*)?")
#: The login of Canvas's test student is a hash. Its name may be in any language.
_HASH = re.compile(r"[0-9a-f]{40}")
#: Blackboard adds this to a lecturer's username, for the account that previews the course.
_PREVIEW_USER = "_previewuser"
#: A gradebook has many more, and the lecturer need not see them all.
_MOST_UNUSED_SHOWN = 12


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Makes a fault in a table an error that names its file."""
    try:
        yield
    except (ValueError, csv.Error) as error:
        raise CommandError(f"{path}: {error}") from error


def read_class_list(path: Path, named: Named | None = None) -> tuple[list[Student], list[str]]:
    """The students, and remarks on how the file was read, which the lecturer should see."""
    remarks: list[str] = []
    with blaming(path):
        table = read_roster(read_text(path, remarks).text, named or {}, remarks)
        if not named and table.may_hide_names():
            # Version 0.3 took such a list, so it cannot be refused.
            remarks.append(
                "Another column may hold names. If so, delete the folder that was written, and "
                f"run the command again. {shown(table.header, table.rows)}"
            )
        rows = students_in(table, remarks)
        students = _without_repeats(_with_namesakes_apart(rows), table, remarks)
        if not students:
            raise ValueError("it lists no students.")
        if len(students) > 2 and [bool(s.id) for s in students].count(False) == 1:
            remarks += [f"Only {s} has no id. Is that a student?" for s in students if not s.id]
        if len(students) > MOST_STUDENTS:
            raise ValueError(f"it has over {MOST_STUDENTS} students. Divide it into several lists.")
    return students, [*_how_it_was_read(table, students[0]), *remarks]


def _how_it_was_read(table: Roster, first: Student) -> Iterator[str]:
    if not table.header:
        yield (
            f"The list has no header, so its first student is {first}. If that is a heading, "
            "stop, delete the folder, and run the command again with --column name=1."
        )
        return
    read = [f'{role} from "{table.header[at]}"' for role, at in table.roles.items()]
    yield f"Read the {plain(', '.join(read))}."
    if kept := [table.header[at] for at in set(table.other_ids.values()) - {*table.roles.values()}]:
        yield f"Also kept, to know each student by: {plain(', '.join(kept))}"
    if unused := [table.header[at] for at in table.unused()]:
        listed = plain(", ".join(unused[:_MOST_UNUSED_SHOWN]))
        yield f"Columns that were not used: {listed}" + ", ..." * (len(unused) > _MOST_UNUSED_SHOWN)


def students_in(table: Roster, remarks: list[str]) -> dict[int, Student]:
    """By the number of each one's row. A platform's own rows and accounts are left out."""
    students = {}
    for row in table.rows:
        number, cells = row
        if POINTS_POSSIBLE in cells or all(map(_HIDDEN_MARKS.fullmatch, cells)):
            remarks.append(f"Left out, as not a student: {next(filter(None, cells))}")
        else:
            students[number] = _student(row, table)
    for number in _trial_accounts(students, table):
        remarks.append(f"Left out, as the platform's test student: {students.pop(number).name}")
    return students


def _trial_accounts(students: dict[int, Student], table: Roster) -> list[int]:
    logins = {number: student.other_ids.get("login", "") for number, student in students.items()}
    if "canvas" not in table.other_ids and not any(POINTS_POSSIBLE in r for _, r in table.rows):
        return [number for number, login in logins.items() if login.endswith(_PREVIEW_USER)]
    hashed = [number for number, login in logins.items() if _HASH.fullmatch(login)]
    return [
        number
        for number, student in students.items()
        if "id" not in student.other_ids
        and (hashed == [number] or sorted(words_of(student.name)) == ["student", "test"])
    ]


def _student(row: Row, table: Roster) -> Student:
    number, cells = row
    if table.header and len(cells) > len(table.header):
        raise ValueError(
            f"row {number} has more cells than the header. If a name holds a comma, put it in "
            "quotation marks."
        )
    given, other_ids = (
        {kind: _whole(cell) for kind, at in places.items() if (cell := cell_at(cells, at))}
        for places in (table.roles, table.other_ids)
    )
    if any("\n" in cell for cell in (*given.values(), *other_ids.values())):
        raise ValueError(f"row {number} runs over several lines. Is a quotation mark not closed?")
    if "moodle" in other_ids:
        other_ids["moodle"] = participant(other_ids["moodle"])
    name, first, last, id, email = (
        given.get(role, "") for role in ("name", "first", "last", "id", "email")
    )
    if not (name := name or f"{first} {last}".strip() or id or email or other_ids.get("login", "")):
        raise ValueError(f"row {number} has no name, id or email. Fill it in, or delete it.")
    return Student(name, id, email, other_ids)


def _whole(cell: str) -> str:
    """A data frame may write the id 1042 as 1042.0."""
    return re.sub(r"^(\d+)\.0$", r"\1", cell)


def _with_namesakes_apart(rows: dict[int, Student]) -> dict[int, Student]:
    """Where namesakes have neither an id nor an email, any other identifier becomes the id."""
    holders = Counter(student.identity for student in rows.values())
    return {
        number: replace(student, id=student.other_ids[min(student.other_ids)])
        if holders[student.identity] > 1 and student.other_ids and not (student.id or student.email)
        else student
        for number, student in rows.items()
    }


def _without_repeats(rows: dict[int, Student], table: Roster, remarks: list[str]) -> list[Student]:
    seen: dict[str, tuple[int, Student]] = {}
    for number, student in rows.items():
        earlier_number, earlier = seen.setdefault(student.identity, (number, student))
        if earlier_number == number:
            continue
        both = f"rows {earlier_number} and {number}"
        or_name_it = f" {shown(table.header, table.rows)}" if table.unused() else ""
        if not (student.id or student.email):
            raise ValueError(
                f"{both} are both {student}. If that is one student, delete a row. If it is two, "
                f"the list needs a column of ids, filled in for one of them at least.{or_name_it}"
            )
        logins = {each.other_ids.get("login", "").casefold() for each in (earlier, student)} - {""}
        if earlier.name.casefold() != student.name.casefold() or len(logins) > 1:
            raise ValueError(
                f"{both} are {earlier} and {student}. Each needs an id of their own.{or_name_it}"
            )
        remarks.append(f"{student} is in {both}, and gets one set of problems.")
    return [student for _, student in seen.values()]
