"""The things that a reader asks for by number: figures, theorems and equations.

Each is a *landmark*. The search puts one first when it is named, and the replication table leads
to the one that a claim is about.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from bs4 import BeautifulSoup, Tag

from instar_press.pages.equations import PAPERS, Equations, part_of
from instar_press.pages.verdicts import label_and_status, subject_anchor

#: How a caption says that its figure is one of the paper's.
_PAPERS_FIGURE = re.compile(r"The paper['’]s (Figure \d+)")
_THEOREM = re.compile(r"(?:Theorem|Lemma|Proposition|Corollary) \d+(?:\.\d+)?")
#: How a claim's label opens if it is about a landmark. Of a figure it may name one panel.
_SUBJECT = re.compile(rf"Figure \d+|{_THEOREM.pattern}|(?P<equation>\(\d\.\d+[a-c]?\))")


class Landmark(NamedTuple):
    #: Such as "Figure 2", "Theorem 3.4" or "Equation (3.28)".
    name: str
    #: The citation of the paper whose number it has. It is empty for the book's own figures.
    paper: str
    element: Tag
    anchor: str
    #: False for an equation that an earlier chapter has shown.
    is_original: bool = True


def find_landmarks(body: BeautifulSoup, page: str, shown: Equations) -> list[Landmark]:
    """Once the figures and equations have their anchors. This gives the theorems theirs."""
    part = part_of(page)
    paper = PAPERS[part].citation if part else ""
    return [*_figures(body, paper), *_theorems(body, paper), *_equations(body, page, shown)]


def mark_subjects(body: BeautifulSoup, landmarks: list[Landmark]) -> None:
    """Give each claim an anchor on the landmark that its label names, or else on its verdict."""
    by_name = {landmark.name: landmark.element for landmark in reversed(landmarks)}
    for verdict in body.select(".verdict"):
        name = ""
        if subject := _SUBJECT.match(label_and_status(verdict)[0]):
            name = f"Equation {subject[0]}" if subject["equation"] else subject[0]
        # A line of a system, such as (2.1c), may be shown under the number of the whole.
        element = by_name.get(name) or by_name.get(re.sub(r"[a-c]\)", ")", name)) or verdict
        add_landing(body, element, subject_anchor(str(verdict["id"])))


def add_landing(body: BeautifulSoup, element: Tag, anchor: str) -> None:
    """An element has only one id, so its further anchors lie inside it. book.css knows of them."""
    element.insert(0, body.new_tag("span", attrs={"class": "landing", "id": anchor}))


def _figures(body: BeautifulSoup, paper: str) -> Iterator[Landmark]:
    for number in body.select("figure[id] .caption-number"):
        figure = number.find_parent("figure")
        assert figure and number.parent
        yield Landmark(number.text.rstrip("."), "", figure, str(figure["id"]))
        if original := _PAPERS_FIGURE.match(number.parent.text.removeprefix(number.text).strip()):
            yield Landmark(original[1], paper, figure, str(figure["id"]))


def _theorems(body: BeautifulSoup, paper: str) -> Iterator[Landmark]:
    seen = set()
    for title in body.select(".box-theorem > .box-title"):
        numbered = _THEOREM.match(title.text.strip())
        if numbered and numbered[0] not in seen:
            assert title.parent
            seen.add(numbered[0])
            title.parent["id"] = anchor = re.sub(r"\W+", "-", numbered[0].lower())
            yield Landmark(numbered[0], paper, title.parent, anchor)


def _equations(body: BeautifulSoup, page: str, shown: Equations) -> Iterator[Landmark]:
    """Those of the page's own paper, whose anchors name no other."""
    part = part_of(page)
    for display in body.select(".equation > div.math[id]") if part else ():
        anchor, label = str(display["id"]), display.find_next_sibling("span")
        assert part and label and display.parent
        if not re.match(r"eq-\d", anchor):
            continue
        # A display may have several numbers, and 2.10a also answers to 2.10.
        numbers = re.findall(r"\d\.\d+[a-c]?", label.text)
        for number in dict.fromkeys([*numbers, *(number.rstrip("abc") for number in numbers)]):
            first = shown.get(f"{part} {number}")
            is_original = bool(first and (first.page, first.anchor) == (page, anchor))
            name, paper = f"Equation ({number})", PAPERS[part].citation
            yield Landmark(name, paper, display.parent, anchor, is_original)
