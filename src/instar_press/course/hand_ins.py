"""Marking one student's set. Of several files, one is marked or none: they are never merged."""

from dataclasses import dataclass
from datetime import timedelta

from instar_press.course.answers import Reading, UnclearAnswer, read_answer
from instar_press.course.keys import Key, SetQuestion
from instar_press.course.senders import Sender
from instar_press.course.sheets import SetMarks, written
from instar_press.course.submissions import Submission

#: Files that were copied or unpacked together get dates that differ by less than this.
_SAME_DATE = timedelta(minutes=1)


@dataclass(frozen=True)
class HandIn:
    file: Submission
    sender: Sender
    #: The evidence that it was late, if it was.
    lateness: str = ""
    #: Why the sender is not certain to be the student for whom it was set.
    doubt: str = ""


def mark_set(key: Key, number: int, hand_ins: list[HandIn], latest: bool) -> SetMarks:
    questions = key.sets[number]
    if not hand_ins:
        missing = SetMarks.unmarked(questions)
        missing.notes.append(f"set {number} is missing")
        return missing
    marked = [(hand_in, _marked(number, questions, hand_in)) for hand_in in hand_ins]
    if len(marked) > 1:
        return _one_of_several(number, marked, latest)
    ((hand_in, marks),) = marked
    path = hand_in.file.path
    if not hand_in.sender.stamp and (f"set-{number}-" not in path or key.code[:6] not in path):
        marks.notes.insert(0, f"set {number} was renamed, and was found in {path}")
    return marks


def _marked(number: int, questions: list[SetQuestion], hand_in: HandIn) -> SetMarks:
    marks = SetMarks(questions, [], sender=hand_in.sender)
    if hand_in.lateness:
        marks.notes.append(f"set {number} was late ({hand_in.lateness}), and lost no marks for it")
    if hand_in.doubt:
        marks.notes.append(f"set {number} was marked, but {hand_in.doubt}")
    for question in questions:
        try:
            reading = read_answer(question, hand_in.file.cells)
        except UnclearAnswer as cause:
            marks.notes.append(f"set {number} Q{question.number} needs your mark: {cause}")
            marks.readings.append(None)
            marks.earned.append(None)
            continue
        is_right = reading.value is not None and question.accepts(reading.value)
        marks.readings.append(reading)
        marks.earned.append(question.marks if is_right else 0)
        if reading.remark:
            marks.notes.append(f"set {number} Q{question.number}: {reading.remark}")
    return marks


def _one_of_several(number: int, marked: list[tuple[HandIn, SetMarks]], latest: bool) -> SetMarks:
    # A student may hand in the untouched notebook beside their work.
    rivals = [pair for pair in marked if not all(map(_is_blank, pair[1].readings))] or marked
    hand_ins = [hand_in for hand_in, _ in rivals]
    senders = [hand_in.sender for hand_in, _ in marked]
    accounts = {sender.account for sender in senders if sender.stamp}
    last, evidence = _latest(hand_ins)
    chosen = None
    if len(accounts) > 1 and any(len(sender.codes) != 1 for sender in senders):
        verdict = "They came from different accounts, so the mark is yours to give"
    elif len(rivals) == 1:
        chosen, verdict = 0, "The only one with answers was marked"
    elif latest and last is not None:
        chosen, verdict = last, f"The latest by {evidence} was marked, {hand_ins[last].file.path}"
    elif all(_get_the_same_marks(rivals[0], rival) for rival in rivals):
        chosen = next((at for at, hand_in in enumerate(hand_ins) if not hand_in.lateness), 0)
        verdict = f"They get the same marks, and {hand_ins[chosen].file.path} was marked"
    elif latest:
        verdict = "Nothing says which is the latest. Remove all but one, or give the mark"
    else:
        verdict = "They give different answers. Use --latest, remove all but one, or give the mark"

    if chosen is None:
        marks = SetMarks.unmarked(rivals[0][1].questions)
        marks.sender = Sender() if len(accounts) > 1 else senders[0]
    else:
        marks = rivals[chosen][1]
    each = ", and ".join(_earnings(*pair) for pair in marked)
    marks.notes.insert(0, f"set {number} was returned {len(marked)} times: {each}. {verdict}")
    return marks


def _is_blank(reading: Reading | None) -> bool:
    return reading is not None and reading.value is None


def _get_the_same_marks(one: tuple[HandIn, SetMarks], other: tuple[HandIn, SetMarks]) -> bool:
    """Two unclear answers might not, unless they are the same text."""
    earned = one[1].earned
    return one[0].file.cells == other[0].file.cells or (
        None not in earned and earned == other[1].earned
    )


def _latest(hand_ins: list[HandIn]) -> tuple[int | None, str]:
    """The place of the latest, or None for a tie, and the evidence that was used."""
    stamps = [hand_in.sender.stamp for hand_in in hand_ins]
    times = [stamp.time.timestamp() for stamp in stamps if stamp and stamp.time]
    numbers = [stamp.file_number for stamp in stamps if stamp and stamp.file_number]
    dates = [hand_in.file.date.timestamp() for hand_in in hand_ins if hand_in.file.date]
    for evidence, order, least_lead in (
        ("Blackboard's times", times, 1),
        ("Canvas's numbers", numbers, 1),
        ("the files' dates", dates, _SAME_DATE.total_seconds()),
    ):
        if len(order) == len(hand_ins) > 1:
            *_, runner_up, last = sorted(range(len(order)), key=lambda at: order[at])
            return (last if order[last] - order[runner_up] >= least_lead else None), evidence
    return None, ""


def _earnings(hand_in: HandIn, marks: SetMarks) -> str:
    each = " + ".join(written(mark) or "?" for mark in marks.marks)
    certain = written(sum(filter(None, marks.marks)))
    late, at_least = " (late)" * bool(hand_in.lateness), "at least " * (marks.total is None)
    return f"{hand_in.file.path}{late} earns {at_least}{certain} ({each})"
