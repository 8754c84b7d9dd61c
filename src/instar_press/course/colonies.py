"""The mystery colony of set 4: one cage of whole insects, in ticks of half a day.

This is the method of ``instar.replicates`` in version 0.3, for that one case. It is kept apart
because a secret must always give the same counts, and any improvement to ``replicates`` changes its
random draws. For the same reason, no formula here may change, nor the order of the draws.

The eggs of a tick make a cohort. In each tick its members die, mature or stay by binomial draws, at
the rates expected half way through. Then the adults that were alive lay a Poisson number of eggs.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import exprel, hyp1f1

from instar.numerics.common import Array

_TICK = 0.5
#: A cohort with less than this share of its range still to mature has finished, but for rounding.
_SLIVER = 1e-9
#: Keeps an empty range from dividing by zero.
_TINY = 1e-300


class Beetle(NamedTuple):
    #: The eggs that so many adults lay in a day.
    laying: Callable[[float], float]
    #: Among so many adults and juveniles.
    juvenile_death: Callable[[float, float], float]
    #: Among so many juveniles.
    growth: Callable[[float], float]
    mu_a: float
    size: float


def census(beetle: Beetle, founders: int, days: Array, seed: int) -> dict[str, list[int]]:
    """The true numbers of adults and juveniles on each of some whole days."""
    cage = _Cage(beetle, founders, np.random.default_rng(seed))
    counts: dict[str, list[int]] = {"adults": [], "juveniles": []}
    for gap in np.diff(days, prepend=0):
        for _ in range(round(gap / _TICK)):
            cage.take_tick()
        counts["adults"].append(cage.adults)
        counts["juveniles"].append(int(cage.alive.sum()))
    return counts


class _Cage:
    def __init__(self, beetle: Beetle, founders: int, rng: Generator) -> None:
        self._beetle, self._rng, self.adults = beetle, rng, founders
        rng.random()  # Version 0.3 spent one draw on rounding the founders.
        #: For each cohort, oldest first: its members, how far the last laid has yet to grow, how
        #: much larger the first laid is, and the hazard that the first met before the last.
        self.alive = np.zeros(0, np.int64)
        self._to_grow, self._width, self._tilt = np.zeros((3, 0))
        #: The last tick's outcome less what was expected, for the adults and for each cohort.
        self._extra_adults, self._extra_juveniles = 0.0, np.zeros(0)

    def take_tick(self) -> None:
        beetle, rng = self._beetle, self._rng
        adults, juveniles = self._at_middle()
        grown = _TICK * beetle.growth(juveniles)
        hazard = _TICK * beetle.juvenile_death(adults, juveniles)
        staying, maturing = self._fates(grown, hazard)
        expected_adults = self._expected_adults(maturing, _TICK)
        expected_juveniles = self.alive * staying

        matured = rng.binomial(self.alive, maturing)
        if_not_matured = np.minimum(staying / np.maximum(1 - maturing, _TINY), 1)
        stayed = rng.binomial(self.alive - matured, if_not_matured)
        expected_eggs = _TICK * beetle.laying(self._live_as_adults(int(matured.sum())))
        alive = np.append(stayed, rng.binomial(rng.poisson(expected_eggs), exprel(-hazard)))

        kept = slice(np.flatnonzero(alive)[0], None)
        self.alive = alive[kept]
        self._to_grow = np.append(self._to_grow - grown, beetle.size)[kept]
        self._width = np.append(self._width, grown)[kept]
        self._tilt = np.append(self._tilt, hazard)[kept]
        expected = np.append(expected_juveniles, expected_eggs * exprel(-hazard))
        self._extra_adults = self.adults - expected_adults
        self._extra_juveniles = (alive - expected)[kept]

    def _at_middle(self) -> tuple[float, float]:
        """The adults and juveniles expected half way through the tick.

        Half of the last tick's chance counts again, since that tick's rates could not answer it.
        """
        beetle, half, juveniles = self._beetle, _TICK / 2, float(self.alive.sum())
        hazard = half * beetle.juvenile_death(self.adults, juveniles)
        staying, maturing = self._fates(half * beetle.growth(juveniles), hazard)
        stayed = np.sum((self.alive + self._extra_juveniles / 2) * staying)
        hatched = half * beetle.laying(self.adults) * exprel(-hazard)
        adults = self._expected_adults(maturing, half) + self._extra_adults / 2
        return adults, float(stayed + hatched)

    def _fates(self, grown: float, hazard: float) -> tuple[Array, Array]:
        """A juvenile's chances of staying and of maturing, in each cohort.

        Its position runs from 0, for the last egg laid, to 1 for the first, and the members'
        density falls as exp(-tilt * position).
        """
        edges = np.minimum((self._to_grow - np.array([[0], [grown]])) / self._width, 1)
        before, after = edges = np.where(edges > _SLIVER, edges, 0)
        members, remaining = edges * exprel(-self._tilt * edges)
        # The positions between the edges mature, the first and last after these shares of the tick.
        waits = np.clip((self._to_grow - edges * self._width) / grown, 0, 1)
        losses = self._tilt * edges + hazard * waits
        survival = np.exp(-losses.min(axis=0)) * exprel(-np.abs(losses[0] - losses[1]))
        maturing = np.minimum((before - after) * survival / (members + _TINY), 1)
        return np.exp(-hazard) * (remaining / (members + _TINY)), maturing

    def _expected_adults(self, maturing: Array, length: float) -> float:
        hazard = length * self._beetle.mu_a
        return float(
            self.adults * np.exp(-hazard) + np.sum(self.alive * maturing) * exprel(-hazard)
        )

    def _live_as_adults(self, recruits: int) -> float:
        """Draw which adults and recruits survive, and return the mean number alive in the tick."""
        rng, hazard = self._rng, _TICK * self._beetle.mu_a
        survivors = rng.binomial(self.adults, np.exp(-hazard))
        newcomers = rng.binomial(recruits, exprel(-hazard))
        # Those who only died or only emerged, and those who did both, were adults for a share of
        # the tick. The mean share is drawn from a beta distribution with its mean and variance.
        part_timers = np.array([self.adults - survivors + newcomers, recruits - newcomers])
        mean, variance = part_timers @ [_moments_of_share(hazard, events) for events in (1, 2)]
        number = part_timers.sum()
        concentration, share = mean * (number - mean) / variance - 1, mean / number
        self.adults = survivors + newcomers
        return survivors + number * rng.beta(concentration * share, concentration * (1 - share))


def _moments_of_share(hazard: float, events: int) -> tuple[float, float]:
    """The mean and variance of s in [0, 1], of density like (1 - s)^(events - 1) e^(-hazard s)."""
    total, first, second = (hyp1f1(1 + k, 1 + k + events, -hazard) for k in range(3))
    mean = first / total / (events + 1)
    return mean, 2 * second / total / ((events + 1) * (events + 2)) - mean**2
