"""The time to build the book, against the same book with nothing in its notebooks."""

import contextlib
import io
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat

from instar.compendium.publishing import build_book

from .solvers import best_times

ROOT = Path(__file__).parents[1]


def emptied(copy):
    """Each notebook keeps its title, and has one cell that does nothing."""
    for name in ("book", "notebooks"):
        shutil.copytree(ROOT / name, copy / name)
    for name in ("_config.yml", "_toc.yml"):
        shutil.copy(ROOT / name, copy)
    for path in copy.glob("notebooks/*/*.ipynb"):
        notebook = nbformat.read(path, 4)
        title = notebook.cells[0].source.splitlines()[0]
        notebook.cells = [nbformat.v4.new_markdown_cell(title), nbformat.v4.new_code_cell("pass")]
        nbformat.write(notebook, path)
    return copy


def report():
    with TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        scratch = Path(folder)
        empty = emptied(scratch / "source")
        full, bare = best_times(
            lambda: build_book(ROOT, scratch / "full"),
            lambda: build_book(empty, scratch / "bare"),
            rounds=2,
        )
    print(f"Book {full:.0f} s, with empty notebooks {bare:.0f} s: {full / bare:.1f} times")
