"""From rows that each have one day to jars, in a table with a row for each day or each adult."""

from collections import Counter

import numpy as np

from ..numerics.common import Array
from .cells import Places
from .jars import Jar, recorded_days

#: This share of the adults were found after a gap no longer than the longest usual one. The rest
#: are stragglers, before whom there were probably looks that found nobody.
_FOUND_AFTER_USUAL_GAPS = 0.9


def likely_looks(days: Array, adults: Array) -> Array:
    """When the jars were looked at, if the table has only the days on which adults were found.

    All jars are taken to share their looks: every day in the table, and one before each long gap.
    """
    found = Counter[float]()
    for day, number in zip(days, adults, strict=True):
        found[day] += number
    looks = np.array(sorted(found))
    gaps = np.diff(looks)
    if not gaps.size:
        return looks
    weights = [int(found[day]) for day in looks[1:]]
    longest = np.quantile(np.repeat(gaps, weights), _FOUND_AFTER_USUAL_GAPS, method="lower")
    unseen = looks[np.diff(looks, prepend=0) > longest * (1 + 1e-9)] - longest
    return np.union1d(looks, unseen)


def with_days(jar: Jar, looks: Array, days: Array, adults: Array) -> Jar:
    """The jar with the timing of its adults, of which so many were found on each of these days."""
    looks = looks[looks <= jar.ended]
    if len(looks) < 2 or not adults.sum():
        return jar  # One look says only how many had emerged by then.
    middles = recorded_days(np.append(0, looks))
    each = np.repeat(
        middles[np.searchsorted(looks, days[adults > 0])], adults[adults > 0].astype(int)
    )
    variance = each.var(ddof=1) if len(each) > 1 else np.nan
    return jar._replace(looks=tuple(looks), mean_days=each.mean(), variance_of_days=variance)


def repeated_days(jars: list[Places], days: Array) -> list[tuple[int, int]]:
    """Each row that has the day of an earlier row of its jar, after that earlier row."""
    pairs = []
    for rows in jars:
        first: dict[float, int] = {}
        pairs += [
            (first[days[row]], row) for row in rows if first.setdefault(days[row], row) != row
        ]
    return pairs


def look_like_running_totals(jars: list[Places], days: Array, adults: Array) -> bool:
    """Whether no jar's count ever falls, though some stay the same while above zero."""
    series = [adults[sorted(rows, key=lambda row: days[row])] for rows in jars]
    stays = sum(((np.diff(own) == 0) & (own[1:] > 0)).any() for own in series)
    return all((np.diff(own) >= 0).all() for own in series) and 2 * stays > len(series)
