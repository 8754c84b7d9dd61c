"""The share of a cohort that has not finished its stage, when its members' needs differ.

The development X that an insect needs has a gamma distribution. In units of its mean, let S(x) be
the chance that X > x. A cohort is spread evenly from x = a to b, so its share is the mean of S over
that range. That is (F(a) - F(b)) / (b - a), where F(x) = E max(X - x, 0) is the integral of S.

SciPy's S would take most of a run's time, so it is tabulated and joined by straight lines.
"""

import numpy as np
from scipy.special import gammaincc, gammainccinv

from ...numerics.common import Array, Values

#: These put S right to about 1e-5, with errors that cancel in the mean.
_POINTS = 1024
#: The table leaves out this chance at each end.
_TAIL = 1e-10
#: In a batch, a smaller spread stands for none. A narrower cohort would be lost in rounding.
_LEAST_SPREAD, _LEAST_WIDTH = 1e-4, 1e-6


class Needs:
    """``spread`` is the coefficient of variation: one number, or one for each candidate."""

    def __init__(self, spread: Values) -> None:
        spreads, table_of = np.unique(np.maximum(spread, _LEAST_SPREAD), return_inverse=True)
        shape = spreads[:, None] ** -2.0
        low, high = (gammainccinv(shape, chance) / shape for chance in (1 - _TAIL, _TAIL))
        spacing = (high - low) / (_POINTS - 1)
        survival = gammaincc(shape, shape * (low + spacing * np.arange(_POINTS)))
        survival[:, 0], survival[:, -1] = 1, 0
        rise = np.diff(survival, append=0)
        # F is summed from the far end, so that it is accurate however small it is.
        integral = np.cumsum((survival + rise / 2)[:, ::-1], axis=1)[:, ::-1]
        self._tables = integral.ravel(), survival.ravel(), rise.ravel() / 2
        table_of = np.ravel(table_of)
        self._low, self._spacing = low[table_of, 0], spacing[table_of, 0]
        self._first_entry = _POINTS * table_of

    def unfinished(self, least: Array, width: Array) -> Array:
        """For cohorts whose development runs from ``least`` to ``least + width``."""
        begin = (least - self._low) / self._spacing
        cells = np.maximum(width, _LEAST_WIDTH) / self._spacing
        return np.clip((self._integral(begin) - self._integral(begin + cells)) / cells, 0, 1)

    def _integral(self, place: Array) -> Array:
        """F, where both it and the place in the table are measured in cells."""
        inside = np.fmin(np.fmax(place, 0), _POINTS - 1)
        cell = inside.astype(int)
        within, entry = inside - cell, cell + self._first_entry
        integral, survival, half_rise = (table.take(entry) for table in self._tables)
        return integral - within * (survival + within * half_rise) - np.minimum(place, 0)


def needs_of(spread: Values) -> Needs | None:
    """None if all need the same."""
    return Needs(spread) if np.any(spread) else None
