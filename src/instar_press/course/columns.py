"""Which column of a class list holds what: by its heading, its contents or the lecturer's word."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from instar_press.course.students import EMAIL, participant, plain, words_of
from instar_press.course.tables import SEPARATORS, Row, cell_at, rows_of

#: What a column may be called, once its heading has lost its spaces, punctuation and accents.
#: A student's problems depend on these, so a new heading could change a class's numbers.
_HEADINGS = {
    "name": "(student|full|display|preferred|sortable)?names?|fullname|students?|nom|nombre",
    "first": "(first|given|fore)(names?)?|vorname|prenom",
    "last": "(last|family)(names?)?|surname|nachname|apellidos?",
    "id": "(student|user|candidate|sis|sisuser|orgdefined)?id(number|no)?"
    "|(student|candidate|matric|matriculation|registration|roll)(number|no)|matrikelnummer",
    "email": "(student)?e?mail(address)?",
    "login": "username|login|loginid",
}
ROLES = tuple(_HEADINGS)
#: Canvas does not translate these headings.
_CANVAS_IDS = {"ID": "canvas", "SIS User ID": "id", "SIS Login ID": "login"}
#: Under a header of one column, a comma is part of a name, as in Diaz, Ana.
_NO_SEPARATOR = "\0"
#: A title may take up the rows above the header.
_ROWS_SEARCHED_FOR_HEADER = 10
_ADD_A_HEADER = "Add a first row that names the columns, from name, first, last, id and email."
_ID = re.compile(r"(?=.*\d{3})[\w./-]+")
_NAME = re.compile(r"[^\d@]{2,}")

#: The lecturer's word: for a role, a column's heading or its number.
Named = Mapping[str, str]


@dataclass(frozen=True)
class Roster:
    #: Empty if the list has none.
    header: list[str]
    rows: list[Row]
    separator: str
    #: The place of the column for each of ``ROLES`` that has one, and for each of ``other_ids``.
    roles: dict[str, int]
    other_ids: dict[str, int]

    def unused(self) -> list[int]:
        used = {*self.roles.values(), *self.other_ids.values()}
        return [at for at, heading in enumerate(self.header) if heading and at not in used]

    def may_hide_names(self) -> bool:
        """Whether whole names were not found, while an unused column has different words."""
        if "name" in self.roles or {"first", "last"} <= self.roles.keys():
            return False
        columns = (_column(self.rows, at) for at in self.unused())
        return any(
            all(map(_NAME.fullmatch, cells)) and len(set(cells)) > len(self.rows) / 2
            for cells in columns
        )


def read_roster(text: str, named: Named, remarks: list[str]) -> Roster:
    found = _find_header(text, named)
    if not found:
        return _without_header(text)
    header_row, separator = found
    rows = rows_of(text, separator)
    header = next((cells for number, cells in rows if number == header_row), None)
    above = [cells for number, cells in rows if number < header_row]
    if header is None or len(above) > 3 or any(len(cells) >= len(header) > 1 for cells in above):
        raise ValueError(f"row {header_row} looks like a header, but is not first. {_ADD_A_HEADER}")
    remarks += [f"Left out, as a title above the header: {', '.join(cells)}" for cells in above]
    below = [(n, cells) for n, cells in rows if n > header_row and cells != header]
    return Roster(header, below, separator, *_roles(header, below, named))


def place_of(wanted: str, header: list[str], rows: Sequence[Row]) -> int:
    """The column that the lecturer means, by its heading or else its number."""
    places = [at for at, heading in enumerate(header) if _is_called(heading, wanted)]
    if not places and wanted.isdecimal() and 1 <= int(wanted) <= len(header):
        places = [int(wanted) - 1]
    if len(places) != 1:
        fault = "several columns are" if places else "no column is"
        raise ValueError(f'{fault} called "{plain(wanted)}". {shown(header, rows)}')
    return places[0]


def shown(header: list[str], rows: Sequence[Row], roles: Sequence[str] = ROLES) -> str:
    """The columns, each with a sample, and how to name them."""
    lines = [
        f"Say what the columns hold, with --column {roles[0]}=HEADING or --column {roles[0]}=NUMBER"
        + (f". The same goes for {', '.join(roles[1:])}:" if roles[1:] else ":")
    ]
    for at, heading in enumerate(header):
        sample = next(iter(_column(rows, at)), "")
        lines.append(f"{at + 1:4}  {plain(heading)}" + f"  ({plain(sample)[:40]})" * bool(sample))
    return "\n".join(lines)


def _column(rows: Sequence[Row], at: int) -> list[str]:
    return [cell for _, cells in rows if (cell := cell_at(cells, at))]


def _is_called(heading: str, wanted: str) -> bool:
    return plain(heading).casefold() == plain(wanted).casefold()


def _role(heading: str) -> str | None:
    squeezed = "".join(words_of(heading))
    return next((role for role, names in _HEADINGS.items() if re.fullmatch(names, squeezed)), None)


def _find_header(text: str, named: Named) -> tuple[int, str] | None:
    """The number of the first row with the most known headings, and its separator."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(",; \t")]
    headings = [wanted for wanted in named.values() if not wanted.isdecimal()]
    found, most_known = None, 0
    for number, line in lines[:_ROWS_SEARCHED_FOR_HEADER]:
        for separator in [mark for mark in SEPARATORS if mark in line] or [_NO_SEPARATOR]:
            (cells,) = csv.reader([line], delimiter=separator, skipinitialspace=True)
            known = sum(
                bool(_role(cell)) or any(_is_called(cell, wanted) for wanted in headings)
                for cell in cells
            )
            if known > most_known:
                found, most_known = (number, separator), known
    if found or not (named and lines):
        return found
    separator = _commonest_separator(text)
    (number, first), *_ = rows_of(text, separator) or [(0, [])]
    if any(EMAIL.fullmatch(cell) or _ID.fullmatch(cell) for cell in first):
        raise ValueError(f"--column needs a header, and row {number} is not one. {_ADD_A_HEADER}")
    return number, separator


