"""Statements from the papers, checked by the notebooks as they run."""

import math
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import asdict, dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

THIS_BOOK = "This book"
NOT_APPLICABLE = "not applicable"
ROW_KEY = "instar_claim"
# Set only while the book is built, to the names in the running notebook's parameters cell.
BOOK_PARAMETERS = "INSTAR_BOOK_PARAMETERS"

# Shapes tell the statuses apart without colour; the colours read on white and on near black.
_MARKS = {
    "reproduced": ("✓", "#00936b"),
    "reproduced with a correction": ("✎", "#b87a00"),
    "not reproduced": ("✗", "#d55e00"),
    "checked on examples": ("✓", "#2a86c7"),
    "confirmed": ("✓", "#00936b"),
    NOT_APPLICABLE: ("○", "#808080"),
}


class ClaimError(AssertionError):
    """A claim's check failed, or checked nothing."""


class Claim:
    """The evidence gathered inside one ``with`` block."""

    def __init__(self) -> None:
        self._checks = 0
        self._failures: list[str] = []
        self._found = ""

    def holds(self, condition: ArrayLike) -> None:
        """Require a truth value to be true, or every one in an array of them."""
        values = np.asarray(condition)
        if values.size and values.dtype != bool:
            raise TypeError(f"holds() needs True, False or an array of them, not {condition!r}")
        self._record(values.size > 0 and bool(values.all()), "false" if values.size else "empty")

    def close(
        self, got: ArrayLike, want: ArrayLike, *, rtol: float | None = None, atol: float = 0.0
    ) -> None:
        """Require ``|got - want| <= atol + rtol |want|``. With no tolerance, ``rtol`` is 1e-6."""
        if rtol is None:
            rtol = 0.0 if atol else 1e-6
        actual, wanted = np.asarray(got), np.asarray(want)
        comparable = actual.size > 0 and wanted.shape in ((), actual.shape)
        self._record(
            comparable and np.allclose(actual, wanted, rtol=rtol, atol=atol),
            f"got {actual}, wanted {wanted} (rtol={rtol:g}, atol={atol:g})",
        )

    def found(self, text: str) -> None:
        """Say what was computed, in Markdown formatted from the computed values."""
        self._found = " ".join(f"{self._found} {text}".split())

    def _record(self, passed: bool, detail: str) -> None:
        # Failures wait for the end of the block, so that later cells find its variables set.
        self._checks += 1
        if not passed:
            caller = traceback.extract_stack(limit=3)[0]
            self._failures.append(f"{caller.line}: {detail}")


class Claims:
    """What one paper says about one set of parameter values.

    Each keyword names a variable of the notebook and gives the value that the claims are about.
    While any of those variables holds another value, checks report "not applicable" and cannot
    fail. For the book's own findings, ``paper`` is ``"This book"``.
    """

    def __init__(self, paper: str, /, **values: object) -> None:
        self._paper = paper
        self._values = values
        self._variables = sys._getframe(1).f_globals
        if undefined := [name for name in values if name not in self._variables]:
            raise NameError(f"Claims names variables that are not defined: {', '.join(undefined)}")
        if omitted := [n for n in os.environ.get(BOOK_PARAMETERS, "").split() if n not in values]:
            raise ClaimError(f"Claims must state every parameter, but omits {', '.join(omitted)}")

    @property
    def applicable(self) -> bool:
        """Whether the notebook's variables now have the stated values."""
        return not self._changes()

    @contextmanager
    def check(self, label: str, says: str, *, status: str = "reproduced") -> Iterator[Claim]:
        """Check one result, show the verdict, and give it a row in the replication table.

        ``status`` is what passing the checks establishes: "reproduced", "reproduced with a
        correction", "not reproduced", "checked on examples" (for a theorem) or "confirmed" (for
        the book's own findings).
        """
        own = self._paper == THIS_BOOK
        allowed = ["confirmed", "checked on examples"] if own else list(_MARKS)[:4]
        if status not in allowed:
            raise ValueError(f"The status of a claim of {self._paper!r} is one of {allowed}")
        says = " ".join(says.split())
        name = f'{self._paper}, {label} ("{says}")'
        changes = self._changes()
        with self._evidence(name) as claim:
            yield claim
        if changes:
            Verdict(self._paper, label, says, f"Stated for {changes}.", NOT_APPLICABLE).show()
        elif claim._found:
            Verdict(self._paper, label, says, claim._found, status).show()
        else:
            raise ClaimError(f"{name} does not say what was computed: call found()")

    def prose(self) -> AbstractContextManager[Claim]:
        """Check numbers quoted in the text, silently and with no row in the table."""
        return self._evidence("A statement in the text")

    @contextmanager
    def _evidence(self, name: str) -> Iterator[Claim]:
        claim, applicable = Claim(), self.applicable
        try:
            yield claim
        except Exception as error:
            if applicable:
                raise ClaimError(f"{name} failed: {type(error).__name__}: {error}") from error
        if applicable and claim._failures:
            raise ClaimError("\n  ".join([f"{name} failed:", *claim._failures]))
        if applicable and not claim._checks:
            raise ClaimError(f"{name} checks nothing: call holds() or close()")

    def _changes(self) -> str:
        changes = "; ".join(
            f"`{name} = {_brief(stated)}`, not `{_brief(self._variables.get(name))}`"
            for name, stated in self._values.items()
            if not _same(stated, self._variables.get(name))
        )
        if changes and BOOK_PARAMETERS in os.environ:
            raise ClaimError(f"The claims are not applicable: they are stated for {changes}")
        return changes


@dataclass(frozen=True, repr=False)
class Verdict:
    """One checked claim: a line under its cell, and a row of the replication table."""

    paper: str
    label: str
    says: str
    found: str
    status: str

    def show(self) -> None:
        from IPython.display import display

        display(self, metadata={ROW_KEY: asdict(self)})

    def __repr__(self) -> str:
        return f"{self.label}: {self.status}. {self.found}"

    def _repr_markdown_(self) -> str:
        return (
            f"> {status_mark(self.status)} **{self.label}: {self.status}.** {self.says} "
            f'<span class="verdict-found">→ {self.found}</span>'
        )


def status_mark(status: str) -> str:
    """The coloured sign of a status, styled inline because JupyterLab lacks the book's CSS."""
    sign, colour = _MARKS[status]
    return f'<span class="verdict-mark" aria-hidden="true" style="color: {colour}">{sign}</span>'


def _same(stated: Any, actual: Any) -> bool:
    if isinstance(stated, Real) and isinstance(actual, Real):
        return math.isclose(stated, actual, rel_tol=1e-12)
    stated, actual = (v.tolist() if isinstance(v, np.ndarray) else v for v in (stated, actual))
    if isinstance(stated, list | tuple) and isinstance(actual, list | tuple):
        return len(stated) == len(actual) and all(map(_same, stated, actual))
    return bool(stated == actual)


def _brief(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else " ".join(repr(value).split())
