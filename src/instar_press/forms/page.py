"""A form's widgets in their places, and what happens when each is used."""

import re
from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import ipywidgets

from instar.reading import Question
from instar.reading.cells import MOST_BYTES, FileTable
from instar.reports.options import typed_columns
from instar_press.errors import CommandError
from instar_press.forms.chapter import FormChapter, SettingGroup
from instar_press.forms.fields import FormField, RowsField, SheetField, field_for, wrapping_row
from instar_press.forms.report import FormReport, download_link, style
from instar_press.forms.run import Doubt, run_chapter
from instar_press.forms.upload import Upload, first_rows
from instar_press.running.parameters import read_parameters

#: With more choices than this, a question shows the field's menu too.
_MOST_BUTTONS = 8
_NO_FILE = (
    f"<p>It may be text, such as CSV, or an .xlsx workbook, of up to {MOST_BYTES / 1e6:g} MB. "
    "With no file, Run shows a simulated example.</p>"
)
_OUT_OF_DATE = "You have changed the form since this was worked out. Press Run to work it out anew."


class Form:
    def __init__(self, chapter: FormChapter) -> None:
        self.chapter = chapter
        self.fields = {
            name: field_for(setting, self._changed)
            for name, setting in chapter.settings.items()
            if setting.kind not in ("file", "hidden")
        }
        self.upload: Upload | None = None
        self.report: FormReport | None = None
        #: The text of the settings that the report came from.
        self._reported: dict[str, str] = {}
        #: The doubts that the user has let stand, and the fields that answered the others.
        self._waived: set[str] = set()
        self._answered: set[str] = set()

        self.chooser = ipywidgets.FileUpload(description="Choose a file", icon="")
        self.chooser.observe(self._take_file, "value")
        self._file_name, self.preview = ipywidgets.HTML(_NO_FILE), ipywidgets.HTML()
        self.preview.add_class("instar-report")
        self.run_button = _button("Run", self.run).add_class("instar-main")
        #: Progress, a mistake or a question.
        self.message = ipywidgets.VBox().add_class("instar-message")
        self.result = ipywidgets.VBox().add_class("instar-report")
        self._groups = [self._group(place, group) for place, group in enumerate(chapter.groups)]
        styles = ipywidgets.HTML(style("report.css") + style("form.css"))
        parts = [styles, *self._groups, self.run_button, self.message, self.result]
        self.widget = ipywidgets.VBox(parts).add_class("instar-form")
        self._offer(None)

    def _group(self, place: int, group: SettingGroup) -> Any:
        widgets = []
        for setting in group.settings:
            if setting.kind == "file":
                label = ipywidgets.HTML(escape(setting.label))
                # The sheet decides which rows are shown, so its menu comes first.
                sheets = [f.widget for f in self.fields.values() if isinstance(f, SheetField)]
                widgets += [label, self.chooser, self._file_name, *sheets, self.preview]
            elif setting.kind not in ("hidden", "sheet"):
                widgets.append(self.fields[setting.name].widget)
        if place >= self.chapter.open_groups and not self.chapter.choices_served(group):
            return _folded(group.title or "More", ipywidgets.VBox(widgets))
        heading = [ipywidgets.HTML(f"<h2>{escape(group.title)}</h2>")] if group.title else []
        return ipywidgets.VBox([*heading, *widgets])

    def _offer(self, table: FileTable | None) -> None:
        self._has_a_table = table is not None
        for field in self.fields.values():
            field.offer(table)
        self._show_what_applies()

    def _show_what_applies(self) -> None:
        """Menus of columns wait for a table, and a group may be for one choice of the switch."""
        shown = [name for name, f in self.fields.items() if self._has_a_table or not f.needs_a_file]
        for name, field in self.fields.items():
            _show(field.widget, name in shown)
        chosen = self.fields[self.chapter.switch].text if self.chapter.switch else ""
        for group, widget in zip(self.chapter.groups, self._groups, strict=True):
            has_fields = any(one.name in shown or one.kind == "file" for one in group.settings)
            served = self.chapter.choices_served(group)
            _show(widget, has_fields and (chosen in served or not served))

    def _take_file(self, _change: object) -> None:
        if not self.chooser.value:
            return
        (file,) = self.chooser.value
        self.upload = Upload(file["name"], bytes(file["content"]))
        self._file_name.value = f"<p>You chose <b>{escape(self.upload.name)}</b>.</p>"
        for field in self.fields.values():
            if isinstance(field, SheetField):
                field.sheets = self.upload.sheets
                field.set("")
        self._show_table()

    def _show_table(self) -> None:
        """Start afresh with a new file or sheet, since all that was said was of another table."""
        assert self.upload
        for name in self._answered:
            self.fields[name].set(self.chapter.settings[name].text)
        self._answered, self._waived, self.report = set(), set(), None
        self.result.children = self.message.children = []
        sheets = [field for field in self.fields.values() if isinstance(field, SheetField)]
        table = None
        try:
            table = self.upload.table(sheets[0].text if sheets else "")
            self.preview.value = first_rows(table)
        except Question:
            self.preview.value = self._alert(
                "Choose the sheet that has your table", "instar-question"
            )
        except ValueError as error:
            self.preview.value = self._alert(str(error))
        self._offer(table)

    def _changed(self, name: str) -> None:
        if name == self.chapter.switch:
            self._show_what_applies()
        if isinstance(self.fields[name], SheetField):
            self._show_table()
        elif self.report:
            is_current = self._typed() == self._reported
            self.message.children = (
                [] if is_current else [ipywidgets.HTML(self._alert(_OUT_OF_DATE))]
            )

    def _typed(self) -> dict[str, str]:
        """The text of each field that is no longer as it began."""
        return {name: f.text for name, f in self.fields.items() if f.text != f.setting.text}

    def _values(self) -> dict[str, object]:
        values: dict[str, object] = {}
        for name, text in self._typed().items():
            field, default = self.fields[name], self.chapter.defaults[name]
            if isinstance(field, RowsField):
                values[name] = _rows_to_keep(name, field)
                continue
            if isinstance(default, list) and not text.startswith("["):
                text = f"[{text}]"
            elif isinstance(default, dict) and not text.startswith("{"):
                text = f"{{{text}}}"
            elif not text and not isinstance(default, str):
                raise CommandError(f"{name} is empty. It began as {field.setting.text}.")
            values |= read_parameters(self.chapter.defaults, None, [(name, text)])
        for name, setting in self.chapter.settings.items():
            if setting.kind == "file" and self.upload:
                values[name] = self.upload.name
        return values

    def run(self) -> None:
        if self.report and self._typed() == self._reported:
            return  # A second click, as of a double click, would take as long as the first.
        self.report, self.result.children = None, []
        bar, words = ipywidgets.FloatProgress(max=1), ipywidgets.HTML()
        self.message.children = [bar, words]

        def progress(share: float, step: str) -> None:
            bar.value = share
            words.value = (
                f'<p class="instar-working" role="status">{escape(step)}…</p>'
                "<p>This may take some minutes. Leave the page open.</p>"
            )

        self.run_button.disabled = True
        try:
            run = run_chapter(self.chapter, self._values(), self.upload, self._waived, progress)
            progress(1, "Writing the report")
            self._show_report(FormReport(self.chapter, self._typed(), self.upload, run))
        except Doubt as doubt:
            self._ask(doubt.question, may_stand=True)
        except Question as question:
            self._ask(question, may_stand=False)
        except (ValueError, CommandError) as mistake:
            self._show_mistake(str(mistake))
        except KeyboardInterrupt:
            self._show_mistake("The run was stopped")
        except Exception as error:  # It would otherwise reach only JupyterLab's log.
            self._show_mistake(f"This could not be worked out ({type(error).__name__}: {error})")
        finally:
            self.run_button.disabled = False

    def _show_report(self, report: FormReport) -> None:
        link = download_link(report.file_name, report.document().encode(), "Download the report")
        details = f"<details><summary>Figures and tables</summary>{report.details()}</details>"
        self.result.children = [
            ipywidgets.HTML(link).add_class("instar-download"),
            ipywidgets.HTML(report.conclusion()),
            ipywidgets.HTML(details),
        ]
        self.report, self._reported, self.message.children = report, self._typed(), []

    def _show_mistake(self, text: str) -> None:
        """The field that the message opens with, or asks for, comes with it."""
        names = re.findall(r"^(?:Cannot read )?(\w+)|\b(\w+)=", text)
        named = dict.fromkeys(self._field_for(first or asked) for first, asked in names)
        fields = [field.widget for field in named if field]
        self.message.children = [ipywidgets.HTML(self._alert(text)), *fields, *self._again(fields)]

    def _ask(self, question: Question, may_stand: bool) -> None:
        parts = [ipywidgets.HTML(self._alert(question.problem, "instar-question"))]
        fields = []
        for argument, choices in question.answers.items():
            if not (field := self._field_for(argument)):
                continue
            texts = list(map(typed_columns, choices))
            if 0 < len(texts) <= _MOST_BUTTONS:
                buttons = [_button(text, partial(self._answer, field, text)) for text in texts]
                parts += [ipywidgets.HTML(f"{escape(field.setting.label)}:"), wrapping_row(buttons)]
            else:
                fields.append(field.widget)
        if may_stand:
            parts.append(_button("Carry on as it is", partial(self._waive, question)))
        self.message.children = [*parts, *fields, *self._again(fields)]

    def _alert(self, text: str, kind: str = "instar-mistake") -> str:
        # A capital would change the name of a setting or of the file.
        opens_with_a_name = text.partition(" ")[0].rstrip(",") in self.chapter.settings or (
            self.upload and text.startswith(self.upload.name)
        )
        sentence = text if opens_with_a_name else text[:1].upper() + text[1:]
        return f'<p class="{kind}" role="alert">{escape(sentence.rstrip("."))}.</p>'

    def _again(self, fields: list[Any]) -> list[Any]:
        return [_button("Try again", self.run)] if fields else []

    def _field_for(self, argument: str) -> FormField | None:
        return self.fields.get(argument) or self.fields.get(f"{argument}_column")

    def _answer(self, field: FormField, text: str) -> None:
        if field.setting.name == "by" and field.text and text not in field.text.split(" + "):
            text = f"{field.text} + {text}"  # The column divides the groups that there are.
        field.set(text)
        if isinstance(field, SheetField):
            self._show_table()
        else:
            self._answered.add(field.setting.name)
        self.run()

    def _waive(self, question: Question) -> None:
        self._waived.add(question.problem)
        self.run()


def _rows_to_keep(name: str, field: RowsField) -> object:
    for column, kept in field.conditions.items():
        if not kept:
            raise CommandError(f"{name} keeps no value of {column!r}. Tick those that you want.")
    texts = [text for column, kept in field.conditions.items() for text in (column, *kept)]
    # As text it can be repeated on the command line, unless it holds that text's own marks.
    return field.conditions if re.search("[;|=]", "".join(texts)) else field.text


def _folded(title: str, content: Any) -> Any:
    """Unlike an Accordion, this can be opened from a keyboard."""
    toggle = ipywidgets.ToggleButton(description=title).add_class("instar-fold")
    toggle.observe(lambda change: _show(content, change["new"]), "value")
    _show(content, False)
    return ipywidgets.VBox([toggle, content])


def _show(widget: Any, is_shown: bool) -> None:
    # In the browser a layout cannot be unset, since the kernel drops None from its messages.
    (widget.remove_class if is_shown else widget.add_class)("instar-hidden")


def _button(words: str, action: Callable[[], None]) -> Any:
    button = ipywidgets.Button(description=words)
    button.on_click(lambda _: action())
    return button
