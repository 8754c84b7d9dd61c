"""A widget for each kind of setting. Each holds its value as the text that ``-p`` would take."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

import ipywidgets

from instar.reading.cells import FileTable
from instar_press.forms.chapter import Setting

_NOT_CHOSEN = "(not chosen)"
_OTHER = "..."
_SUM, _COLONIES = " + ", " | "
#: A column with more values than this is a measurement, and no way to choose rows.
_MOST_VALUES = 200


class FormField:
    """``on_change`` is called when the user changes it."""

    #: Whether it means nothing until there is a file.
    needs_a_file = False

    def __init__(self, setting: Setting, on_change: Callable[[str], None]) -> None:
        self.setting, self._on_change, self._is_drawing = setting, on_change, False
        self._table: FileTable | None = None
        self.widget = ipywidgets.VBox().add_class("instar-field")
        self.set(setting.text)

    @property
    def text(self) -> str:
        raise NotImplementedError

    def set(self, text: str) -> None:
        with self._drawing():
            self.widget.children = self._draw(text)

    def offer(self, table: FileTable | None) -> None:
        """Take the menus from a new table."""
        self._table = table
        if self.needs_a_file:
            self.set("")

    def _draw(self, text: str) -> list[Any]:
        raise NotImplementedError

    @contextmanager
    def _drawing(self) -> Iterator[None]:
        was_drawing, self._is_drawing = self._is_drawing, True
        try:
            yield
        finally:
            self._is_drawing = was_drawing

    def _changed(self, _change: object) -> None:
        if not self._is_drawing:
            self._on_change(self.setting.name)

    def _watched(self, widget: Any, label: str = "") -> Any:
        """With a label, or else the setting's."""
        widget.description_allow_html = True
        widget.description = escape(label) or self.setting.label_html
        widget.observe(self._changed, "value")
        return widget

    def _menu(self, choices: Iterable[str], value: str, label: str = "") -> Any:
        options = [(choice or _NOT_CHOSEN, choice) for choice in dict.fromkeys([*choices, value])]
        return self._watched(ipywidgets.Dropdown(options=options, value=value), label)

    def _column_names(self) -> list[str]:
        return ["", *(column.name for column in self._table.columns)] if self._table else [""]


class TextField(FormField):
    @property
    def text(self) -> str:
        return str(self._box.value).strip()

    def _draw(self, text: str) -> list[Any]:
        box = ipywidgets.Textarea if isinstance(self.setting.default, dict) else ipywidgets.Text
        self._box = self._watched(box(text))
        return [self._box]


class ChoiceField(FormField):
    """A menu. Its last choice may open a box for something else, such as a formula."""

    @property
    def text(self) -> str:
        return str(self._box.value.strip() if self._choice.value == _OTHER else self._choice.value)

    def _draw(self, text: str) -> list[Any]:
        self._choice = self._menu(self.setting.choices, text)
        self._choice.options = [
            ("something else" if value == _OTHER else label, value)
            for label, value in self._choice.options
        ]
        self._choice.value = text
        self._box = self._watched(ipywidgets.Text(), "Type it here")
        return [self._choice]

    def _changed(self, change: object) -> None:
        if not self._is_drawing:
            self.widget.children = [self._choice, *[self._box] * (self._choice.value == _OTHER)]
        super()._changed(change)


class TickField(FormField):
    """Any of the choices, for a parameter that is a list."""

    @property
    def text(self) -> str:
        return ", ".join(choice for choice, tick in self._ticks.items() if tick.value)

    def _draw(self, text: str) -> list[Any]:
        self._ticks = {
            choice: self._watched(_tick(choice in text.split(", ")), choice)
            for choice in self.setting.choices
        }
        return [ipywidgets.HTML(self.setting.label_html), wrapping_row(self._ticks.values())]


class SheetField(FormField):
    sheets: list[str] = []

    @property
    def text(self) -> str:
        return str(self._sheet.value)

    def _draw(self, text: str) -> list[Any]:
        self._sheet = self._menu(["", *self.sheets], text)
        return [self._sheet] if len(self.sheets) > 1 or text else []


class ColumnField(FormField):
    """A menu of the columns. If several may be chosen, each choice brings another menu."""

    needs_a_file = True

    @property
    def text(self) -> str:
        return str(self._join.value).join(menu.value for menu in self._menus if menu.value)

    def _draw(self, text: str) -> list[Any]:
        names = self._column_names()
        chosen = [text] if text in names else text.split(_SUM)
        self._menus = [
            self._menu(names, name, "and" * bool(place)) for place, name in enumerate(chosen)
        ]
        joins = [("parts of one count, to be added", _SUM), ("separate colonies", _COLONIES)]
        self._join = self._watched(ipywidgets.Dropdown(options=joins), "These columns are")
        return self._with_a_spare_menu()

    def _with_a_spare_menu(self) -> list[Any]:
        while len(self._menus) > 1 and not self._menus[-1].value and not self._menus[-2].value:
            self._menus.pop()
        if self._menus[-1].value and self.setting.kind != "column":
            self._menus.append(self._menu(self._column_names(), "", "and"))
        has_several = sum(bool(menu.value) for menu in self._menus) > 1
        return [*self._menus, *[self._join] * (has_several and self.setting.kind == "counts")]

    def _changed(self, change: object) -> None:
        if not self._is_drawing:
            self.widget.children = self._with_a_spare_menu()
        super()._changed(change)


class RowsField(FormField):
    """Menus of columns, each with a tick for every value that is to be kept."""

    needs_a_file = True

    @property
    def conditions(self) -> dict[str, list[str]]:
        kept: dict[str, list[str]] = {}
        for menu, ticks in self._filters:
            if menu.value:
                kept.setdefault(menu.value, []).extend(v for v in ticks if ticks[v].value)
        return kept

    @property
    def text(self) -> str:
        return "; ".join(f"{name} = {' | '.join(kept)}" for name, kept in self.conditions.items())

    def _draw(self, text: str) -> list[Any]:
        self._filters: list[tuple[Any, dict[str, Any]]] = []
        return self._with_a_spare_menu()

    def _with_a_spare_menu(self) -> list[Any]:
        if not self._filters or self._filters[-1][0].value:
            names = [
                name for name in self._column_names() if len(self._values(name)) <= _MOST_VALUES
            ]
            self._filters.append((self._menu(names, "", "and" * bool(self._filters)), {}))
        rows = [(menu, wrapping_row(ticks.values())) for menu, ticks in self._filters]
        return [widget for row in rows for widget in row]

    def _values(self, name: str) -> list[str]:
        columns = self._table.columns if self._table else []
        texts = (text for column in columns if column.name == name for text in column.texts)
        return list(dict.fromkeys(filter(None, texts)))

    def _changed(self, change: Any) -> None:
        for menu, ticks in self._filters:
            if menu is change["owner"]:
                ticks.clear()
                ticks |= {v: self._watched(_tick(False), v) for v in self._values(menu.value)}
                self.widget.children = self._with_a_spare_menu()
                break
        super()._changed(change)


def field_for(setting: Setting, on_change: Callable[[str], None]) -> FormField:
    kinds: dict[str, type[FormField]] = {
        "text": TextField,
        "choices": TickField if isinstance(setting.default, list) else ChoiceField,
        "sheet": SheetField,
        "rows": RowsField,
    }
    return kinds.get(setting.kind, ColumnField)(setting, on_change)


def wrapping_row(widgets: Iterable[Any]) -> Any:
    return ipywidgets.Box(list(widgets)).add_class("instar-row")


def _tick(value: bool) -> Any:
    return ipywidgets.Checkbox(value, indent=False)
