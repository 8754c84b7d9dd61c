"""Wheels for the browser, packed from what is installed here, so that no network is needed.

A wheel is a zip of a package's folder and a folder of facts about it, its dist-info. Ours declare
no dependencies, so that installing one in the browser fetches nothing else. That of ``instar``
holds its data sets' tables, and not the press. The forms have a wheel of their own.
"""

import re
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from instar.data.carrying import carried_files
from instar_press.browser.licences import licence_files
from instar_press.cells import FORM_KEY, read_notebook
from instar_press.sources import notebooks

#: All are pure Python. Pyodide has their dependencies, and the kernel itself needs comm.
PACKAGES = ("instar", "ipywidgets", "comm", "openpyxl", "et_xmlfile")
_LEFT_OUT = {"__pycache__", "tests"}


#: The wheel of the forms, and what they need from the rest of the press.
FORMS = "instar_forms"
_FOR_FORMS = re.compile(
    r"instar_press/(forms/.*|(__init__|cells|errors|sources|running/(__init__|parameter\w+))\.py)"
)
#: The packages that they import, by distribution. These go in the same wheel, since Pyodide would
#: otherwise take a name from its own list, and look for a file that a local copy may not have.
_WITH_FORMS = {
    "pyyaml": "yaml",
    "markdown-it-py": "markdown_it",
    "mdit-py-plugins": "mdit_py_plugins",
    "mdurl": "mdurl",
}


def pack(name: str, folder: Path) -> Path:
    """Write the wheel of an installed package into a folder, and return its path."""
    files = _package_files(name)
    if name == "instar":
        files |= carried_files()
    return _write_wheel(name, metadata.version(name), files, licence_files(name), folder)


def pack_forms(source: Path, folder: Path) -> Path:
    """Write the wheel of the forms, which carries the chapters that have one."""
    press = _package_files("instar_press")
    files = {path: content for path, content in press.items() if _FOR_FORMS.fullmatch(path)}
    for page in notebooks(source):
        if any(FORM_KEY in cell.metadata for cell in read_notebook(source / page).cells):
            files[f"instar_press/source/{page}"] = (source / page).read_bytes()
    licences = licence_files("instar")
    for name, package in _WITH_FORMS.items():
        # PyYAML does without its compiled part.
        files |= {
            path: text for path, text in _package_files(package).items() if path.endswith(".py")
        }
        licences |= {f"{name}/{path}": text for path, text in licence_files(name).items()}
    return _write_wheel(FORMS, metadata.version("instar"), files, licences, folder)


def _write_wheel(
    name: str, version: str, files: dict[str, bytes], licences: dict[str, bytes], folder: Path
) -> Path:
    dist_info = f"{name}-{version}.dist-info"
    about = {
        "METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n".encode(),
        "WHEEL": b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        **licences,
    }
    files |= {f"{dist_info}/{file}": content for file, content in about.items()}
    # The record lists every file, itself included. Their hashes and sizes are left empty.
    record = f"{dist_info}/RECORD"
    files[record] = "".join(f"{file},,\n" for file in [*files, record]).encode()

    wheel = folder / f"{name}-{version}-py3-none-any.whl"
    with ZipFile(wheel, "w") as archive:
        for file, content in files.items():
            # A bare ZipInfo has a fixed date, so that two builds give the same bytes.
            archive.writestr(ZipInfo(file), content, ZIP_DEFLATED)
    return wheel


def _package_files(name: str) -> dict[str, bytes]:
    """The contents of an installed package's files, by their paths in a wheel."""
    spec = find_spec(name)
    assert spec is not None and spec.origin is not None
    root = Path(spec.origin).parent
    return {
        path.relative_to(root.parent).as_posix(): path.read_bytes()
        for path in sorted(root.rglob("*"))
        if path.is_file() and _LEFT_OUT.isdisjoint(path.relative_to(root).parts)
    }
