"""The HTML that figures and explorers share, and the sending of it to a notebook.

A caption or a label is plain text that may hold maths between dollars. It may be bound for HTML,
for matplotlib or for Markdown, and each needs its own escaping. ``_DOLLARS`` decides for all three
which dollars open maths and which are signs of money.
"""

import os
import re
import string
from base64 import b64encode
from collections.abc import Callable
from functools import cache
from html import escape
from pathlib import Path

from IPython.display import publish_display_data

#: Set in the environment when outputs are bound for a web page, and so need no printable form.
WEB_ONLY = "INSTAR_WEB_ONLY"
_DOLLARS = re.compile(
    r"""
    (?P<sign>
        \\\$                        # A dollar is a sign of money if it is escaped,
      | \$ (?= \d (?:               # or if a digit follows it, and the next dollar
            [^$]* $                 #   does not exist,
          | [^$]* \$ \d             #   or comes before a digit too,
          | [^$]* [\s(] \$ [\w\\]   #   or looks like the opening of some maths.
        ))
    )
    | \$ (?P<maths> (?: \\. | [^$\\] )+ ) \$
    | (?P<unclosed> \$ )
    """,
    re.DOTALL | re.VERBOSE,
)
#: Maths or an escaped sign, in a text whose signs have all been escaped.
_MATHS_OR_SIGN = re.compile(r"((?<!\\)\$(?:\\.|[^$\\])+\$|\\\$)")
_PUNCTUATION = re.compile(f"[{re.escape(string.punctuation)}]")
#: What Python makes of the start of \alpha, \beta, \tau and so on, in a string that is not raw.
_CONTROL_CHARACTER = re.compile(r"[\a\b\t\v\f\r]")
#: These are replaced in order. What is left of a command is its name, such as "mu" or "times".
_SPOKEN = {
    r"\\[dt]?frac\{(.*?)\}": r"\1 over ",
    r"\\(math[a-z]+|text|operatorname|left|right|var|[,;!])": " ",
    r"\^": " to the power ",
    r"[\\{}_]": " ",
}
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@cache
def asset(name: str) -> str:
    """The text of a stylesheet or script in this folder."""
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def stylesheet() -> str:
    """A style element. Every output has one, since a notebook has nowhere else to keep it."""
    return f"<style>{asset('display.css')}</style>"


def play_button(*, hidden: bool = False) -> str:
    """The button that play.js works. The stylesheet shows whichever of its words applies."""
    return (
        f'<button type="button" class="instar-play"{" hidden" if hidden else ""}>'
        "<span>Play</span><span>Pause</span><span>Step</span></button>"
    )


def script(*names: str) -> str:
    return f"<script>{''.join(map(asset, names))}</script>"


def require_text(**texts: str) -> None:
    """Refuse a text that is empty or has broken maths. The error uses the keyword as its name.

    Alt text is never typeset, so its dollars need not pair.
    """
    for name, text in texts.items():
        if not isinstance(text, str) or not text.strip():
            raise ValueError(f"{name} must be some words, not {text!r}")
        if _CONTROL_CHARACTER.search(text):
            raise ValueError(f'{name} has a control character: write maths as r"$\\tau$": {text!r}')
        if name != "alt" and any(found["unclosed"] for found in _DOLLARS.finditer(text)):
            raise ValueError(
                rf"{name} has a $ that is never closed; for a dollar sign write \$: {text!r}"
            )


def prose(text: str) -> str:
    """Escape text, and mark its ``$maths$`` as both Sphinx and JupyterLab expect."""

    def marked(found: re.Match[str]) -> str:
        if maths := found["maths"]:
            return rf'<span class="math">\({maths}\)</span>'
        # A sign gets an element of its own, since MathJax pairs dollars only within an element.
        return "<span>$</span>"

    return _DOLLARS.sub(marked, escape(text))


def spoken(text: str) -> str:
    r"""Text for a screen reader, which would spell out the TeX of its ``$maths$``.

    >>> spoken(r"competition $\epsilon_j \times 10^{-5}$")
    'competition epsilon j times 10 to the power -5'
    """

    def in_words(found: re.Match[str]) -> str:
        maths = found["maths"] or "$"
        for pattern, words in _SPOKEN.items():
            maths = re.sub(pattern, words, maths)
        return " ".join(maths.split())

    return _DOLLARS.sub(in_words, text)


def with_signs_escaped(text: str) -> str:
    """Text for matplotlib or Markdown, which would pair two dollar signs as maths."""
    return _DOLLARS.sub(lambda found: found[0] if found["maths"] else r"\$", text)


def publish(html: str, alt: str, caption: str, draw_png: Callable[[], bytes]) -> None:
    """Display a picture's HTML, with a form for print unless it is bound only for the web.

    LaTeX cannot show HTML, so it takes a PNG, and then the caption from a second output. That
    output's HTML is empty, so that a notebook does not show the caption twice.
    """
    bundle = {"text/html": html, "text/plain": alt}
    if WEB_ONLY in os.environ:
        publish_display_data(bundle)
    else:
        publish_display_data(bundle | {"image/png": b64encode(draw_png()).decode()})
        publish_display_data({"text/html": "<span></span>", "text/markdown": _markdown(caption)})


def _markdown(text: str) -> str:
    """Text as Markdown that shows it literally: all punctuation outside its maths is escaped."""
    pieces = _MATHS_OR_SIGN.split(with_signs_escaped(text))
    # The split puts the words at the even places, and what the pattern matched between them.
    pieces[::2] = [_PUNCTUATION.sub(r"\\\g<0>", words) for words in pieces[::2]]
    return "".join(pieces)


def data_url(svg: str) -> str:
    return f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"


def image(svg: str, alt: str) -> str:
    # The class keeps the book's theme from dimming the picture.
    return f'<img class="dark-light" alt="{escape(alt)}" src="{data_url(svg)}">'


def picture(wide: str, narrow: str, alt: str) -> str:
    """An image that gives way to its narrow form, if it has one, on a phone."""
    if not narrow:
        return image(wide, alt)
    source = f'<source media="screen and (max-width: 540px)" srcset="{data_url(narrow)}">'
    return f"<picture>{source}{image(wide, alt)}</picture>"


def captioned(body: str, caption: str) -> str:
    return (
        f'<figure class="instar-figure">{stylesheet()}{body}'
        f'<figcaption class="instar-caption">{prose(caption)}</figcaption></figure>'
    )
