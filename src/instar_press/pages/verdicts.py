"""Setting out a page's verdicts: those that pass are folded away, and the rest stay in view.

Each verdict reaches the page as a quotation that opens with "label: status." in bold. Here it
becomes an item of a list, with an anchor to which the replication table links.
"""

import re
from collections import Counter
from collections.abc import Iterable
from copy import copy

from bs4 import BeautifulSoup, Tag

from instar.compendium.verdicts import CORRECTED, PASSES


def claim_anchors(labels: Iterable[str]) -> list[str]:
    """An anchor for each of a page's claims, such as "claim-figure-2". Repeats are numbered."""
    seen: Counter[str] = Counter()
    anchors = []
    for label in labels:
        anchor = "-".join(["claim", *re.findall(r"[a-z0-9]+", label.lower())])
        seen[anchor] += 1
        anchors.append(anchor if seen[anchor] == 1 else f"{anchor}_{seen[anchor]}")
    return anchors


def subject_anchor(claim_anchor: str) -> str:
    """The anchor of what a claim is about, which ``landmarks.py`` puts in the page."""
    return f"about-{claim_anchor.removeprefix('claim-')}"


def label_and_status(verdict: Tag) -> tuple[str, str]:
    assert verdict.strong
    label, _, status = verdict.strong.text.rpartition(": ")
    return label, status.removesuffix(".")


def gather_verdicts(body: BeautifulSoup) -> None:
    """Put each cell's verdicts after its other outputs, with the passes in a fold."""
    on_page = body.select(".cell_output blockquote p:has(.verdict-mark)")
    anchors = claim_anchors(label_and_status(verdict)[0] for verdict in on_page)
    for verdict, anchor in zip(on_page, anchors, strict=True):
        quotation = verdict.find_parent("blockquote")
        assert quotation
        quotation.replace_with(verdict)
        verdict.name = "li"
        verdict.attrs = {"class": "verdict", "id": anchor}

    for outputs in body.select(".cell_output:has(.verdict)"):
        passes: list[Tag] = []
        others: list[Tag] = []
        for verdict in outputs.select(".verdict"):
            _, status = label_and_status(verdict)
            (passes if status in PASSES else others).append(verdict)
        if others:
            outputs.append(_listed(body, others))
        if passes:
            is_folded_already = outputs.find_parent("details", class_="box")
            outputs.append(_listed(body, passes) if is_folded_already else _folded(body, passes))


def unfold_failures(body: BeautifulSoup) -> None:
    """Move each verdict that is not a pass out of a ``paper`` fold, to stand just beneath it."""
    for fold in body.select("details.box-paper"):
        failures = [
            verdicts
            for verdicts in fold.select("ul.verdicts")
            if verdicts.li and label_and_status(verdicts.li)[1] not in PASSES
        ]
        fold.insert_after(*failures)


def _listed(body: BeautifulSoup, verdicts: list[Tag]) -> Tag:
    listed = body.new_tag("ul", attrs={"class": "verdicts", "aria-label": "Results of checks"})
    listed.extend(verdicts)
    return listed


def _folded(body: BeautifulSoup, passes: list[Tag]) -> Tag:
    """The verdicts under a line such as "Checked: Figure 2; Theorem 3.4 (with a correction)"."""
    summary = body.new_tag("summary", string="Checked: ")
    for verdict in passes:
        _, status = label_and_status(verdict)
        assert verdict.strong
        # The label may hold maths, so its elements are copied, and not just its text.
        *label, last = (copy(piece) for piece in verdict.strong.contents)
        ending = " (with a correction)" if status == CORRECTED else ""
        separator = "" if verdict is passes[-1] else "; "
        summary.extend([*label, last.text.removesuffix(f": {status}.") + ending + separator])
    fold = body.new_tag("details", attrs={"class": "passes"})
    fold.extend([summary, _listed(body, passes)])
    return fold
