"""Reading notebooks, and the conventions that their cells follow.

A chapter is a plain notebook, in which tags say what a cell is. A run of cells with a tag such as
``theorem`` or ``exercise`` is a *box*. The site, the slides and the readers' copies each show
boxes in their own way, and all find them here. CONTRIBUTING.md lists the tags.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from instar_press.errors import CommandError

if TYPE_CHECKING:
    from nbformat import NotebookNode

#: Boxes that stay shut until the reader asks for them.
SHUT_TAGS = ("hint", "solution", "paper")
BOX_TAGS = ("theorem", "proof", "note", "exercise", *SHUT_TAGS)
#: Marks the code cell whose output is the conclusion in plain words, with which a report opens.
CONCLUSION_TAG = "conclusion"
#: Marks Markdown that describes the book's own values, and is left out of a run with others.
EXAMPLE_TAG = "example"
#: In the metadata of a parameters cell, this holds what forms/chapter.py describes.
FORM_KEY = "form"
#: Marks the cell that is added to a chapter to work out the numbers on its slides.
NUMBERS_TAG = "instar_slide_numbers"
_OPENING_BOLD = re.compile(r"\s*\*\*(.+?)\*\*\s*", re.DOTALL)


def read_notebook(path: Path) -> NotebookNode:
    import nbformat  # The forms use the rest of this file in the browser, which lacks it.

    try:
        notebook: NotebookNode = nbformat.reads(path.read_text("utf-8-sig"), as_version=4)
    except (ValueError, AttributeError, nbformat.ValidationError) as error:
        raise CommandError(f"{path} is not a Jupyter notebook: {error}") from error
    return notebook


def has_tag(cell: Mapping[str, Any], tag: str) -> bool:
    return tag in cell["metadata"].get("tags", [])


def outputs(notebook: NotebookNode) -> Iterator[tuple[NotebookNode, NotebookNode]]:
    """Each output of a notebook, after the cell that made it."""
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            yield cell, output


def split_title(cell: NotebookNode) -> tuple[str, str]:
    """The bold phrase that opens a Markdown cell, if there is one, and the rest of the cell."""
    bold = _OPENING_BOLD.match(cell.source)
    if cell.cell_type != "markdown" or not bold:
        return "", cell.source
    title = " ".join(bold[1].split()).rstrip(".:")
    return title, cell.source[bold.end() :]


def group_boxes(notebook: NotebookNode) -> list[tuple[str | None, list[NotebookNode]]]:
    """Each run of cells that share a box tag, after that tag. Cells outside a box have ``None``.

    A cell that opens with a bold title starts a new run, unless it is part of a solution.
    """
    groups: list[tuple[str | None, list[NotebookNode]]] = []
    for cell in notebook.cells:
        kind = next((tag for tag in BOX_TAGS if has_tag(cell, tag)), None)
        title, _ = split_title(cell)
        follows_its_kind = bool(groups) and groups[-1][0] == kind
        if follows_its_kind and (kind == "solution" or not title):
            groups[-1][1].append(cell)
        else:
            groups.append((kind, [cell]))
    return groups