def _commonest_separator(text: str) -> str:
    return max(SEPARATORS, key=lambda mark: sum(mark in line for line in text.split("\n")))


def _roles(
    header: list[str], rows: list[Row], named: Named
) -> tuple[dict[str, int], dict[str, int]]:
    roles = {role: place_of(named[role], header, rows) for role in ROLES if role in named}
    other_ids = _platform_ids(header, rows)
    guesses = [None if at in roles.values() else _role(text) for at, text in enumerate(header)]
    if "canvas" in other_ids:
        roles.setdefault("id", other_ids["canvas"])
    if "name" in guesses and len({"first", "last"} & {*guesses, *roles}) == 1:
        # As in "Name, Surname" or "Nom, Prénom".
        other_part = "last" if "first" in {*guesses, *roles} else "first"
        guesses = [other_part if role == "name" else role for role in guesses]

    for role in ROLES:
        rivals = [at for at, guess in enumerate(guesses) if guess == role]
        if not rivals:
            continue
        # A login decides nothing while there is an id.
        if role in roles or (role == "login" and "id" in roles):
            spare = [at for at in rivals if at not in other_ids.values()]
            if spare and role in ("id", "email", "login"):
                other_ids.setdefault(role, spare[0])
        elif len(rivals) > 1:
            both = " and ".join(header[at] for at in rivals)
            raise ValueError(f"the columns {both} could each be the {role}. {shown(header, rows)}")
        else:
            roles[role] = rivals[0]
    if "login" in roles:
        other_ids["login"] = roles.pop("login")
    if "login" in other_ids:
        roles.setdefault("id", other_ids["login"])
    if "email" not in roles:
        for at in set(range(len(header))) - {*roles.values(), *other_ids.values()}:
            cells = _column(rows, at)
            if cells and all(map(EMAIL.fullmatch, cells)) and len(set(cells)) == len(cells):
                other_ids.setdefault("email", at)
    return roles, other_ids


def _platform_ids(header: list[str], rows: list[Row]) -> dict[str, int]:
    if "ID" in header and {"SIS User ID", "SIS Login ID"} & set(header):
        return {kind: header.index(text) for text, kind in _CANVAS_IDS.items() if text in header}
    # Moodle's grading worksheet, in any language, opens with one word and each student's number.
    first = _column(rows, 0)
    words = {cell.rstrip("0123456789") for cell in first}
    if all(map(participant, first)) and len(words) == 1 and len(set(first)) == len(first):
        return {"moodle": 0} if header[0] in ("Identifier", "ID") or not _role(header[0]) else {}
    return {}


def _without_header(text: str) -> Roster:
    """A column is known by what it holds: addresses, ids, or else names."""
    separator = _commonest_separator(text)
    rows = rows_of(text, separator)
    if not rows:
        return Roster([], [], separator, {}, {})
    (_, first_row), *later_rows = rows
    ask = f"If it has no header: {_ADD_A_HEADER}\nIf its first row is a header: " + shown(
        first_row, later_rows
    )
    if len({len(cells) for _, cells in rows}) > 1:
        raise ValueError(f"it has no heading that is known, and its rows differ in length.\n{ask}")
    roles: list[str] = []
    for column in zip(*(cells for _, cells in rows), strict=True):
        if all(map(EMAIL.fullmatch, column)):
            roles.append("email")
        elif all(map(_ID.fullmatch, column)):
            roles.append("id")
        elif not any(EMAIL.fullmatch(c) or _ID.fullmatch(c) or c.isdigit() for c in column):
            roles.append("name")
        else:
            roles.append("")
    if roles.count("name") == 2 and len(roles) > 2:
        # The order of the two parts changes only how the name is shown.
        roles[roles.index("name")] = "first"
        roles[roles.index("name")] = "last"
    if "" in roles or len(set(roles)) < len(roles):
        raise ValueError(
            f"it has no heading that is known, and can be read in several ways.\n{ask}"
        )
    return Roster([], rows, separator, {role: at for at, role in enumerate(roles)}, {})
