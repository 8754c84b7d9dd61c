"""Making the page that reveal.js shows, from a written deck and its chapter."""

import re
from base64 import b64decode
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from instar.display.markup import stylesheet
from instar_press.errors import CommandError
from instar_press.publishing.unchecked import UNKNOWN
from instar_press.slides.chapter import CAPTION, RESULTS, Chapter, NotInChapter
from instar_press.slides.written import (
    CUE,
    NUMBER,
    WORKING,
    Block,
    Borrowing,
    Deck,
    Slide,
    is_exhibit,
    is_figure,
)

#: Every deck's page holds this, by which a command knows that it may replace the file.
SIGNATURE = '<meta name="generator" content="instar slides">'
NO_DATA_NOTICE = (
    "A data set was not available when this deck was built, so figures or numbers are missing."
)
_LEFT_OUT = '<p class="notice">This could not be worked out. The first slide says why.</p>'
#: A figure whose width is less than this many times its height has the words beside it.
_TALL_ASPECT = 1.55
#: reveal.js shows one more element of this class at each press of the key that turns the slide.
_STEP = "fragment"

_LINK_TAG = re.compile(r"</?a\b[^>]*>")
_MATHS_THEN_PUNCTUATION = re.compile(r'<span class="math inline">[^<]*</span>[,.;:?!)]+')
_FORM_FOR_PHONES = re.compile(r"<source [^>]*>")
_IMAGE = re.compile(r'<img [^>]*src="data:image/svg\+xml;base64,([^"]*)"')
_VIEW_BOX = re.compile(rb'viewBox="\S+ \S+ (\S+) (\S+?)"')


def _for_mathjax(tex: str, options: dict[str, Any]) -> str:
    return escape(rf"\[{tex}\]" if options["display_mode"] else rf"\({tex}\)")


_MARKDOWN = (
    MarkdownIt().enable("table").use(dollarmath_plugin, double_inline=True, renderer=_for_mathjax)
)


def deck_page(deck: Deck, chapter: Chapter, *, solutions: bool = True) -> str:
    """The whole HTML of a deck. The error for a deck with faults names every slide that has one."""
    filler = _Filler(chapter, solutions)
    sections, faults = [], []
    for place, slide in enumerate(deck.slides):
        try:
            sections.append(filler.section(slide, _clock(deck, place), is_title=place == 0))
        except NotInChapter as fault:
            faults.append(f'{deck.path}, slide "{slide.headline}": {fault}')
    if faults:
        raise CommandError("\n".join(faults))
    parts = {
        "signature": SIGNATURE,
        "title": escape(deck.slides[0].headline.replace("$", "")),
        "style": f"{stylesheet()}<style>{_asset('deck.css')}</style>",
        "script": f"<script>{_asset('deck.js')}</script>",
        "slides": "\n".join(sections),
    }
    return re.sub(r"<!-- (\w+) -->", lambda mark: parts[mark[1]], _asset("deck.html"))


def _clock(deck: Deck, place: int) -> str:
    """For the notes: when a slide begins and ends, if it has cues."""
    minutes = deck.slides[place].minutes
    if not minutes:
        return ""
    start = sum(slide.minutes for slide in deck.slides[:place])
    return f"<p><b>Minutes {start:g} to {start + minutes:g} of {deck.minutes:g}</b></p>"


