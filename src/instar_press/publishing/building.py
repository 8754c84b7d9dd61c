"""Building the book, which is what ``instar book`` does.

All the work is done in a scratch folder, the *stage*, so that a failure harms nothing:

1. Every notebook is run afresh, and so is the script of each Markdown page that has one.
2. The results are written to the stage, with the references and the replication table filled in.
   So are the lecture decks, which take their figures and numbers from the same runs.
3. Jupyter Book makes the pages, with the help of ``pages/extension.py``. Meanwhile
   ``browser/lite.py`` makes the site in which the chapters run.
4. ``output.py`` puts the finished site in the place of the last one.
"""

import os
import re
import shutil
from collections import Counter
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import nbformat
import yaml
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from instar.compendium.verdicts import NOT_CHECKED
from instar_press.bibliography import references_page
from instar_press.browser import lite, pyodide
from instar_press.cells import outputs, read_notebook
from instar_press.copies.notebooks import lone_copy, with_links_to_forms
from instar_press.errors import CommandError
from instar_press.pages.equations import shown_equations
from instar_press.programs import run_program
from instar_press.publishing.output import install_site, prepare_output
from instar_press.publishing.replication import Row, claim_rows, replication_tables
from instar_press.publishing.unchecked import HOW_TO_GET_DATA, unchecked_chapter
from instar_press.running.batch import run_all
from instar_press.running.execution import COLOUR_CODE
from instar_press.scratch import copy_folder, scratch_folder
from instar_press.slides.libraries import shipped_files
from instar_press.slides.numbers import with_numbers, without_numbers
from instar_press.slides.writing import write_decks
from instar_press.slides.written import read_decks
from instar_press.sources import pages, repository_url

#: In a page, this takes the next figure from the script of the same name.
_FIGURE = "<!-- figure -->"
_SLIDES = "slides"
_REFERENCES = "book/references.md"
#: MyST-NB reports a place in a notebook as a line: 10,000 times the cell, plus the line within it.
_LINE_IN_NOTEBOOK = re.compile(r"\.ipynb:(?P<cell>\d+)\d{4}:")


def build_book(
    source: Path, out: Path, only: Collection[str] | None = None, local_pyodide: Path | None = None
) -> None:
    """Write ``out/html`` and ``out/claims.json`` from the book in ``source``.

    With ``only``, every other page is reduced to its headings, so that links to it still resolve.
    """
    listed = pages(source)
    chosen = [page for page in listed if only is None or page in only or page == _REFERENCES]
    if missing := [page for page in chosen if not (source / page).is_file()]:
        raise CommandError(f"_toc.yml lists pages that do not exist: {', '.join(missing)}")
    pyodide_files = pyodide.files_of(local_pyodide) if local_pyodide else []
    notebooks = [page for page in chosen if page.endswith(".ipynb")]
    repository = repository_url(source)
    shipped_files()  # If one is missing, say so before the chapters run.
    prepare_output(out)

    print(f"Building the book in {source}", flush=True)
    with scratch_folder("instar-book-") as scratch:
        stage = scratch.resolve()
        copy_folder(source / "book", stage / "book")
        shutil.copyfile(source / "_toc.yml", stage / "_toc.yml")
        _write(stage / "_config.yml", _configuration(source, repository))
        rows, not_run = _run_pages(source, chosen, stage)
        _write(stage / _REFERENCES, references_page(source, targets=True))
        _fill_replication_page(stage / "book/replication.md", rows)
        for page in chosen:
            _link_to_forms(stage, page)
        for page in set(listed) - set(chosen):
            _write(stage / page, _outline(source / page))
        print("Writing the pages", flush=True)
        site = _build_site(source, stage, notebooks, repository, pyodide_files)
        install_site(site, rows, out)
    _report(rows, not_run, out)


def _fill_replication_page(page: Path, rows: list[Row]) -> None:
    if page.exists():
        _write(page, page.read_text("utf-8").replace("<!-- claims -->", replication_tables(rows)))


def _link_to_forms(stage: Path, page: str) -> None:
    if page.endswith(".ipynb"):
        notebook = read_notebook(stage / page)
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = with_links_to_forms(cell.source, page, lite.address)
        text = nbformat.writes(notebook)
    else:
        text = with_links_to_forms((stage / page).read_text("utf-8"), page, lite.address)
    _write(stage / page, text)


def _build_site(
    source: Path,
    stage: Path,
    notebooks: list[str],
    repository: str | None,
    pyodide_files: list[Path],
) -> Path:
    """Make the site from the pages on the stage, and return its folder."""
    site = stage / "_build/html"
    lite_site = stage / "_build" / lite.FOLDER
    with ThreadPoolExecutor() as pool:
        building_lite = pool.submit(
            lite.build_lite, source, stage, notebooks, repository, lite_site
        )
        _run_jupyter_book(stage)
        building_lite.result()
    if pyodide_files:
        pyodide.use_local_copy(lite_site, pyodide_files)
    lite_site.rename(site / lite.FOLDER)
    if (stage / _SLIDES).exists():
        (stage / _SLIDES).rename(site / _SLIDES)
    # A page's download button leads to _sources, where Sphinx has put the executed notebook.
    for page in notebooks:
        _write(site / "_sources" / page, nbformat.writes(lone_copy(source, page, repository)))
    return site


