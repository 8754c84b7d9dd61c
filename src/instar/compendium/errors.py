"""The error that the command line reports without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class CommandError(Exception):
    """A command cannot go on, for a reason that its user can mend."""


def suggestion(misspelt: str, names: Iterable[str]) -> str:
    """A sentence that offers the nearest name, or else all of them."""
    by_lower_case = {name.lower(): name for name in names}
    if nearest := get_close_matches(misspelt.lower(), by_lower_case, n=1, cutoff=0.5):
        return f"Did you mean {by_lower_case[nearest[0]]}?"
    return f"Choose from: {', '.join(by_lower_case.values())}." if by_lower_case else "It has none."
