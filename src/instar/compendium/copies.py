"""Copies of the notebooks for readers and students to work in."""

from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from instar.compendium.bibliography import references_page
from instar.compendium.cells import group_boxes, read_notebook, split_title


def copy_notebooks(source: Path, folder: Path, *, student: bool) -> None:
    """Write the notebooks, and the pages that they link to, leaving every existing file alone."""
    files = {}
    for path in sorted(source.glob("notebooks/*/*.ipynb")):
        notebook = read_notebook(path)
        if student:
            notebook.cells = _without_solutions(notebook)
        text = nbformat.writes(notebook).replace("](../../book/", "](../")
        files[path.relative_to(source / "notebooks")] = text + "\n"
    linked = "".join(files.values())
    for page in sorted(source.glob("book/*.md")):
        if f"](../{page.name}" in linked:
            files[Path(page.name)] = page.read_text("utf-8").replace("](../notebooks/", "](")
    files[Path("references.md")] = references_page(source, targets=False)

    kept = [name for name, text in files.items() if not _create(folder / name, text)]
    for name in kept:
        print(f"Kept {folder / name}, which already exists")
    print(f"Wrote {len(files) - len(kept)} files to {folder}")


def _without_solutions(notebook: NotebookNode) -> list[NotebookNode]:
    kept = []
    for kind, cells in group_boxes(notebook):
        if kind != "solution":
            kept += cells
        if kind == "exercise" and cells[-1].cell_type != "code":
            computer = "(computer)" in split_title(cells[0])[0]
            kept.append(new_code_cell() if computer else new_markdown_cell("*Your answer.*"))
    return kept


def _create(path: Path, text: str) -> bool:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        return False
    return True
