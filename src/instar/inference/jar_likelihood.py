"""The likelihood of a density experiment, for many candidate values at once.

A jar's larvae share their luck, so the jar is the unit of evidence. Each gives up to four data:

- its adults, which are beta-binomial: binomial, with a chance that differs from jar to jar;
- the mean of their days, and the variance of those days;
- their mean weight, given that mean of their days.

The last three have gamma distributions about what the model expects. The variance of each has a
part that falls with the number of adults, and a part that belongs to the jar and does not. The
parts that belong to the jars are fitted with the rates. So a hundred larvae in one jar do not count
as a hundred independent trials, in the intervals or in the AIC.

The model's days are those that would have been recorded: cut off where the jar was ended, and
rounded to the middles of the gaps between its looks.
"""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import betaln, gammaln

from ..models.life_cycle import LifeCycle
from ..numerics.common import Array, Values
from ..numerics.scoring import LikelihoodTerms
from ..reading.jars import Experiment, Jar, recorded_days
from ..schemes.cohorts.jars import emergence, in_a_jar
from ..schemes.cohorts.life import Life
from .likelihood import AnyLikelihood
from .unknowns import Bounds, Candidates, Family, Spread

#: How much the jars differ in each datum, as a coefficient of variation. For survival, its square
#: is about the correlation between the fates of two larvae in one jar.
SURVIVAL, DAYS, VARIANCE, SIZE = "noise.survival", "noise.days", "noise.variance", "noise.size"
#: How much the adults of one jar differ in weight.
INDIVIDUAL_SIZE = "noise.individual_size"
#: The search first holds all of them at this, which is large enough to forgive a poor candidate.
ROUGH_NOISE = 0.3
#: No share is expected to be nearer than this to 0 or 1, so that no jar is impossible.
_LEAST_SHARE = 1e-6
#: This share is taken to emerge at the very end, so that the days have a mean however few emerge.
_STRAGGLERS = 1e-12
#: Candidates go in batches, so that no array holds more numbers than this.
_MOST_NUMBERS = 2**22


class InAJar:
    """The user's function of the free names, as one that returns a model."""

    def __init__(self, larvae: Callable[..., Any]) -> None:
        self.larvae, self.__signature__ = larvae, inspect.signature(larvae)

    def __call__(self, **values: Values) -> LifeCycle:
        return in_a_jar(self.larvae(**values))


class Expected(NamedTuple):
    """What a model expects of each jar, as (jar, candidate). The names are those of a ``Jar``."""

    survival: Array
    mean_days: Array
    variance_of_days: Array
    size: Array


