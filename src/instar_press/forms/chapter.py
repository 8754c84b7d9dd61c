"""A notebook as a form sees it: the settings of its parameters cell, and the cells to run.

In that cell, a line's comment is its field's label. A blank line starts a group, and a comment on a
line of its own is the group's title. What a comment cannot say is in the cell's metadata::

    "form": {"open": 2, "fields": {"data": "file", "by": "columns", "blanks": ["", "zero"]}}

``open`` is how many groups are not folded, by default one. A field is one of ``KINDS``, or a list
of choices, which ends in "..." if something else may be typed. Any other field is a box of text.
With ``"switch": "model"``, a group whose title names choices of that menu is shown only for those.
"""

import ast
import json
import re
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from instar_press import sources
from instar_press.cells import FORM_KEY, has_tag
from instar_press.errors import CommandError
from instar_press.running.parameters import default_parameters

KINDS = {
    "file": "the user's table",
    "sheet": "one of its sheets",
    "column": "one of its columns",
    "columns": "one or more, joined by +",
    "counts": "as columns, or a column for each colony, joined by |",
    "rows": "a filter of its rows",
    "hidden": "not shown, as for the folder of results",
}
_NOT_RUN = ("exercise", "hint", "solution", "remove-cell", "injected-parameters")

Cell = dict[str, Any]


@dataclass(frozen=True)
class Setting:
    """One line of the parameters cell."""

    name: str
    label: str
    default: object
    #: The default as a user would type it.
    text: str
    #: One of ``KINDS``, "choices" or "text".
    kind: str
    choices: list[str]

    @property
    def label_html(self) -> str:
        """With the name, since messages and conclusions use it."""
        return f"{escape(self.label)} <code>({self.name})</code>"


@dataclass(frozen=True)
class SettingGroup:
    title: str
    settings: list[Setting]


class FormChapter:
    def __init__(self, path: Path) -> None:
        # The browser has no nbformat.
        notebook = json.loads(path.read_text("utf-8-sig"))
        for cell in notebook["cells"]:
            cell["source"] = "".join(cell["source"])
        self.cells: list[Cell] = [
            cell for cell in notebook["cells"] if not any(has_tag(cell, tag) for tag in _NOT_RUN)
        ]
        tagged = [cell for cell in self.cells if has_tag(cell, "parameters")]
        if len(tagged) != 1:
            raise CommandError(f"A form needs one cell tagged parameters, which {path} lacks.")
        lines = (line for cell in self.cells for line in cell["source"].splitlines()[:1])
        self.title = next((line[2:] for line in lines if line.startswith("# ")), path.stem)
        #: Without the number of the chapter.
        self.name = path.stem.lstrip("0123456789.-") or path.stem
        self.defaults = default_parameters(notebook)
        declared = tagged[0]["metadata"].get(FORM_KEY, {})
        self.open_groups: int = declared.get("open", 1)
        self.switch: str | None = declared.get("switch")
        self.groups = _groups(tagged[0]["source"], self.defaults, declared.get("fields", {}))
        self.settings = {one.name: one for group in self.groups for one in group.settings}
        if self.switch and self.switch not in self.settings:
            raise CommandError(f"The form's switch, {self.switch}, is not a parameter.")

    def choices_served(self, group: SettingGroup) -> set[str]:
        """Those of the switch for which a group is shown. With none, it is shown for all."""
        choices = self.settings[self.switch].choices if self.switch else []
        return set(re.findall(r"\w+", group.title)).intersection(choices)


def find_chapter(name: str) -> FormChapter:
    if Path(name).is_file():
        return FormChapter(Path(name))
    source = sources.source_folder()
    return FormChapter(source / sources.find_page(name, sources.notebooks(source)))


def _groups(code: str, defaults: dict[str, object], fields: dict[str, Any]) -> list[SettingGroup]:
    if unknown := [name for name in fields if name not in defaults]:
        raise CommandError(f"The form has a field {unknown[0]}, which is not a parameter.")
    lines = code.splitlines()
    groups: list[SettingGroup] = []
    end = 0
    for statement in ast.parse(code).body:
        above, end = lines[end : statement.lineno - 1], statement.end_lineno or statement.lineno
        if not groups or any(not line.strip() for line in above):
            title = " ".join(line.strip("# ") for line in above if line.strip())
            groups.append(SettingGroup(title, []))
        match statement:
            case (
                ast.Assign(targets=[ast.Name(id=name)], value=value)
                | ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as value)
            ):
                # Python counts a line's columns in bytes.
                comment = lines[end - 1].encode()[statement.end_col_offset :].decode().strip("# ")
                setting = _setting(name, comment, defaults[name], value, fields.get(name))
                groups[-1].settings.append(setting)
    return groups


def _setting(name: str, comment: str, default: object, code: ast.expr, field: object) -> Setting:
    if isinstance(field, list):
        kind, choices = "choices", field
    elif field is None or field in KINDS:
        kind, choices = str(field or "text"), []
    else:
        raise CommandError(f"The field {name} must be a list or one of {', '.join(KINDS)}.")
    if isinstance(default, str):
        text = default
    elif isinstance(default, list):
        text = ", ".join(map(str, default))
    else:
        text = "" if default == {} else ast.unparse(code)
    return Setting(name, comment[:1].upper() + comment[1:] or name, default, text, kind, choices)
