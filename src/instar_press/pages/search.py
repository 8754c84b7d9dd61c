"""The index for the book's search: the text that a reader sees, by sections, and what has a name.

Sphinx's own would split "2.19", match folded code, and need a server to show what it found.
book/_static/searchtools.js takes the place of its script.
"""

import re
from html.entities import html5

from bs4 import BeautifulSoup, Tag

from instar_press.pages.landmarks import Landmark

#: A CSS selector for the parts of a page that are not searched.
_UNREAD = (
    "script, style, .headerlink, .cell_input, details.hide, .passes > summary, .run-here, "
    ".instar-explorer, .column-name"
)


def take_entries(body: BeautifulSoup, page: str, landmarks: list[Landmark]) -> list[dict[str, str]]:
    """Take a page apart into the index's entries.

    There is one for each landmark, section, documented name and word of the glossary.
    """
    for element in body.select(_UNREAD):
        element.extract()
    for maths in body.select(".math"):
        maths.string = _in_words(maths)
    title = body.h1.text if body.h1 else page
    named = [_landmark_entry(one, page, title) for one in landmarks if one.is_original]
    # Going backwards meets a subsection before its section. Each is taken out of the page once it
    # has its entry, so that no text is indexed twice.
    parts = body.select("section, dl.py, tr[id]")
    found = [_take_entry(part, page, title) for part in reversed(parts)]
    return named + found[::-1]


def _landmark_entry(landmark: Landmark, page: str, title: str) -> dict[str, str]:
    """It is found only by its name, since its words are in its section's entry too."""
    words = landmark.element.figcaption or landmark.element
    if "equation" in landmark.element.get_attribute_list("class"):
        words = landmark.element.find_previous("p") or words
    return {
        "page": page,
        "anchor": landmark.anchor,
        "title": title,
        "heading": landmark.name + (f" of {landmark.paper}" if landmark.paper else ""),
        "kind": "landmark",
        "name": landmark.name,
        "paper": landmark.paper,
        "text": " ".join(words.text.split()),
    }


def _take_entry(part: Tag, page: str, title: str) -> dict[str, str]:
    """Remove a section, a documented name or a row from its page, and return its entry."""
    heading = part.select_one("h1, h2, h3, dt, td") or part
    name = heading.select_one(".descname") or heading
    entry = {
        "page": page,
        "anchor": str(part.get("id") or heading.get("id", "")),
        "title": title,
        "heading": name.text,
        "kind": "name" if part.name == "dl" else "section",
    }
    heading.extract()
    part.extract()
    entry["text"] = " ".join(part.text.split())
    return entry


def _in_words(maths: Tag) -> str:
    """Simple maths as plain text, such as "μj" for ``\\mu_j``. Other maths becomes three dots."""
    tex = maths.text.strip()[2:-2]  # Without its delimiters, which have two characters each.
    plain = re.sub(r"\\([a-zA-Z]+) ?", _symbol, tex).replace("_", "").replace(r"\,", "")
    still_has_tex = re.search(r"[\\{}^]", plain)
    return " … " if still_has_tex else plain


def _symbol(command: re.Match[str]) -> str:
    """The character for a TeX command. HTML has TeX's names for Greek letters and common signs."""
    name = command[1]
    if name == "ln":
        return "ln "
    return html5.get(f"{name};", command[0])
