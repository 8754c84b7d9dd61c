"""A problem set with one student's numbers, and its answers.

Each set is a notebook in ``sets/``, which runs as it stands. Its answers are found by running its
worked solutions with the student's numbers, so a key cannot disagree with its own working. Its
cells have these tags:

- ``parameters``: the numbers, which ``draws.py`` replaces for each student.
- ``exercise``: a question. ``solution``: its working, which the student does not get.
- ``answer``: sets ``answer_1``, ``answer_2`` and so on. The cell's metadata give the ``marks``, and
  either the ``unit`` and the relative tolerance ``within``, or the ``choices`` of a name.
- ``figure``: draws something, and is not needed for the answers.
"""

import ast
import io
from collections.abc import Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from instar import SolverError
from instar.analysis.equilibria.steady_states import Equilibrium
from instar_press.cells import has_tag, read_notebook
from instar_press.course import draws
from instar_press.course.dice import Dice, rounded
from instar_press.course.keys import SetQuestion
from instar_press.errors import CommandError

SETS = (1, 2, 3, 4)
_MYSTERY = 4
_PLAIN_DRAWS = {1: draws.rearing_room, 2: draws.grain_store, 3: draws.midge_farm}
#: A mystery colony is drawn again unless its true mechanism leads by this much in AIC, and has
#: a misfit no worse than the set tells the student to expect.
_CLEAR_LEAD, _WORST_MISFIT = 10, 130
_MOST_ATTEMPTS = 20
#: An answer is kept to this many figures, so that a computer's rounding errors seldom change it.
_FIGURES = 5


@dataclass(frozen=True)
class Assignment:
    set_number: int
    draw: draws.Draw
    questions: list[SetQuestion]


@cache
def source_of(set_number: int) -> NotebookNode:
    (path,) = Path(__file__).with_name("sets").glob(f"{set_number}-*.ipynb")
    return read_notebook(path)


def pose(set_number: int, dice: Dice) -> Assignment:
    if set_number == _MYSTERY:
        draw, working = _solvable_mystery(dice)
    else:
        draw = _PLAIN_DRAWS[set_number](dice)
        working = solve(set_number, draw)
    cells = [cell for cell in source_of(set_number).cells if has_tag(cell, "answer")]
    questions = [_question(n, cell, working[f"answer_{n}"]) for n, cell in enumerate(cells, 1)]
    return Assignment(set_number, draw, questions)


def solve(set_number: int, draw: draws.Draw) -> dict[str, Any]:
    """Run a set's worked solutions, and return every name that they define."""
    working: dict[str, Any] = dict(draw.numbers)
    list(_run(set_number, working))
    return working


def worked(
    set_number: int, numbers: dict[str, Any]
) -> tuple[list[tuple[NotebookNode, str]], list[Any]]:
    """Each cell but the figures, with the values that it finds as text, and then the answers.

    There are no values or answers if the numbers are not such as the set was written for.
    """
    working = dict(numbers)
    try:
        steps = [
            (cell, "\n".join([*printed.splitlines(), *_values_set_by(cell, working)]))
            for cell, printed in _run(set_number, working)
        ]
    except (NameError, TypeError, ValueError, ArithmeticError, SolverError):
        cells = source_of(set_number).cells
        return [(cell, "") for cell in cells if not has_tag(cell, "figure")], []
    return steps, [value for name, value in working.items() if name.startswith("answer_")]


def _run(set_number: int, working: dict[str, Any]) -> Iterator[tuple[NotebookNode, str]]:
    """Each cell but the figures, once it has run among the names in ``working``, and its output.

    The code is the package's own. A kernel would take longer to start than it takes to run.
    """
    for cell in source_of(set_number).cells:
        if has_tag(cell, "figure"):
            continue
        with redirect_stdout(io.StringIO()) as printed:
            if cell.cell_type == "code" and not has_tag(cell, "parameters"):
                exec(cell.source, working)
        yield cell, printed.getvalue()


def _values_set_by(cell: NotebookNode, working: dict[str, Any]) -> Iterator[str]:
    if cell.cell_type != "code" or not has_tag(cell, "solution"):
        return
    assignments = (line for line in ast.parse(cell.source).body if isinstance(line, ast.Assign))
    targets = (node for line in assignments for node in ast.walk(line.targets[0]))
    for name in dict.fromkeys(node.id for node in targets if isinstance(node, ast.Name)):
        match value := working[name]:
            case float() | complex():
                yield f"{name} = {value if value.imag else value.real:.{_FIGURES}g}"
            case Equilibrium() if value.adults:
                yield f"{name}.adults = {value.adults:.{_FIGURES}g}"
                yield f"{name}.juveniles = {value.juveniles:.{_FIGURES}g}"
            case dict() if name != "_" and _are_estimates(value):
                yield from (f'{name}["{key}"] = {v:.{_FIGURES}g}' for key, v in value.items())


def _are_estimates(values: dict[Any, Any]) -> bool:
    return all(isinstance(key, str) and isinstance(value, float) for key, value in values.items())


def _solvable_mystery(dice: Dice) -> tuple[draws.Draw, dict[str, Any]]:
    for attempt in range(_MOST_ATTEMPTS):
        draw = draws.mystery_colony(dice, attempt)
        try:
            working = solve(_MYSTERY, draw)
        except SolverError:  # The search tried rates that are too stiff, as the student's would.
            continue
        is_clear = working["lead"] >= _CLEAR_LEAD and working["least_misfit"] < _WORST_MISFIT
        if is_clear and working["winner"].__name__ == draw.truth["mechanism"]:
            return draw, working
    raise CommandError("No mystery colony that can be solved was found. Try another secret.")


def _question(number: int, cell: NotebookNode, answer: Any) -> SetQuestion:
    rules = {name: value for name, value in cell.metadata.items() if name != "tags"}
    return SetQuestion(number, answer if "choices" in rules else rounded(answer, _FIGURES), **rules)
