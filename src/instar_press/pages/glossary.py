"""Leading each word of the glossary to the paragraph that explains it.

book/glossary.md links a word to a chapter, or to one of its sections. There the paragraph is the
first that has the word in italics, as a definition does, or else the first that has it.
"""

import posixpath
import re
from pathlib import Path
from typing import NamedTuple

from bs4 import BeautifulSoup, Tag

from instar_press.pages.landmarks import add_landing

GLOSSARY = "book/glossary"
_ROW = re.compile(
    r"^\| \[(?P<word>.+?)\]\((?P<page>\S+?)\.ipynb(?:#(?P<section>\S+?))?\)", re.MULTILINE
)
#: A word is sought without these endings, so that "bistable" finds "bistability".
_ENDING = re.compile(r"(?<=\w{4})(ation|ence|ing|le|um|[esy])$")


class Term(NamedTuple):
    word: str
    page: str
    #: The anchor of a heading, or an empty string for the whole page.
    section: str


def read_terms(source: Path) -> list[Term]:
    path = source / f"{GLOSSARY}.md"
    rows = _ROW.finditer(path.read_text("utf-8") if path.exists() else "")
    return [
        Term(row["word"], posixpath.normpath(f"book/{row['page']}"), row["section"] or "")
        for row in rows
    ]


def link_terms(glossary: BeautifulSoup) -> None:
    """Aim the glossary's links at their paragraphs, and give each row an anchor for the search."""
    for row in glossary.select("tbody tr"):
        link = row.select_one("td:first-child a[href*='notebooks/']")
        row["id"] = anchor = _anchor((link or row.p or row).text)
        if link:
            link["href"] = f"{str(link['href']).partition('#')[0]}#{anchor}"


def mark_terms(body: BeautifulSoup, page: str, terms: list[Term]) -> None:
    """Put in a chapter the anchors that the glossary leads to."""
    for term in terms:
        if term.page == page:
            section = body.find("section", id=term.section) or body
            place = _explanation(section, term.word) or section.find(["h1", "h2", "h3"]) or body
            add_landing(body, place, _anchor(term.word))


def _anchor(word: str) -> str:
    return "-".join(["term", *re.findall(r"[a-z0-9]+", word.lower())])


def _explanation(section: Tag, word: str) -> Tag | None:
    """Failing a whole phrase, such as "Allee effect", its first word will do."""
    stems = [_ENDING.sub("", part) for part in re.findall(r"\w+", word)]
    paragraphs = [
        paragraph
        for paragraph in section.select("p")
        if not paragraph.find_parent(["details", "table", "figure"])
        and not paragraph.find_parent(class_=["run-here", "cell", "box-exercise"])
    ]
    for sought in stems, stems[:1]:
        pattern = re.compile(r"\b" + r"\w*\W+".join(sought), re.IGNORECASE)
        having = [paragraph for paragraph in paragraphs if pattern.search(paragraph.text)]
        for paragraph in having:
            if any(pattern.search(stressed.text) for stressed in paragraph.select("em")):
                return paragraph
        if having:
            return having[0]
    return None
