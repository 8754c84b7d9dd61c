"""Reading a deck as its author wrote it. slides/README.md describes the format.

A deck is Markdown in which each heading begins a slide. A line such as ``Figure: Three histories``
is a *borrowing* of something of the chapter's. The one thing that a slide gives its audience to
look at is its *exhibit*. What follows ``Answer:`` or ``Working:`` is held back until the
lecturer asks for it. A *cue* is a line of the notes that opens with its minutes.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

from instar_press.errors import CommandError

_EXHIBITS = ("Figure", "Table", "Equation", "Printed", "Exercise")
_PROSE = ("Section", "Paragraph", "Claim")
_BORROWING_LINE = rf"^(?:{'|'.join(_EXHIBITS + _PROSE)}):[^\n]*"
#: These make a slide a question for the class, and an example for the board.
ANSWER, WORKING = "Answer:", "Working:"
_MARK = rf"(?:Notes:|(?:{ANSWER}|{WORKING})(?=[ \t]*$))"
#: Fenced code, a display, a heading, a mark, a borrowing, or anything else up to a blank line.
_BLOCK = re.compile(
    rf"```.*?```|\$\$.*?\$\$|^#+ [^\n]*|^{_MARK}|{_BORROWING_LINE}"
    rf"|\S.*?(?=\n\s*\n|\n#+ |\n\$\$|\n{_MARK}|\n{_BORROWING_LINE}|\Z)",
    re.DOTALL | re.MULTILINE,
)
#: An expression and its format, as in {{ period:.1f }}. A brace before it belongs to TeX.
NUMBER = re.compile(r"\{\{(?!\{)\s*(.+?)\s*\}\}", re.DOTALL)
#: The opening of a cue, as in "- 2 min: Ask for a guess."
CUE = re.compile(r"^[-*][^\S\n]+(\d+(?:\.\d+)?)[^\S\n]*min(?:ute)?s?:", re.MULTILINE)


@dataclass(frozen=True)
class Borrowing:
    kind: str
    name: str


#: A borrowing, or else Markdown.
Block = Borrowing | str


@dataclass
class Slide:
    headline: str
    shown: list[Block] = field(default_factory=list)
    #: ANSWER or WORKING, if the slide holds something back.
    mark: str | None = None
    held_back: list[Block] = field(default_factory=list)
    notes: list[Block] = field(default_factory=list)

    @property
    def minutes(self) -> float:
        """The time that the cues add up to, which is 0 if there are none."""
        written = [block for block in self.notes if isinstance(block, str)]
        return sum(float(minutes) for block in written for minutes in CUE.findall(block))

    @property
    def exhibits(self) -> list[Block]:
        """A working may have any number of displays, but a held-back figure fills the slide."""
        return [*filter(is_exhibit, self.shown), *filter(is_figure, self.held_back)]


@dataclass(frozen=True)
class Deck:
    path: Path
    #: The first is the title slide.
    slides: list[Slide]
    #: What stands between each pair of double braces.
    expressions: list[str]

    @property
    def minutes(self) -> float:
        return sum(slide.minutes for slide in self.slides)


def deck_path(source: Path, page: str) -> Path:
    """Where the deck of a chapter is written, whether or not it exists."""
    return source / "slides" / Path(page).relative_to("notebooks").with_suffix(".md")


def read_decks(source: Path, pages: list[str]) -> dict[str, Deck]:
    """The deck of each of these pages that is a chapter and has one."""
    paths = {page: deck_path(source, page) for page in pages if page.endswith(".ipynb")}
    return {page: read_deck(path) for page, path in paths.items() if path.exists()}


def read_deck(path: Path) -> Deck:
    try:
        text = path.read_text("utf-8-sig")
    except UnicodeDecodeError:
        raise CommandError(f"{path} is not text in UTF-8, as a deck must be.") from None
    # Some keyboards slip in a no-break space after "#", which would join two slides.
    text = text.replace("#\N{NO-BREAK SPACE}", "# ")
    if not text.lstrip().startswith("# "):
        raise CommandError(f"{path} must open with its title, as in: # A primer")
    slides: list[Slide] = []
    filling: list[Block] = []
    for block in markdown_blocks(text):
        if block.startswith(("# ", "## ")):
            slides.append(Slide(block.lstrip("# ")))
            filling = slides[-1].shown
        elif block == "Notes:":
            filling = slides[-1].notes
        elif block in (ANSWER, WORKING) and filling is slides[-1].shown:
            slides[-1].mark = block
            filling = slides[-1].held_back
        elif re.match(_BORROWING_LINE, block):
            kind, _, name = block.partition(":")
            filling.append(Borrowing(kind, name.strip()))
        else:
            filling.append(block)
    for slide in slides:
        if len(slide.exhibits) > 1:
            raise CommandError(
                f'{path}, slide "{slide.headline}": a slide has one figure, table, equation or '
                f"listing, and this has {len(slide.exhibits)}. Split it."
            )
    return Deck(path, slides, expressions=list(dict.fromkeys(NUMBER.findall(text))))


def markdown_blocks(text: str) -> list[str]:
    return [block.strip() for block in _BLOCK.findall(text)]


def is_figure(block: Block) -> bool:
    return isinstance(block, Borrowing) and block.kind == "Figure"


def is_exhibit(block: Block) -> bool:
    if isinstance(block, Borrowing):
        return block.kind in _EXHIBITS
    return block.startswith(("$$", "|", "```"))
