"""``instar assign``: write each student's notebooks, and the lecturer's keys."""

import os
import sys
from dataclasses import replace
from pathlib import Path

from instar.files import written_whole
from instar.numerics.progress import Progress
from instar_press.course import folders, handouts, problems
from instar_press.course.class_lists import read_class_list
from instar_press.course.columns import Named
from instar_press.course.dice import Dice
from instar_press.course.handouts import file_stem
from instar_press.course.keys import KEYS, RECORD, STUDENTS, Key, read_keys
from instar_press.course.students import Student, pair_up
from instar_press.errors import CommandError

_SHORT_SECRET = 20


def assign(class_list: Path, secret: str, folder: Path, columns: Named | None = None) -> None:
    if exposure := folders.exposure_of_keys(folder):
        raise CommandError(exposure)
    students, remarks = read_class_list(class_list, columns)
    for remark in remarks:
        print(remark)
    _check_file_names(students)
    dice = Dice.from_secret(secret)
    course = dice.code("course")
    earlier = {key.code: key for key in read_keys(folder)}
    if any(key.course != course for key in earlier.values()):
        raise CommandError(
            f"{folder} holds problems that were made with another secret. Give that secret to add "
            "students, or give --out another folder."
        )
    if len(secret) < _SHORT_SECRET:
        print(
            "The secret is short. A student who guesses it can make the keys, and can try a "
            "dictionary in a day. For work that counts, use four or more unrelated words."
        )
    for part in (KEYS, STUDENTS):
        (folder / part).mkdir(parents=True, exist_ok=True)

    notices: list[str] = []
    students = _as_first_assigned(students, [key.student for key in earlier.values()], notices)
    written = 0
    progress = Progress(quiet=0)
    with progress.ending(f"Assigned {len(students)} of {len(students)}", "Stopped"):
        for done, student in enumerate(students):
            progress.show(f"Assigned {done} of {len(students)}")
            own_dice = dice.split(f"student {student.identity}")
            known = earlier.pop(own_dice.code("code"), None)
            key, files = _files_of(student, own_dice, course)
            if known and known.student.other_ids != student.other_ids:
                _add_identifiers(replace(known, student=student), folder)
            if known and known != key:
                notices.append(
                    f"{student} was left alone: the key that exists has other answers. It was "
                    "edited, or made with another version of instar or NumPy."
                )
                continue
            for name, text in files.items():
                written += _write_new(folder / name, text, notices)
    notices += [
        f"{key.student} is not in this list, and was kept. To remove them, delete their folder "
        f"{file_stem(key.student, key.code)} from {folder / KEYS} and from {folder / STUDENTS}."
        for key in earlier.values()
    ]
    for notice in notices:
        print(notice)
    print(
        f"Wrote {written} files. Give each student their own folder from {folder / STUDENTS}, and "
        f"keep {folder / KEYS} to yourself."
    )


def _as_first_assigned(
    students: list[Student], assigned: list[Student], notices: list[str]
) -> list[Student]:
    """A student who has problems keeps them, though this list has other columns than the first."""
    by_identity = {student.identity: student for student in assigned}
    known = {
        at: by_identity.pop(s.identity)
        for at, s in enumerate(students)
        if s.identity in by_identity
    }
    places = [at for at in range(len(students)) if at not in known]
    unlisted = list(by_identity.values())
    for at, other in pair_up([students[at] for at in places], unlisted).items():
        known[places[at]] = unlisted[other]
    notices += [
        f"{students[at]} was assigned as {first}, and keeps that name and those problems."
        for at, first in known.items()
        if first != students[at]
    ]
    return [known[at].also_known_as(s) if at in known else s for at, s in enumerate(students)]


def _add_identifiers(key: Key, folder: Path) -> None:
    for path in folder.glob(f"{KEYS}/*{key.code[:6]}/{RECORD}"):
        if key.code.encode() in path.read_bytes():
            with written_whole(path) as partial:
                partial.write_bytes(key.to_json().encode())


def _check_file_names(students: list[Student]) -> None:
    encoding = sys.getfilesystemencoding()
    for student in students:
        try:
            file_stem(student, "").encode(encoding)
        except UnicodeEncodeError:
            raise CommandError(
                f"File names here are in {encoding}, which cannot spell {student}. Set the "
                "environment variable PYTHONUTF8 to 1, and run the command again."
            ) from None


def _files_of(student: Student, dice: Dice, course: str) -> tuple[Key, dict[Path, str]]:
    """The record comes first, so that an interrupted run leaves no notebook without its key."""
    code = dice.code("code")
    assignments = [problems.pose(n, dice.split(f"set {n}")) for n in problems.SETS]
    key = Key(student, code, course, {a.set_number: a.questions for a in assignments})
    stem = file_stem(student, code)
    files = {Path(KEYS, stem, RECORD): key.to_json()}
    for assignment in assignments:
        ending = f"{assignment.set_number}-{stem}.ipynb"
        files[Path(KEYS, stem, f"key-{ending}")] = handouts.key_copy(assignment, student, code)
        files[Path(STUDENTS, stem, f"set-{ending}")] = handouts.student_copy(
            assignment, student, code
        )
    return key, files


def _write_new(path: Path, text: str, notices: list[str]) -> bool:
    """Write a file unless it exists. As bytes, it has the same line endings on every system."""
    path.parent.mkdir(exist_ok=True)
    if os.path.lexists(path):
        if path.read_bytes() != text.encode():
            notices.append(f"Kept {path}, which differs from a fresh copy. Delete it to get one.")
        return False
    with written_whole(path) as partial:
        partial.write_bytes(text.encode())
    return True
