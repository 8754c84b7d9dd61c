"""How Canvas, Moodle and Blackboard name the files that students hand in.

book/marking.md says what each pattern was checked against.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

CANVAS, MOODLE, BLACKBOARD = "Canvas", "Moodle", "Blackboard"

#: As in onestudent_LATE_4101_90017_work.ipynb, with the student's number and then the file's.
_CANVAS = re.compile(
    r"(?P<name>[^ .]*?)(?P<late>_LATE|_late)?_(?P<number>\d{1,20})_(?P<file>\d{1,20})_.*\..+"
)
_CANVAS_ANONYMOUS = re.compile(r"(?P<late>LATE_)?anon_[A-Za-z0-9]{5}_(?P<file>\d{1,20})_.+")
#: As in Student One_311_assignsubmission_file, which is a folder or the start of a file's name.
_MOODLE = re.compile(r"(?P<name>.+?)_(?P<number>\d+)_assignsubmission_[a-z]+(_.*)?")
#: As in Set 1_sone_attempt_2026-02-02-09-30-00_work.ipynb. We allow any word for "attempt". The
#: zip file that holds them all is gradebook_..., with a time too.
_BLACKBOARD = re.compile(
    r"(?!gradebook_)(?P<name>.+_.+)_[^\W\d_]+_(?P<time>\d{4}(-\d\d){5})(?P<file>_.+|\.txt)"
)


@dataclass(frozen=True)
class Stamp:
    """What a platform has written into the name of a file or folder."""

    platform: str
    #: That name, whole.
    text: str
    #: The sender's name. For Blackboard, the assignment's title and then the sender's username.
    name: str = ""
    #: The platform's number for the sender.
    number: str = ""
    is_late: bool = False
    #: When it was handed in, which Blackboard gives.
    time: datetime | None = None
    #: Canvas numbers files in the order of their upload.
    file_number: int | None = None

    @property
    def is_receipt(self) -> bool:
        """Blackboard adds a text file of its own to each attempt."""
        return bool(self.time and self.text.endswith(f"{self.time:%Y-%m-%d-%H-%M-%S}.txt"))


def stamp_in(path: str) -> Stamp | None:
    """The outermost, since whatever lies within it was named by the student."""
    return next(filter(None, map(_stamp, path.split("/"))), None)


def _stamp(text: str) -> Stamp | None:
    if found := _MOODLE.fullmatch(text):
        return Stamp(MOODLE, text, found["name"], found["number"])
    if found := _BLACKBOARD.fullmatch(text):
        with suppress(ValueError):
            time = datetime.strptime(found["time"], "%Y-%m-%d-%H-%M-%S")
            return Stamp(BLACKBOARD, text, found["name"], time=time)
    if found := _CANVAS_ANONYMOUS.fullmatch(text) or _CANVAS.fullmatch(text):
        name, number = (found.groupdict().get(part, "") for part in ("name", "number"))
        return Stamp(CANVAS, text, name, number, bool(found["late"]), None, int(found["file"]))
    return None
