"""What expected numbers and whole insects share: the stages, events, and the middle of a tick.

In a tick the rates are read at the totals expected at its middle, which are extrapolated from the
last tick's flows. A subclass then takes the deaths, the moults and the births. The scheme is of
second order while those flows are smooth.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from ...models.base import LifeRates
from ...models.counted import Counted
from ...models.events import Shock
from ...numerics.common import TINY, Array, Values
from .life import Life
from .stage import NO_WIDTH, StageCohorts


class CohortPopulation(ABC):
    """The insects at one time.

    :param cohorts: Those of each stage that has an end.
    :param totals: The number in each stage, and then the total weight of the last.
    :param step: The usual length of a tick.
    """

    def __init__(
        self, life: Life, cohorts: list[StageCohorts], totals: list[Array], now: float, step: float
    ) -> None:
        self.life, self.cohorts, self.totals, self.now, self.step = life, cohorts, totals, now, step
        #: Whether the last stage has no end, so that it needs no cohorts.
        self.is_endless = len(cohorts) == life.last
        # From the last tick: for each total, the rate at which it was entered less that at which it
        # was left by moulting, and its death rate.
        self._inflows: list[Values] = [0.0] * len(totals)
        self._deaths: list[Values] = [0.0] * len(totals)
        self.begin_tallies()

    def begin_tallies(self) -> None:
        #: How many have entered each stage since, other than by a release.
        self.entered: list[Values] = [0] * len(self.life.names)
        #: How many each had then, plus those released since, less those culled.
        self._stocked: list[Values] | None = None

    @abstractmethod
    def _thinned(self, numbers: Array, share: Values) -> Array:
        """What is left of these numbers, if each insect is left with this chance."""

    def count(self, stage: int) -> Array:
        """How many are alive in a stage."""
        return self.totals[stage]

    def tally(self, what: Counted) -> Array:
        """What there is to count. A flow is the total since the tallies began."""
        kind, (first, *others) = what
        one = self.count if kind == "alive" else self.died if kind == "dead" else self._entered
        return sum(map(one, others), one(first))

    def _entered(self, stage: int) -> Array:
        return self.entered[stage] + 0 * self.totals[stage]

    def tally_deaths(self) -> None:
        """Make ready to say how many have ``died`` from now on."""
        self._stocked = [self.count(stage) for stage in range(len(self.entered))]

    def died(self, stage: int) -> Array:
        """How many have died in a stage, other than by a cull."""
        assert self._stocked is not None
        moulted = self.entered[stage + 1] if stage < self.life.last else 0
        return np.maximum(
            self._stocked[stage] + self.entered[stage] - moulted - self.count(stage), 0
        )

    def apply(self, shock: Shock) -> None:
        """Take a cull or a release."""
        killed, added = shock.by_stage(self.life.names)
        for stage, (share, number) in enumerate(zip(killed, added, strict=True)):
            before = self.count(stage) if self._stocked else 0
            if share:
                self._cull(stage, 1 - share)
            if number:
                self.release(stage, number)
            if self._stocked:
                self._stocked[stage] = self._stocked[stage] + self.count(stage) - before

    def _cull(self, stage: int, spared: float) -> None:
        if stage < len(self.cohorts):
            cohorts = self.cohorts[stage]
            cohorts.alive[...] = self._thinned(cohorts.alive, spared)
            self._add_up(stage)
        else:
            self._set_adults(self._thinned(self.totals[stage], spared))
        if self.is_endless and stage == self.life.last - 1:
            # The flow into the adults falls at once, and the next tick must not expect the old one.
            self._inflows[-2:] = [inflow * spared for inflow in self._inflows[-2:]]

    def release(self, stage: int, number: Values) -> None:
        """Add insects that have just entered a stage.

        An adult weighs 1, and any other what it would have gained so far without crowding.
        """
        life = self.life
        weight: Values = 1.0
        if stage == len(self.cohorts):
            self.totals[stage:] = [total + number for total in self.totals[stage:]]
            return
        if stage < life.last and life.has_weight:
            uncrowded = life.rates(self.now, 0, [0.0 * total for total in self.totals]).stages
            weight = sum(
                (s.gain * s.duration / (s.growth + TINY) for s in uncrowded[:stage]), np.zeros(())
            )
        rates = life.rates(self.now, 0, self.totals).stages[stage]
        # They would all moult at one moment. Spread over one tick about it, they are shared between
        # two ticks in a way that keeps the mean moment.
        width = self.step * rates.growth + NO_WIDTH
        self._add_cohort(stage, number, rates.duration + width / 2, width, weight)
        self._add_up(stage)

    def _add_cohort(
        self,
        stage: int,
        number: Values,
        to_grow: Values,
        width: Values,
        weight: Values,
        **more: Values,
    ) -> None:
        if self.life.has_weight:
            more["weight"] = weight
        self.cohorts[stage].add(alive=number, to_grow=to_grow, width=width, unfinished=1.0, **more)

    def _add_up(self, stage: int) -> None:
        cohorts = self.cohorts[stage]
        self.totals[stage] = np.add.reduce(cohorts.alive)
        if stage == self.life.last and self.life.has_weight:
            self.totals[-1] = np.add.reduce(cohorts.alive * cohorts.weight)

    def _set_adults(self, adults: Array) -> None:
        """For a last stage with no end. Their mean weight stays as it is."""
        if self.life.has_weight:
            self.totals[-1] = adults * self._mean_weight(self.totals)
        self.totals[-2] = adults

    @staticmethod
    def _mean_weight(totals: Sequence[Array]) -> Array:
        """Of the last stage. If it is empty, that of a founder."""
        return (totals[-1] + TINY) / (totals[-2] + TINY)

    def _middle_totals(self, half: float, places: Sequence[int]) -> list[Array]:
        """Those at these places, a time ``half`` from now. The others are as they are."""
        middle = list(self.totals)
        for place in places:
            total, inflow, death = middle[place], self._inflows[place], self._deaths[place]
            if self.is_endless and place >= self.life.last:
                middle[place] = total * self._survival_of_adults(half, death) + half * inflow
            else:
                # The floor keeps the estimate from going negative after a burst of moulting.
                middle[place] = np.maximum(total + half * inflow, total / 2) / (1 + half * death)
        return middle

    def _survival_of_adults(self, time: float, death: Values) -> Values:
        return np.exp(-time * death)

    def _remember_deaths(self, rates: LifeRates) -> None:
        self._deaths = [stage.death for stage in rates.stages]
        self._deaths.append(self._deaths[-1])
