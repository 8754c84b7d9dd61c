"""A model as the cohort scheme sees it: its stages, and their rates over one tick."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...models.age_triggered import AgeTriggered, Competition
from ...models.base import LifeRates, Model, Parameters, VitalRates
from ...models.parameters import batched
from ...numerics.common import Array, Values
from ...numerics.functions import Rate
from .needs import Needs, needs_of

#: How often the weather may be read in one tick. Beyond 1 these are primes, so that in a tick of
#: several days the readings fall at as many different hours.
_READINGS = (1, 3, 7, 13, 31, 61, 127, 251, 509, 1021)
#: The readings are enough when they miss a tick's mean rate by this share of the usual rate.
_WEATHER_TOLERANCE = 0.01
#: They are tried against at least this many readings in all, and at most this many.
_FEWEST_IN_A_TRIAL, _MOST_IN_A_TRIAL = 4000, 40_000
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Life:
    """``totals`` has the number in each stage, and then the total weight of the last stage.

    :param readings: How many times the weather is read in each tick.
    """

    def __init__(self, model: Model, readings: int = 1) -> None:
        self.model, self.readings = model, readings
        self.names = model._stage_names()
        self.last = len(self.names) - 1
        #: The places among the totals of those that any rate may depend on.
        self.felt = model._totals_felt()
        self.has_weight = self.last + 1 in self.felt
        #: Competition that goes by age, which acts in the first stage on top of its own rates.
        self.competition: Competition | None = None
        #: Whether its victims stop being rivals. If not, it adds to each cohort's *exposure*, which
        #: sets the share that survives.
        self.kills_at_once = False
        if isinstance(model, AgeTriggered) and np.any(model._competition().eps):
            self.competition, self.kills_at_once = model._competition(), model._kills_at_once()

    @classmethod
    def checked(cls, model: Model, searched: bool = False) -> "Life":
        """With the user's functions made to take arrays, and to raise an error for a bad value.

        If they are to be ``searched`` over a range, they give NaN where they are not defined.
        """
        for name, (function, _) in model._functions().items():
            if not isinstance(function, Parameters):
                rate = Rate(function, name.removesuffix(".rate"))
                model = batched(model, name, rate.searched if searched else rate)
        return cls(model)

    @cached_property
    def needs(self) -> list[Needs | None]:
        """For each stage, how its members differ in the development that they need, if they do."""
        return list(map(needs_of, self.model._spreads()))

    @property
    def has_weather(self) -> bool:
        return any("t" in arguments for _, arguments in self.model._functions().values())

    def rates(self, middle: float, length: float, totals: Sequence[Values]) -> LifeRates:
        """The means over a tick, with the totals held fixed. With no length, those at one time."""
        if self.readings == 1 or not length:
            return self.model._life_rates(np.array([middle]), totals)
        shares = (np.arange(self.readings) + 0.5) / self.readings - 0.5
        birth, stages = self.model._life_rates((middle + length * shares)[:, None, None], totals)
        return LifeRates(_mean(birth), [VitalRates(*map(_mean, stage)) for stage in stages])

    def resolve_weather(
        self, begin: float, end: float, step: float, totals: Sequence[Values]
    ) -> bool:
        """Set ``readings`` for ticks of this length. Return False if no number of them will do.

        A rate that is read at the same hours of every day may never be seen at its peak. So each
        number of readings is tried against more of them, at hours that change from tick to tick.
        """
        if not self.has_weather or end <= begin:
            return True
        ticks = max(int((end - begin) / step), 1)
        step = min(step, end - begin)
        for self.readings in _READINGS:
            more = max(4 * self.readings + 1, _FEWEST_IN_A_TRIAL // ticks)
            tried = np.unique(np.linspace(0, ticks - 1, _MOST_IN_A_TRIAL // more).astype(int))
            # A count or an event may put the ticks out of step with the days.
            early_edges = tried + tried % 2 * (tried < ticks - 1) * (_GOLDEN_RATIO - 1)
            even = (np.arange(self.readings)[:, None] + 0.5) / self.readings
            shifting = (np.arange(more)[:, None] + (tried + 1) * _GOLDEN_RATIO % 1) / more
            found, wanted = (
                self._tick_means(begin + step * (early_edges + shares), totals)
                for shares in (even, shifting)
            )
            # The shifts move a smooth rate's mean a little too, which fades as ``more`` grows.
            misses = np.sqrt(np.mean((found - wanted) ** 2, axis=1))
            if not (misses > _WEATHER_TOLERANCE * abs(wanted).mean(axis=1)).any():
                return True
        return False

    def _tick_means(self, times: Array, totals: Sequence[Values]) -> Array:
        """From times as (reading, tick), the means as (rate, tick, colony, candidate)."""
        column = times.reshape(-1, 1, 1)
        birth, stages = self.model._life_rates(column, totals)
        rates = [birth, *(rate for one in stages for rate in (one.death, one.growth, one.gain))]
        table = np.array(np.broadcast_arrays(column, *rates)[1:])
        return table.reshape(len(rates), *times.shape, *table.shape[2:]).mean(axis=1)


def _mean(rate: Values) -> Values:
    """Over the readings, if it has an axis for them."""
    return np.mean(rate, axis=0) if np.ndim(rate) == 3 else rate
