"""Cohorts of whole insects, for ``replicates``. Each colony is an independent run.

In a tick each insect dies, moults or stays, by binomial draws for each cohort. The adults that were
really alive in the tick then lay a Poisson number of eggs, so a lone founder lays for exactly as
long as she lives. The means are exact at a steady state, unless a stage has spread.

The rates at a tick's middle cannot answer that tick's own chance, though the real ones would for
half a tick on average. Left so, crowding would damp too little, and variances would be too large at
first order. So each tick's *innovation*, its outcome less what was expected, counts in the next
tick's rates for that extra half tick (as in the two-step method of Adams and Bashforth).
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from ...models.age_triggered import AgeTriggered
from ...models.base import LifeRates, VitalRates
from ...numerics.common import TINY, Array, SolverError, Values, greatest
from ...numerics.functions import mean_decay
from . import draws
from .expected import ExpectedNumbers
from .fates import Fates, fates, fates_with_spread
from .population import CohortPopulation
from .rivalry import Rivalry
from .stage import NO_WIDTH
from .ticks import Tick, pace

#: Beyond about 9e15, floating-point numbers skip some whole numbers.
MOST_INSECTS = 1e15
#: In a tick, crowding may not undo more than this share of a small change, which is found with the
#: second. A variance is too large by about the square of twice that share.
_MOST_FEEDBACK, _NUDGE = 0.1, 0.01
#: The most crowded run may have this many times that feedback, and still be stable.
_WORST_RUN = 8
#: A tick is halved only if it is too long by this factor, so that chance alone seldom does it.
_SLACK = 1.25
#: A cohort's density is taken to change by no more than e to this power across it.
_STEEPEST_TILT = 2.0


@dataclass
class _Flows:
    """What one tick moves, with an entry for each stage. The eggs are filled in last."""

    #: The hazard of those that enter in the tick, and the share of them that lives to its end.
    hazards: list[Values]
    spared: list[Array]
    #: How many were expected to stay.
    expected_staying: list[Array]
    #: How many enter, how many were expected to, and their total weight.
    entering: list[Array] = field(default_factory=lambda: [np.zeros(0)])
    expected_entering: list[Values] = field(default_factory=lambda: [0.0])
    masses: list[Values] = field(default_factory=lambda: [0.0])
    #: The competition that the tick's eggs meet in it, where that is charged at maturity.
    exposure: Values = 0.0


class WholeInsects(CohortPopulation):
    """Runs that begin as random samples of one colony's expected numbers.

    The adults are rounded at random, and the other cohorts are Poisson unless they are ``exact``.
    """

    def __init__(
        self, start: ExpectedNumbers, exact: bool, runs: int, luck: float, rng: Generator
    ) -> None:
        life = start.life
        self._shape, self._luck, self._rng = (runs, 1), luck, rng
        adults = draws.rounded(rng, start.totals[-2].item(), self._shape)
        totals = [adults] * len(life.names) + [adults * self._mean_weight(start.totals)]
        super().__init__(life, [], totals, start.now, start.step)
        self.is_endless = start.is_endless
        self._inflows, self._deaths = list(start._inflows), start._deaths
        rates = life.rates(start.now, 0, start.totals)
        for stage, own in enumerate(rates.stages[: len(start.cohorts)]):
            cohorts, expected = start.competed(stage), np.maximum(start.living(stage), 0)
            if stage == life.last and cohorts.rows:
                shares = (expected.ravel() + TINY) / (expected + TINY).sum()
                alive = rng.multinomial(adults.ravel(), shares).T[..., None]
            elif exact:
                alive = np.tile(expected.round().astype(np.int64), self._shape)
            else:
                alive = rng.poisson(expected, (cohorts.rows, *self._shape))
            tilt = np.minimum(own.death * cohorts.width / (own.growth + TINY), _STEEPEST_TILT)
            columns = {"alive": alive, "tilt": tilt * (not exact) * (own.growth > 0)}
            if life.competition and not life.kills_at_once:
                columns["uncrowded"] = np.tile(
                    cohorts.alive / (cohorts.unfinished + TINY), self._shape
                )
            self.cohorts.append(cohorts.with_columns(**columns).copy(room=1))
            self._add_up(stage)
        model = life.model
        self._rivalry = (
            Rivalry(model) if life.competition and isinstance(model, AgeTriggered) else None
        )
        self._is_crowded = life.kills_at_once or model._is_crowded()
        #: The eggs that were expected in a unit of time, in the last tick.
        self._laying = rates.birth
        #: Of the last tick, for each total and for the first stage's cohorts, and its length.
        self._innovations: list[Values] = [0.0] * len(totals)
        self._cohort_innovations, self._last_length = np.zeros((0, 1, 1)), 0.0

    def _thinned(self, numbers: Array, share: Values) -> Array:
        return self._rng.binomial(numbers, share)

    def release(self, stage: int, number: Values) -> None:
        super().release(stage, round(float(number)))

    def _cull(self, stage: int, spared: float) -> None:
        super()._cull(stage, spared)
        self._innovations[stage] = self._innovations[stage] * spared
        if not stage:
            self._cohort_innovations = self._cohort_innovations * spared
            if self._rivalry and not self.life.kills_at_once:
                self.cohorts[0].uncrowded *= spared

    def advance(self, tick: Tick, may_halve: bool) -> Iterator[None]:
        """Take one tick, or as many shorter ones as the rates need. It yields after each."""
        rng, luck = self._rng, self._luck
        waiting = [
            (tick.middle, tick.length, draws.laying_factor(rng, luck, tick.length, self._shape))
        ]
        while waiting:
            middle, length, factor = waiting.pop()
            rates, totals, needed = self._at_middle(middle, length, factor)
            if may_halve and needed * length > _SLACK:
                early, late = draws.halves(rng, luck, length, factor)
                waiting += [
                    (middle + length / 4, length / 2, late),
                    (middle - length / 4, length / 2, early),
                ]
                continue
            for name, own in zip(self.life.names, rates.stages, strict=True):
                if not greatest(length * own.growth / own.duration) <= 1:
                    raise ValueError(
                        f"step is too long: at t = {self.now:g} the {name} would pass through "
                        "their stage within one step. Leave it out, and it is chosen for you"
                    )
            self._take_tick(Tick(middle, length), factor, rates, totals)
            yield
        for shock in tick.shocks:
            self.apply(shock)

    def _at_middle(
        self, middle: float, length: float, luck: Values
    ) -> tuple[LifeRates, list[Array], float]:
        """The rates and the totals expected half way through a tick, and the pace needed there.

        Where living rivals kill, the first death rate has a row for each cohort and one for the
        eggs.
        """
        life, totals = self.life, self._middle_totals(length / 2, self.life.felt)
        # Half the last tick, as a share of this one. A very short tick cannot repay it all.
        share = min(self._last_length / 2 / length, 1)
        for place in life.felt if self._is_crowded else ():
            # Among a few insects an innovation can outweigh them all, and a rate may need some.
            totals[place] = np.maximum(
                totals[place] + share * self._innovations[place], totals[place] / 100
            )
        rates = life.rates(middle, length, totals)
        if 0 in life.felt and self._is_crowded:
            # This tick's own eggs crowd it. One lucky brood can be far larger than the last tick's.
            more = (
                length
                / 2
                * (rates.birth * luck - self._laying)
                / (1 + length / 2 * self._deaths[0])
            )
            totals[0] = np.maximum(totals[0] + more, totals[0] / 2)
            rates = life.rates(middle, length, totals)
        feedback = 0.0
        if self._rivalry and life.kills_at_once:
            cohorts, (young, adults) = self.cohorts[0], rates.stages
            alive = cohorts.alive.astype(float)
            if len(self._cohort_innovations):
                alive += (
                    share * self._cohort_innovations[len(self._cohort_innovations) - cohorts.rows :]
                )
            killing, larvae = self._rivalry.killing(cohorts, alive, rates.birth * luck, length / 2)
            rates = LifeRates(rates.birth, [young._replace(death=young.death + killing), adults])
            # These deaths are proportional to the larvae, so their mean rate is their feedback.
            feedback = _over_runs((killing * larvae).sum(axis=0) / (larvae.sum(axis=0) + 1))
        elif self._is_crowded:
            feedback = max(
                self._feedback(Tick(middle, length), totals, rates, p) for p in life.felt
            )
        return rates, totals, max(pace(rates), feedback / _MOST_FEEDBACK)

    def _feedback(self, tick: Tick, totals: list[Array], rates: LifeRates, place: int) -> float:
        """The rate at which crowding undoes a small change in one stage's own number."""
        if place > self.life.last:
            return 0.0
        fewer = [total * (1 - _NUDGE) if at == place else total for at, total in enumerate(totals)]
        nudged = self.life.rates(tick.middle, tick.length, fewer)
        change = rates.stages[place].death - nudged.stages[place].death
        if not place:  # A first stage that curbs the laying acts as a death rate does.
            change = change + (nudged.birth - rates.birth) / (totals[0] + 1)
        return _over_runs(np.abs(change)) / _NUDGE

    def _take_tick(self, tick: Tick, luck: Values, rates: LifeRates, middle: list[Array]) -> None:
        before = list(self.totals)
        flows = self._moult_or_die(tick.length, luck, rates)
        self._fill_later_stages(flows, tick.length, rates, before, middle)
        self._lay(flows, tick, luck, rates, middle)

        self._remember_deaths(rates)
        self._last_length = tick.length
        for stage in range(self.life.last + 1):
            self.entered[stage] = self.entered[stage] + flows.entering[stage]
            if stage in self.life.felt:
                inflow, outflow = [*flows.expected_entering, 0][stage : stage + 2]
                self._inflows[stage] = (inflow - outflow) / tick.length
                surprise = self.totals[stage] - flows.expected_staying[stage]
                self._innovations[stage] = surprise - inflow * flows.spared[stage]

    def _moult_or_die(self, length: float, luck: Values, rates: LifeRates) -> _Flows:
        """Draw the fates of those that are in a cohort when the tick begins."""
        life = self.life
        hazards = [_by_cohort(length * own.death) for own in rates.stages]
        flows = _Flows(
            hazards=[of_entrants for _, of_entrants in hazards],
            spared=[mean_decay(of_entrants) for _, of_entrants in hazards],
            expected_staying=list(self.totals),
        )
        for stage, cohorts in enumerate(self.cohorts):
            own, hazard = rates.stages[stage], hazards[stage][0]
            grown = length * own.growth
            unfinished = cohorts.unfinished_after(grown, own.duration)
            if life.needs[stage]:
                chances = fates_with_spread(cohorts, unfinished, hazard)
            else:
                chances = fates(cohorts, grown, hazard)
            if self._rivalry and not life.kills_at_once:
                chances, flows.exposure, unharmed = self._rivalry.expose(
                    cohorts, chances, rates.birth, luck, length
                )
                flows.spared[0] = flows.spared[0] * unharmed
            if self._is_crowded:
                expected_cohorts = cohorts.alive * chances.staying
                flows.expected_staying[stage] = expected_cohorts.sum(axis=0)
            ripe = cohorts.alive[: len(chances.moulting)]
            flows.expected_entering.append((ripe * chances.moulting).sum(axis=0))
            moulted = self._draw_fates(cohorts.alive, chances)
            flows.entering.append(moulted.sum(axis=0))
            flows.masses.append(self._gain_weight(stage, moulted, length * own.gain))
            cohorts.grow(grown)
            cohorts.unfinished[...] = unfinished
            if self._rivalry and life.kills_at_once:
                self._cohort_innovations = cohorts.alive - expected_cohorts
        return flows

    def _fill_later_stages(
        self,
        flows: _Flows,
        length: float,
        rates: LifeRates,
        before: list[Array],
        middle: list[Array],
    ) -> None:
        """Add those that moulted. ``middle`` gets the tick's mean number and weight of adults."""
        rng, last, entering, masses = self._rng, self.life.last, flows.entering, flows.masses
        for stage in range(1, last + 1):
            survivors = rng.binomial(entering[stage], flows.spared[stage])
            if stage < len(self.cohorts):
                weight = masses[stage] / (entering[stage] + TINY)
                own = rates.stages[stage]
                self._enter(stage, survivors, weight, length, own, flows.hazards[stage])
        hazard = length * rates.stages[last].death
        if self.is_endless:
            self.totals[last] = rng.binomial(before[last], np.exp(-hazard)) + survivors
            flows.expected_staying[last] = before[last] * np.exp(-hazard)
        stayed = self.totals[last] - survivors
        one_event, both_events = before[last] - stayed + survivors, entering[last] - survivors
        middle[-2] = stayed + draws.time_alive(rng, one_event, both_events, hazard)
        if not self.life.has_weight:
            return
        gained = masses[last] + length * rates.stages[last].gain * middle[-2]
        if self.is_endless:
            mixed = [
                was * np.exp(-hazard) + more * flows.spared[last]
                for was, more in ((before[-2], entering[last]), (before[-1], gained))
            ]
            self.totals[-1] = self.totals[-2] * self._mean_weight(mixed)
        self._inflows[-1] = (gained - sum(masses[last + 1 :])) / length
        ends = [was + now for was, now in zip(before[-2:], self.totals[-2:], strict=True)]
        middle[-1] = middle[-2] * self._mean_weight(ends)

    def _lay(
        self, flows: _Flows, tick: Tick, luck: Values, rates: LifeRates, middle: list[Array]
    ) -> None:
        """Draw the eggs of the adults that were alive in the tick, and so end it."""
        rng, length = self._rng, tick.length
        laying = self.life.rates(tick.middle, length, middle).birth
        self.now = tick.middle + length / 2
        if not greatest(length * laying * luck + sum(self.totals[:-1])) <= MOST_INSECTS:
            raise SolverError(
                f"by t = {self.now:g} a run has over {MOST_INSECTS:g} insects, which is more than "
                "can be counted in whole numbers. End the runs sooner, or use simulate"
            )
        eggs = flows.entering[0] = rng.poisson(length * laying * luck, self._shape)
        self._laying = laying * luck
        flows.expected_entering[0] = length * self._laying
        hatchlings = rng.binomial(eggs, flows.spared[0])
        self._enter(0, hatchlings, 0.0, length, rates.stages[0], flows.hazards[0])
        if self._rivalry and self.life.kills_at_once:
            newest = hatchlings - flows.expected_entering[0] * flows.spared[0]
            self._cohort_innovations = np.concatenate([self._cohort_innovations, newest[None]])
        elif self._rivalry:
            self.cohorts[0].exposure[-1] = flows.exposure
            self.cohorts[0].uncrowded[-1] = self._rivalry.uncrowded_eggs(eggs, laying, length)

    def _draw_fates(self, alive: Array, chances: Fates) -> Array:
        """Remove those that die or moult, and return the moults from each of the oldest cohorts."""
        ripe = slice(len(chances.moulting))
        moulted = self._rng.binomial(alive[ripe], chances.moulting)
        alive[ripe] -= moulted
        # The chance of staying, given that an insect has not moulted.
        staying = chances.staying.copy()
        staying[ripe] /= np.maximum(1 - chances.moulting, TINY)
        alive[...] = self._rng.binomial(alive, np.minimum(staying, 1))
        return moulted

    def _gain_weight(self, stage: int, moulted: Array, gained: Values) -> Values:
        """Return the total weight of those that moulted, each of which has its cohort's mean."""
        if not self.life.has_weight:
            return 0.0
        cohorts = self.cohorts[stage]
        cohorts.change("weight", gained)
        return (moulted * (cohorts.weight[: len(moulted)] - gained / 2)).sum(axis=0)

    def _enter(
        self,
        stage: int,
        number: Array,
        weight: Values,
        length: float,
        rates: VitalRates,
        hazard: Values,
    ) -> None:
        cohorts = self.cohorts[stage]
        is_exposed = self._rivalry and not self.life.kills_at_once
        cohorts.drop_spent(cohorts.unfinished if is_exposed else cohorts.alive)
        width = length * rates.growth + NO_WIDTH
        self._add_cohort(
            stage, number, rates.duration, width, weight + length / 2 * rates.gain, tilt=hazard
        )
        self._add_up(stage)


def _over_runs(feedback: Values) -> float:
    """One figure for the batch. Its variances need only the mean, but no run may go unstable."""
    return max(float(np.mean(feedback)), greatest(feedback) / _WORST_RUN)


def _by_cohort(hazard: Values) -> tuple[Array, Values]:
    """A hazard as rows for the cohorts (or one row for all), and that of the tick's entrants."""
    own = np.array(hazard, ndmin=3)
    has_rows = isinstance(hazard, np.ndarray) and hazard.ndim == 3
    return (own[:-1], own[-1]) if has_rows else (own, hazard)
