"""Keeping the keys, and the feedback, out of folders where they would do harm."""

from pathlib import Path

from instar_press.course.keys import KEYS, RECORD
from instar_press.errors import CommandError

#: A page that ``instar notebooks`` writes at the top of its folder.
_IN_EVERY_COPY = "references.md"
#: It heads each solution in a reader's copy, and is in no student's.
_FOLDED_SOLUTION = b"#### Solution"


def exposure_of_keys(folder: Path) -> str:
    """Why students might get the keys that this folder holds, or "" if there is no sign of it."""
    own = folder.resolve()
    for place in (own, *own.parents):
        notebooks = list(place.glob("*/*.ipynb")) if (place / _IN_EVERY_COPY).is_file() else []
        if not notebooks or not (place / "commands.md").is_file():
            continue
        # A lecturer's own copies may well lie in the folder that holds all of their teaching.
        if place == own or not any(_FOLDED_SOLUTION in path.read_bytes() for path in notebooks):
            return (
                f"{place} holds notebooks to give to students, so the keys must not be in it. Keep "
                "the problem sets in a folder of their own, and move any keys and students there."
            )
    return ""


def check_copy_folder(folder: Path, *, student: bool) -> None:
    """For ``instar notebooks``. Only a copy for students is refused for keys that lie deeper."""
    if record := next(folder.glob(f"{'**/' * student}{KEYS}/*/{RECORD}"), None):
        raise CommandError(
            f"{record.parents[1]} holds the keys of the problem sets, which students would get "
            "with these notebooks. Give another folder."
        )


def check_feedback_folder(folder: Path, submissions: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise CommandError(f"{folder} is a file. Give --feedback a folder.")
    if folder.resolve().is_relative_to(submissions.resolve()):
        raise CommandError(
            f"Feedback in {folder} would be read as hand-ins next time. Give --feedback a folder "
            f"outside {submissions}."
        )
