"""The Sphinx extension that turns plain, tagged notebook cells into the book's pages.

_config.yml names this module, and Sphinx calls ``setup``. A page is then changed at three moments:
its source gets boxes and the link to run it, its parsed maths is shielded from Sphinx, and its
finished HTML gets numbered figures, linked equations, labelled folds and places to land on.
"""

import json
import re
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
from bs4 import BeautifulSoup
from docutils import nodes
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.util import logging

from instar_press.browser import lite
from instar_press.browser.licences import LICENCES_FILE
from instar_press.cells import SHUT_TAGS, group_boxes, split_title
from instar_press.copies.reference import with_index
from instar_press.pages.columns import keep_columns
from instar_press.pages.equations import Equation, link_equations
from instar_press.pages.glossary import GLOSSARY, link_terms, mark_terms, read_terms
from instar_press.pages.highlighting import with_highlighting, without_highlighting
from instar_press.pages.landmarks import find_landmarks, mark_subjects
from instar_press.pages.outputs import label_cells, label_toggles, number_figures
from instar_press.pages.search import take_entries
from instar_press.pages.sidebar import with_folded_parts
from instar_press.pages.verdicts import gather_verdicts, unfold_failures

#: The end of a link to an entry in the references, whose key is a target throughout the site.
_CITATION = re.compile(r"\]\((?:[\w./]*/)?references\.md#([\w-]+)\)")


def setup(app: Sphinx) -> dict[str, bool]:
    # publishing/building.py sets these two.
    app.add_config_value("instar_executed", False, "")
    app.add_config_value("instar_equations", {}, "")
    search_index: list[dict[str, str]] = []
    app.connect("config-inited", _require_outputs)
    app.connect("source-read", _rewrite_source)
    app.connect("doctree-read", _leave_maths_as_written)
    app.connect("doctree-read", _leave_out_of_sphinx_index)
    app.connect("html-page-context", partial(_finish_page, search_index), priority=100)
    app.connect("html-page-context", _link_licences)
    # The theme adds its functions to the context at the usual priority, of 500.
    app.connect("html-page-context", _fold_sidebar, priority=900)
    app.connect("build-finished", partial(_write_index, search_index))
    # Sphinx cannot see maths inside HTML outputs, such as captions, and would leave MathJax out.
    app.set_html_assets_policy("always")
    for sheet in sorted(Path(app.srcdir, "book/_static").glob("*.css")):
        app.add_css_file(sheet.name, priority=900)
    app.add_js_file("book.js")
    return {"parallel_read_safe": True}


def _require_outputs(app: Sphinx, config: Config) -> None:
    if not config.instar_executed:
        # Any other exception would be buried in Jupyter Book's traceback.
        raise SystemExit(
            "Build this book with `instar book` (or `make book`). It runs the notebooks first, "
            "and without that the pages would have no figures or results."
        )


def _rewrite_source(app: Sphinx, docname: str, source: list[str]) -> None:
    """Sphinx passes a page's text as a list of one string, for a handler to replace."""
    source[0] = _CITATION.sub(r"](#\1)", source[0])
    if not docname.startswith("notebooks/"):
        source[0] = with_index(source[0], full_anchors=True)
        return
    notebook = nbformat.reads(source[0], as_version=4)
    cells = []
    for kind, group in group_boxes(notebook):
        cells += _boxed(kind, group) if kind else group
    title, _, rest = cells[0].source.partition("\n")
    cells[0].source = f"{title}\n\n{_invitation(docname, Path(app.srcdir))}\n{rest}"
    notebook.cells = cells
    # The new cells have ids, which the format allows from version 4.5.
    notebook.nbformat_minor = max(notebook.nbformat_minor, 5)
    source[0] = nbformat.writes(notebook)


