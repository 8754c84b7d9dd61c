"""Linking each equation number in the text to the place where that equation is shown.

The chapters keep the numbers of three papers, so "(2.7)" may mean any of three equations. Each
paper has a *part* of the book, a folder of notebooks/, and is known here by that folder's name.

Before the build, ``shown_equations`` reads the notebooks for displays with a ``\tag``. Then, for
each page, ``link_equations`` decides which paper each number means, and makes the number a link.
book/_static/book.js shows the equation when the pointer rests on that link.

Where two papers' equations share a number, the paper's short name stands beneath the display's
number. It also follows a link, unless the chapter or the sentence already says whose it is.
"""

import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bs4 import BeautifulSoup, Tag
from bs4.element import NavigableString

from instar_press.cells import read_notebook
from instar_press.errors import CommandError
from instar_press.sources import pages


class Paper(NamedTuple):
    citation: str
    short_name: str
    #: A regular expression for the ways in which the text names it.
    named_as: str


#: The papers, by their parts.
PAPERS = {
    "age": Paper("Liu, Röst and Gourley (2016)", "Liu 2016", "Liu, Röst|the first paper"),
    "size": Paper("Gourley, Liu and Lou (2017)", "Gourley 2017", "Gourley, Liu|the second paper"),
    "juvenile-adult": Paper("Cushing (1991)", "Cushing 1991", "Cushing"),
}
#: A page outside the three parts uses the numbers of this one.
_DEFAULT_PART = "age"

#: An equation's number in the text, such as "(2.19)" or "(2.10c)".
_NUMBER = re.compile(r"\((?P<number>[1-9]\.\d{1,2}[a-c]?)\)")
#: What may come between a number and "of Cushing": more numbers, as in "(2.7), (2.8) and (2.11)".
_MORE_NUMBERS = rf"(?:(?:[-–,]|and|or)? ?{_NUMBER.pattern} ?)*"
#: The letters that tell apart the lines of one system.
_LINE_LETTERS = "abc"
#: A display's tag, such as "2.4, 2.5". Away from its paper's part it may be "2.11 of Cushing".
_TAG = re.compile(r"\s*\\tag\{(?P<numbers>.*?)(?P<whose> of .*?)?\}")


class Equation(NamedTuple):
    """A displayed equation: where it is, and its TeX without the tag."""

    page: str
    anchor: str
    tex: str


#: Equations by their part and number, such as "age 2.19".
Equations = dict[str, Equation]


def shown_equations(source: Path) -> Equations:
    """Where each equation is first shown, within its own paper's part."""
    found: Equations = {}
    for page in pages(source):
        part = part_of(page)
        if not part or not (source / page).is_file():
            continue
        cells = read_notebook(source / page).cells
        text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
        displays = text.split("$$")[1::2]
        for tex in displays:
            for key, equation in _numbered(tex, page.removesuffix(".ipynb")):
                if key.startswith(f"{part} "):
                    found.setdefault(key, equation)
    return found


def link_equations(body: BeautifulSoup, page: str, shown: Equations) -> list[str]:
    """Change the page in place, and return a complaint for each number that leads nowhere."""
    # An equation that the page restates is linked there, and not where it was first shown.
    known = shown | _anchor_displays(body, page)
    complaints = []
    for text in body.find_all(string=_NUMBER):
        assert isinstance(text, NavigableString)
        # A click on the label of a fold should open the fold, so it holds no link.
        is_verbatim = text.find_parent(["code", "pre", "script", "style", "summary"])
        if not is_verbatim and not text.find_parent(class_="math"):
            complaints += _link_numbers(body, text, page, known)
    for display in body.select("div.math"):
        _set_number_apart(body, display, page, known)
    _drop_repeated_names(body)
    # A book with no equations at all has nothing to link to, and that is no fault.
    return complaints if shown else []


def _numbered(tex: str, page: str) -> Iterator[tuple[str, Equation]]:
    """Each key that refers to a display, such as "age 2.19", with the display.

    A tag may list several numbers. A display with the number 2.10a also answers to 2.10.
    """
    tag = _TAG.search(tex)
    if not tag:
        return
    numbers = tag["numbers"].split(", ")
    untagged = " ".join(_TAG.sub("", tex).split())
    part = _part_tagged(tag, page)
    # The page may also show its own paper's equation of that number.
    anchor = f"eq-{part}-{numbers[0]}" if part != _own_part(page) else f"eq-{numbers[0]}"
    equation = Equation(page, anchor, untagged)
    for number in numbers:
        yield f"{part} {number}", equation
        yield f"{part} {number.rstrip(_LINE_LETTERS)}", equation


def _anchor_displays(body: BeautifulSoup, page: str) -> Equations:
    """Give an id to the first display of each number on the page, and return those equations."""
    on_page: Equations = {}
    for display in body.select("div.math"):
        tex = display.text.strip().removeprefix(r"\[").removesuffix(r"\]")
        for key, equation in _numbered(tex, page):
            if key not in on_page:
                on_page[key] = equation
                display["id"] = equation.anchor
    return on_page


