"""What a fit found, and how sure it is."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.runs.replicates import Replicates
from ..models.checks import numbers, whole_number
from ..models.life_cycle import LifeCycle
from ..numerics.common import Array
from ..numerics.pickles import renamed_attributes
from ..numerics.scoring import log_likelihoods, maximise
from ..reading.dates import Timeline, Times, read_times
from .background import BACKGROUND
from .baselines import PLAIN_RULES, Baselines, fit_baselines
from .colonies import Colonies, Colony, colonies_of, series_of_times
from .doubts import (
    advice_on_background,
    come_in_pulses,
    follows_a_calendar,
    growth_feels_a_crowd,
    notes_on_the_skip,
    of_scored_counts,
    timing_notes,
    warn_of_a_runaway_trend,
)
from .estimates import MOST_DRAWS, Estimates
from .filtering import CohortRun
from .forecasting import forecast_counts
from .likelihood import Likelihood
from .problem import Problem
from .profiles import curvature_of_counts
from .ranking import AIC, CLEAR_LEAD
from .search import Maxima, Optima

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: How often a fit may move to a better point that its profiles have met.
_MOST_MOVES = 3
#: A life cycle that explains less than this share of the variance is seen only through its noise.
_SETTLED = 0.25


@renamed_attributes(_around="_curvature", _height="_log_likelihood")
class Fit(Estimates):
    """What ``fit`` returns. Print it for a table of the estimates and their intervals."""

    def __init__(self, optima: Optima, quiet: float) -> None:
        likelihood, problem = optima.likelihood, optima.likelihood.problem
        best = optima.points[:1]
        super().__init__(likelihood, best[0], curvature_of_counts(optima))
        self._optima, self._quiet = optima, quiet
        #: The model with the estimates.
        self.model = problem.family.model(self.values)
        #: The name of the noise model.
        self.noise = problem.noise.name
        #: The estimates that belong to the noise.
        self.noise_values = {
            name: value
            for name, value in self._estimates.items()
            if name not in self.values and not name.startswith(BACKGROUND)
        }
        stages, self._log_likelihood = _colonies_and_log_likelihood(likelihood, best)
        #: For each stage that was counted, a ``Colony`` for each replicate.
        self.stages = stages
        #: Those of the adults, or of the first stage if they were not counted.
        self.colonies = next(iter(stages.values()))
        #: Akaike's criterion: lower is better. It refuses comparison with one for other counts.
        self.aic: float = AIC.of(problem, self._log_likelihood, len(likelihood.bounds))

        #: The share of the scored counts' variance that the predictions explain, on average over
        #: the stages.
        self.explained = float(np.mean([_explained(colonies) for colonies in stages.values()]))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from version 0.2 has only adults."""
        vars(self).update({"stages": {"adults": state["colonies"]}} | state)

    @property
    def _is_from_another_scheme(self) -> bool:
        """Version 0.3 had another filter for other stages than the adults, and rougher starts."""
        likelihood, problem = self._optima.likelihood, self._problem
        is_older = isinstance(likelihood, CohortRun) and "readings" not in vars(likelihood)
        return is_older and (problem.starts is not None or not problem.adults_alone)

    @cached_property
    def _migrated(self) -> Optima:
        """The stored estimates, with the noise that suits them in today's scheme."""
        likelihood, best = self._optima.likelihood, self._optima.points[:1]
        held = np.arange(best.shape[1])[None] < len(self.values)
        points, found = maximise(likelihood, best, rounds=40, tolerance=0.01, held=held)
        return self._optima._replace(points=points, log_likelihoods=found)

    @cached_property
    def baselines(self) -> dict[str, float]:
        """The AIC of each rule with no biology in it, on the same counts and as free in its noise.

        They are ``"constant"``, ``"trend"`` and ``"recent counts"``. If the times are dates or span
        a year of days, there are also ``"season"`` and ``"season and recent counts"``.
        """
        assert isinstance(self.aic, AIC)
        return {name: self.aic.beside(aic) for name, aic in self._rules.aics.items()}

    @cached_property
    def _rules(self) -> Baselines:
        return fit_baselines(self._problem)

    @property
    def is_finished(self) -> bool:
        """False if the search stopped while it could still gain, so that the AIC is too high."""
        return self._optima.is_finished

    @property
    def _estimates(self) -> dict[str, float]:
        """Of every unknown: the free names, and then the noise and the background."""
        found = self._optima.likelihood.values(self._optima.points[:1])
        return {name: float(value[0]) for name, value in found.items()}

    def background(self, times: Any, stage: str | None = None) -> Array:
        """The fitted slow change at these times, as a factor on the counts of the first stage.

        Its geometric mean over the times of the counts is 1. With no background it is always 1.
        """
        if stage is not None and stage not in self.stages:
            raise ValueError(f"stage must be one of {', '.join(self.stages)}, not {stage!r}")
        given = read_times(np.atleast_1d(times) if np.ndim(times) == 0 else times)
        days = self._timeline_for(given).model_times(given)
        fitted = self._problem.stages[stage or next(iter(self.stages))].background
        return fitted.factor(days, self._estimates)[:, 0] if fitted else np.ones(len(days))

    @property
    def _problem(self) -> Problem:
        return self._optima.likelihood.problem

    @property
    def origin(self) -> datetime | float | None:
        """The date that is t = 0, or the number if ``origin`` was one. Otherwise None."""
        return self._optima.likelihood.problem.timeline.origin

    def _found(self, checked: bool = False) -> tuple[Likelihood, Maxima]:
        optima = self._checked_optima() if checked else self._optima
        return optima.likelihood, Maxima(optima.points, optima.log_likelihoods)

    def _checked_optima(self) -> Optima:
        """From which to work out anything more."""
        if self._is_from_another_scheme:
            return self._migrated
        self._optima.likelihood.require_unchanged(self._optima.points[0], self._log_likelihood)
        return self._optima

    def log_likelihood(self, values: Mapping[str, float] | ArrayLike) -> Any:
        """The log-likelihood, for another optimiser or a sampler. It is -inf outside the bounds.

        ``values`` lists the free names' values in order, or has a row for each of many points. As
        a dict it may name any of ``values`` and ``noise_values``. The rest stay as fitted.
        """
        likelihood, fitted = self._optima.likelihood, self._estimates
        if isinstance(values, Mapping):
            if unknown := [name for name in values if name not in fitted]:
                raise ValueError(f"{unknown[0]!r} is not among {list(fitted)}")
            given = np.array([float(value) for value in (fitted | dict(values)).values()])
        else:
            given = numbers("values", values)
            if given.shape[-1:] != (len(self.values),):
                raise ValueError(f"values must give {list(self.values)}, not {values!r}")
        # A row for each point, with the fitted noise in any columns that were not given.
        rows = np.tile(list(fitted.values()), (given.size // given.shape[-1], 1))
        rows[:, : given.shape[-1]] = given.reshape(len(rows), -1)
        bounds = likelihood.bounds.values()
        lows, highs = [b.low for b in bounds], [b.high for b in bounds]
        inside = ((rows >= lows) & (rows <= highs)).all(axis=1)
        found = np.full(len(rows), -np.inf)
        if inside.any():
            points = [[b.position(x) for b, x in zip(bounds, r, strict=True)] for r in rows[inside]]
            found[inside] = log_likelihoods(likelihood(np.array(points)))
        return found.reshape(given.shape[:-1]) if given.ndim > 1 else float(found[0])

    def predict(self, times: Any, counts: Any, effort: Any = None) -> Any:
        """Other counts as the fitted model expects them, each from the counts of earlier times.

        Where counts are NaN the model runs on by itself, which makes a forecast. The result has a
        column for each colony if there are several, and NaN for the first stretch. If ``counts``
        is a dict, the result is a dict with every stage that was fitted.

        Dates are counted from the fit's ``origin``, so its seasons and events keep their days.
        """
        likelihood = copy(self._optima.likelihood)
        problem = likelihood.problem
        if problem.starts is not None:
            raise ValueError("this fit has a start, so simulate(result.model, start, ...) predicts")
        if effort is None and problem.groups[0].effort is not None:
            raise ValueError("this fit has an effort for each count, so give predict one too")
        if len(series := series_of_times(times)) > 1:
            raise ValueError("predict takes one list of times")
        timeline = self._timeline_for(series[0])
        (group,) = colonies_of(times, counts, effort, problem.counted, timeline, in_order=True)
        best = self._checked_optima().points[:1]
        warn_of_a_runaway_trend(problem, self._estimates, group.times)
        group = group.without_flows_at(group.times[0])
        likelihood.problem = problem = replace(problem, groups=[group])
        (prediction,) = likelihood.predictions(likelihood.values(best))
        expected = np.where(problem.settled(group), prediction.from_the_past[..., 0], np.nan)
        given = next(iter(counts.values())) if isinstance(counts, Mapping) else counts
        columns = 0 if np.ndim(given) == 1 else slice(None)
        by_stage = {stage: expected[:, group.series_of(stage)][:, columns] for stage in self.stages}
        return by_stage if isinstance(counts, Mapping) else by_stage["adults"]

    def forecast(
        self,
        times: Any,
        n: int = 200,
        seed: int = 0,
        *,
        colony: int | None = None,
        effort: Any = None,
    ) -> Replicates:
        """Go on ``n`` times from the last count, and give the counts as they would be seen.

        The runs allow for the noise that was fitted, for the doubt about the colony's state, and
        for the doubt in the estimates. They take the model itself to be right. They have each stage
        that was fitted, and the first total of a flow is that since the last count.

        :param times: After the last count, in increasing order, and of the kind given to ``fit``.
        :param colony: Which to go on with, counted from 0, if several were fitted.
        :param effort: One number for each time, if the fit had them.

        >>> result = fit(fly, days, flies, {"tau": (10, 20)}, progress=False)
        >>> low, median, high = result.forecast(days[-1] + np.array([2, 4, 6])).band(level=0.9)
        >>> bool((low < median).all() and (median < high).all())
        True
        """
        n, seed = whole_number("n", n, least=1), whole_number("seed", seed, least=0)
        if n > MOST_DRAWS:
            raise ValueError(f"n must be at most {MOST_DRAWS:,}, not {n:,}")
        given = read_times(np.atleast_1d(times) if np.ndim(times) == 0 else times)
        future = self._future(given, effort)
        warn_of_a_runaway_trend(self._problem, self._estimates, future.times)
        optima = self._checked_optima()
        counts = forecast_counts(optima, self._curvature, self._colony(colony), future, n, seed)
        return Replicates.of(
            counts,
            self._problem.family.stage_names,
            times=future.times if isinstance(given, list) else given,
            dates=given if isinstance(given, list) else None,
            description=f"{n} forecast{'s' * (n > 1)} of the counts, from the fitted "
            f"{type(self.model).__name__}, allowing for the doubt in its rates.",
        )

    def _colony(self, colony: int | None) -> int:
        count = len(self.colonies)
        if colony is None and count > 1:
            raise ValueError(f"{count} colonies were fitted; say which, as in colony=0")
        if colony is not None and whole_number("colony", colony, least=0) >= count:
            raise ValueError(f"colony must be from 0 to {count - 1}, not {colony}")
        return colony or 0

    def _future(self, times: Times, effort: Any) -> Colonies:
        """The times and efforts of a forecast, checked as those of counts are."""
        problem, stages = self._problem, tuple(self.stages)
        if not len(times):
            raise ValueError("times must have at least one time")
        if isinstance(times, list) and not isinstance(self.origin, datetime):
            raise ValueError("this fit does not know which date is t = 0, so give times as numbers")
        if (effort is None) != (problem.groups[0].effort is None):
            had = "had an effort for each count, so give" if effort is None else "had none, so omit"
            raise ValueError(f"the fit {had} effort")
        unknown = {stage: np.zeros(len(times)) for stage in stages}
        (future,) = colonies_of(
            times, unknown, effort, problem.counted, problem.timeline, in_order=True
        )
        if np.isnan(future.counts).any():
            raise ValueError("every effort in a forecast must be above zero")
        return future

    def _timeline_for(self, times: Times) -> Timeline:
        problem = self._optima.likelihood.problem
        if not isinstance(times, list) or isinstance(self.origin, datetime):
            return problem.timeline
        if problem.backgrounds or follows_a_calendar(self.model, problem):
            raise ValueError(
                "this fit has seasons, events or a background, and does not know which date is t "
                "= 0. Give predict the times as numbers, or fit again with a date as origin"
            )
        return Timeline.of([times])

    @property
    def notes(self) -> list[str]:
        """Each reason to distrust the estimates or their intervals, as a sentence."""
        notes = quick_notes(self) + self._notes_on_the_intervals()
        for stage, colonies in self.stages.items():
            residuals = of_scored_counts(colonies, "residuals")
            autocorrelation = residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-300)
            # It must be large enough to matter, and three standard errors from zero.
            if autocorrelation > max(0.25, 3 / len(residuals) ** 0.5):
                whose = f" of the {stage}" if len(self.stages) > 1 else ""
                notes.append(
                    f"The residuals{whose} come in runs (correlation {autocorrelation:.2f}), so "
                    "the model misses something, and the intervals are probably too narrow."
                )
        is_established = self._problem.starts is None
        if is_established and isinstance(self.model, LifeCycle) and self.explained < _SETTLED:
            notes.append(
                "The counts hardly leave a steady level, so they show little of how crowding acts. "
                "In trials, the 95% intervals of the fecundity and of the strength of crowding "
                "then held the truth only about seven times in ten."
            )
        rule = min(self.baselines, key=self.baselines.__getitem__)
        if rule not in PLAIN_RULES and self.aic - self.baselines[rule] >= CLEAR_LEAD:
            notes.append(
                f"A regression ({rule}) predicts these counts better, by "
                f"{self.aic - self.baselines[rule]:.1f} in AIC, so the model may miss something."
                + advice_on_background(self._problem, rule)
            )
        if self._is_from_another_scheme:
            notes.append(
                "This fit was made with version 0.3, whose cohort scheme differed. Its estimates "
                "and AIC are as stored, but fit again before you compare it with a new fit."
            )
        elif self._profiles[1] is not None:
            notes.append("A profile found a better fit than the search. Try another seed.")
        return notes

    def __repr__(self) -> str:
        problem = self._optima.likelihood.problem
        kind = "an established population" if problem.starts is None else "one run"
        counted = "" if problem.adults_alone else f" ({', '.join(self.stages)})"
        lines = [
            f"{type(self.model).__name__}, fitted to {len(problem.counts())} counts{counted} as "
            f"{kind}, with {self.noise} noise" + " and a background" * bool(problem.backgrounds),
            *self._table(),
        ]
        summary = (
            f"AIC {self.aic:.1f}. The predictions explain {self.explained:.0%} of the variance."
        )
        if self.origin is not None:
            summary += f" Time counts from {problem.timeline}."
        rules = ", ".join(f"{name} {aic:.1f}" for name, aic in self.baselines.items())
        return "\n".join([*lines, summary, f"AICs with no biology: {rules}.", *self.notes])

    def plot(self) -> "Figure":
        """The counts and the predictions, with a panel for each colony. It needs matplotlib."""
        from ..display import fits

        return fits.counts_figure(self)

    def plot_residuals(self) -> "Figure":
        """The residuals against time and against the predictions."""
        from ..display import fits

        return fits.residuals_figure(self)


def best_fit(optima: Optima, rules: Baselines, quiet: float) -> Fit:
    """On a rugged likelihood the profiles may meet a higher maximum, and the fit moves to it."""
    result = Fit(optima, quiet)
    for _ in range(_MOST_MOVES if optima.rugged else 0):
        _sides, better = result._profiles
        if better is None:
            break
        optima = optima.with_rivals(better)
        result = Fit(optima, quiet)
    else:
        if optima.rugged and result._profiles[1] is not None:
            result._optima = optima._replace(is_finished=False)
    result._rules = rules
    return result


def quick_notes(result: Fit) -> list[str]:
    """Those of a fit's notes that need no profile. ``fit`` gives each as a warning."""
    problem = result._problem
    notes = timing_notes(result.model, problem)
    if result.explained < 0:
        notes.append(
            "The predictions are worse than the mean of the counts, so the model does not "
            "describe them and its estimates mean little."
        )
    if not result.is_finished:
        notes.append(
            "The search is unfinished, so the AIC may be too high and the estimates are rough."
        )
    rule = min(set(PLAIN_RULES) & set(result.baselines), key=result.baselines.__getitem__)
    if (aic := result.baselines[rule]) - result.aic < CLEAR_LEAD:
        notes.append(
            f"The model does not clearly beat a rule with no biology in it ({rule}, with an AIC of "
            f"{aic:.1f} against {result.aic:.1f}), so the counts give it no support."
            + advice_on_background(problem, rule)
        )
    notes += result._notes_on_the_estimates("Measure one in another way, and fix it.")
    if problem.starts is None:
        notes += notes_on_the_skip(problem, result._optima.youth)
    if problem.starts is None and growth_feels_a_crowd(result.model, problem):
        if problem.adults_alone:
            notes.append(
                "Crowding changes the juvenile stage here, and counts of adults track that poorly. "
                "In trials, such 95% intervals held the truth only about three times in four."
            )
        elif come_in_pulses(result.stages):
            notes.append(
                "Crowding changes the juvenile stage here, and the counts come in sharp pulses, "
                "whose timing the fit tracks poorly. In trials, it then often made the uncrowded "
                "stage too long and the slowing too weak, by far more than their intervals allow."
            )
    return notes


def _colonies_and_log_likelihood(
    likelihood: Likelihood, best: Array
) -> tuple[dict[str, list[Colony]], float]:
    """Each stage's colonies beside their predictions at the best point, and its log-likelihood."""
    problem, values = likelihood.problem, likelihood.values(best)
    stages: dict[str, list[Colony]] = {stage: [] for stage in problem.stages}
    log_likelihood = 0.0
    for group, prediction in zip(problem.groups, likelihood.predictions(values), strict=True):
        for stage, (noise, *_) in problem.stages.items():
            series = group.series_of(stage)
            counts, scored = group.counts[:, series], problem.scored(group)[:, series]
            expected, variance, from_the_past = (
                np.where(scored, field[:, series, 0], np.nan) for field in prediction
            )
            terms = noise.terms(counts, expected, variance, values)
            log_likelihood += float(terms.log_likelihood[scored].sum())
            tables = counts, from_the_past, noise.residuals(counts, terms)
            for colony, counted in enumerate(np.isfinite(counts).T):
                columns = (table[counted, colony] for table in tables)
                stages[stage].append(Colony(group.times[counted], *columns))
    return stages, log_likelihood


def _explained(colonies: list[Colony]) -> float:
    counts, expected = of_scored_counts(colonies, "counts"), of_scored_counts(colonies, "expected")
    return float(1 - np.mean((counts - expected) ** 2) / (counts.var() or np.nan))
