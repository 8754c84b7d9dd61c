"""Building the JupyterLite site, which is JupyterLab with Python running inside the browser.

JupyterLite's own command does the building, from a scratch folder that is laid out as it expects:
the notebooks in files/, the wheels that they install in pypi/, and three files of settings. Our
scripts and style are then added to the page that it made.
"""

import json
from collections.abc import Iterable
from pathlib import Path

import nbformat
from jupyter_core.paths import jupyter_path
from nbformat import NotebookNode

from instar_press.browser import licences, pyodide, wheels
from instar_press.browser.numbering import add_numbers
from instar_press.cells import has_tag, read_notebook
from instar_press.copies.notebooks import Link, reader_copy
from instar_press.errors import CommandError
from instar_press.programs import run_program
from instar_press.scratch import scratch_folder
from instar_press.sources import chapter_numbers, forms, is_form

#: Where the site lies within the book's.
FOLDER = "lite"
_EXTENSIONS = ("@jupyterlite/pyodide-kernel-extension", "@jupyter-widgets/jupyterlab-manager")
_KERNEL = {"name": "python", "display_name": "Python (Pyodide)", "language": "python"}
_CONFIG = {
    "appName": "Larval Competition and Delay",
    "exposeAppInBrowser": True,
    "litePluginSettings": {
        pyodide.KERNEL_PLUGIN: {
            "pyodideUrl": pyodide.CDN,
            "loadPyodideOptions": {"packages": pyodide.SCIENCE},
        }
    },
}
_SETTINGS = {
    # Seconds. A reader does not expect to have to save a web page.
    "@jupyterlab/docmanager-extension:plugin": {"autosaveInterval": 1}
}
#: The files in this folder that go into the page of each of JupyterLite's applications. The
#: chapters open in JupyterLab, and the forms in the plainer Notebook.
_ADDITIONS = {
    "lab": ("links.js", "lite.js", "files.js", "errors.js", "order.js", "figures.js", "lite.css"),
    "notebooks": ("links.js", "forms.js", "forms.css"),
}


def address(page: str, student: bool = False) -> str:
    """Where a notebook opens, from the root of the book's site."""
    if is_form(page):
        return f"{FOLDER}/notebooks/index.html?path={_place(page, student=False)}"
    return f"{FOLDER}/lab/index.html?path={_place(page, student)}"


def _place(page: str, student: bool) -> str:
    """A notebook's path in JupyterLite's list of files."""
    path = page.removeprefix("notebooks/")
    return f"student/{path}" if student else path


def build_lite(
    source: Path, executed: Path, notebooks: list[str], repository: str | None, out: Path
) -> None:
    """Write a site with these notebooks, their student copies and this build of the package.

    The folder ``executed`` holds the notebooks as they ran, from which the figures are numbered.
    """
    with scratch_folder("instar-lite-") as stage:
        _write_notebooks(source, executed, notebooks, repository, stage / "files")
        (stage / "pypi").mkdir()
        for name in wheels.PACKAGES:
            wheels.pack(name, stage / "pypi")
        wheels.pack_forms(source, stage / "pypi")
        _write_settings(stage, out)
        result = run_program("jupyterlite_core.app", ["build"], stage)
    if result.returncode:
        raise CommandError(f"JupyterLite failed:\n{result.stdout[-2000:]}{result.stderr[-2000:]}")
    for application, names in _ADDITIONS.items():
        _add_scripts_and_style(out / application / "index.html", names)
    with (out / "service-worker.js").open("a", encoding="utf-8") as worker:
        worker.write(f"\n{_text_of('worker.js')}")
    licences.write_site_licences(out)


def _write_notebooks(
    source: Path, executed: Path, notebooks: list[str], repository: str | None, folder: Path
) -> None:
    numbers = chapter_numbers(source)
    for page in notebooks:
        as_run = read_notebook(executed / page)
        for student in (False, True):
            notebook = reader_copy(
                source, page, _links(student), repository, student=student, in_a_browser=True
            )
            if page in numbers:
                add_numbers(notebook, as_run, numbers[page])
            for cell in notebook.cells:
                if has_tag(cell, "parameters"):
                    cell.metadata["instar_original"] = cell.source  # For order.js.
            _write_notebook(notebook, folder / _place(page, student))
    for page in forms(source):
        notebook = reader_copy(source, page, _page_of_the_book, repository, in_a_browser=True)
        _write_notebook(notebook, folder / _place(page, student=False))


def _write_notebook(notebook: NotebookNode, path: Path) -> None:
    notebook.metadata.kernelspec = _KERNEL
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)


def _write_settings(stage: Path, out: Path) -> None:
    """Write the settings of the build, of the site, and of JupyterLab within it."""
    build_options = {
        "apps": list(_ADDITIONS),
        "no_sourcemaps": True,
        "no_unused_shared_packages": True,
        # The site gets only the extensions named here, whatever else is installed.
        "ignore_sys_prefix": True,
        "federated_extensions": [str(_extension(name)) for name in _EXTENSIONS],
        "output_dir": str(out),
    }
    files = {
        "jupyter_lite_config.json": {"LiteBuildConfig": build_options},
        "jupyter-lite.json": {"jupyter-lite-schema-version": 0, "jupyter-config-data": _CONFIG},
        "overrides.json": _SETTINGS,
    }
    for name, content in files.items():
        (stage / name).write_text(json.dumps(content), "utf-8")


def _add_scripts_and_style(page: Path, names: Iterable[str]) -> None:
    added = ""
    for name in names:
        tag = "style" if name.endswith(".css") else "script"
        added += f"<{tag}>{_text_of(name)}</{tag}>"
    page.write_text(page.read_text("utf-8").replace("</title>", f"</title>{added}", 1), "utf-8")


def _text_of(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")


def _links(student: bool) -> Link:
    """Where links lead: to other notebooks in JupyterLite, and to the book for its other pages.

    The site's address is not known until it is served, so links.js puts it in for "instar-site:/".
    """

    def link(page: str, anchor: str) -> str:
        if page.endswith(".ipynb"):
            return f"instar-site:/{address(page, student)}"
        return _page_of_the_book(page, anchor)

    return link


def _page_of_the_book(page: str, anchor: str) -> str:
    return f"instar-site:/{page.rpartition('.')[0]}.html{anchor}"


def _extension(name: str) -> Path:
    for folder in jupyter_path("labextensions"):
        if Path(folder, name, "package.json").is_file():
            return Path(folder, name)
    raise CommandError(f"JupyterLab's extension {name} is missing. Install the 'book' extra again.")