@dataclass
class _Filler:
    """Turns written slides into HTML, with what they ask of the chapter filled in."""

    chapter: Chapter
    solutions: bool

    @property
    def _notice(self) -> str:
        """Why results may be missing. With no such reason, a missing result is a fault."""
        return NO_DATA_NOTICE if self.chapter.lacks_data else self.chapter.changed_parameters

    def section(self, slide: Slide, clock: str, is_title: bool) -> str:
        level = "h1" if is_title else "h2"
        headline = _MARKDOWN.renderInline(self._with_numbers(slide.headline))
        notes = clock + "".join(self._html(_with_bold_times(block)) for block in slide.notes)
        classes = "slide title" if is_title else "slide"
        # A worked example is part of the lesson, so students keep it.
        held_back = slide.held_back if self.solutions or slide.mark == WORKING else []
        body = ""
        for block in [*slide.shown, *filter(is_figure, held_back)]:
            html = self._html(block)
            if not is_exhibit(block):
                body += html
            elif caption := CAPTION.search(html):
                if not slide.minutes:
                    notes += f"<p><i>{caption[1]}</i></p>"
                aspects = _aspects(html)
                if sum(aspects) < _TALL_ASPECT and len(slide.shown + held_back) > 1:
                    classes += " beside"
                shape = f"--aspect: {aspects[0]:.4f}; --panels: {len(aspects)}"
                kind = f"exhibit picture {_STEP}" if block in held_back else "exhibit picture"
                body += f'<div class="{kind}" style="{shape}">{_bare(html)}</div>'
            else:
                if not slide.held_back:
                    notes += self._solution(block)
                body += f'<div class="exhibit text">{html}</div>'
        if steps := [self._html(block) for block in held_back if not is_figure(block)]:
            hidden = "".join(f'<div class="{_STEP}">{step}</div>' for step in steps)
            body += f'<div class="held-back">{hidden}</div>'
            notes += f"<p><b>{slide.mark}</b></p>{''.join(steps)}"
            # The speaker's window has none of our styles, and would need scrolling at the board.
            notes = f'<div style="font-size: 70%">{notes}</div>'
        if is_title and self._notice:
            body += f'<p class="notice">{_MARKDOWN.renderInline(self._notice)}</p>'
        return (
            f'<section><div class="{classes}"><{level}>{headline}</{level}>'
            f'<div class="body">{body}</div></div><aside class="notes">{notes}</aside></section>'
        )

    def _html(self, block: Block) -> str:
        if not isinstance(block, Borrowing):
            return _render(self._with_numbers(block))
        try:
            found = self.chapter.find(block)
        except NotInChapter:
            if self._notice and block.kind in RESULTS:
                return _LEFT_OUT
            raise
        if block.kind == "Exercise":
            return f"<blockquote>{_render(found)}</blockquote>"
        return found if block.kind == "Figure" else _render(found)

    def _solution(self, block: Block) -> str:
        if self.solutions and isinstance(block, Borrowing) and block.kind == "Exercise":
            return _render(self.chapter.solution(self.chapter.find(block)))
        return ""

    def _with_numbers(self, markdown: str) -> str:
        def value(field: re.Match[str]) -> str:
            try:
                return self.chapter.number(field[1])
            except NotInChapter:
                if self._notice:
                    return UNKNOWN
                raise

        return NUMBER.sub(value, markdown)


def _with_bold_times(block: Block) -> Block:
    return CUE.sub(r"- **\1 min:**", block) if isinstance(block, str) else block


def _render(markdown: str) -> str:
    """Markdown as HTML without its links, since a deck stands apart from the book's pages."""
    html = _LINK_TAG.sub("", _MARKDOWN.render(markdown))
    # A browser would otherwise break a line between a formula and its comma.
    return _MATHS_THEN_PUNCTUATION.sub(r'<span class="unbroken">\g<0></span>', html)


def _bare(figure: str) -> str:
    """A figure without its caption, its form for phones, or the style that the page has once."""
    return _FORM_FOR_PHONES.sub("", CAPTION.sub("", figure.replace(stylesheet(), "")))


def _aspects(figure: str) -> list[float]:
    """The width over the height of each picture: one for a figure, or one a panel if it moves."""
    aspects = []
    for encoded in _IMAGE.findall(figure):
        box = _VIEW_BOX.search(b64decode(encoded))
        assert box
        aspects.append(float(box[1]) / float(box[2]))
    return aspects


def _asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text("utf-8")