def _report(rows: list[Row], not_run: list[str], out: Path) -> None:
    """Print the command's last lines: what was checked, and what lacked its data."""
    unchecked = Counter(row["notebook"] for row in rows if row["status"] == NOT_CHECKED)
    front_page = out.resolve() / "html" / "index.html"
    print(f"Checked {len(rows) - unchecked.total()} claims. Open {front_page}")
    print("To run its chapters in your browser, use `instar serve`.")
    if not unchecked and not not_run:
        return
    print(f"Data sets were not available. Claims {NOT_CHECKED}: {unchecked.total()}")
    for page in dict.fromkeys([*unchecked, *not_run]):
        shown = ", and it is shown without its figures and results" if page in not_run else ""
        print(f"  {unchecked[page]} in {page}{shown}")
    print(HOW_TO_GET_DATA)


def _run_pages(source: Path, chosen: list[str], stage: Path) -> tuple[list[Row], list[str]]:
    """Run the chapters and the pages' scripts, and write the results to the stage.

    Return the rows of their claims, and the chapters that could not run for want of data.
    """
    decks = read_decks(source, chosen)
    programs = {}
    for page in chosen:
        script = (source / page).with_suffix(".py")
        if page.endswith(".ipynb"):
            expressions = decks[page].expressions if page in decks else []
            programs[page] = with_numbers(read_notebook(source / page), expressions)
        elif script.exists():
            programs[page] = new_notebook(cells=[new_code_cell(script.read_text("utf-8"))])
    executed = run_all(programs)
    write_decks(source, decks, executed, stage / _SLIDES)
    rows = []
    for page, program in programs.items():
        if page.endswith(".ipynb"):
            chapter = without_numbers(executed.get(page, program))
            if page not in executed:
                chapter = unchecked_chapter(chapter)
            _write(stage / page, nbformat.writes(chapter))
            rows += claim_rows(chapter, page)
        elif page in executed:
            text = (source / page).read_text("utf-8")
            _write(stage / page, _illustrated(page, text, executed[page]))
        else:
            raise CommandError(f"The script of {page} must catch DataUnavailable and draw without.")
    return rows, [page for page in programs if page not in executed]


def _illustrated(page: str, text: str, script: NotebookNode) -> str:
    """A Markdown page's text, with the figures that its script showed in place of the marks."""
    figures = [output.data["text/html"] for _, output in outputs(script) if "data" in output]
    if text.count(_FIGURE) != len(figures):
        raise CommandError(f"{page} has room for {text.count(_FIGURE)} figures, not {len(figures)}")
    for html in figures:
        text = text.replace(_FIGURE, f"````{{raw}} html\n{html}\n````", 1)
    return text


def _configuration(source: Path, url: str | None) -> str:
    """The text of _config.yml, with what the extension needs and the repository's buttons."""
    config = yaml.safe_load((source / "_config.yml").read_text("utf-8"))
    settings = config.setdefault("sphinx", {}).setdefault("config", {})
    equations = {name: list(equation) for name, equation in shown_equations(source).items()}
    settings |= {"instar_executed": True, "instar_equations": equations}
    if url:
        config["repository"] = {"url": url, "branch": "main"}
        config["launch_buttons"] = {
            "binderhub_url": "https://mybinder.org",
            "notebook_interface": "jupyterlab",
        }
        buttons = ("use_repository_button", "use_edit_page_button", "use_issues_button")
        config["html"] |= dict.fromkeys(buttons, True)
    return yaml.safe_dump(config)


def _outline(page: Path) -> str:
    """The text of a file that has only the page's headings. The page may be missing or broken."""
    is_notebook = page.suffix == ".ipynb"
    text = ""
    with suppress(OSError, CommandError):
        if is_notebook:
            cells = read_notebook(page).cells
            text = "\n".join(cell.source for cell in cells if cell.cell_type != "code")
        else:
            text = page.read_text("utf-8")
    titles = re.findall(r"^# .*", text, re.MULTILINE)
    title = titles[0] if titles else f"# {page.stem}"
    headings = re.findall(r"^###? .*", text, re.MULTILINE)
    outline = "\n\n".join([title, *headings])
    if is_notebook:
        return str(nbformat.writes(new_notebook(cells=[new_markdown_cell(outline)])))
    return outline


def _run_jupyter_book(stage: Path) -> None:
    # It is quiet (-q), reports every broken reference (-n), and fails on a warning (-W).
    result = run_program("jupyter_book.cli.main", ["build", ".", "-qnW", "--keep-going"], stage)
    if result.returncode:
        # Its own traceback follows the warnings, and says only that there were some.
        report = result.stderr.rpartition("Traceback (most recent call last)")[0] or result.stderr
        report = COLOUR_CODE.sub("", report).replace(f"{stage}{os.sep}", "")
        report = _LINE_IN_NOTEBOOK.sub(r".ipynb, near cell \g<cell>:", report)
        raise CommandError(f"Jupyter Book failed (warnings are errors):\n{report.strip()}")


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
