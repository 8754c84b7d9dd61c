"""The HTML that figures and explorers share."""

import re
from base64 import b64encode
from functools import cache
from html import escape
from pathlib import Path

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@cache
def asset(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def stylesheet() -> str:
    """Every output carries its own, since a notebook has nowhere else to keep one."""
    return f"<style>{asset('display.css')}</style>"


def require_text(**texts: str) -> None:
    for name, text in texts.items():
        if not isinstance(text, str) or not text.strip():
            raise ValueError(f"{name} must be some words, not {text!r}")
        if re.search(r"[\a\b\t\v\f\r]", text):
            raise ValueError(f'{name} has a control character: write maths as r"$\\tau$": {text!r}')
        if text.count("$") % 2:
            raise ValueError(f"{name} has a $ that is never closed: {text!r}")


def prose(text: str) -> str:
    """Escape text, and mark its ``$maths$`` as both Sphinx and JupyterLab expect."""
    return re.sub(r"\$([^$]+)\$", r'<span class="math">\\(\1\\)</span>', escape(text))


def data_url(svg: str) -> str:
    return f"data:image/svg+xml;base64,{b64encode(svg.encode()).decode()}"


def image(svg: str, alt: str) -> str:
    # The class keeps the book's theme from dimming the picture.
    return f'<img class="dark-light" alt="{escape(alt)}" src="{data_url(svg)}">'


def captioned(body: str, caption: str) -> str:
    return (
        f'<figure class="instar-figure">{stylesheet()}{body}'
        f'<figcaption class="instar-caption">{prose(caption)}</figcaption></figure>'
    )
