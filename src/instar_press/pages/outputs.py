"""Numbering the figures, and saying what each folded cell and each cell of a table holds.

Each function changes the HTML of one page in place. ``label_toggles`` comes after the numbering
and after ``gather_verdicts``, since its labels quote the figures' numbers and the verdicts.
"""

from copy import copy

from bs4 import BeautifulSoup, Tag

from instar_press.pages.verdicts import label_and_status


def number_figures(body: BeautifulSoup, chapter: int) -> None:
    for count, caption in enumerate(body.select("figcaption.instar-caption"), 1):
        number = f"Figure {chapter}.{count}"
        caption.insert(0, " ")
        caption.insert(0, body.new_tag("b", attrs={"class": "caption-number"}, string=f"{number}."))
        assert caption.parent
        caption.parent["id"] = f"figure-{count}"


def label_cells(body: BeautifulSoup) -> None:
    """Put its column's heading in each cell, for a screen on which book.js makes the rows cards."""
    for table in body.select("table.table:not(.replication)"):
        headings = table.select("thead th")
        for row in table.select("tbody tr"):
            for heading, cell in zip(headings, row.select("td"), strict=False):
                label = copy(heading.p or heading)
                label.name, label.attrs = "span", {"class": "column-name"}
                cell.insert(0, label)


def label_toggles(body: BeautifulSoup) -> None:
    """Replace the theme's one label for all folded code with a label for each cell."""
    for cell in body.select(".cell:has(> details.hide)"):
        assert cell.summary
        cell.summary.clear()
        cell.summary.attrs.pop("aria-label", None)
        label = body.new_tag("span", string=_label(cell))
        if r"\(" in label.text:  # The label of a claim may hold maths.
            label["class"] = "math"
        cell.summary.append(label)


def _label(cell: Tag) -> str:
    """A folded cell's opening comment, or else a few words on what it makes or checks."""
    code = cell.pre.text if cell.pre else ""
    if code.startswith("# "):
        return code.splitlines()[0].removeprefix("# ").rstrip(".")
    if code.startswith(("import ", "from ")):
        return "The imports"

    made = [number.text.rstrip(".") for number in cell.select(".caption-number")]
    if cell.table:
        made.append("the table")
    checked = [label_and_status(verdict)[0] for verdict in cell.select(".verdict")]
    if made:
        if checked:
            made.append("the checks")
        return f"Code for {' and '.join(made)}"
    if len(checked) > 1:
        return f"Code that checks “{checked[0]}” and {len(checked) - 1} more"
    if checked:
        return f"Code that checks “{checked[0]}”"
    if "Claims(" in code:
        return "The values that the checks assume"
    if ".prose()" in code:
        return "Code that checks the numbers in the text"
    return "More code"
