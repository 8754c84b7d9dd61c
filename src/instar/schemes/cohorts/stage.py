"""The cohorts of one stage.

Those that entered the stage in one tick make one cohort. They are spread evenly over a range of
development, and all cohorts develop at one rate. Without any spread in what they need, the share of
that range which has passed the stage's duration has moulted.
"""

from typing import Self

import numpy as np

from ...numerics.common import Array, Values
from .needs import Needs

#: The width of a cohort that entered while development had stopped.
NO_WIDTH = 1e-200
#: The oldest cohort is dropped when it holds less than this share of its stage.
_NEGLIGIBLE = 1e-12
#: Room is made for at least this many cohorts at a time.
_LEAST_ROOM = 8


class StageCohorts:
    """A table with a row for each cohort. A column that all colonies share has one entry for them.

    The attributes are views of its rows that are in use, and may be changed in place.
    """

    #: How many are in the stage. Where exposure kills, see ``expected`` and ``rivalry``.
    alive: Array
    #: The development that its least developed member still needs, on average.
    to_grow: Array
    #: How much further its most developed member is.
    width: Array
    #: The share that had not moulted at the end of the last tick.
    unfinished: Array
    # Only some models have the rest.
    #: The mean weight of its members.
    weight: Array
    #: The competition that it has met: the integral over time of eps times its weighted rivals.
    exposure: Array
    #: See ``whole`` and ``rivalry``.
    tilt: Array
    uncrowded: Array

    def __init__(self, needs: Needs | None, **columns: Array) -> None:
        self._needs, self._table = needs, columns
        self._has_colonies = columns["alive"].shape[1] > 1
        #: How many of the last rows were added since this copy was made.
        self.new_rows = 0
        self._use(len(columns["alive"]))

    @property
    def columns(self) -> dict[str, Array]:
        return {name: column[: self.rows] for name, column in self._table.items()}

    def with_columns(self, **columns: Array) -> "StageCohorts":
        return StageCohorts(self._needs, **self.columns | columns)

    def copy(self, room: int) -> Self:
        """With room for so many more cohorts."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), new_rows=0)
        other._make_room(room)
        return other

    def add(self, **row: Values) -> None:
        """A newest cohort. It has 0 in any column that is not named."""
        if self.rows == len(self._table["alive"]):
            self._make_room(max(_LEAST_ROOM, self.rows // 4))
        if self._has_colonies:
            for name, value in row.items():
                self._widen(name, value)
        table, newest = self._table, self.rows
        for name, value in row.items():
            table[name][newest] = value
        self.new_rows += 1
        self._use(newest + 1)

    def change(self, name: str, amount: Values) -> None:
        """Add to a column, which may be the first time that the colonies differ in it."""
        if self._has_colonies:
            self._widen(name, amount)
        column = getattr(self, name)
        column += amount

    def grow(self, grown: Values) -> None:
        if self._has_colonies:
            self._widen("unfinished", grown)
            self._widen("to_grow", grown)
        self.to_grow -= grown

    def unfinished_after(self, grown: Values | None, duration: Values) -> Array:
        """The share of each cohort that will not have moulted after this much more development."""
        to_grow = self.to_grow if grown is None else self.to_grow - grown
        if self._needs:
            share = self._needs.unfinished(1 - to_grow / duration, self.width / duration)
            return np.minimum(share, self.unfinished)  # Rounding must not bring any back.
        return np.minimum(np.maximum(to_grow / self.width, 0.0), 1.0)

    def ages(self, duration: Values) -> Array:
        """The mean age of each whole cohort, where development is age. This has one axis."""
        return (duration - self.to_grow + self.width / 2)[:, 0, 0]

    def drop_spent(self, present: Array) -> None:
        """Drop the oldest cohorts, as far as the first of which any are ``present``."""
        occupied = np.logical_or.reduce(present, axis=(1, 2)).nonzero()[0]
        oldest = occupied[0] if occupied.size else self.rows
        if oldest:
            self._table = {name: column[oldest:] for name, column in self._table.items()}
            self._use(self.rows - oldest)

    def drop_newest(self) -> None:
        self._use(self.rows - 1)

    def _widen(self, name: str, like: Values) -> None:
        """Give a shared column an entry for each colony, if these values have one."""
        column, shape = self._table[name], np.shape(like)
        if len(shape) > 1 and column.shape[1] < shape[-2]:
            self._table[name] = np.repeat(column, shape[-2], axis=1)
            self._use(self.rows)

    def _make_room(self, room: int) -> None:
        # Victims of exposure are still rivals, so it is their cohorts that must be spent.
        present = self.uncrowded * self.unfinished if "uncrowded" in self._table else self.alive
        negligible = _NEGLIGIBLE * np.add.reduce(present)
        oldest = 0
        while oldest < self.rows and not np.count_nonzero(present[oldest] > negligible):
            oldest += 1
        kept, table = self.rows - oldest, {}
        for name, column in self._table.items():
            table[name] = np.zeros((kept + room, *column.shape[1:]), column.dtype)
            table[name][:kept] = column[oldest : self.rows]
        self._table = table
        self._use(kept)

    def _use(self, rows: int) -> None:
        self.rows, attributes = rows, vars(self)
        for name, column in self._table.items():
            attributes[name] = column[:rows]
