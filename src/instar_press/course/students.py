"""A student, and knowing the same student in two lists that have different columns."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

#: Control characters, and those that reverse the direction of the text which follows them.
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u200b\u202a-\u202e\u2066-\u2069\ufeff]")
EMAIL = re.compile(r"[^@\s]+@[^@\s]+")


@dataclass(frozen=True)
class Student:
    name: str
    id: str = ""
    email: str = ""
    #: Identifiers that do not decide the problems, by kind: "id" from a registry, "email", "login",
    #: "canvas" for Canvas's own number, and "moodle" for the participant in one assignment.
    other_ids: dict[str, str] = field(default_factory=dict, compare=False)

    @property
    def identity(self) -> str:
        """What a student's problems depend on."""
        return comparable(self.id or self.email or self.name)

    def identifiers(self) -> dict[str, str]:
        """Every identifier by its kind, in a form that can be compared."""
        found = {"email": self.email, **self.other_ids}
        # The id is a registry's, unless it is known to be a platform's.
        if self.id not in found.values() and not (found.get("moodle") and participant(self.id)):
            found.setdefault("id", self.id)
        return {kind: comparable(value) for kind, value in found.items() if value}

    def also_known_as(self, other: "Student") -> "Student":
        """The same student, with the identifiers from another list as well."""
        known, theirs = self.identifiers(), other.identifiers()
        news = {kind: value for kind, value in theirs.items() if known.get(kind) != value}
        return replace(self, other_ids=self.other_ids | news)

    def __str__(self) -> str:
        known_by = self.id or self.email or self.other_ids.get("login", "")
        return f"{self.name} ({known_by})" if known_by not in ("", self.name) else self.name


def comparable(identifier: str) -> str:
    """A spreadsheet may drop the zeros before an id."""
    return (identifier.lstrip("0") or identifier).casefold()


def participant(text: str) -> str:
    """The number in Moodle's "Participant 12", "Teilnehmer/in12" and so on, or else ""."""
    found = re.fullmatch(r"\D{6,}(\d+)", text)
    return found[1] if found else ""


def plain(text: str) -> str:
    """Text on one line, with nothing in it that could steer a terminal or hide in a name."""
    text = text.encode("utf-8", "replace").decode()
    return " ".join(_INVISIBLE.sub(" ", unicodedata.normalize("NFC", text)).split())


def words_of(text: str) -> list[str]:
    """The words and numbers in a text, in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.findall(r"[^\W_]+", "".join(c for c in letters if unicodedata.category(c)[0] != "M"))


def pair_up(these: Sequence[Student], those: Sequence[Student]) -> dict[int, int]:
    """For the place of each student in one list, the place of the same student in another.

    The surest signs are tried first. A student who fits two others equally is left out.
    """
    pairs: dict[int, int] = {}
    for signs_of in (_name_with_any_identifier, _identifiers_by_kind, _name_alone):
        taken = set(pairs.values())
        holders = defaultdict(set)
        for at, student in enumerate(those):
            for sign in () if at in taken else signs_of(student):
                holders[sign].add(at)
        fits = {
            at: {other for sign in signs_of(student) for other in holders[sign]}
            for at, student in enumerate(these)
            if at not in pairs
        }
        if signs_of is _name_alone:
            fits = {
                at: {other for other in others if not _differ(these[at], those[other])}
                for at, others in fits.items()
            }
        claimed = [other for others in fits.values() for other in others]
        for at, others in fits.items():
            if len(others) == 1 and claimed.count(min(others)) == 1:
                pairs[at] = min(others)
    return pairs


def _name_alone(student: Student) -> set[tuple[str, ...]]:
    words = words_of(student.name)
    return {tuple(sorted(words))} if words else set()


def _name_with_any_identifier(student: Student) -> set[tuple[str, ...]]:
    values = student.identifiers().values()
    return {(value, *name) for name in _name_alone(student) for value in values}


def _identifiers_by_kind(student: Student) -> set[tuple[str, ...]]:
    """A login is often an email. What stands in for a missing email, such as "none", is no sign."""
    return {
        ("email" if EMAIL.fullmatch(value) else kind, value)
        for kind, value in student.identifiers().items()
        if kind != "email" or EMAIL.fullmatch(value)
    }


def _differ(one: Student, other: Student) -> bool:
    """Moodle gives a student another number in each assignment, so that one may differ."""
    ours, theirs = one.identifiers(), other.identifiers()
    return any(ours[kind] != theirs[kind] for kind in ours.keys() & theirs.keys() - {"moodle"})
