"""Cohorts of expected numbers, which need not be whole.

A tick is half a tick of deaths, then all its births and moults, and then another half of deaths.
Competition by age acts between one middle and the next (Strang splitting). There is no error
control. In return it never refuses, its cost hardly depends on the parameters, and its adults can
be *dictated* (given by the caller, not computed): all of which a fit needs.

Where competition adds to an exposure, ``alive`` leaves out the deaths that this causes. They are
charged when a cohort moults, or is counted.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ...models.base import ENDLESS, VitalRates
from ...models.kernels import SameAge
from ...numerics.common import TINY, Array, Values
from ...numerics.functions import mean_decay
from .kernels import KernelSum
from .life import Life
from .population import CohortPopulation
from .stage import NO_WIDTH, StageCohorts
from .ticks import Tick


class _HalfTick(NamedTuple):
    """What a death rate does in half a tick. It serves again while that rate stays the same."""

    length: float
    death: Values
    survival: Values
    #: The share alive at its end, of those that enter evenly throughout it.
    entrants_left: Values


class ExpectedNumbers(CohortPopulation):
    def __init__(
        self, life: Life, cohorts: list[StageCohorts], totals: list[Array], now: float, step: float
    ) -> None:
        super().__init__(life, cohorts, totals, now, step)
        self._halves = [_HalfTick(0.0, 0.0, 1.0, 1.0)] * len(life.names)
        #: For how long competition by age has yet to be applied, and the first stage's duration.
        self._competition_owed: float = 0.0
        self._duration: Values = life.rates(now, 0, totals).stages[0].duration
        kernel = life.competition.kernel if life.competition else SameAge()
        self._kernel_sum = None if isinstance(kernel, SameAge) else KernelSum(kernel)

    def begin_tallies(self) -> None:
        super().begin_tallies()
        #: For a last stage with no end, the share of those then in it that are still alive.
        self.adult_survival: Values = 1.0

    def _thinned(self, numbers: Array, share: Values) -> Array:
        return numbers * share

    def _cull(self, stage: int, spared: float) -> None:
        super()._cull(stage, spared)
        if stage == self.life.last:
            self.adult_survival = self.adult_survival * spared

    def copy(self, room: int = 0) -> Self:
        """With its tallies begun afresh, and room for so many ticks."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        other.cohorts = [cohorts.copy(room) for cohorts in self.cohorts]
        other.totals, other._inflows = list(self.totals), list(self._inflows)
        other.begin_tallies()
        return other

    def expecting(self, tick: Tick) -> Self:
        """With the flows of a trial tick for those of the last, which a start does not have."""
        trial = self.copy(room=1)
        trial.advance([tick])
        self._inflows, self._deaths, self._halves = trial._inflows, trial._deaths, trial._halves
        return self

    def advance(
        self, ticks: Sequence[Tick], dictated: Sequence[Array] | None = None
    ) -> list[Array]:
        """Take some ticks, and return the number in the last stage at the middle of each.

        If those numbers are ``dictated``, it is they that the rates see. The caller must then set
        the number at the end, with ``set_adults``.
        """
        middles = []
        for number, tick in enumerate(ticks):
            middles.append(self._take_tick(tick, None if dictated is None else dictated[number]))
            for shock in tick.shocks:
                self.apply(shock)
        return middles

    def count(self, stage: int) -> Array:
        return (
            self.living(stage).sum(axis=0)
            if self.life.competition and not stage
            else self.totals[stage]
        )

    def competed(self, stage: int) -> StageCohorts:
        """A stage's cohorts, with competition by age brought up to now."""
        cohorts = self.cohorts[stage]
        if self.life.competition and self._competition_owed:
            cohorts = cohorts.with_columns(
                alive=cohorts.alive.copy(), exposure=cohorts.exposure.copy()
            )
            self._compete(cohorts, self._competition_owed)
        return cohorts

    def living(self, stage: int) -> Array:
        """In each cohort of a stage."""
        competition, cohorts = self.life.competition, self.competed(stage)
        if not competition or self.life.kills_at_once:
            return cohorts.alive
        return cohorts.alive * competition.response.survival(cohorts.exposure)

    def rescale(self, stage: int, old: Values, new: Values) -> None:
        """Multiply the cohorts from before this copy by one factor, and the rest by another."""
        cohorts = self.cohorts[stage]
        first_new = max(cohorts.rows - cohorts.new_rows, 0)
        cohorts.alive[:first_new] *= old
        cohorts.alive[first_new:] *= new
        self._add_up(stage)

    def set_adults(self, adults: Array) -> None:
        """Give the last stage this many, with the ages and weights that it has."""
        if self.is_endless:
            return self._set_adults(adults)
        last = self.life.last
        if (is_empty := self.totals[last] < TINY).any():
            self.release(last, adults * is_empty)
        factor = adults / (self.totals[last] + TINY)
        self.rescale(last, factor, factor)

    def _survival_of_adults(self, time: float, death: Values) -> Values:
        half = self._halves[-1]
        return half.survival if time == half.length else np.exp(-time * death)

    def _take_tick(self, tick: Tick, dictated: Array | None) -> Array:
        life, length = self.life, tick.length
        if life.competition:
            self._compete(self.cohorts[0], self._competition_owed + length / 2)
            self._competition_owed = length / 2
        is_known = dictated is not None and not life.has_weight  # The adults, who are felt last.
        middle = self._middle_totals(length / 2, life.felt[:-1] if is_known else life.felt)
        if dictated is not None:
            if life.has_weight:
                middle[-1] = dictated * self._mean_weight(middle)
            middle[-2] = dictated
        rates = life.rates(tick.middle, length, middle)
        self._remember_deaths(rates)
        self._halves = [
            half if half.length == length / 2 and half.death is own.death else _half(length, own)
            for half, own in zip(self._halves, rates.stages, strict=True)
        ]
        self.now = tick.middle + length / 2

        # Those that enter a stage, and their total weight. An egg weighs nothing.
        entering: Values = length * rates.birth
        mass: Values = 0.0
        for stage in range(len(self.cohorts)):
            self.entered[stage] = self.entered[stage] + entering
            entering, mass = self._age_cohorts(stage, length, rates.stages[stage], entering, mass)
        if not self.is_endless:
            return middle[-2]
        self.entered[-1] = self.entered[-1] + entering
        if is_known:
            self._inflows[-2] = entering / length
            return middle[-2]
        adults = self._age_adults(-2, length, entering)
        if life.has_weight:
            self._age_adults(-1, length, mass + length * rates.stages[-1].gain * adults)
        self.adult_survival = self.adult_survival * self._halves[-1].survival ** 2
        return adults

    def _age_cohorts(
        self, stage: int, length: float, rates: VitalRates, entering: Values, mass: Values
    ) -> tuple[Array, Values]:
        """Thin and grow the cohorts, and add a new one. Return the moults and their weight."""
        life, cohorts = self.life, self.cohorts[stage]
        half_survival, grown = self._halves[stage].survival, length * rates.growth
        cohorts.alive *= half_survival
        cohorts.grow(grown)
        weight: Values = 0.0
        if life.has_weight:
            weight, half_gain = mass / (entering + TINY), length / 2 * rates.gain
            cohorts.weight += half_gain
        # The last to enter has all its growing to do, and the first is ahead by ``grown``.
        self._add_cohort(stage, entering, rates.duration, grown + NO_WIDTH, weight)

        unfinished = cohorts.unfinished_after(None, rates.duration)
        staying = cohorts.alive * (unfinished / (cohorts.unfinished + TINY))
        moulting = cohorts.alive - staying
        if life.competition and not life.kills_at_once:
            moulting *= life.competition.response.survival(cohorts.exposure)
        cohorts.unfinished[...] = unfinished
        np.multiply(staying, half_survival, out=cohorts.alive)
        leaving, mass_leaving = np.add.reduce(moulting), 0.0
        if life.has_weight:
            mass_leaving = np.add.reduce(moulting * cohorts.weight)
            cohorts.weight += half_gain
        self._add_up(stage)
        if stage in life.felt:
            self._inflows[stage] = (entering - leaving) / length
        if stage == life.last and life.has_weight:
            self._inflows[-1] = (mass - mass_leaving) / length + rates.gain * self.totals[stage]
        return leaving, mass_leaving

    def _age_adults(self, place: int, length: float, entering: Values) -> Array:
        """The number, or the weight, of a last stage with no end. Return it at the middle."""
        _, _, survival, entrants_left = self._halves[-1]
        last_inflow, inflow = self._inflows[place], entering / length
        recruits = entering * (entrants_left / 2)
        # On a line through the two ticks' inflows, the second half's is higher by a quarter of the
        # rise. Dividing by their mean makes that a share of at most a half.
        postponed = recruits * (inflow - last_inflow) / (2 * (inflow + last_inflow) + TINY)
        middle = self.totals[place] * survival + recruits - postponed
        self.totals[place], self._inflows[place] = middle * survival + recruits + postponed, inflow
        return middle

    def _compete(self, cohorts: StageCohorts, duration: float) -> None:
        assert self.life.competition
        if not cohorts.rows:
            return
        strength, weighted = duration * self.life.competition.eps, self._kernel_sum
        if weighted is None:  # A cohort feels its own density, which its moults do not lower.
            cohorts.exposure += cohorts.alive * (
                strength / (cohorts.unfinished * cohorts.width + TINY)
            )
            return
        ages = cohorts.ages(self._duration) if weighted.needs_ages else None
        hazard = strength * weighted(cohorts.alive, ages)
        if self.life.kills_at_once:
            # The rivals die too. Their mean over the step makes this exact for a uniform kernel,
            # under which they fall as 1 / (1 + hazard * s) while s goes from 0 to 1.
            hazard += NO_WIDTH  # Averts 0 / 0.
            mean_rivals = cohorts.alive * (np.log1p(hazard) / hazard)
            cohorts.alive *= np.exp(-strength * weighted(mean_rivals, ages))
        else:
            cohorts.exposure += hazard


def _half(length: float, rates: VitalRates) -> _HalfTick:
    hazard = length / 2 * rates.death
    is_endless = rates.duration is ENDLESS
    return _HalfTick(
        length / 2, rates.death, np.exp(-hazard), mean_decay(hazard) if is_endless else 1
    )
