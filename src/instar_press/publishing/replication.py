"""The replication table, which lists every claim that the chapters check.

Each verdict in an executed notebook carries its fields in its output's metadata. They are gathered
here as rows, which become both the tables of book/replication.md and the file claims.json.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from nbformat import NotebookNode

from instar.compendium.claims import THIS_BOOK
from instar.compendium.verdicts import ROW_KEY, status_mark
from instar_press.cells import outputs
from instar_press.pages.verdicts import claim_anchors, subject_anchor

#: A verdict's fields, and under "notebook" the page that made it.
Row = dict[str, str]

_FIELDS = ("paper", "label", "says", "found", "status")
_TABLE_OPENING = ":::{list-table}\n:header-rows: 1\n:widths: 16 34 33 17\n:class: replication\n"


def claim_rows(notebook: NotebookNode, page: str) -> list[Row]:
    rows = []
    for _, output in outputs(notebook):
        if verdict := output.get("metadata", {}).get(ROW_KEY):
            rows.append({field: verdict[field] for field in _FIELDS} | {"notebook": page})
    return rows


def replication_tables(rows: list[Row]) -> str:
    """One MyST table for each paper in reading order, and last the book's own findings."""
    by_paper: dict[str, list[Row]] = {}
    for row in _with_addresses(rows):
        by_paper.setdefault(row["paper"], []).append(row)
    papers = sorted(by_paper, key=lambda paper: paper == THIS_BOOK)
    return "\n".join(_section(paper, by_paper[paper]) for paper in papers)


def _with_addresses(rows: list[Row]) -> Iterator[Row]:
    """Each row with the addresses of its verdict and of what that is about, from this page."""
    for notebook, group in groupby(rows, key=lambda row: row["notebook"]):
        on_page = list(group)
        anchors = claim_anchors(row["label"] for row in on_page)
        for row, anchor in zip(on_page, anchors, strict=True):
            page = f"../{notebook.removesuffix('.ipynb')}.html"
            yield row | {
                "verdict": f"{page}#{anchor}",
                "subject": f"{page}#{subject_anchor(anchor)}",
            }


def _section(paper: str, rows: list[Row]) -> str:
    """A heading, a count of each status, and the table."""
    is_own = paper == THIS_BOOK
    heading = "Findings of this book" if is_own else paper
    statuses = Counter(row["status"] for row in rows)
    tally = ", ".join(f"{number} {status}" for status, number in statuses.most_common())
    table = [
        _table_row("Result", "We say" if is_own else "The paper says", "We computed", "Status")
    ]
    for row in rows:
        # The links are in HTML, since MyST knows nothing of an anchor that is added to its output.
        link = f'<a href="{row["subject"]}">{row["label"]}</a>'
        status = f'{status_mark(row["status"])}&nbsp;<a href="{row["verdict"]}">{row["status"]}</a>'
        table.append(_table_row(link, row["says"], row["found"], status))
    return "\n".join([f"## {heading}\n", f"{tally}.\n", _TABLE_OPENING, *table, ":::\n"])


def _table_row(*cells: str) -> str:
    # The empty span stops a cell such as "1. Stable" or "> 0" from opening a list or a quotation.
    return "* - " + "\n  - ".join(f"<span></span>{text}" for text in cells)
