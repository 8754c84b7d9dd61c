"""A cell's Markdown and outputs as HTML that needs no script, font or other file.

Printed text and Markdown may quote the user's file, so no markup in them is kept, and they load
nothing. Only a figure arrives as HTML, from ``instar.display``, which escapes its own texts.
"""

import re
from functools import cache
from html import escape, unescape
from typing import Any

from ipywidgets import Widget, widget_serialization
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from instar.compendium.verdicts import NOTICE_KEY, ROW_KEY, status_mark
from instar_press.forms.run import PRINTED, CellOutput

_MATHS_IN_A_CAPTION = re.compile(r'<span class="math">\\\((.*?)\\\)</span>', re.DOTALL)
_WIDGET = "application/vnd.jupyter.widget-view+json"
_ALIGNMENT = re.compile(r"\\(begin|end)\{aligned\}|&|\{\}")
_SCRIPT = re.compile(r"<script>.*?</script>", re.DOTALL)
#: A gap within a line, which shows that printed text is in columns.
_COLUMNS = re.compile(r"\S {2,}\S")
#: TeX's names for these are shorter than those that matplotlib knows.
_LONGER_NAMES = {"le": "leq", "ge": "geq", "ne": "neq", "tfrac": "frac"}
#: The size at which maths is drawn, so that whole numbers are fine enough for its outline.
_EM = 100


def output_html(output: CellOutput, as_prose: bool = False) -> str:
    """Printed text keeps its lines, unless it is ``as_prose``, to flow to the page's width."""
    data, metadata = output
    if NOTICE_KEY in metadata:  # It is about the chapter's page.
        return ""
    if row := metadata.get(ROW_KEY):
        found = row["found"].partition(" Failed: ")[0]  # The rest quotes the check's code.
        words = f"**{row['label']}: {row['status']}.** {row['says']} → {found}"
        return f"<p>{status_mark(row['status'])} {_markdown().renderInline(words)}</p>"
    if PRINTED in data:
        text = data[PRINTED].strip("\n")
        return "".join(map(_paragraph, text.split("\n\n"))) if as_prose else _lines(text)
    if _WIDGET in data:
        return _sliders(
            widget_serialization["from_json"](f"IPY_MODEL_{data[_WIDGET]['model_id']}", None)
        )
    if "text/html" in data:
        still = _SCRIPT.sub("", data["text/html"])
        return _MATHS_IN_A_CAPTION.sub(lambda found: _maths(unescape(found[1])), still)
    if "text/markdown" in data:
        return markdown_html(data["text/markdown"])
    return _lines(data.get("text/plain", ""))


def markdown_html(text: str) -> str:
    html: str = _markdown().render(text)
    # A table's cell can hold a new line in no other way.
    html = html.replace("&lt;br&gt;", "<br>")
    html = html.replace("<table>", '<div class="instar-scrolls" tabindex="0"><table>')
    return html.replace("</table>", "</table></div>")


def _sliders(explorer: Widget) -> str:
    """Where a live explorer's sliders stand, which its still picture does not say."""
    widgets = [explorer]
    for widget in widgets:  # The list grows as it is read.
        widgets += getattr(widget, "children", ())
    values = [f"{one.description}: {one.label}" for one in widgets if hasattr(one, "options")]
    return markdown_html(f"It is drawn for {'; '.join(values)}.") if values else ""


def _lines(text: str) -> str:
    return f'<pre class="instar-scrolls" tabindex="0">{escape(text)}</pre>' if text.strip() else ""


def _paragraph(text: str) -> str:
    """A first line that stands out from indented ones is their heading."""
    if _COLUMNS.search(text):
        return _lines(text)
    first, *rest = text.split("\n")
    if rest and all(line.startswith(" ") for line in rest):
        return f"<h3>{escape(first)}</h3><p>{escape(' '.join(map(str.strip, rest)))}</p>"
    return f"<p>{escape(text)}</p>"


@cache
def _markdown() -> MarkdownIt:
    def nothing(*_: Any) -> str:
        return ""

    reader = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")
    reader.use(
        dollarmath_plugin,
        allow_labels=False,
        allow_space=False,
        allow_digits=False,
        renderer=lambda tex, _: "<br>".join(map(_maths, _ALIGNMENT.sub("", tex).split(r"\\"))),
    )
    # The book's other pages are not beside a report, so a link leaves only its words.
    reader.add_render_rule("link_open", nothing)
    reader.add_render_rule("link_close", nothing)
    return reader


@cache
def _maths(tex: str) -> str:
    """As an outline in the colour of the text, or as its TeX if matplotlib cannot set it."""
    from matplotlib.path import Path
    from matplotlib.textpath import TextPath

    known = re.sub(r"(?<=\\)[a-z]+", lambda name: _LONGER_NAMES.get(name[0], name[0]), tex)
    try:
        outline = TextPath((0, 0), f"${' '.join(known.split())}$", size=_EM)
        (left, bottom), (right, top) = outline.vertices.min(0), outline.vertices.max(0)
    except (ValueError, RecursionError):
        return f"<code>{escape(tex)}</code>"
    letters = {Path.MOVETO: "M", Path.LINETO: "L", Path.CURVE3: "Q", Path.CURVE4: "C"}
    steps = [
        letters[code] + " ".join(f"{x:.0f} {-y:.0f}" for x, y in points.reshape(-1, 2))
        if code in letters
        else "Z"
        for points, code in outline.iter_segments(simplify=False)
    ]
    width, height = right - left, top - bottom
    return (
        f'<svg role="img" aria-label="{escape(tex)}" fill="currentColor" '
        f'viewBox="{left:.0f} {-top:.0f} {width:.0f} {height:.0f}" '
        f'style="width:{0.9 * width / _EM:.2f}em;vertical-align:{0.9 * bottom / _EM:.2f}em">'
        f'<path d="{"".join(steps)}"/></svg>'
    )
