"""One student's marks: those that their answers earn, and those that the lecturer gives by hand."""

from dataclasses import dataclass, field

from instar_press.course.answers import Reading
from instar_press.course.keys import Key, SetQuestion
from instar_press.course.senders import Sender

#: None is a mark that the lecturer has yet to give.
Mark = float | None


@dataclass
class SetMarks:
    questions: list[SetQuestion]
    #: What each answer earns by itself.
    earned: list[Mark]
    #: Each answer in the one file that was marked, or None where it is unclear. Empty if none was.
    readings: list[Reading | None] = field(default_factory=list)
    #: Who handed the set in. None if no file was accepted.
    sender: Sender | None = None
    #: The lecturer's marks, by the question's place.
    by_hand: dict[int, float] = field(default_factory=dict)
    total_by_hand: Mark = None
    #: The totals that earlier runs wrote, which may since have gone into a gradebook.
    earlier_totals: list[float] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def unmarked(cls, questions: list[SetQuestion]) -> "SetMarks":
        return cls(questions, [None] * len(questions))

    @property
    def marks(self) -> list[Mark]:
        """The questions after the choice of a mechanism assume it, and stand or fall with it."""
        marks: list[Mark] = []
        mechanism: Mark = 1
        for at, (question, mark) in enumerate(zip(self.questions, self.earned, strict=True)):
            if mechanism == 0 or (mechanism is None and mark):
                mark = mechanism
            marks.append(self.by_hand.get(at, mark))
            if question.choices:
                mechanism = marks[-1]
        return marks

    def withheld(self) -> list[int]:
        """The places of the answers that are close enough, but rest on an unmarked mechanism."""
        pairs = enumerate(zip(self.earned, self.marks, strict=True))
        return [
            at for at, (earned, mark) in pairs if earned and not mark and at not in self.by_hand
        ]

    @property
    def total(self) -> Mark:
        return total_of(self.marks) if self.total_by_hand is None else self.total_by_hand

    @property
    def out_of(self) -> int:
        return sum(question.marks for question in self.questions)


@dataclass
class MarkSheet:
    key: Key
    #: By the set's number.
    sets: dict[int, SetMarks] = field(default_factory=dict)
    #: On files that concern the student, and were not marked.
    file_notes: list[str] = field(default_factory=list)

    def notes(self, numbers: list[int]) -> list[str]:
        return [*self.file_notes, *(note for n in numbers for note in self.sets[n].notes)]


def total_of(marks: list[Mark]) -> Mark:
    # Rounded, so that marks such as 0.1 and 0.2 add up as they do on paper.
    return None if None in marks else round(sum(filter(None, marks)), 6)


def written(mark: Mark) -> str:
    return "" if mark is None else f"{mark:g}"
