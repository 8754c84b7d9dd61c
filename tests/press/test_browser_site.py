import hashlib
import json
import subprocess
import sys
from pathlib import Path
from threading import Thread
from urllib.request import ProxyHandler, build_opener
from zipfile import ZipFile

import pytest

from instar.compendium import formulas
from instar_press.browser import licences, pyodide, wheels
from instar_press.browser.serving import book_server
from instar_press.cli import main
from instar_press.copies.notebooks import lone_copy
from instar_press.errors import CommandError

CHAPTER = "notebooks/age/1.1-decay.ipynb"


def fake_pyodide(version=pyodide.VERSION):
    names = "numpy scipy matplotlib micropip ipython jedi ssl sqlite3 open-blas absent".split()  # noqa: SIM905
    digest = hashlib.sha256(b"").hexdigest()
    packages = {name: {"file_name": f"{name}.whl", "sha256": digest} for name in names}
    packages["scipy"]["depends"] = ["Open_Blas"]
    folder = Path("pyodide")
    folder.mkdir()
    for name in *pyodide.RUNTIME, *(f"{name}.whl" for name in names[:-1]), "private.txt":
        (folder / name).touch()
    lock = {"info": {"version": version}, "packages": packages}
    (folder / pyodide.LOCK).write_text(json.dumps(lock))
    return folder


def test_only_pyodides_own_files_go_into_the_site(book):
    folder = fake_pyodide()
    assert set(folder.iterdir()) - set(pyodide.files_of(folder)) == {folder / "private.txt"}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda: None, "is not a Pyodide"),
        (lambda: (fake_pyodide() / pyodide.LOCK).write_text("[]"), "is not a Pyodide"),
        (lambda: fake_pyodide("0.28.0"), "is Pyodide 0.28.0, but the book needs 0.27.7"),
        (lambda: (fake_pyodide() / "open-blas.whl").unlink(), "lacks open-blas"),
        (lambda: (fake_pyodide() / "pyodide.asm.wasm").unlink(), "lacks pyodide.asm.wasm"),
        (lambda: (fake_pyodide() / "numpy.whl").write_text("x"), "numpy.whl is damaged"),
    ],
)
def test_a_wrong_pyodide_is_refused_before_any_work(book, capsys, spoil, message):
    spoil()
    assert main(["book", "--pyodide", "pyodide"]) == 1
    assert message in capsys.readouterr().err
    assert not Path("_build").exists()


def test_the_browsers_wheel_is_this_very_package(tmp_path):
    with ZipFile(wheels.pack("instar", tmp_path)) as wheel:
        assert wheel.read("instar/compendium/formulas.py") == Path(formulas.__file__).read_bytes()
        assert "instar/display/book.mplstyle" in wheel.namelist()
        assert not any("instar_press" in name for name in wheel.namelist())


