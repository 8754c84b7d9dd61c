"""The likelihood of the counts, for many candidate values of the unknowns at once.

Each kind of likelihood predicts the insects in its own way. ``OneRun`` solves the model accurately
from a known start, for counts of adults. Those in ``filtering.py`` follow the cohort scheme.

``noise.py`` then gives the chance of each count, from its prediction and from the *state variance*:
how uncertain the true number is, as a variance divided by the square of the prediction.

A *candidate* is one choice of values, and a *group* is some colonies that were counted at the same
times. Predictions have the shape (time, series, candidate), with a series for each stage of each
colony.

A *multiple* is the count expected for each insect: the share that is counted, times the effort.
Without a known start, each colony's earliest counts are *skipped*: they only warm the filter up.
The later times are *settled*, and the counts made at them are *scored*, or enter the likelihood.
"""

import warnings
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..analysis.runs.openings import beginning_of
from ..analysis.runs.simulation import simulate
from ..analysis.runs.sweeps import sweep
from ..models.base import Model
from ..numerics.common import Array, SolverError
from ..numerics.scoring import LikelihoodTerms, log_likelihoods
from .problem import Problem
from .unknowns import Bounds, Candidates, Family

#: Of the accurate solver. Its errors must be well below the differences that give a slope.
_RTOL = 1e-6
#: Candidates go in batches, so that no array holds more predictions than this.
_MOST_PREDICTIONS = 2**21


class Prediction(NamedTuple):
    #: From all that was counted before, which includes the stages before it at its own time.
    expected: Array
    state_variance: Array
    #: From the counts of earlier times alone.
    from_the_past: Array


class AnyLikelihood(ABC):
    """A function of points in the unit cube, whose coordinates stand for the names in ``bounds``.

    Those are the user's free names, and then those of the noise and any background. This is all
    that the search's inner steps and the profiles need to know.
    """

    bounds: dict[str, Bounds]

    @property
    @abstractmethod
    def family(self) -> Family:
        """The models among which it chooses."""

    @abstractmethod
    def __call__(self, points: Array) -> LikelihoodTerms:
        """From points as (candidate, coordinate), the terms as (datum, candidate)."""

    @abstractmethod
    def degrees_of_freedom(self) -> int:
        """For Student's t, in the intervals."""

    def values(self, points: Array) -> Candidates:
        coordinates = zip(self.bounds.items(), points.T, strict=True)
        return {name: bounds.value(positions) for (name, bounds), positions in coordinates}

    def require_unchanged(self, point: Array, log_likelihood: float) -> None:
        """That the user's functions still give what they gave when this point was found."""
        if not np.isclose(log_likelihoods(self(point[None]))[0], log_likelihood, 1e-9, 1e-6):
            raise SolverError(
                "one of the model's functions has changed since the fit. If it reads a variable, "
                "such as a loop's, fix the value in it: lambda A, r=r: r * A"
            )


class Likelihood(AnyLikelihood):
    """Of counts through time. Its data are the scored counts."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.bounds = problem.family.bounds | problem.nuisance_bounds

    @property
    def family(self) -> Family:
        return self.problem.family

    def degrees_of_freedom(self) -> int:
        return len(self.problem.counts()) - len(self.bounds)

    @abstractmethod
    def _predict_insects(self, values: Candidates, models: list[Model], index: int) -> Prediction:
        """The true numbers in the group with this index. ``models`` has one for each candidate."""

    def predictions(self, values: Candidates) -> list[Prediction]:
        """Of the counts of each group. They are NaN for a candidate whose model is not valid."""
        valid_values, valid_models, is_valid = self.problem.family.valid(values)
        predictions = []
        for index, group in enumerate(self.problem.groups):
            counts = Prediction(*np.full((3, *group.counts.shape, len(is_valid)), np.nan))
            if valid_models:
                with np.errstate(all="ignore"):
                    insects = self._predict_insects(valid_values, valid_models, index)
                multiples = self.problem.multiples(group, valid_values)
                counts.expected[..., is_valid] = insects.expected * multiples
                counts.state_variance[..., is_valid] = insects.state_variance
                counts.from_the_past[..., is_valid] = insects.from_the_past * multiples
            predictions.append(counts)
        return predictions

    def __call__(self, points: Array) -> LikelihoodTerms:
        counts = len(self.problem.counts())
        batches = min(len(points), 1 + len(points) * counts // _MOST_PREDICTIONS)
        terms = [self._terms(batch) for batch in np.array_split(points, batches)]
        return LikelihoodTerms(*(np.hstack(field) for field in zip(*terms, strict=True)))

    def _terms(self, points: Array) -> LikelihoodTerms:
        problem, values = self.problem, self.values(points)
        predictions = self.predictions(values)
        expected = problem.of_scored([prediction.expected for prediction in predictions])
        variance = problem.of_scored([prediction.state_variance for prediction in predictions])
        with np.errstate(all="ignore"):
            return problem.terms(expected, variance, values)


class OneRun(Likelihood):
    """The accurate solver's run from a known start, with noise in the counts alone."""

    def _predict_insects(self, values: Candidates, models: list[Model], index: int) -> Prediction:
        # Candidates that differ only in the share counted or in the noise have the same run. The
        # column of zeros is for a fit in which nothing else is free.
        columns = [np.zeros(len(models)), *(values[name] for name in self.problem.family.names)]
        _, distinct, run_of_each = np.unique(
            np.column_stack(columns), axis=0, return_index=True, return_inverse=True
        )
        with warnings.catch_warnings(action="ignore"):
            runs = self._runs(distinct, values, models, index)
        expected = runs[run_of_each.ravel()].T[:, None]
        return Prediction(expected, np.zeros(1), expected)

    def _runs(self, chosen: Array, values: Candidates, models: list[Model], index: int) -> Array:
        """The adults of the chosen candidates, as (candidate, time), or NaN where a run fails."""
        problem, family = self.problem, self.problem.family
        assert problem.starts is not None
        start, times = problem.starts[index], problem.groups[index].times
        try:
            if len(chosen) == 1:
                end = max(times[-1], beginning_of(start))
                run = simulate(models[chosen[0]], start, end, _RTOL, events=problem.events)
                return run.adults(times[None])
            # A sweep can vary a model's own parameters, but not a function's.
            if isinstance(family.source, Model):
                columns = {name: values[name][chosen] for name in family.names}
                return sweep(models[0], start, times, _RTOL, events=problem.events, **columns)
        except SolverError as error:
            family.refusal = str(error)
            if len(chosen) == 1:
                return np.full((1, len(times)), np.nan)
        # Halving ends in single runs, and so isolates any candidate that spoilt a sweep.
        halves = np.array_split(chosen, 2)
        return np.vstack([self._runs(half, values, models, index) for half in halves])
