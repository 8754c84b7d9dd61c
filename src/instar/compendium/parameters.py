"""A notebook's parameters, and new values for them from the command line or a YAML file.

Every value arrives as text and is read as the kind of thing that its default is. YAML's own
guesses are not used: to YAML, 1e-4 is a string and 010 is eight.
"""

import ast
import json
import math
import re
from collections.abc import Iterable
from pathlib import Path

import yaml
from nbformat import NotebookNode

from instar.compendium.cells import has_tag
from instar.compendium.errors import CommandError, suggestion

_TRUTH = {"true": True, "yes": True, "false": False, "no": False}
_COMMA_ADVICE = "write decimals with a point (0.01) and thousands with no separator (1000)"


def default_parameters(notebook: NotebookNode) -> dict[str, object]:
    """The assignments in the parameters cell. A value that is not a constant is ``None``."""
    source = "\n".join(cell.source for cell in notebook.cells if has_tag(cell, "parameters"))
    try:
        statements = ast.parse(source).body
    except SyntaxError as error:
        raise CommandError(f"The parameters cell is not plain Python: {error}") from error
    defaults: dict[str, object] = {}
    for statement in statements:
        match statement:
            case (
                ast.Assign(targets=[ast.Name(id=name)], value=value)
                | ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as value)
            ):
                constant = not any(isinstance(node, ast.Name) for node in ast.walk(value))
                defaults[name] = eval(ast.unparse(value), {}) if constant else None
    return defaults


def read_parameters(
    defaults: dict[str, object], file: Path | None, pairs: Iterable[tuple[str, str]]
) -> dict[str, object]:
    """The values in ``file``, overridden by ``pairs`` of a name and the text of its value."""
    entries = _file_entries(file) if file else []
    entries += [("", name, text) for name, text in pairs]
    values = {}
    for place, name, given in entries:
        if name not in defaults:
            advice = suggestion(name, defaults)
            raise CommandError(f"{place}The notebook has no parameter {name}. {advice}")
        try:
            values[name] = _value(given, defaults[name])
        except ValueError as error:
            raise CommandError(f"{place}Cannot read {name}: {error}.") from error
    return values


def _file_entries(file: Path) -> list[tuple[str, str, yaml.Node | str]]:
    data = file.read_bytes()
    try:
        text = data.decode(json.detect_encoding(data))
        root = yaml.compose(text.replace("\t", " ").replace("\xa0", " "), yaml.BaseLoader)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise CommandError(f"{file}, line {line}: not Unicode. Save the file as UTF-8.") from error
    except yaml.YAMLError as error:
        advice = "Write 'name: value' on each line, and put quotes round text that holds a colon."
        raise CommandError(f"{file} is not YAML. {advice}\n{error}") from error
    if not isinstance(root, yaml.MappingNode):
        raise CommandError(f"{file} sets no parameters. Write 'name: value' on each line.")
    entries: list[tuple[str, str, yaml.Node | str]] = []
    for key, node in root.value:
        place, name = f"{file}, line {key.start_mark.line + 1}: ", str(key.value)
        if any(name == earlier for _, earlier, _ in entries):
            raise CommandError(f"{place}{name} is set twice.")
        if node.value == "" and not node.style:
            raise CommandError(f"{place}{name} has no value.")
        entries.append((place, name, node))
    return entries


def _value(given: yaml.Node | str | None, default: object) -> object:
    if isinstance(given, yaml.SequenceNode):
        return _list(given, default)
    if not isinstance(given, yaml.ScalarNode | str):
        raise ValueError("a value is a number, text or a list")
    text = given if isinstance(given, str) else given.value
    if isinstance(default, str):
        return text
    if text.lstrip().startswith("["):
        try:
            return _value(yaml.compose(text, yaml.BaseLoader), default)
        except yaml.YAMLError:
            raise ValueError(f"{text!r} is not a list such as [0.1, 0.2]") from None
    if isinstance(default, list | tuple):
        raise ValueError(f"{text!r} is not a list; put it in brackets, such as [0.1, 0.2]")
    if isinstance(default, bool):
        if text.lower() not in _TRUTH:
            raise ValueError(f"{text!r} is neither true nor false")
        return _TRUTH[text.lower()]
    if default is None and re.search(r"^\s*[^\W\d]", text):
        return {**_TRUTH, "none": None, "null": None}.get(text.lower(), text)
    number = _number(text)
    whole = number.is_integer() and abs(number) < 2**53
    return int(number) if whole and not isinstance(default, float) else number


def _list(node: yaml.SequenceNode, default: object) -> list[object]:
    if not isinstance(default, list | tuple | None):
        raise ValueError("it takes one value, not a list")
    text = (node.start_mark.buffer or "")[node.start_mark.index : node.end_mark.index]
    # [1,2] is plainly two numbers, but [0,01] and [0,5, 1,5] are decimal commas.
    spaced_and_tight = re.search(r"\d,\s", text) and re.search(r"\d,\d", text)
    if node.flow_style and (spaced_and_tight or re.search(r"\d,0\d", text)):
        raise ValueError(f"the commas in {text} are ambiguous; {_COMMA_ADVICE}")
    alike = default and len({type(item) for item in default}) == 1
    return [_value(item, default[0] if default and alike else None) for item in node.value]


def _number(text: str) -> float:
    if re.search(r"\d,\d", text):
        raise ValueError(f"{text!r} has a comma; {_COMMA_ADVICE}")
    top, slash, bottom = text.replace("\N{MINUS SIGN}", "-").partition("/")
    try:
        number = float(top) / float(bottom) if slash else float(top)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"{text!r} is not a number such as 0.01, 1e-4 or 1/15") from None
    if not math.isfinite(number):
        raise ValueError(f"{text!r} is not a finite number")
    return number