class JarLikelihood(AnyLikelihood):
    """``edges`` are those of the ticks. If it is ``rough``, the noise is not among the unknowns."""

    def __init__(
        self, family: Family, experiment: Experiment, edges: Array, rough: bool = False
    ) -> None:
        self._family, self.experiment, self.edges = family, experiment, edges
        self._seen = {name: experiment[name][:, None] for name in Jar._fields if name != "looks"}
        self._densities, self._density_of = np.unique(experiment["density"], return_inverse=True)
        spline = CubicSpline(edges, np.eye(len(edges)))
        schedules = {(jar.looks, jar.ended): jar for jar in experiment.jars}
        weights = {key: _moment_weights(jar, spline) for key, jar in schedules.items()}
        self._weights = np.array([weights[jar.looks, jar.ended] for jar in experiment.jars])
        # Adults that were all found at one look have no variance, which a gamma does not allow. So
        # both sides get that of a day within the shortest gap.
        gaps = [np.diff(jar.looks, prepend=0).min(initial=np.inf) for jar in experiment.jars]
        self._rounding = np.array(gaps)[:, None] ** 2 / 12
        assert isinstance(family.example, LifeCycle)
        self.has_gain = family.example._gains_weight()
        #: For each kind of datum, the jars that have it.
        self.scored = {
            SURVIVAL: np.arange(len(experiment.jars)),
            DAYS: np.flatnonzero(np.isfinite(experiment["mean_days"])),
            VARIANCE: np.flatnonzero(np.isfinite(experiment["variance_of_days"])),
            SIZE: np.flatnonzero(np.isfinite(experiment["size"]) & self.has_gain),
        }
        noises = [name for name, jars in self.scored.items() if len(jars)]
        noises += [INDIVIDUAL_SIZE] * (SIZE in noises)
        self.bounds: dict[str, Bounds] = dict(family.bounds)
        self.bounds |= {} if rough else dict.fromkeys(noises, Spread())

    @property
    def family(self) -> Family:
        return self._family

    def jar_of_each_datum(self) -> Array:
        return np.concatenate(list(self.scored.values()))

    def degrees_of_freedom(self) -> int:
        """A rate is mostly fixed by one kind of datum, which also has to fix another rate or so."""
        kinds = sum(len(jars) > 0 for jars in self.scored.values())
        return max(len(self.experiment.jars) - -(-len(self.family.bounds) // kinds), 1)

    def expected(self, values: Candidates) -> Expected:
        """It is NaN for a candidate whose model is not valid."""
        # Candidates that differ only in their noise have the same run.
        table = np.column_stack([values[name] for name in self.family.names])
        distinct, run_of_each = np.unique(table, axis=0, return_inverse=True)
        valid, models, is_valid = self.family.valid(
            dict(zip(self.family.names, distinct.T, strict=True))
        )
        found = np.full((len(Expected._fields), len(self.experiment.jars), len(distinct)), np.nan)
        if models:
            life = Life(self.family.stacked(valid, models))
            adults, weights = emergence(life, self._densities, len(models), self.edges)
            adults, weights = (one.swapaxes(0, 1)[self._density_of] for one in (adults, weights))
            share, first, second = (self._weights @ adults).swapaxes(0, 1)
            late = np.fmin(self._seen["ended"], self.edges[-1])
            share = np.maximum(share, 0) + _STRAGGLERS
            mean = (np.maximum(first, 0) + _STRAGGLERS * late) / share
            variance = np.maximum((second + _STRAGGLERS * late**2) / share - mean**2, 0)
            size = (self._weights[:, :1] @ weights)[:, 0] / share
            found[..., is_valid] = share, mean, variance, size
        return Expected(*found[..., run_of_each.ravel()])

    def __call__(self, points: Array) -> LikelihoodTerms:
        size = len(points) * len(self.edges) * len(self.experiment.jars)
        batches = np.array_split(points, min(len(points), 1 + size // _MOST_NUMBERS))
        with np.errstate(all="ignore"):
            terms = [self._terms(self.values(batch)) for batch in batches]
        return LikelihoodTerms(*(np.hstack(field) for field in zip(*terms, strict=True)))

    def _terms(self, values: Candidates) -> LikelihoodTerms:
        expected, seen = self.expected(values), self._seen

        def squared(noise: str) -> Values:
            return values.get(noise, ROUGH_NOISE) ** 2

        adults, days = seen["emerged"], seen["mean_days"]
        # Slow adults have had longer to grow. Allowing for that keeps their days from counting
        # twice.
        size = expected.size * np.where(np.isnan(days), 1, days / expected.mean_days)
        terms = {
            SURVIVAL: _beta_binomial(adults, seen["stocked"], expected.survival, squared(SURVIVAL)),
            DAYS: _gamma(
                days,
                expected.mean_days,
                squared(DAYS) + expected.variance_of_days / expected.mean_days**2 / adults,
            ),
            VARIANCE: _gamma(
                seen["variance_of_days"] + self._rounding,
                expected.variance_of_days + self._rounding,
                squared(VARIANCE) + 2 / (adults - 1),
            ),
            SIZE: _gamma(
                seen["size"], size, squared(SIZE) + squared(INDIVIDUAL_SIZE) / seen["weighed"]
            ),
        }
        kept = [np.array(np.broadcast_arrays(*terms[kind]))[:, self.scored[kind]] for kind in terms]
        return LikelihoodTerms(*np.concatenate(kept, axis=1))


def _moment_weights(jar: Jar, spline: CubicSpline) -> Array:
    """Three rows, whose products with the adults so far at each edge are sums over those recorded.

    The sums are of 1, of the recorded day and of its square. After the last look, days are exact.
    """
    end, last_look = min(jar.ended, spline.x[-1]), max(jar.looks, default=0)
    times = np.union1d([0, *jar.looks, end], spline.x[(spline.x > last_look) & (spline.x < end)])
    return recorded_days(times) ** np.arange(3)[:, None] @ np.diff(spline(times), axis=0)


def _beta_binomial(adults: Array, stocked: Array, share: Array, odds: Values) -> LikelihoodTerms:
    """``odds`` is c / (1 - c), where c is the correlation between two larvae of one jar."""
    share = np.clip(share, _LEAST_SHARE, 1 - _LEAST_SHARE)
    # Beyond this the jars are as good as binomial, and the betas' difference is lost in rounding.
    a_plus_b = 1 / (odds + 1e-4 / stocked)
    a, b = share * a_plus_b, (1 - share) * a_plus_b
    ways = -np.log(stocked + 1) - betaln(adults + 1, stocked - adults + 1)
    dispersion = 1 + (stocked - 1) / (1 + a_plus_b)
    return LikelihoodTerms(
        log_likelihood=ways + betaln(adults + a, stocked - adults + b) - betaln(a, b),
        centre=np.log(share / (1 - share)),
        centre_weight=stocked * share * (1 - share) / dispersion,
        spread=np.log(dispersion),
        spread_weight=np.full(1, 0.5),  # That of a normal count with the same variance.
    )


def _gamma(seen: Array, mean: Array, relative_variance: Array) -> LikelihoodTerms:
    # Beyond this shape, the terms of the density cancel to within their rounding.
    shape, ratio = 1 / (relative_variance + 1e-6), seen / mean
    density = shape * (np.log(shape * ratio) - ratio) - gammaln(shape) - np.log(seen)
    return LikelihoodTerms(density, np.log(mean), shape, -np.log(shape), np.full(1, 0.5))
