"""Random draws for whole numbers of insects. Each array has one entry for each run."""

from functools import lru_cache

import numpy as np
from numpy.random import Generator
from scipy.special import hyp1f1

from ...numerics.common import TINY, Array, Values

#: Luck below this is lost in rounding, and would overflow the shape of its gamma distribution.
_LEAST_LUCK = 1e-100


def rounded(rng: Generator, number: float, runs: tuple[int, int]) -> Array:
    """The number rounded up or down at random, so that its mean is kept."""
    return int(number) + (rng.random(runs) < number % 1).astype(np.int64)


def laying_factor(rng: Generator, luck: float, length: float, runs: tuple[int, int]) -> Values:
    """The factor by which good and bad days multiply the laying, over a time ``length``.

    It has the mean 1 and the variance luck² / length. Independent gamma variables of one scale add
    up to another, so the luck of a whole day does not depend on how the day is cut into ticks.
    """
    if luck < _LEAST_LUCK:
        return 1.0
    shape = length / luck**2
    return rng.standard_gamma(shape, runs) / shape


def halves(rng: Generator, luck: float, length: float, whole: Values) -> tuple[Values, Values]:
    """The laying factors of the two halves of a tick, given that of the whole."""
    if luck < _LEAST_LUCK:
        return 1.0, 1.0
    shape = length / 2 / luck**2
    share = rng.beta(shape, shape, np.shape(whole))
    return 2 * whole * share, 2 * whole * (1 - share)


def time_alive(rng: Generator, one_event: Array, both_events: Array, hazard: Values) -> Array:
    """The shares of a tick for which some insects were in a stage, added up.

    ``one_event`` of them only entered it or only left it, and ``both_events`` did both. They enter
    at random moments, and ``hazard`` is their death rate times the tick's length.

    A share s has a density proportional to exp(-hazard s) for the first kind, and to (1 - s) times
    that for the second. The sum is drawn from the beta distribution with its mean and variance.
    """
    (mean_one, variance_one), (mean_both, variance_both) = (
        _remembered_share(hazard, events) if isinstance(hazard, float) else _share(hazard, events)
        for events in (1, 2)
    )
    part_timers = one_event + both_events
    mean = one_event * mean_one + both_events * mean_both
    variance = one_event * variance_one + both_events * variance_both
    concentration = mean * (part_timers - mean) / (variance + TINY) - 1
    mean_share = mean / np.maximum(part_timers, 1)
    # Where there is nobody, any valid parameters will do.
    a, b = np.where(part_timers, concentration * np.array([mean_share, 1 - mean_share]), 1)
    return part_timers * rng.beta(a, b)


def _share(hazard: Values, events: int) -> tuple[Values, Values]:
    """The mean and variance of s in [0, 1], with a density like (1 - s)^(events - 1) e^(-hazard s).

    Its moments are Kummer's function, which unlike their closed forms is accurate near 0.
    """
    total, first, second = (hyp1f1(1 + k, 1 + k + events, -hazard) for k in range(3))
    mean = first / total / (events + 1)
    return mean, 2 * second / total / ((events + 1) * (events + 2)) - mean**2


#: Most adults die at one rate in every tick.
_remembered_share = lru_cache(maxsize=8)(_share)
