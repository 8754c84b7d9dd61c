"""The cell in which a student answers, and reading it back without running anything.

The cell sets ``answer_2``, say, and prints it. A value that is typed there is read from the source,
and any other from what the cell printed when the student ran it. Nothing is guessed: an answer that
could be read in two ways is left for the lecturer.
"""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from instar_press.course.keys import SetQuestion
from instar_press.course.students import plain

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
#: As in 1,234 or 1,234.5 or 1,234,567.
_WITH_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_WITH_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")
#: As 6866 is written in much of Europe: 6.866.
_WITH_THOUSANDS_POINT = re.compile(r"[1-9]\d{0,2}\.\d{3}")
#: As in 12.4-12.6 or 12.5 +- 0.1, which Python would take for subtractions.
_RANGE = re.compile(rf"{_NUMBER} ?(\+ ?)?- ?{_NUMBER}")
_OPERATORS: dict[type[ast.operator], Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}
#: Longer cells are searched line by line, and longer answers are not read.
_MOST_PARSED, _LONGEST_ANSWER = 50_000, 200
_NOT_PYTHON = (SyntaxError, ValueError, RecursionError, MemoryError)


class ReturnedCell(NamedTuple):
    source: str
    #: The text of its saved outputs.
    printed: str = ""


@dataclass(frozen=True)
class Reading:
    #: None if the question was left blank.
    value: float | str | None
    #: What the lecturer should know about how it was read.
    remark: str = ""


class UnclearAnswer(Exception):
    """An answer that a person must look at. The message gives the cause."""


def answer_cell(question: SetQuestion) -> str:
    number = question.number
    if question.choices:
        wanted = "one of " + ", ".join(f'"{choice}"' for choice in question.choices)
    else:
        unit = f" ({question.unit})" if question.unit else ""
        wanted = f"a number{unit}, to within {question.within:.0%}"
    return (
        f"# Question {number}, for {question.marks} mark{'s' * (question.marks > 1)}: {wanted}.\n"
        f"answer_{number} = ...\n"
        f'print("Answer {number}:", answer_{number})'
    )


def read_answer(question: SetQuestion, cells: Sequence[ReturnedCell]) -> Reading:
    name = f"answer_{question.number}"
    untouched = answer_cell(question).split()
    mentions = [cell for cell in cells if name in cell.source]
    edited = [cell for cell in mentions if cell.source.split() != untouched]
    if mentions and not edited:
        return Reading(None, "not answered")

    typed = {cell: _last_assigned(name, cell.source) for cell in edited}
    # A student may set the answer in one cell, and leave another to print it.
    printed_elsewhere = "\n".join(cell.printed for cell in edited if typed[cell] is None)
    setting = {cell: text for cell, text in typed.items() if text is not None}
    if not setting:
        raise UnclearAnswer(f"{name} is given no value, and its cell was deleted or changed")
    prints = [f"Answer {question.number}:" in cell.source for cell in setting]
    first_marked = prints.index(True) if any(prints) else 0
    readings = []
    for at, (cell, text) in enumerate(setting.items()):
        is_literal = _literal(question, text) is not None
        # The working may compute a value under the same name, which the marked cell replaces.
        if at < first_marked and not is_literal:
            continue
        if at > first_marked and any(prints) and not (is_literal or cell.printed):
            raise UnclearAnswer(f"{name} is set again in a later cell")
        reading = _reading(question, text, f"{cell.printed}\n{printed_elsewhere}")
        readings.append(_beside_its_result(question, reading, cell) if is_literal else reading)
    return _agreed(question, readings)


def _beside_its_result(question: SetQuestion, typed: Reading, cell: ReturnedCell) -> Reading:
    """A typed value counts, unless the student has made the cell print something else."""
    for result in _saved_results(question, cell.printed):
        try:
            saved = _literal(question, result)
        except UnclearAnswer:
            continue
        if saved is None or saved.value is None or typed.value is None:
            continue
        if question.accepts(saved.value) == question.accepts(typed.value):
            continue
        conflict = f"its cell says {typed.value}, but printed {saved.value}"
        if answer_cell(question).splitlines()[-1] not in cell.source:
            raise UnclearAnswer(conflict)
        return Reading(typed.value, f"{conflict} when it was last run. The first was marked")
    return typed


def _saved_results(question: SetQuestion, printed: str) -> list[str]:
    results = re.findall(rf"^Answer {question.number}: (.*)", printed, re.MULTILINE)
    return [result.strip() for result in results if result.strip() != "Ellipsis"]


def _agreed(question: SetQuestion, readings: list[Reading]) -> Reading:
    """One reading for several, provided that all which are not blank would get the same mark."""
    values = list(dict.fromkeys(r.value for r in readings if r.value is not None))
    if len(values) < 2:
        return next((r for r in readings if r.value is not None), readings[0])
    conflict = f"its cells give different answers ({', '.join(map(str, values))})"
    if len({question.accepts(value) for value in values}) > 1:
        raise UnclearAnswer(conflict)
    return Reading(values[0], f"{conflict}, which get the same mark")