def _link_numbers(
    body: BeautifulSoup, text: NavigableString, page: str, known: Equations
) -> list[str]:
    """Link the numbers in one piece of text, and return the complaints."""
    mentions = list(_NUMBER.finditer(text))
    authors_link = text.find_parent("a")
    complaints = []
    pieces: list[str | Tag] = []
    copied_up_to = 0
    needs_name = False
    for mention in mentions:
        part = _part_meant(text, mention.end(), page)
        key = f"{part} {mention['number']}"
        target = known.get(key) or known.get(key.rstrip(_LINE_LETTERS))
        if not target:
            complaints.append(f"equation {mention[0]} of {PAPERS[part].citation} is shown nowhere")
        elif not authors_link:
            link = body.new_tag("a", string=mention[0])
            _aim(link, page, target, part)
            pieces += [text[copied_up_to : mention.start()], link]
            copied_up_to = mention.end()
            is_clear = part == part_of(page) or _part_named(_words_after(text, mention.end()))
            needs_name |= not is_clear and _is_shared(mention["number"], known)
            # In a range, such as "(2.4)-(2.6)", the name waits for the end.
            if needs_name and not text.startswith(("-(", "–("), mention.end()):
                pieces.append(_short_name(body, part))
                needs_name = False
        elif len(mentions) == 1 and authors_link["href"] == _address(page, target.page):
            # Links cannot nest. This one leads to the right page, so it can lead to the equation.
            _aim(authors_link, page, target, part)
    text.replace_with(*pieces, text[copied_up_to:])
    return complaints


def _part_meant(text: NavigableString, end_of_number: int, page: str) -> str:
    """Which paper a number belongs to. The first of these clues that is present decides."""
    # The words after it name the paper, as in "(2.10c) of Cushing".
    if named_part := _part_named(_words_after(text, end_of_number)):
        return named_part

    # It is inside a link to a part. Or, outside the parts, its row of a table has such a link.
    links = [text.find_parent("a")]
    row = text.find_parent("tr")
    if row and not part_of(page):
        links.append(row.a)
    for link in links:
        if link and (linked_part := part_of(str(link["href"]))):
            return linked_part

    # It is in a docstring, on the package's page, that names the paper.
    for docstring in text.find_parents("dd"):
        for part, paper in PAPERS.items():
            if re.search(paper.named_as, " ".join(docstring.text.split())):
                return part

    return _own_part(page)


def _words_after(text: NavigableString, end_of_number: int) -> str:
    return "".join([text[end_of_number:], *text.find_all_next(string=True, limit=3)])


def _part_named(words: str) -> str | None:
    """The paper that is named by words such as "and (2.11) of Cushing", if one is."""
    words = " ".join(words.split())
    for part, paper in PAPERS.items():
        if re.match(rf"{_MORE_NUMBERS}of (?:{paper.named_as})", words):
            return part
    return None


def _part_tagged(tag: re.Match[str], page: str) -> str:
    """Which paper a display belongs to."""
    if not tag["whose"]:
        return _own_part(page)
    if named_part := _part_named(tag["whose"]):
        return named_part
    raise CommandError(
        f"{page}: {tag[0].strip()} names no paper. "
        'End it with "of the first paper", "of the second paper" or "of Cushing".'
    )


def _is_shared(number: str, known: Equations) -> bool:
    """Whether the book shows equations of two papers with this number."""
    return sum(f"{part} {number.rstrip(_LINE_LETTERS)}" in known for part in PAPERS) > 1


def _short_name(body: BeautifulSoup, part: str) -> Tag:
    name = f"\N{NO-BREAK SPACE}{PAPERS[part].short_name}"
    return body.new_tag("small", attrs={"class": "whose"}, string=name)


def _drop_repeated_names(body: BeautifulSoup) -> None:
    """Within a paragraph, a paper is named again only after another has been."""
    last_block, last_name = None, ""
    for name in body.select("a + small.whose"):
        block = name.find_parent(["p", "li", "td", "figcaption"])
        if block is last_block and name.text == last_name:
            name.extract()
        last_block, last_name = block, name.text


def _aim(link: Tag, page: str, target: Equation, part: str) -> None:
    """Point a link at an equation, and give it what the preview shows."""
    address = "" if target.page == page else _address(page, target.page)
    link.attrs |= {
        "href": f"{address}#{target.anchor}",
        "class": "reference internal equation-link",
        "data-tex": target.tex,
        "data-paper": PAPERS[part].citation,
    }


def _set_number_apart(body: BeautifulSoup, display: Tag, page: str, known: Equations) -> None:
    """Move a display's number out of its TeX, into an element beside it.

    MathJax would keep room for the number on both sides, which a phone cannot spare.
    """
    if tag := _TAG.search(display.text):
        display.string = _TAG.sub("", display.text)
        row = display.wrap(body.new_tag("div", attrs={"class": "equation"}))
        label = body.new_tag("span", string=f"({tag['numbers']}) ")
        if tag["whose"] or any(_is_shared(number, known) for number in tag["numbers"].split(", ")):
            label.append(_short_name(body, _part_tagged(tag, page)))
        row.append(label)


def _address(page: str, target: str) -> str:
    """The relative address of the page ``target``, as seen from ``page``."""
    return posixpath.relpath(f"{target}.html", posixpath.dirname(page))


def _own_part(page: str) -> str:
    """The paper that a bare number on this page means."""
    return part_of(page) or _DEFAULT_PART


def part_of(path: str) -> str | None:
    """The part in which a page or an address lies, if it is one of the papers' parts."""
    folder = posixpath.basename(posixpath.dirname(path))
    return folder if folder in PAPERS else None
