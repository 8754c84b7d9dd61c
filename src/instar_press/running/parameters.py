"""A notebook's parameters, and new values for them from the command line, a file or a form.

The defaults are read from the notebook's parameters cell, without running the notebook. Every new
value arrives as text, or a list or mapping of it, and is read as the kind of thing that its
default is.
"""

import ast
import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from instar.compendium.spelling import suggestion
from instar_press.cells import has_tag
from instar_press.errors import CommandError
from instar_press.running.parameter_files import (
    A_MAPPING,
    COMMA_ADVICE,
    Entry,
    Given,
    collection_in,
    file_entries,
)

_TRUTH = {"true": True, "yes": True, "false": False, "no": False}
#: The words that are not taken as text where the default does not say what kind of thing is wanted.
_SPECIAL_WORDS = {**_TRUTH, "none": None, "null": None}
_STARTS_WITH_LETTER = re.compile(r"\s*[^\W\d]")
#: Below this size, a float holds every whole number exactly.
_LARGEST_EXACT = 2**53
#: An error quotes at most this many characters of an unknown name.
_LONGEST_NAME = 80


def default_parameters(notebook: Mapping[str, Any]) -> dict[str, object]:
    """The assignments in the parameters cell. A value that is not a constant is ``None``."""
    defaults: dict[str, object] = {}
    for statement in _statements(notebook, "parameters"):
        match statement:
            case (
                ast.Assign(targets=[ast.Name(id=name)], value=value)
                | ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as value)
            ):
                defaults[name] = _evaluate(value) if _is_constant(value) else None
    return defaults


def earlier_parameters(notebook: Mapping[str, Any]) -> dict[str, object]:
    """The values that an earlier run put into a notebook, in the cell that a new run replaces."""
    values = {}
    for statement in _statements(notebook, "injected-parameters"):
        match statement:
            case ast.Assign(targets=[ast.Name(id=name)], value=value) if _is_constant(value):
                values[name] = _evaluate(value)
            case _:
                raise CommandError(
                    f"A new run would lose `{ast.unparse(statement)}`, which is among the "
                    "parameters of the earlier run. Move it to a cell of its own."
                )
    return values


def _statements(notebook: Mapping[str, Any], tag: str) -> list[ast.stmt]:
    code = "\n".join(cell["source"] for cell in notebook["cells"] if has_tag(cell, tag))
    try:
        return ast.parse(code).body
    except SyntaxError as error:
        raise CommandError(f"The {tag} cell is not plain Python: {error}") from error


def _is_constant(value: ast.expr) -> bool:
    return not any(isinstance(node, ast.Name | ast.Lambda) for node in ast.walk(value))


def _evaluate(constant: ast.expr) -> object:
    """The value of an expression with no names. ``ast.literal_eval`` would refuse ``1 / 15``."""
    return eval(ast.unparse(constant), {})


def read_parameters(
    defaults: dict[str, object], file: Path | None, pairs: Iterable[tuple[str, str]]
) -> dict[str, object]:
    """The values in ``file``, overridden by ``pairs`` of a name and the text of its value."""
    entries = file_entries(file) if file else []
    entries += [Entry(place="", name=name, value=text) for name, text in pairs]
    values: dict[str, object] = {}
    for place, name, given in entries:
        if "." in name and isinstance(defaults.get(name.partition(".")[0]), dict):
            _change_part(values, Entry(place, name, given))
            continue
        if name not in defaults:
            unknown = name[:_LONGEST_NAME]
            advice = suggestion(unknown, defaults)
            raise CommandError(f"{place}The notebook has no parameter {unknown}. {advice}")
        if given is None and defaults[name] is not None:
            raise CommandError(f"{place}{name} has no value. Leave it out to keep the default.")
        try:
            values[name] = _value(given, defaults[name])
        except ValueError as error:
            raise CommandError(f"{place}Cannot read {name}: {error}.") from error
    return values