def _last_assigned(name: str, source: str) -> str | None:
    """The text to the right of ``name =``, or "" if the name is last set in some other way."""
    try:
        module = _parsed(source)
    except _NOT_PYTHON:  # As when a unit follows the number.
        lines = re.findall(rf"^[ \t]*{name}[ \t]*([-+*/]*)=(?!=)([^#\n]*)", source, re.MULTILINE)
        if not lines:
            return None
        operation, text = lines[-1]
        return "" if operation else str(text).strip().removesuffix(";") or "..."
    stores = [
        node
        for node in ast.walk(module)
        if isinstance(node, ast.Name) and node.id == name and isinstance(node.ctx, ast.Store)
    ]
    if not stores:
        return None
    last = max(stores, key=lambda node: (node.lineno, node.col_offset))
    for statement in module.body:
        if isinstance(statement, ast.Assign) and last in statement.targets:
            return ast.get_source_segment(source, statement.value)
    return ""


def _parsed(source: str) -> ast.Module:
    if len(source) > _MOST_PARSED:
        raise ValueError("too long to parse")
    with warnings.catch_warnings(action="ignore"):  # A student's SyntaxWarning is not ours.
        return ast.parse(source)


def _reading(question: SetQuestion, typed: str, printed: str) -> Reading:
    shown = f'"{plain(typed[:60])}"' if typed else "the answer"
    if typed == "...":
        raise UnclearAnswer("its cell was edited, but gives no answer")
    if reading := _literal(question, typed):
        number = _bare(question, typed)
        if _WITH_THOUSANDS_POINT.fullmatch(number) and question.accepts(1000 * float(number)):
            raise UnclearAnswer(f'"{number}" is right only if its point marks thousands')
        return reading
    # Python would print a number for 10^3, but not the one that the student means.
    if "^" in typed:
        raise UnclearAnswer(f"{shown} uses ^, which is not a power in Python")
    wanted = "one of the names" if question.choices else "a plain number"
    try:
        _parsed(f"({typed})")
    except _NOT_PYTHON:  # Then any saved result is left from an earlier answer.
        raise UnclearAnswer(f"{shown} is not {wanted}") from None
    outputs = _saved_results(question, printed)
    if not outputs:
        raise UnclearAnswer(f"{shown} is not {wanted}, and its cell has no saved result")
    if len(set(outputs)) == 1 and (reading := _literal(question, outputs[0].strip("[]"))):
        return Reading(reading.value, f"{shown} was read from its saved result, {reading.value}")
    raise UnclearAnswer(f'{shown} gave "{plain(", ".join(outputs)[:60])}", which cannot be marked')


def _bare(question: SetQuestion, text: str) -> str:
    """Without quotation marks, or the question's unit."""
    text = plain(text).strip("\"'“”‘’` ").replace("\N{MINUS SIGN}", "-")
    if question.unit:
        text = re.sub(rf"(?i)(?<=[\d.]) ?{re.escape(question.unit)}$", "", text)
    return text


def _literal(question: SetQuestion, text: str) -> Reading | None:
    """The value that a text spells out, or None if it would have to be run."""
    if len(text) > _LONGEST_ANSWER:
        return None
    text = _bare(question, text)
    if question.choices:
        return Reading(text.casefold()) if text.casefold() in question.choices else None
    if _RANGE.fullmatch(text):
        raise UnclearAnswer(f'"{text}" could be a range or a subtraction')

    has_thousands, has_decimal = (
        _WITH_THOUSANDS.fullmatch(text),
        _WITH_DECIMAL_COMMA.fullmatch(text),
    )
    if has_thousands and has_decimal:
        raise UnclearAnswer(f'the comma in "{text}" could mark decimals or thousands')
    if has_thousands or has_decimal:
        value = float(text.replace(",", "" if has_thousands else "."))
        return Reading(value, f'"{text}" was read as {value:g}')
    is_plain = re.fullmatch(_NUMBER, text)
    try:
        value = float(text) if is_plain else _arithmetic(text)
    except (*_NOT_PYTHON, ArithmeticError):
        return None
    if not math.isfinite(value):
        return None
    return Reading(value, "" if is_plain else f'"{text}" was read as {value:g}')


def _arithmetic(text: str) -> float:
    """The value of a sum of plain numbers, such as 1/15. Anything else raises ValueError."""

    def value(node: ast.AST) -> float:
        match node:
            case ast.Expr(inner) | ast.UnaryOp(ast.UAdd(), inner):
                return value(inner)
            case ast.UnaryOp(ast.USub(), inner):
                return -value(inner)
            case ast.BinOp(left, operation, right) if type(operation) in _OPERATORS:
                return _OPERATORS[type(operation)](value(left), value(right))
            case ast.Constant(int() | float() as number) if not isinstance(number, bool):
                return float(number)
        raise ValueError("not arithmetic")

    (statement,) = _parsed(text).body
    return value(statement)
