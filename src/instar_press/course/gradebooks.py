"""Filling in a copy of a platform's export of its gradebook, ready to import."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from instar_press.course.class_lists import POINTS_POSSIBLE, blaming, students_in
from instar_press.course.columns import Named, place_of, read_roster, shown
from instar_press.course.feedback import summary
from instar_press.course.keys import Key
from instar_press.course.sheets import MarkSheet, SetMarks
from instar_press.course.students import Student, pair_up
from instar_press.course.tables import cell_at, number_in, read_text, save_keeping_earlier

#: The role of the column to fill, for --column.
MARKS = "marks"
#: What Moodle and Blackboard put where there is no mark yet.
_NO_MARK = re.compile(r"(?i)-?|(needs (grading|marking)|in progress|ready to post).*")
#: The end of Blackboard's heading, as in "Set 1 [Total Pts: 10 Score] |1234".
_BLACKBOARD_POINTS = re.compile(r"\[[^\[\]]*: \D*([\d.,]+)[^\[\]]*\] ?\|\d+$")
#: Headings of Moodle and Blackboard over a set's mark in some other form than points.
_NOT_POINTS = re.compile(r"\((Percentage|Letter|Feedback)\)$|\d (Percentage|Letter|Text)\] ?\|")
#: Canvas heads the totals of a group of assignments with the group's name and these words.
_GROUP_TOTAL = re.compile(r"(Current|Final) (Score|Points|Grade)")
#: Blackboard's and Moodle's columns for a comment that the student sees.
_COMMENTS = ("Feedback to Learner", "Feedback comments")
#: The platforms show two decimal places.
_DECIMALS = 2


@dataclass
class FilledCopy:
    path: Path
    content: bytes = b""
    remarks: list[str] = field(default_factory=list)

    def save(self) -> None:
        save_keeping_earlier(self.content, self.path)
        print(*self.remarks, f"Wrote {self.path}, which is ready to import.", sep="\n")


class Gradebook:
    def __init__(self, path: Path, named: Named, keys: list[Key]) -> None:
        self._path, self._named, self._keys = path, named, keys
        with blaming(path):
            self._file = read_text(path, [])
            self._table = table = read_roster(self._file.text, named, [])
            listed = list(students_in(table, []).items())
            pairs = pair_up([key.student for key in keys], [student for _, student in listed])
            if not table.header or not pairs:
                columns = shown(table.header, table.rows) if table.header else "It has no header."
                raise ValueError(f"none of its rows is known to be a student's. {columns}")
        self._cells = dict(table.rows)
        #: The number of each student's row, by their code.
        self._rows = {keys[at].code: listed[row][0] for at, row in pairs.items()}
        self._strangers = [student for row, student in listed if row not in self._rows.values()]
        #: Each student who has a row, with the identifiers that it adds.
        self.students: dict[str, Student] = {
            keys[at].code: keys[at].student.also_known_as(listed[row][1])
            for at, row in pairs.items()
        }

    def lateness(self) -> dict[str, str]:
        """What Moodle's worksheet says of each late hand-in, by the participant's number."""
        found = {}
        for code, row in self._rows.items():
            status = cell_at(self._cells[row], self._place("Status"))
            if late := re.search(r"\d[\w ]* late\b", status):
                found[self.students[code].identifiers().get("moodle", "")] = late[0]
        return found

    def filled(self, sheets: list[MarkSheet], numbers: list[int], comments: bool) -> FilledCopy:
        copy = FilledCopy(self._path.with_stem(f"{self._path.stem}-filled"))
        earlier = Gradebook(copy.path, self._named, self._keys) if copy.path.exists() else None
        changes: dict[int, dict[int, str]] = {row: {} for row in self._rows.values()}
        listed = [sheet for sheet in sheets if sheet.key.code in self._rows]
        with blaming(self._path):
            for number in numbers:
                column = self._column_of(number, is_the_only_set=len(numbers) == 1)
                for code, cell in self._cells_of(listed, number, column, earlier, copy).items():
                    changes[self._rows[code]][column] = cell
            comment_column = next(filter(None, map(self._place, _COMMENTS)), None)
            if comment_column and len(numbers) == 1:
                for sheet in listed:
                    code, marks = sheet.key.code, sheet.sets[numbers[0]]
                    comment = self._comment(code, comment_column, earlier)
                    if comments and marks.readings and _is_ours(comment):
                        comment = summary(numbers[0], marks)
                    if comment != self._cell(code, comment_column):
                        changes[self._rows[code]][comment_column] = comment
            copy.content = self._file.with_cells(self._table.separator, changes)
        copy.remarks += [
            f"{sheet.key.student} has no row in {self._path}, or cannot be told from a namesake."
            for sheet in sheets
            if sheet.key.code not in self._rows
        ]
        copy.remarks += [f"The row of {who} fits no key, and was left." for who in self._strangers]
        return copy

    def _place(self, heading: str) -> int | None:
        return self._table.header.index(heading) if heading in self._table.header else None

    def _cell(self, code: str, column: int | None) -> str:
        return cell_at(self._cells[self._rows[code]], column) if code in self._rows else ""

    def _in_earlier_copy(self, code: str, column: int, earlier: "Gradebook | None") -> str:
        return earlier._cell(code, earlier._place(self._table.header[column])) if earlier else ""

    def _comment(self, code: str, column: int, earlier: "Gradebook | None") -> str:
        """The lecturer's own, from the export or the earlier copy, or else the export's."""
        comments = self._cell(code, column), self._in_earlier_copy(code, column, earlier)
        return next((comment for comment in comments if not _is_ours(comment)), comments[0])

    def _column_of(self, number: int, is_the_only_set: bool) -> int:
        header, rows = self._table.header, self._table.rows
        is_a_worksheet = "moodle" in self._table.other_ids and "Grade" in header
        if MARKS in self._named or is_a_worksheet:
            if not is_the_only_set:
                raise ValueError("one column takes the marks of one set. Say which, with --set.")
            column = place_of(self._named.get(MARKS, "Grade"), header, rows)
            if column in {*self._table.roles.values(), *self._table.other_ids.values()}:
                raise ValueError(f'"{header[column]}" says who a student is, and takes no marks.')
            return column
        title = re.compile(rf"(?i)(?<![a-z])(problem|p)?set[ _#-]*0?{number}(?![.,]?\d)")
        places = [
            at
            for at, heading in enumerate(header)
            if title.search(heading)
            and not (_NOT_POINTS.search(heading) or _GROUP_TOTAL.search(heading))
        ]
        if len(places) == 1:
            return places[0]
        raise ValueError(
            f"{'several columns are' if places else 'no column is'} for the points of set "
            f'{number}. Name the assignment "Set {number}" on the platform, and export it again. '
            f"Or mark one set, with --set. {shown(header, rows, [MARKS])}"
        )

    def _most_points(self, column: int) -> str:
        """What the platform's assignment is out of, as it is written, or "" if it does not say."""
        header, rows = self._table.header, self._table.rows
        if _NOT_POINTS.search(header[column]):
            raise ValueError(f'"{header[column]}" is not in points. Export the marks as points.')
        if found := _BLACKBOARD_POINTS.search(header[column]):
            return found[1]
        if "moodle" in self._table.other_ids:
            most = cell_at(rows[0][1], column + 1)
            if number_in(most) is None:
                raise ValueError(f'"{header[column]}" is not followed by a maximum in points.')
            return most
        return next((cell_at(row, column) for _, row in rows if POINTS_POSSIBLE in row), "")

    def _cells_of(
        self,
        sheets: list[MarkSheet],
        number: int,
        column: int,
        earlier: "Gradebook | None",
        copy: FilledCopy,
    ) -> dict[str, str]:
        """The cells to change, by student. What was done, and what was not, goes in the remarks."""
        most = self._most_points(column)
        out_of = sheets[0].sets[number].out_of
        scale = (number_in(most) or out_of) / out_of
        cells, filled, waiting = {}, 0, 0
        for sheet in sheets:
            code, marks = sheet.key.code, sheet.sets[number]
            mark = "" if marks.total is None else f"{round(marks.total * scale, _DECIMALS):g}"
            exported = self._cell(code, column)
            typed = self._in_earlier_copy(code, column, earlier)
            for cell, path in (exported, self._path), (typed, copy.path):
                if _was_given_by_hand(cell, marks, scale):
                    instead = f" Empty that cell to give {mark}." if mark else ""
                    copy.remarks.append(f"{sheet.key.student} keeps {cell} from {path}.{instead}")
                    cells[code] = cell
                    break
            else:
                if mark:
                    cells[code] = mark.replace(".", ",") if "," in most else mark
                filled, waiting = filled + bool(mark), waiting + (not mark)
        if not number_in(most):
            units = f"out of {out_of}. The export gives no maximum, so check that it is {out_of}"
        else:
            units = f"out of {out_of}" if scale == 1 else f"scaled from {out_of} to {most}"
        copy.remarks.append(
            f'Filled in {filled} of "{self._table.header[column]}", {units}.'
            + f" Still without a mark: {waiting}." * bool(waiting)
        )
        return cells


def _was_given_by_hand(cell: str, marks: SetMarks, scale: float) -> bool:
    """Anything counts, such as Canvas's EX, but a placeholder or a total that a run has written."""
    if _NO_MARK.fullmatch(cell):
        return False
    totals = [total for total in (*marks.earlier_totals, marks.total) if total is not None]
    return number_in(cell) not in [round(total * scale, _DECIMALS) for total in totals]


def _is_ours(comment: str) -> bool:
    return not comment or bool(re.fullmatch(r"(<p>)?Set \d: .* marks\)\.(</p>)?", comment))
