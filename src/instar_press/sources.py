"""Where the book's sources are, and what its table of contents lists.

Throughout the press, ``source`` is the folder that holds notebooks/, book/ and _toc.yml, and a
``page`` is a path from there, such as "notebooks/age/4-simulations.ipynb" or "book/api.md".
"""

import os
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from instar.compendium.spelling import suggestion
from instar_press.errors import CommandError

#: The number with which a chapter's file name starts, as in "/2.1-".
_CHAPTER_NUMBER = re.compile(r"/[\d.]+-")
#: Each notebook here only shows the form of a chapter, and has no page of its own.
_FORMS = "notebooks/forms/"
_GITHUB_REMOTE = re.compile(r"[/@]github\.com[:/](?P<repository>[^/]+/[^/]+?)(\.git)?/?$")


def source_folder() -> Path:
    """The copy that the wheel carries, or the checkout of an editable install."""
    press = Path(__file__).resolve().parent
    carried = press / "source"
    return carried if carried.is_dir() else press.parents[1]


def pages(source: Path) -> list[str]:
    """Every page in reading order, as a path from the source folder with its suffix."""

    def files(entry: dict[str, Any]) -> Iterator[str]:
        yield from (entry[key] for key in ("root", "file") if key in entry)
        for key in ("parts", "chapters", "sections"):
            for child in entry.get(key, []):
                yield from files(child)

    toc = yaml.safe_load((source / "_toc.yml").read_text("utf-8"))
    return [_with_suffix(name) for name in files(toc)]


def notebooks(source: Path) -> list[str]:
    """The chapters' notebooks that are there, whether or not the contents list them."""
    found = (path.relative_to(source).as_posix() for path in source.glob("notebooks/*/*.ipynb"))
    return sorted(page for page in found if not is_form(page))


def forms(source: Path) -> list[str]:
    return sorted(path.relative_to(source).as_posix() for path in source.glob(f"{_FORMS}*.ipynb"))


def is_form(page: str) -> bool:
    return page.startswith(_FORMS)


def chapter_numbers(source: Path) -> dict[str, int]:
    """The number of each page in a numbered part. The count runs on from part to part."""
    toc = yaml.safe_load((source / "_toc.yml").read_text("utf-8"))
    parts = [part for part in toc.get("parts", []) if part.get("numbered")]
    names = [chapter["file"] for part in parts for chapter in part["chapters"]]
    return {_with_suffix(name): number for number, name in enumerate(names, 1)}


def _with_suffix(name: str) -> str:
    return name + (".ipynb" if name.startswith("notebooks/") else ".md")


def find_page(name: str, candidates: list[str]) -> str:
    """The one page whose path ends in ``name``, given with or without its number and suffix."""
    wanted = re.sub(r"\.(ipynb|md)$", "", name.replace("\\", "/"))
    # With a slash in front of both, only whole names of folders and files can match.
    ending = f"/{wanted}"
    stems = {page: "/" + page.rpartition(".")[0] for page in candidates}
    matches = [page for page, stem in stems.items() if stem.endswith(ending)]
    if not matches:
        matches = [
            page for page, stem in stems.items() if _CHAPTER_NUMBER.sub("/", stem).endswith(ending)
        ]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise CommandError(f"{name} could be {' or '.join(map(_short_name, matches))}.")
    advice = suggestion(wanted, map(_short_name, candidates))
    raise CommandError(f"There is no file or chapter {name}. {advice}")


def _short_name(page: str) -> str:
    """A page without its first folder or its suffix, such as "age/4-simulations"."""
    stem = page.rpartition(".")[0]
    return stem.partition("/")[2]


def repository_url(source: Path) -> str | None:
    """The address of the book's repository, from the environment or a GitHub remote."""
    if url := os.environ.get("INSTAR_REPOSITORY_URL"):
        return url.rstrip("/").removesuffix(".git")
    if not (source / ".git").exists():
        return None
    try:
        command = ["git", "-C", str(source), "remote", "get-url", "origin"]
        remote = subprocess.run(command, capture_output=True, text=True).stdout.strip()
    except FileNotFoundError:
        return None
    # Rebuilt from its parts, because a remote's address can hold an access token.
    github = _GITHUB_REMOTE.search(remote)
    return f"https://github.com/{github['repository']}" if github else None
