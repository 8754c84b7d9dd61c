"""Copies of the notebooks for readers and students to work in.

A copy goes to one of three places: a folder of all the notebooks (``instar notebooks``), a page's
download button, or the site that runs in the browser. ``reader_copy`` makes all three. They differ
in where their links lead, and in what their first code cell does to find or install ``instar``.
"""

import os
import posixpath
import re
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from instar.files import written_whole
from instar_press.bibliography import references_page
from instar_press.browser import wheels
from instar_press.cells import CONCLUSION_TAG, has_tag, read_notebook
from instar_press.copies.reference import with_docstrings
from instar_press.copies.solutions import fold_hints, with_folded_solutions, without_solutions
from instar_press.sources import is_form, repository_url

#: Says where a link in a copy should lead. It takes a page of the book, and "#anchor" or "". It
#: returns an address, or "" if the link should become plain text.
Link = Callable[[str, str], str]

_RELATIVE_LINK = re.compile(
    r"\[(?P<words>[^\[\]]*)\]\((?P<path>[\w./-]+\.(?:md|ipynb))(?P<anchor>#[\w-]+)?\)"
)
_READS_A_FILE = re.compile(r"\bread_(?!model)[a-z]+\(|instar_press\.forms")
_INSTALL_IN_BROWSER = """\
# Set-up. Choose Run > Run All Cells: the first start takes up to a minute.
import sys

if sys.platform == "emscripten":
    import logging

    import piplite

    await piplite.install({packages})
    logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
"""
_NO_TRACEBACKS = """\
    # An error here is usually in the values. To see where it arose, run %xmode Context.
    get_ipython().InteractiveTB.set_mode("Minimal")
"""
_FIRST_START = (
    "*Choose **Run > Run All Cells**. The first start downloads Python, about 60 MB, and takes "
    "up to a minute on a fast connection. Your edits are kept in this browser.*"
)
_CHECK_INSTALLED = """\
# Set-up: check that the book's package is installed.
from importlib.util import find_spec

if not (find_spec("instar") and find_spec("matplotlib")):
    raise ImportError(
        "This notebook needs instar, the package of Larval Competition and Delay. "
        {advice!r}
    )"""


def reader_copy(
    source: Path,
    page: str,
    link: Link,
    repository: str | None,
    *,
    student: bool = False,
    in_a_browser: bool = False,
) -> NotebookNode:
    """A notebook with links redirected, solutions folded, and a cell that sees to its package."""
    notebook = read_notebook(source / page)
    _redirect_links(notebook, page, link)
    fold_hints(notebook)
    notebook.cells = without_solutions(notebook) if student else with_folded_solutions(notebook)
    set_up = set_up_cell(notebook, repository, in_a_browser)
    notebook.cells.insert(1, set_up)  # It follows the title.
    if in_a_browser and not is_form(page):  # A form starts by itself.
        notebook.cells.insert(0, new_markdown_cell(_FIRST_START, id="first-start"))
    return notebook


def with_links_to_forms(text: str, page: str, address: Callable[[str], str]) -> str:
    """A page's Markdown for the site, where a form has no page but an ``address`` from the root."""

    def redirected(found: re.Match[str]) -> str:
        target = _target(page, found)
        if not is_form(target):
            return found[0]
        return f'<a href="{"../" * page.count("/")}{address(target)}">{found["words"]}</a>'

    return _RELATIVE_LINK.sub(redirected, text)


def _target(page: str, link: re.Match[str]) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), link["path"]))


def _redirect_links(notebook: NotebookNode, page: str, link: Link) -> None:
    def redirected(found: re.Match[str]) -> str:
        address = link(_target(page, found), found["anchor"] or "")
        return f"[{found['words']}]({address})" if address else found["words"]

    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _RELATIVE_LINK.sub(redirected, cell.source)


def set_up_cell(notebook: NotebookNode, repository: str | None, in_a_browser: bool) -> NotebookNode:
    """A folded cell that checks for ``instar``, after installing it if this is for a browser."""
    code = _CHECK_INSTALLED.format(advice=_how_to_install(repository))
    if in_a_browser:
        packages = ["instar", "ipywidgets"]
        if any(_READS_A_FILE.search(cell.source) for cell in notebook.cells):
            packages += ["openpyxl", "et_xmlfile"]  # A reader may upload a workbook.
        if any("instar_press.forms" in cell.source for cell in notebook.cells):
            packages.append(wheels.FORMS)
        installing = _INSTALL_IN_BROWSER.format(packages=packages)
        if any(has_tag(cell, CONCLUSION_TAG) for cell in notebook.cells):
            installing += _NO_TRACEBACKS
        code = f"{installing}\n{code}"
    folded = {"jupyter": {"source_hidden": True}}
    cell: NotebookNode = new_code_cell(code, id="set-up", metadata=folded)
    return cell


def lone_copy(source: Path, page: str, repository: str | None) -> NotebookNode:
    """A notebook to download by itself. It links to the repository, if that is known."""

    def link(target: str, anchor: str) -> str:
        if target == "book/references.md":  # Its entries are filled in by the build.
            target, anchor = "book/references.bib", ""
        return f"{repository}/blob/main/{quote(target)}{anchor}" if repository else ""

    return reader_copy(source, page, link, repository)


def _how_to_install(repository: str | None) -> str:
    # We have not published on PyPI, where the name may be someone else's.
    if repository:
        return f'Run this in a cell, then restart: %pip install "instar[book] @ git+{repository}"'
    return 'In a copy of the book\'s repository, run: pip install ".[book]"'


def copy_notebooks(source: Path, folder: Path, *, student: bool) -> None:
    """Write the notebooks, and the book's other pages, leaving every existing file alone."""

    def link(target: str, anchor: str) -> str:
        # The folder holds what is in notebooks/ and in book/, and each notebook is one level down.
        _, _, within_folder = target.partition("/")
        return f"../{within_folder}{anchor}"

    repository = repository_url(source)
    files = {}
    for path in sorted(source.glob("notebooks/*/*.ipynb")):
        page = path.relative_to(source).as_posix()
        notebook = reader_copy(source, page, link, repository, student=student)
        files[path.relative_to(source / "notebooks")] = nbformat.writes(notebook) + "\n"
    for path in sorted(source.glob("book/*.md")):
        text = with_docstrings(path.read_text("utf-8"))
        files[Path(path.name)] = text.replace("](../notebooks/", "](")
    files[Path("references.md")] = references_page(source, targets=False)

    written = 0
    for name, text in files.items():
        if write_if_absent(folder / name, text):
            written += 1
        else:
            print(f"Kept {folder / name}, which already exists")
    print(f"Wrote {written} files to {folder}")


def write_if_absent(path: Path, text: str) -> bool:
    """Write a file unless it exists, and return whether it was written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if os.path.lexists(path):
        return False
    with written_whole(path) as partial:
        partial.write_text(text, "utf-8")
    return True
