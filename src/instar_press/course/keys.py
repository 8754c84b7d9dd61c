"""The record that ``assign`` leaves for ``mark``: DIR/keys/STUDENT/key.json."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path

from instar_press.course.students import Student
from instar_press.errors import CommandError

KEYS, STUDENTS, RECORD = "keys", "students", "key.json"


@dataclass(frozen=True)
class SetQuestion:
    number: int
    answer: float | str
    marks: int
    unit: str = ""
    #: The tolerance, as a share of the answer.
    within: float = 0
    #: The names from which the answer is chosen, if it is not a number.
    choices: list[str] = field(default_factory=list)

    def accepts(self, given: float | str) -> bool:
        if isinstance(self.answer, str) or isinstance(given, str):
            return given == self.answer
        return abs(given - self.answer) <= self.within * abs(self.answer)


@dataclass(frozen=True)
class Key:
    student: Student
    #: It is in each of the student's notebooks, and says whose they are under any file name.
    code: str
    #: The same for everyone who was assigned with the same secret.
    course: str
    #: The questions of each problem set, by its number.
    sets: dict[int, list[SetQuestion]]

    def to_json(self) -> str:
        record = asdict(self)
        if not self.student.other_ids:
            del record["student"]["other_ids"]
        return json.dumps(record, indent=1, ensure_ascii=False) + "\n"


def read_keys(folder: Path) -> list[Key]:
    """The key of every student who has been assigned in this folder, in order of name."""
    keys = {key.code: key for key in map(_read_key, sorted(folder.glob(f"{KEYS}/*/{RECORD}")))}
    return sorted(keys.values(), key=lambda key: (key.student.name.casefold(), key.student.id))


def _read_key(path: Path) -> Key:
    try:
        record = json.loads(path.read_text("utf-8-sig"))
        sets = {
            int(number): [SetQuestion(**question) for question in questions]
            for number, questions in record["sets"].items()
        }
        return Key(Student(**record["student"]), record["code"], record["course"], sets)
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise CommandError(
            f"{path} is damaged ({error}). Delete it, and run instar assign again with the same "
            "class list and secret."
        ) from error
