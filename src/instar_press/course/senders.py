"""Telling from a file's name and folders which student handed it in.

A notebook's label says whom it was set for. A learning platform adds the sender to its path, so the
two differ if a student hands in somebody else's notebook.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from instar_press.course.platforms import BLACKBOARD, CANVAS, Stamp, stamp_in
from instar_press.course.students import Student, comparable, words_of

#: A shorter id could be any word in a file's name.
_SHORTEST_ID = 4
#: Names of more words than this are not looked for.
_MOST_WORDS = 8
_IN_EVERY_NAME = re.compile(r"(?i)(?<![a-z])set[-_ ]?\d(?!\d)|\.ipynb")

Words = tuple[str, ...]


@dataclass(frozen=True)
class Sender:
    #: The code of each student who may be the sender. There are several for namesakes.
    codes: frozenset[str] = frozenset()
    #: What a platform wrote into the path, if one did.
    stamp: Stamp | None = None

    @property
    def account(self) -> str:
        """The platform's word for the sender, which differs between namesakes."""
        if not self.stamp:
            return ""
        return self.stamp.number or self.stamp.name.rpartition("_")[2]


class Senders:
    def __init__(self, students: Mapping[str, Student], paths: Iterable[str]) -> None:
        """``students`` are by their codes, and ``paths`` are those of all that was handed in."""
        self._ids = {code: student.identifiers() for code, student in students.items()}
        self._signs = {code: _signs_of(student) for code, student in students.items()}
        self._codes: dict[Words, set[str]] = defaultdict(set)
        for code, signs in self._signs.items():
            for sign in signs:
                self._codes[sign].add(code)
        # A student might call a file work_1_2_final.ipynb, which has the form that Canvas uses.
        stamps = (stamp for stamp in map(stamp_in, paths) if stamp and stamp.platform == CANVAS)
        self._is_from_canvas = any(not stamp.number or self._stamped(stamp) for stamp in stamps)

    def of(self, path: str, owner: str | None) -> Sender:
        """``owner`` is the code of the student for whom the file was set."""
        stamp = stamp_in(path)
        if stamp and (stamp.platform != CANVAS or self._is_from_canvas):
            return Sender(frozenset(self._stamped(stamp)), stamp)
        return Sender(frozenset(self._named_in(path, besides=owner)))

    def _stamped(self, stamp: Stamp) -> set[str]:
        if stamp.platform == BLACKBOARD:
            return self._with_username(stamp.name)
        kind, number = stamp.platform.lower(), comparable(stamp.number)
        if numbered := {code for code, ids in self._ids.items() if ids.get(kind) == number}:
            return numbered
        named = self._codes.get(("".join(words_of(stamp.name)),), set())
        if stamp.platform != CANVAS:
            return named
        # A list may have had Canvas's number as its only id, with nothing to say whose it was.
        named = {code for code in named if kind not in self._ids[code]}
        return {code for code in named if self._ids[code].get("id") == number} or named

    def _with_username(self, title_and_username: str) -> set[str]:
        """Either part may hold underscores, so the longest username that fits is taken."""
        parts = title_and_username.split("_")
        for start in range(1, len(parts)):
            username = comparable("_".join(parts[start:]))
            if codes := {code for code, ids in self._ids.items() if username in _usernames(ids)}:
                return codes
        return set()

    def _named_in(self, path: str, besides: str | None) -> set[str]:
        """For a path that a person chose. Words that belong to ``besides`` point to nobody else.

        So Ann Lee is not named by the files of Ann Lee Smith, or of another Ann Lee.
        """
        explained = {word for sign in self._signs[besides] for word in sign} if besides else set()
        named: set[str] = set()
        for part in _IN_EVERY_NAME.sub("/", path).split("/"):
            words = tuple(words_of(part))
            for start in range(len(words)):
                for length in range(1, _MOST_WORDS + 1):
                    run = words[start : start + length]
                    if not explained.issuperset(run):
                        named.update(self._codes.get(run, ()))
        return named


def _usernames(ids: dict[str, str]) -> set[str]:
    """The login, or failing that whatever an institution might use as one."""
    if "login" in ids:
        return {ids["login"]}
    email = ids.get("email", "")
    return {ids.get("id", ""), email, email.partition("@")[0]} - {""}


def _signs_of(student: Student) -> set[Words]:
    """A name may begin at any of its words, and may be run together. A bare number is no sign."""
    name = tuple(words_of(student.name))
    signs = {tuple(words_of(student.email))}
    if sum(character.isalpha() for character in student.name) > 1:
        orders = {name[start:] + name[:start] for start in range(len(name))}
        signs |= orders | {("".join(order),) for order in orders}
    if len(student.id) >= _SHORTEST_ID and any(map(str.isalpha, student.id)):
        signs.add(tuple(words_of(student.id)))
    return signs - {()}