def _invitation(docname: str, stage: Path) -> str:
    """The links to run a chapter, and to its deck. book.js shows the notice if it cannot run."""
    root = "../" * docname.count("/")
    page = f"{docname}.ipynb"
    deck = f"slides/{docname.removeprefix('notebooks/')}.html"
    slides = f' <a class="slides" href="{root}{deck}">Slides</a>' if (stage / deck).exists() else ""
    return (
        f'<div class="run-here"><a href="{root}{lite.address(page)}">Run in your browser</a> '
        f'<a href="{root}{lite.address(page, student=True)}">without the solutions</a>{slides}'
        '<p class="run-needs-server" role="alert" hidden>This page was opened from a disk, and a '
        "browser runs Python only in a page from a server. Run <code>instar serve</code> (or "
        "<code>make serve</code>) where you built the book, and open the address that it "
        "prints.</p></div>\n"
    )


def _boxed(kind: str, cells: list[NotebookNode]) -> list[NotebookNode]:
    # A directive cannot span cells, so the box opens and closes in HTML cells of its own.
    title, rest = split_title(cells[0])
    cells[0].source = rest
    box, heading = ("details", "summary") if kind in SHUT_TAGS else ("div", "div")
    opening = (
        f'<{box} class="box box-{kind}"><{heading} class="box-title">\n\n'
        f"{title or kind.capitalize()}\n\n</{heading}>"
    )
    return [new_markdown_cell(opening), *cells, new_markdown_cell(f"</{box}>")]


def _finish_page(
    search_index: list[dict[str, str]],
    app: Sphinx,
    page: str,
    template: str,
    context: dict[str, Any],
    doctree: nodes.document | None,
) -> None:
    """Change the HTML of a page's body before it goes into the theme, and index its text."""
    if "body" not in context:
        return
    html, code_blocks = without_highlighting(context["body"])
    body = BeautifulSoup(html, "html.parser")
    # Sphinx keeps a page's section numbers by their anchors, and its own under the empty one.
    page_number = app.env.toc_secnumbers.get(page, {}).get("")
    if page_number:
        number_figures(body, chapter=page_number[0])
    gather_verdicts(body)
    shown = {name: Equation(*fields) for name, fields in app.config.instar_equations.items()}
    distinct_complaints = dict.fromkeys(link_equations(body, page, shown))
    for complaint in distinct_complaints:
        logging.getLogger(__name__).warning(complaint, location=page)
    label_toggles(body)
    unfold_failures(body)
    keep_columns(body)
    label_cells(body)
    landmarks = find_landmarks(body, page, shown)
    mark_subjects(body, landmarks)
    mark_terms(body, page, read_terms(Path(app.srcdir)))
    if page == GLOSSARY:
        link_terms(body)
    context["body"] = with_highlighting(str(body), code_blocks)
    search_index.extend(take_entries(body, page, landmarks))


def _link_licences(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: nodes.document | None
) -> None:
    """Add to the footer a link to the licences of the software that the site carries."""
    address = context["pathto"](f"{lite.FOLDER}/{LICENCES_FILE}", resource=True)
    link = f'<a href="{address}">Licences of the software in this site</a>.'
    context["theme_extra_footer"] = f"{context.get('theme_extra_footer', '')} {link}"


def _fold_sidebar(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: nodes.document | None
) -> None:
    context["generate_toctree_html"] = with_folded_parts(context["generate_toctree_html"])


def _leave_out_of_sphinx_index(app: Sphinx, doctree: nodes.document) -> None:
    """Spare Sphinx the making of a search index that ``_write_index`` replaces."""
    app.env.metadata[app.env.docname]["nosearch"] = ""


def _write_index(index: list[dict[str, str]], app: Sphinx, error: Exception | None) -> None:
    """Replace Sphinx's search index with ours, in reading order."""
    if not error:
        reading_order = list(app.env.collect_relations())
        index.sort(key=lambda entry: reading_order.index(entry["page"]))
        Path(app.outdir, "searchindex.js").write_text(f"Search.setIndex({json.dumps(index)})")


def _leave_maths_as_written(app: Sphinx, doctree: nodes.document) -> None:
    # Sphinx would wrap a display of several lines in a split environment, which forbids \tag.
    for display in doctree.findall(nodes.math_block):
        if not display.get("nowrap") and not display.get("label"):
            display["nowrap"] = True
            display[:] = [nodes.Text(rf"\[{display.astext()}\]")]
