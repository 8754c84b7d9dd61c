"""Setting the colours of a page's code aside while the page is parsed and changed.

Highlighting gives each word of code an element of its own. Those are most of a chapter's elements,
and parsing them would take a third of Sphinx's time.
"""

import re

#: Pygments opens each block with an empty span.
_HIGHLIGHTED = re.compile(r"<pre><span></span>(.*?)</pre>", re.DOTALL)
_SPAN = re.compile(r"</?span[^>]*>")
_PLAIN = re.compile(r'<pre data-block="(\d+)">.*?</pre>', re.DOTALL)


def without_highlighting(html: str) -> tuple[str, list[str]]:
    """The HTML with its blocks of code as numbered plain text, and the blocks as they were."""
    blocks: list[str] = []

    def plain(block: re.Match[str]) -> str:
        blocks.append(block[0])
        return f'<pre data-block="{len(blocks) - 1}">{_SPAN.sub("", block[1])}</pre>'

    return _HIGHLIGHTED.sub(plain, html), blocks


def with_highlighting(html: str, blocks: list[str]) -> str:
    """Put back the blocks that ``without_highlighting`` took out."""
    return _PLAIN.sub(lambda plain: _in_lines(blocks[int(plain[1])]), html)


def _in_lines(block: str) -> str:
    """With an element for each line, so that one which wraps can keep its indentation."""
    lines = block.removeprefix("<pre>").removesuffix("</pre>").splitlines(keepends=True)
    if any(line.count("<span") != line.count("</span>") for line in lines):
        return block  # A colour runs on from one line to the next.
    marked = ""
    for line in lines:
        text = _SPAN.sub("", line)
        indent = len(text) - len(text.lstrip(" "))
        marked += f'<span class="line" style="--indent:{indent}ch">{line}</span>'
    return f"<pre>{marked}</pre>"
