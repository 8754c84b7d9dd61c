"""The limits that keep a deck a lecture, and not a chapter cut up."""

import re

from bs4 import BeautifulSoup

from instar_press.slides.written import ANSWER, CUE, NUMBER, WORKING, Borrowing, is_exhibit

FEWEST_SLIDES, MOST_SLIDES = 6, 16
MOST_WORDS_IN_HEADLINE = 14
MOST_WORDS_WITH_EXHIBIT = 35
MOST_WORDS_ALONE = 60
MOST_WORDS_HELD_BACK = 70

MINUTES_IN_A_LECTURE = 50
MOST_WORDS_IN_A_CUE = 35
#: For each mark, how its slide's headline opens and the fewest such slides in a lecture.
TASKS = {WORKING: ("At the board:", 1), ANSWER: ("Question:", 2)}
_EQUATION = re.compile(r"\((\d\.\d+[a-z]?)\)")
_THEOREM = re.compile(r"(?:Theorem|Lemma|Proposition|Corollary) \d+(?:\.\d+)?")


def count_words(markdown):
    """A formula or a computed number counts as one word, and a list's marks as none."""
    plain = re.sub(r"\$\$.+?\$\$|\$.+?\$", "x", NUMBER.sub("1", markdown), flags=re.DOTALL)
    return sum(any(map(str.isalnum, word)) for word in plain.split())


def breaches(deck):
    if not FEWEST_SLIDES <= len(deck.slides) <= MOST_SLIDES:
        yield f"it has {len(deck.slides)} slides, not {FEWEST_SLIDES} to {MOST_SLIDES}"
    only_words = [slide for slide in deck.slides[1:] if not slide.exhibits and not slide.mark]
    if len(only_words) > len(deck.slides) / 3:
        yield "more than a third of its slides have only words"
    for number, slide in enumerate(deck.slides, start=1):
        prose = [block for block in slide.shown if not is_exhibit(block)]
        words = sum(count_words(block) for block in prose if isinstance(block, str))
        most = MOST_WORDS_WITH_EXHIBIT if slide.exhibits else MOST_WORDS_ALONE
        if words > most:
            yield f"slide {number} has {words} words, and may have {most}"
        held_back = sum(count_words(block) for block in slide.held_back if isinstance(block, str))
        if held_back > MOST_WORDS_HELD_BACK:
            yield f"slide {number} holds back more than {MOST_WORDS_HELD_BACK} words"
        if count_words(slide.headline) > MOST_WORDS_IN_HEADLINE:
            yield f"slide {number} has a headline of more than {MOST_WORDS_IN_HEADLINE} words"
        if any(isinstance(block, Borrowing) and block.kind != "Claim" for block in prose):
            yield f"slide {number} shows the chapter's prose, which belongs in the notes"
        if not slide.notes:
            yield f"slide {number} has no notes"


def breaches_of_a_lecture(deck, html):
    """What keeps a deck, whose page is ``html``, from being a plan that anyone could teach from."""
    if deck.minutes != MINUTES_IN_A_LECTURE:
        yield f"its cues take {deck.minutes:g} minutes, not {MINUTES_IN_A_LECTURE}"
    for mark, (opening, fewest) in TASKS.items():
        if sum(slide.mark == mark and bool(slide.held_back) for slide in deck.slides) < fewest:
            yield f'it needs {fewest} or more slides with "{mark}"'
        for number, slide in enumerate(deck.slides, start=1):
            if slide.headline.startswith(opening) != (slide.mark == mark):
                yield f'slide {number} must have both "{opening}" and "{mark}", or neither'
    for number, slide in enumerate(deck.slides, start=1):
        lines = [line for block in slide.notes for line in str(block).splitlines()]
        if not all(map(CUE.match, lines)):
            yield f"slide {number} has notes that are not cues"
        elif any(count_words(CUE.sub("", line)) > MOST_WORDS_IN_A_CUE for line in lines):
            yield f"slide {number} has a cue of more than {MOST_WORDS_IN_A_CUE} words"
    for cited in sorted(_cited_but_not_shown(html)):
        yield f"it cites {cited}, which no slide shows"


def _cited_but_not_shown(html):
    """An equation is shown by its tag, and a theorem by a quotation that opens with its title."""
    page = BeautifulSoup(html, "html.parser").main
    shown = " ".join(slide.text for slide in page.select(".slide"))
    tags = re.findall(r"\\tag\{([\w.]+)", shown)
    titles = [_THEOREM.match(quoted.text.strip()) for quoted in page.select(".slide blockquote")]
    # In a formula, a number in brackets is an argument or a factor.
    for formula in page.select(".math"):
        formula.decompose()
    words = page.get_text(" ")
    equations = {f"({number})" for number in _EQUATION.findall(words) if number not in tags}
    return equations | set(_THEOREM.findall(words)) - {title[0] for title in titles if title}
