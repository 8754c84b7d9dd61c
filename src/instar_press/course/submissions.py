"""Finding the returned notebooks, in folders and zip files. Nothing is unpacked to the disk."""

import io
import json
import os
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from instar_press.course.answers import ReturnedCell
from instar_press.course.handouts import LABEL
from instar_press.course.platforms import stamp_in
from instar_press.course.students import plain
from instar_press.errors import CommandError

MOST_FILES = 20_000
#: For a notebook, or for a zip file that lies within another.
_MOST_BYTES = 50_000_000
_DEEPEST_ZIP = 3
_MOST_IN_INNER_ZIP = 200
#: What Jupyter, macOS and Windows leave beside a student's work.
_LITTER = {".ipynb_checkpoints", "__MACOSX", ".DS_Store", "Thumbs.db", "desktop.ini", ".git"}

Opener = Callable[[], IO[bytes]]


@dataclass(frozen=True)
class Submission:
    #: Where it is, from the folder of submissions. A zip file counts as a folder.
    path: str
    #: The kind, set and code of each different label that it holds.
    labels: frozenset[tuple[str, str, str]] = frozenset()
    cells: list[ReturnedCell] = field(default_factory=list)
    #: Why it cannot be read, if it cannot.
    fault: str = ""
    #: When it was last saved, downloaded or unpacked, if that is known.
    date: datetime | None = None


def find_submissions(place: Path) -> Iterator[Submission]:
    """Every file in a folder or a zip file, or the one file that is given."""
    for count, submission in enumerate(_on_disk(place)):
        if count == MOST_FILES:
            raise CommandError(f"{place} holds over {MOST_FILES:,} files. Mark one set at a time.")
        yield submission


def _on_disk(place: Path) -> Iterator[Submission]:
    if not place.is_dir():
        for submission in _in_file(place.name, partial(_open, place), depth=0):
            yield replace(submission, path=submission.path.removeprefix(f"{plain(place.name)}/"))
        return
    unreadable: list[OSError] = []
    for folder, subfolders, files in os.walk(place, onerror=unreadable.append):
        subfolders[:] = sorted(set(subfolders) - _LITTER)
        links = [name for name in subfolders if Path(folder, name).is_symlink()]
        for path in (Path(folder, name) for name in sorted(files + links)):
            name = path.relative_to(place).as_posix()
            if not path.is_file():
                yield Submission(plain(name), fault="it is not an ordinary file")
            elif not _is_litter(name):
                date = datetime.fromtimestamp(path.stat().st_mtime)
                yield from _dated(_in_file(name, partial(_open, path), depth=0), name, date)
    for error in unreadable:
        yield Submission(plain(str(error.filename)), fault=f"it cannot be opened: {error.strerror}")


def _dated(files: Iterator[Submission], name: str, date: datetime | None) -> Iterator[Submission]:
    """Within a zip file that a student handed in, the dates are from the student's own clock."""
    for file in files:
        yield replace(file, date=date) if stamp_in(name) or not file.date else file


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def _is_litter(name: str) -> bool:
    path = PurePosixPath(name)
    stamp = stamp_in(path.name)
    if stamp and stamp.is_receipt:
        return True
    return path.name.startswith("._") or not _LITTER.isdisjoint(path.parts)


def _in_file(name: str, opener: Opener, depth: int) -> Iterator[Submission]:
    try:
        with opener() as file:
            if not name.lower().endswith(".zip"):
                yield _notebook(plain(name), _limited(file))
            elif depth == _DEEPEST_ZIP:
                raise ValueError("it lies within too many other zip files")
            else:
                yield from _in_zip(name, io.BytesIO(_limited(file)) if depth else file, depth)
    # A damaged or locked archive can raise the errors of any of several decompressors.
    except Exception as error:
        yield Submission(plain(name), fault=f"it cannot be read: {plain(str(error))[:200]}")


def _limited(file: IO[bytes]) -> bytes:
    content = file.read(_MOST_BYTES + 1)
    if len(content) > _MOST_BYTES:
        raise ValueError(f"it is over {_MOST_BYTES / 1e6:g} MB")
    return content


def _in_zip(name: str, file: IO[bytes], depth: int) -> Iterator[Submission]:
    with zipfile.ZipFile(file) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and not _is_litter(m.filename)]
        if not members or (depth and len(members) > _MOST_IN_INNER_ZIP):
            raise ValueError(f"it holds {len(members)} files")
        for member in sorted(members, key=lambda member: member.filename):
            path, date = f"{name}/{_name_of(member)}", None
            with suppress(ValueError):  # Some programs write zeros.
                date = datetime(*member.date_time)
            yield from _dated(_in_file(path, partial(archive.open, member), depth + 1), path, date)


def _name_of(member: zipfile.ZipInfo) -> str:
    """Many programs write UTF-8 without saying so, which is then read in the IBM PC's alphabet."""
    with suppress(UnicodeError):
        return member.filename.encode("cp437").decode()
    return member.filename


def _notebook(path: str, content: bytes) -> Submission:
    """It is known by its contents, since a browser or a platform may change a file's suffix."""
    try:
        notebook = json.loads(content)
        cells = [_cell(cell) for cell in notebook["cells"]]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        fault = "it is damaged" if path.lower().endswith(".ipynb") else "it is not a notebook"
        labels = frozenset(LABEL.findall(content.decode("latin-1")))
        return Submission(path, labels, fault=fault if content else "it is empty")
    text = "\n".join([str(notebook.get("metadata")), *(cell.source for cell in cells)])
    answering = [cell for cell in cells if "answer_" in cell.source]
    return Submission(path, frozenset(LABEL.findall(text)), answering)


def _cell(cell: dict[str, Any]) -> ReturnedCell:
    """A notebook stores a text whole or as a list of lines, and ``join`` reads either."""
    printed = "".join("".join(output.get("text", "")) for output in cell.get("outputs") or [])
    answers = [line for line in printed.splitlines() if line.startswith("Answer ")]
    return ReturnedCell("".join(cell.get("source") or ""), "\n".join(answers))