def _change_part(values: dict[str, object], entry: Entry) -> None:
    """Set a name such as ``stages.adults.duration``, within a mapping that was given before it."""
    *path, last = entry.name.split(".")
    opening = f"{entry.place}Cannot set {entry.name[:_LONGEST_NAME]}"
    holder: Any = values
    for part in path:
        if not isinstance(holder.get(part), dict):
            others = [name for name in holder if isinstance(holder[name], dict)]
            advice = f" {suggestion(part, others)}" if others and holder is not values else ""
            raise CommandError(f"{opening}: {part} must first be given whole.{advice}")
        holder = holder[part]
    try:
        holder[last] = _member(entry.value, last)
    except ValueError as error:
        raise CommandError(f"{opening}: {error}.") from error


def _member(given: Given, name: str) -> object:
    """A value within a mapping has no default. It is a number if it can be, and otherwise text."""
    if given is None:
        raise ValueError(
            f"{name} has no value; within braces, put quotes round a formula that holds a comma, "
            "and write decimals with a point"
        )
    if isinstance(given, dict):
        return _mapping(given, f"{name}.")
    if isinstance(given, list):
        return _list(given, None)
    try:
        return _number(given)
    except ValueError as error:
        if re.fullmatch(r"[\d,.\s]*", given):
            raise ValueError(f"{name} = {error}") from None
        return _whole_characters(given).replace("\N{MINUS SIGN}", "-")


def _mapping(given: dict[str, Given], within: str = "") -> dict[str, object]:
    return {_whole_characters(name): _member(item, within + name) for name, item in given.items()}


def _value(given: Given, default: object) -> object:
    """Read what was given as the same kind of thing as ``default``, or as any if that is None."""
    if given is None:
        if default is not None:
            raise ValueError("an item has no value")
        return None
    if isinstance(default, dict):
        if isinstance(given, str) and given.lstrip().startswith("{"):
            given = collection_in(given)
        if not isinstance(given, dict):
            raise ValueError(f"it takes indented lines of 'name: value', or {A_MAPPING}")
        return _mapping(given)
    if isinstance(given, dict):
        raise ValueError("its value is a number, text or a list")
    if isinstance(given, list):
        return _list(given, default)
    text = _whole_characters(given)
    if isinstance(default, str):
        return text
    if text.lstrip().startswith("["):
        return _value(collection_in(text), default)
    if isinstance(default, list | tuple):
        raise ValueError(f"{text!r} is not a list; put it in brackets, such as [0.1, 0.2]")
    if isinstance(default, bool):
        if text.lower() not in _TRUTH:
            raise ValueError(f"{text!r} is neither true nor false")
        return _TRUTH[text.lower()]
    if default is None and _STARTS_WITH_LETTER.match(text):
        return _SPECIAL_WORDS.get(text.lower(), text)
    number = _number(text)
    is_whole = number.is_integer() and abs(number) < _LARGEST_EXACT
    return int(number) if is_whole and not isinstance(default, float) else number


def _list(items: list[Given], default: object) -> list[object]:
    """If the default's items are all of one kind, the new items are read as that kind."""
    if not isinstance(default, list | tuple | None):
        raise ValueError("it takes one value, not a list")
    typical_item = None
    if default and len({type(item) for item in default}) == 1:
        typical_item = default[0]
    return [_value(item, typical_item) for item in items]


def _whole_characters(text: str) -> str:
    """Join the two escapes in which JSON writes an emoji, and which YAML leaves apart."""
    try:
        return text.encode("utf-16", "surrogatepass").decode("utf-16")
    except UnicodeDecodeError:
        raise ValueError(f"{text!a} holds half of a character") from None


def _number(text: str) -> float:
    """A finite number, which may be written as a fraction."""
    if re.search(r"\d,\d", text):
        raise ValueError(f"{text!r} has a comma; {COMMA_ADVICE}")
    top, slash, bottom = text.replace("\N{MINUS SIGN}", "-").partition("/")
    try:
        number = float(top) / float(bottom) if slash else float(top)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"{text!r} is not a number such as 0.01, 1e-4 or 1/15") from None
    if not math.isfinite(number):
        raise ValueError(f"{text!r} is not a finite number")
    return number