def test_the_wheel_of_the_forms_holds_all_that_they_import_from_the_press(tmp_path):
    with ZipFile(wheels.pack_forms(Path(__file__).parents[2], tmp_path)) as wheel:
        wheel.extractall(tmp_path / "packed")
        assert any(name.endswith("pyyaml/licenses/LICENSE") for name in wheel.namelist())
    program = """import sys
sys.modules |= dict.fromkeys(["nbformat", "papermill"])  # The browser lacks these.
from instar_press.forms import Form, find_chapter
Form(find_chapter("your-own-counts"))
for name in "instar_press", "yaml", "markdown_it", "mdit_py_plugins", "mdurl":
    assert "packed" in sys.modules[name].__file__"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path / "packed", check=True)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("openpyxl", {"LICENCE.rst"}),
        ("et_xmlfile", {"LICENCE.rst", "LICENCE.python", "AUTHORS.txt"}),
        ("comm", {"LICENSE"}),
        ("ipywidgets", {"LICENSE"}),
        ("instar", {"LICENSE"}),
    ],
)
def test_a_packed_wheel_carries_its_licences(tmp_path, name, expected):
    with ZipFile(wheels.pack(name, tmp_path)) as wheel:
        assert expected <= {Path(file).name for file in wheel.namelist() if ".dist-info/" in file}


def test_licences_are_found_at_any_depth_and_a_package_with_none_is_refused(tmp_path, monkeypatch):
    def install(name, files):
        about = f"{name}-1.dist-info"
        for path, content in {f"{name}/__init__.py": b"", **files}.items():
            (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / path).write_bytes(content)
        (tmp_path / about / "METADATA").write_text(f"Name: {name}\nVersion: 1\n")
        (tmp_path / about / "RECORD").write_text("".join(f"{path},,\n" for path in files))

    paths = ["COPYING", "NOTICE.md", "licenses/Licence.txt", "licenses/vendored/Licence.txt"]
    files = {f"licensed-1.dist-info/{path}": f"© {path}\r\n".encode("latin-1") for path in paths}
    install("licensed", files)
    install("unlicensed", {"unlicensed-1.dist-info/licenses/AUTHORS": b"Someone"})
    monkeypatch.syspath_prepend(tmp_path)
    with ZipFile(wheels.pack("licensed", tmp_path)) as wheel:
        assert {path: wheel.read(path) for path in files} == files
    with pytest.raises(CommandError, match="unlicensed is installed without its licence"):
        wheels.pack("unlicensed", tmp_path)


def test_a_local_pyodide_gets_a_notice_that_names_the_packages_with_no_licence(tmp_path):
    for name, member in {"bare.zip": "blas.so", "whole.whl": "a.dist-info/LICENCE"}.items():
        with ZipFile(tmp_path / name, "w") as archive:
            archive.writestr(member, "")
    licences.write_pyodide_licences(tmp_path, pyodide.VERSION)
    notice = (tmp_path / "licences.txt").read_text("utf-8")
    assert "Mozilla Public License" in notice and "bare.zip" in notice and "whole.whl" not in notice


def test_a_readers_copy_folds_its_hints_and_solutions_and_nothing_else(book):
    in_view, is_folded = [], False
    for cell in lone_copy(book.folder, CHAPTER, None).cells:
        is_heading = cell.cell_type == "markdown" and cell.source.startswith("#")
        if is_heading or not is_folded:
            in_view.append(cell.source)
        if is_heading:
            is_folded = cell.metadata.get("jp-MarkdownHeadingCollapsed", False)
    assert in_view[in_view.index("## Exercises") + 1 :] == [
        "### Exercise 1 (pencil)\n\nSolve (2.19).",
        "#### Solution",
        "### Exercise 2 (computer)\n\nFind $6 \\times 7$.",
        "<details><summary>Hint</summary>\n\nAdd.\n\n</details>",
        "#### Solution",
        "### End of the exercises",
        "Afterword.",
    ]


def test_serve_listens_on_loopback_and_explains_its_failures(book, capsys):
    assert main(["serve"]) == 1
    assert "Run `instar book` first" in capsys.readouterr().err
    Path("_build/html").mkdir(parents=True)
    Path("_build/html/index.html").write_text("the book")
    with book_server(Path("_build"), 0) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        host, port = server.server_address
        assert host == "127.0.0.1"
        assert build_opener(ProxyHandler({})).open(f"http://{host}:{port}/").read() == b"the book"
        assert main(["serve", "_build/html", "--port", str(port)]) == 1
        assert "--port" in capsys.readouterr().err
        server.shutdown()


@pytest.mark.parametrize(
    ("repository", "advice", "link"),
    [
        (None, r'pip install "\.\[book\]"', "see the end and the table."),
        (
            "https://github.com/owner/book",
            r'%pip install "instar\[book\] @ git\+https://github.com/owner/book"',
            "(https://github.com/owner/book/blob/main/notebooks/age/2-end.ipynb#last-words)",
        ),
    ],
)
def test_a_lone_notebook_says_how_to_get_its_package(book, monkeypatch, repository, advice, link):
    opening, set_up, *_ = lone_copy(book.folder, CHAPTER, repository).cells
    assert link in opening.source and "](../" not in opening.source
    exec(set_up.source, {})
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    with pytest.raises(ImportError, match=advice):
        exec(set_up.source, {})
