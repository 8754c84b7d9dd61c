"""``instar mark``: decide whose each returned notebook is, mark it, and write the results."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path

from instar.numerics.progress import Progress
from instar_press.course import feedback, folders, report
from instar_press.course.columns import Named
from instar_press.course.earlier_marks import keep_earlier_marks, read_earlier_table
from instar_press.course.gradebooks import Gradebook
from instar_press.course.hand_ins import HandIn, mark_set
from instar_press.course.keys import KEYS, Key, read_keys
from instar_press.course.platforms import BLACKBOARD, CANVAS, MOODLE
from instar_press.course.senders import Sender, Senders
from instar_press.course.sheets import MarkSheet, SetMarks
from instar_press.course.students import Student
from instar_press.course.submissions import Submission, find_submissions
from instar_press.errors import CommandError

#: What would let each platform's senders be told apart.
_TO_KNOW_SENDERS = {
    CANVAS: "Canvas's export",
    MOODLE: "this assignment's grading worksheet",
    BLACKBOARD: "Blackboard's export",
}


def mark(
    folder: Path,
    submissions: Path,
    out: Path,
    *,
    sets: Sequence[int] = (),
    latest: bool = False,
    due: datetime | None = None,
    feedback_folder: Path | None = None,
    export: Path | None = None,
    columns: Named | None = None,
) -> None:
    """Whatever can be refused is refused before anything is written."""
    keys = read_keys(folder)
    _check_arguments(keys, folder, submissions, sets)
    if feedback_folder:
        folders.check_feedback_folder(feedback_folder, submissions)
    earlier = read_earlier_table(out, keys)
    gradebook = Gradebook(export, columns or {}, keys) if export else None

    sheets = {key.code: MarkSheet(key) for key in keys}
    students = {key.code: key.student for key in keys} | (gradebook.students if gradebook else {})
    lateness = gradebook.lateness() if gradebook else {}
    returned, strays = _sorted_out(_read(submissions), sheets, students, sets, due, lateness)
    # A set that nobody has returned is not yet due.
    numbers = sorted(set(sets) or {number for _, number in returned} or keys[0].sets)
    for code, sheet in sheets.items():
        for number in numbers:
            sheet.sets[number] = mark_set(sheet.key, number, returned[code, number], latest)
    stamps = (hand_in.sender.stamp for hand_ins in returned.values() for hand_in in hand_ins)
    if due and not any(stamp and stamp.time for stamp in stamps):
        print("--due had no effect: only Blackboard's files say when they were handed in.")
    everyone = list(sheets.values())
    keep_earlier_marks(everyone, earlier)
    for sheet in everyone:
        for number in numbers:
            _note_withheld_marks(number, sheet.sets[number])

    filled = gradebook.filled(everyone, numbers, bool(feedback_folder)) if gradebook else None
    pages = feedback.pages(everyone, numbers, folder) if feedback_folder else []
    report.write_report(everyone, numbers, strays, out)
    if filled:
        filled.save()
    if feedback_folder:
        feedback.save(pages, feedback_folder)


def _check_arguments(keys: list[Key], folder: Path, submissions: Path, sets: Sequence[int]) -> None:
    if not keys:
        raise CommandError(
            f"{folder / KEYS} holds no keys. Give first the folder that instar assign wrote, and "
            "then the submissions."
        )
    if not submissions.exists():
        raise CommandError(f"There is no folder or file {submissions}.")
    if unknown := set(sets) - set(keys[0].sets):
        known = ", ".join(map(str, keys[0].sets))
        raise CommandError(f"There is no set {min(unknown)}. The sets are {known}.")
    if exposure := folders.exposure_of_keys(folder):
        print(exposure)


def _read(submissions: Path) -> list[Submission]:
    found = []
    progress = Progress(quiet=0)
    with progress.ending("Read all the files", "Stopped"):
        for submission in find_submissions(submissions):
            found.append(submission)
            progress.show(f"Read {len(found)} files")
    return found


def _sorted_out(
    files: list[Submission],
    sheets: dict[str, MarkSheet],
    students: dict[str, Student],
    sets: Sequence[int],
    due: datetime | None,
    lateness: Mapping[str, str],
) -> tuple[dict[tuple[str, int], list[HandIn]], list[str]]:
    """The hand-ins by student and set, and a note on each file that belongs to no student.

    A file that concerns a student and cannot be marked is noted on their sheet.
    """
    senders = Senders(students, (file.path for file in files))
    returned = defaultdict(list)
    strays = []
    for file in files:
        owners = [
            (code, int(number))
            for _, number, code in sorted(file.labels)
            if code in sheets and int(number) in sheets[code].key.sets
        ]
        codes = [code for code, _ in owners]
        sender = senders.of(file.path, owner=next(iter(codes), None))
        fault = file.fault or _fault_of_labels(file, owners)
        if not fault:
            ((code, number),) = owners
            fault = _fault_of_sender(sender, code, students)
            if not fault and sets and number not in sets:
                fault = f"it is set {number}"
            if not fault:
                late = _lateness(sender, due, lateness)
                doubt = _doubt_of_sender(sender, code, students)
                returned[code, number].append(HandIn(file, sender, late, doubt))
                continue
        note = f"{file.path} was not marked: {fault}"
        for code in {*codes, *sender.codes}:
            sheets[code].file_notes.append(note)
        if not (codes or sender.codes):
            strays.append(note)
    return returned, strays


def _fault_of_labels(file: Submission, owners: list[tuple[str, int]]) -> str:
    if not file.labels:
        return "it has lost its label, or is not one of the problem sets"
    if any(kind == "key" for kind, _, _ in file.labels):
        return "it is a lecturer's key, or holds part of one"
    if len(file.labels) > 1:
        return "it holds parts of several students' notebooks, or of several sets"
    return "" if owners else "it was set for a student who was removed, or for another class"


def _fault_of_sender(sender: Sender, owner: str, students: dict[str, Student]) -> str:
    if owner in sender.codes:
        return ""
    names = " or ".join(sorted(str(students[code]) for code in sender.codes))
    stamp = sender.stamp
    if not names and stamp and stamp.platform == CANVAS and stamp.number:
        is_another_account = "canvas" in students[owner].identifiers()
        names = f"{stamp.name} ({stamp.number}), who is not in the class" * is_another_account
    return f"it was set for {students[owner]}, but is filed under {names}" if names else ""


def _doubt_of_sender(sender: Sender, owner: str, students: dict[str, Student]) -> str:
    stamp = sender.stamp
    if not stamp or not stamp.name or sender.codes == {owner}:
        return ""
    remedy = f"To check, give {_TO_KNOW_SENDERS[stamp.platform]} as --gradebook"
    if sender.codes:
        namesakes = " and ".join(sorted(str(students[code]) for code in sender.codes))
        return f"its name cannot tell apart the namesakes {namesakes}. {remedy}"
    return f"its sender is not known from the class list: {stamp.text}. {remedy}"


def _lateness(sender: Sender, due: datetime | None, by_participant: Mapping[str, str]) -> str:
    stamp = sender.stamp
    if stamp and stamp.is_late:
        return "by Canvas's deadline"
    if stamp and stamp.time and due and stamp.time > due:
        return f"handed in on {stamp.time}"
    return by_participant.get(stamp.number, "") if stamp and stamp.platform == MOODLE else ""


def _note_withheld_marks(number: int, marks: SetMarks) -> None:
    if not marks.readings:
        return
    for at in marks.withheld():
        fate = "waits for your mark" if marks.marks[at] is None else "falls with the mark"
        marks.notes.append(
            f"set {number} Q{marks.questions[at].number} is close enough, but {fate} for the "
            "mechanism"
        )
