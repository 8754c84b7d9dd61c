"""The report of a form's run: its conclusion, where it came from, and its figures and tables."""

import re
from base64 import b64encode
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from hashlib import sha256
from html import escape
from importlib.metadata import version
from pathlib import Path

from instar_press.cells import CONCLUSION_TAG, has_tag
from instar_press.forms.chapter import FormChapter
from instar_press.forms.rendering import markdown_html, output_html
from instar_press.forms.run import FormRun
from instar_press.forms.upload import Upload

_BEFORE_A_HEADING = re.compile(r"^(?=## )", re.MULTILINE)
#: Enough of a file's digest to tell it from another version of itself.
_DIGEST_SHOWN = 12


@dataclass
class _ReportSection:
    title: str
    prose: list[str] = field(default_factory=list)
    results: list[str] = field(default_factory=list)


class FormReport:
    """``typed`` has the text of each setting that the user changed."""

    def __init__(
        self, chapter: FormChapter, typed: Mapping[str, str], upload: Upload | None, run: FormRun
    ) -> None:
        self._chapter, self._typed, self._upload, self._run = chapter, typed, upload, run
        takes_a_file = any(one.kind == "file" for one in chapter.settings.values())
        if upload:
            self.source, stem = f"This is from your file {upload.name}.", Path(upload.name).stem
        elif takes_a_file:
            self.source, stem = "This is the simulated example. You chose no file.", "example"
        elif typed:
            self.source, stem = "This is from your numbers.", chapter.name
        else:
            self.source, stem = "This is the book's example. You changed nothing.", "example"
        self.file_name = f"{stem}-report.html"

    def conclusion(self) -> str:
        words = [
            output_html(output, as_prose=True)
            for cell, outputs in self._run.cells
            if has_tag(cell, CONCLUSION_TAG)
            for output in outputs
        ]
        if self._run.warnings:
            words += ["<h3>Cautions</h3>", *(f"<p>{escape(w)}</p>" for w in self._run.warnings)]
        source = f'<p class="instar-source">{escape(self.source)}</p>'
        return f"<h2>Conclusion</h2>{source}{''.join(words)}"

    def details(self) -> str:
        sections = "".join(map(_section_html, self._sections()))
        return f"{self._provenance()}{sections}{self._saved_files()}"

    def document(self) -> str:
        title = escape(self._chapter.title)
        return (
            '<!doctype html><html lang="en-GB"><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<title>{title}</title>{style('report.css')}"
            f'<body class="instar-document"><main class="instar-report"><h1>{title}</h1>'
            f"{self.conclusion()}{self.details()}</main></body></html>"
        )

    def _provenance(self) -> str:
        given, kept = [], []
        if upload := self._upload:
            digest = sha256(upload.content).hexdigest()[:_DIGEST_SHOWN]
            about = f"{len(upload.content):,} bytes, with an SHA-256 that begins {digest}"
            given.append(_row("The file", f"{upload.name} ({about})"))
        for name, setting in self._chapter.settings.items():
            if name in self._typed:
                given.append(_row(setting.label_html, self._typed[name] or "none"))
            elif setting.kind not in ("file", "hidden"):
                kept.append(_row(setting.label_html, setting.text or "not given"))
        return (
            f"<h2>Where it came from</h2><p>{escape(self.source)} It was worked out on "
            f"{date.today()} by “{escape(self._chapter.title)}”, a chapter of "
            f"<i>Larval Competition and Delay</i>, with instar {version('instar')}.</p>"
            f'<table class="instar-settings">{"".join(given)}</table>'
            "<details><summary>The settings that were left as they were</summary>"
            f'<table class="instar-settings">{"".join(kept)}</table></details>'
        )

    def _sections(self) -> Iterator[_ReportSection]:
        section = _ReportSection("")
        # Until a heading follows the parameters, the prose says how to use the notebook.
        has_passed_parameters = False
        for cell, outputs in self._run.cells:
            has_passed_parameters |= has_tag(cell, "parameters")
            if has_tag(cell, CONCLUSION_TAG) and not section.results:
                section.prose.clear()  # It led up to the conclusion, which is elsewhere.
            if has_tag(cell, "paper") or has_tag(cell, CONCLUSION_TAG):
                continue
            section.results += filter(None, map(output_html, outputs))
            if cell["cell_type"] != "markdown" or not has_passed_parameters:
                continue
            for text in _BEFORE_A_HEADING.split(cell["source"]):
                if text.startswith("## "):
                    yield section
                    heading, _, text = text.partition("\n")
                    section = _ReportSection(heading.removeprefix("## "))
                if section.title and text.strip():
                    section.prose.append(text)
        yield section

    def _saved_files(self) -> str:
        links = [download_link(name, content, name) for name, content in self._run.files.items()]
        items = "".join(f"<li>{link}</li>" for link in links)
        opening = (
            "<h2>The saved files</h2><p>They are inside this report. Press one to take it out.</p>"
        )
        return f"{opening}<ul>{items}</ul>" if links else ""


def _section_html(section: _ReportSection) -> str:
    """The results are in view, and the chapter's explanation of them is folded."""
    prose = markdown_html("\n\n".join(section.prose))
    title = markdown_html(section.title).removeprefix("<p>").removesuffix("</p>\n")
    if not section.results:
        return f"<details><summary>{title}</summary>{prose}</details>" if prose else ""
    explanation = f"<details><summary>What the book says of this</summary>{prose}</details>"
    return f"<h2>{title or 'The start'}</h2>{explanation * bool(prose)}{''.join(section.results)}"


def _row(label_html: str, value: str) -> str:
    return f"<tr><th>{label_html}</th><td>{escape(value)}</td></tr>"


def download_link(name: str, content: bytes, words: str) -> str:
    """The link holds the file, so it needs no server."""
    address = f"data:application/octet-stream;base64,{b64encode(content).decode()}"
    return f'<a download="{escape(name)}" href="{address}">{escape(words)}</a>'


def style(name: str) -> str:
    return f"<style>{Path(__file__).with_name(name).read_text('utf-8')}</style>"
