"""Finding the values with the highest likelihood, anywhere within the bounds.

A run that cycles gives a likelihood with many local maxima, one for each way of lining its peaks up
with those of the counts. A run that is pulled towards the counts as it goes gives few. So the
search has three phases:

1. Score a Latin hypercube of points with a pulled run, with long ticks and few counts.
2. Maximise from about 16 of them, spread along every coordinate, by ``numerics/scoring.py``.
3. Maximise the true likelihood from the best few of those maxima, with the noise free too.

An established population's true likelihood predicts each count from those before it. With a known
start it follows one run, without pulling, so before phase 3 the maxima are found again on such a
run: first on its beginning, and then on the whole.

``steps.py`` sets the length of the ticks, and ``restarts.py`` searches again where this is misled.
Points have the shape (point, coordinate) and lie in the unit cube. The coordinates are the user's
free names, and in phase 3 also those of the noise and the background.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ..analysis.runs.openings import beginning_of
from ..numerics.common import Array
from ..numerics.scoring import log_likelihoods, maximise
from .background import BACKGROUND
from .colonies import Colonies
from .filtering import DRIFT, LAYING, RECRUITMENT, CohortRun, CountToCount, Pulled
from .likelihood import AnyLikelihood, Likelihood, OneRun
from .noise import POWER, SCATTER
from .problem import Problem
from .steps import longest_record, readings_for, shortest_step, youths_of

#: The ticks in one youth. The first number places a cycle's peaks well enough for phases 1 and 2.
#: Phase 3 begins with the second, and a final run from a start has the third.
COARSE_TICKS, FINE_TICKS, _FINEST_TICKS = 6, 12, 48
#: If the bounds of the youth are wide, the short ones still get this many ticks in phase 1.
_FEWEST_TICKS = 2.5
#: For an established population, phase 3 halves its ticks if that moves the estimates by this many
#: standard errors. There is an entry for the first halving, and one for the second and last.
_SHIFTS_TO_HALVE = (0.8, 1)
#: It also halves them if that changes the log-likelihood by this, which is a clear lead in AIC.
_CHANGE_TO_HALVE = 5
#: Of a colony's counts, only this many are used before the last maximisation. Several stages say
#: more at each time, so phases 1 and 2 then use only the second number of times.
_COUNTS_SEARCHED, _TIMES_EXPLORED = 500, 150
#: The share of the way to each count that a pulled run is moved. With much less it loses the phase
#: of a cycle, and with 1 it would repeat every error in counting.
_PULL = 0.6
#: The last maximisation ends when a step promises less log-likelihood than this, which is far less
#: than matters to AIC. A draft's ends sooner.
_TOLERANCE, _DRAFT_TOLERANCE = 0.01, 0.1
#: Two points are at one maximum if none of their coordinates differ by more than this.
_SAME_MAXIMUM = 0.03
#: Phase 3 begins from the best combination of these.
_NOISES_TRIED = {
    SCATTER: (3e-4, 0.003, 0.02, 0.1, 0.3, 1),
    POWER: (0, 0.5, 1),
    RECRUITMENT: (0.03, 0.3),
    DRIFT: (0.02, 0.3),
    BACKGROUND: (0, 1),  # Times its guess.
}
#: With other stages there would be too many combinations, so fewer values are tried.
_STAGE_NOISES_TRIED = {
    SCATTER: (0.01, 0.1, 0.5),
    POWER: (0.1,),
    LAYING: (0.2, 1.5),
    RECRUITMENT: (0.1, 0.7),
    DRIFT: (0.05,),
    BACKGROUND: (0, 1),
}

#: Tells the user what the search is doing.
Report = Callable[[str], None]


class Maxima(NamedTuple):
    """Distinct local maxima, the highest first."""

    points: Array
    log_likelihoods: Array


class Optima(NamedTuple):
    """What the search found."""

    likelihood: Likelihood
    #: The distinct local maxima, the highest first.
    points: Array
    log_likelihoods: Array
    #: The time from egg to adult, at the highest.
    youth: float
    #: Whether this is one run that does not follow the counts well, and so has many maxima.
    rugged: bool
    #: False for a draft, and for a search that was still gaining when it had to stop.
    is_finished: bool = True

    @property
    def aic(self) -> float:
        return float(2 * (len(self.likelihood.bounds) - self.log_likelihoods[0]))

    def with_rivals(self, rivals: Array) -> "Optima":
        """After also maximising from these points."""
        maxima = polish(self.likelihood, np.vstack([self.points, rivals]))
        return _optima(self.likelihood, maxima, self.rugged)


def search(problem: Problem, seed: int, report: Report, draft: bool = False) -> Optima:
    """All three phases. ``seed`` fixes the sample of points.

    For an established population, a ``draft`` is a quicker search, and ``finish`` completes it.
    """
    dimensions = len(problem.family.bounds)
    random = np.random.default_rng(seed)
    sample = latin_hypercube(dimensions, random)
    youths = youths_of(problem, sample)
    short, usual, long = np.quantile(youths, [0.1, 0.5, 0.9]).tolist()
    step = max(min(usual / COARSE_TICKS, short / _FEWEST_TICKS), shortest_step(problem))
    rough = _thinned(_with_rough_noise(problem), step)
    scheme = step, 2 * long, readings_for(problem, sample, step)

    report(f"trying {len(sample)} sets of values")
    hindsight = not draft or problem.starts is not None
    pulled = explore(Pulled(rough, *scheme, _PULL, hindsight), sample, report)
    if problem.starts is None:
        report("refining the best")
        return fit_count_to_count(problem, pulled.points, draft)

    youth = float(youths_of(problem, pulled.points[:1])[0])

    def one_run(part: Problem, ticks: int = FINE_TICKS) -> Likelihood:
        if problem.is_solved_accurately:
            return OneRun(part)
        step = max(youth / ticks, shortest_step(problem))
        return CohortRun(part, step, 0, readings_for(problem, pulled.points, step))

    report("lengthening the run")
    first_quarter = _beginning(_with_rough_noise(problem), 0.25)
    points, _ = maximise(one_run(first_quarter), pulled.points, rounds=4, tolerance=0.5)
    points, unpulled = maximise(one_run(rough), points, rounds=8, tolerance=0.5)
    # If one run follows the counts as well as a pulled one does, no other can do much better.
    rugged = bool(unpulled.max() < pulled.log_likelihoods[0])
    if rugged:
        points = np.vstack([points, explore(CohortRun(rough, *scheme), sample, report).points])
    on_all_counts = one_run(_with_rough_noise(problem))
    points = _distinct(*maximise(on_all_counts, points, rounds=8, tolerance=0.5), most=3).points
    report("refining the best")
    likelihood = one_run(problem, _FINEST_TICKS)
    return _optima(likelihood, polish(likelihood, _with_best_noise(likelihood, points)), rugged)


def finish(draft: Optima) -> Optima:
    problem = draft.likelihood.problem
    return fit_count_to_count(problem, draft.points) if problem.starts is None else draft


def explore(likelihood: AnyLikelihood, sample: Array, report: Report) -> Maxima:
    """Phases 1 and 2."""
    chosen = best_of_slices(likelihood, sample, sample.shape[1])
    report(f"improving the best {len(chosen)}")
    return _distinct(*maximise(likelihood, chosen, rounds=12, tolerance=0.2), most=4)


def best_of_slices(likelihood: AnyLikelihood, sample: Array, coordinates: int) -> Array:
    """Each of the first coordinates is cut into slices, and each slice gives its best point."""
    sampled = log_likelihoods(likelihood(sample))
    if not np.isfinite(sampled).any():
        raise likelihood.family.all_refused()
    slices = max(3, 16 // coordinates)
    chosen: list[int] = []
    for coordinate, number in product(sample.T[:coordinates], range(slices)):
        eligible = np.where(np.floor(coordinate * slices) == number, sampled, -np.inf)
        eligible[chosen] = -np.inf
        if np.isfinite(eligible).any():
            chosen.append(int(eligible.argmax()))
    return sample[chosen]


def count_to_count(problem: Problem, points: Array, ticks: int) -> CountToCount:
    """With the ticks that suit the first point. Of a long series, it has only the beginning."""
    youth = float(youths_of(problem, points[:1])[0])
    usual_gap = float(np.median(np.concatenate([np.diff(group.times) for group in problem.groups])))
    step = max(min(youth / ticks, usual_gap), shortest_step(problem))
    longest = max(len(group.times) for group in problem.groups)
    is_long = longest > 2 * _COUNTS_SEARCHED
    part = _beginning(problem, _COUNTS_SEARCHED / longest) if is_long else problem
    return CountToCount(part, step, 2 * youth, readings_for(problem, points, step))


def fit_count_to_count(problem: Problem, points: Array, draft: bool = False) -> Optima:
    """Phase 3 for an established population.

    The ticks are halved while the counts are precise enough to feel it.
    """
    # Counts of several stages nearly always feel the first halving.
    halvings = 0 if draft or problem.adults_alone else 1
    likelihood = count_to_count(problem, points, FINE_TICKS * 2**halvings)
    part = likelihood.problem
    share_used = len(part.counts()) / len(problem.counts())
    if points.shape[1] < len(likelihood.bounds):
        points = _with_best_noise(likelihood, points)
    tolerance = _DRAFT_TOLERANCE if draft else _TOLERANCE
    maxima = polish(likelihood, points, tolerance=tolerance)
    for shift in () if draft else _SHIFTS_TO_HALVE[halvings:]:
        finer = copy(likelihood)
        finer.step /= 2
        if finer.step < shortest_step(problem) / 2:
            break
        # A shift of s standard errors is worth s^2 / 2 in the log-likelihood of the whole series.
        gain_that_matters = share_used * shift**2 / 2
        best = maxima.points[:1]
        moved, (found,) = maximise(finer, best, rounds=1, tolerance=gain_that_matters)
        at_best = found if (moved == best).all() else log_likelihoods(finer(best))[0]
        is_converged = abs(at_best - maxima.log_likelihoods[0]) < share_used * _CHANGE_TO_HALVE
        if is_converged and found < at_best + gain_that_matters:
            break
        contenders = maxima.points[maxima.log_likelihoods > maxima.log_likelihoods[0] - 20]
        likelihood, maxima = finer, polish(finer, np.vstack([moved, contenders[1:]]), rounds=8)
    if part is not problem:
        likelihood.problem = problem
        maxima = polish(likelihood, maxima.points, tolerance=tolerance)
    return _optima(likelihood, maxima, rugged=False)._replace(is_finished=not draft)


def _optima(likelihood: Likelihood, maxima: Maxima, rugged: bool) -> Optima:
    return Optima(
        likelihood, *maxima, float(youths_of(likelihood.problem, maxima.points[:1])[0]), rugged
    )


def polish(
    likelihood: AnyLikelihood, points: Array, rounds: int = 40, tolerance: float = _TOLERANCE
) -> Maxima:
    maxima = _distinct(*maximise(likelihood, points, rounds, tolerance), most=5)
    if not len(maxima.points):
        raise likelihood.family.all_refused()
    return maxima


def _distinct(points: Array, found: Array, most: int) -> Maxima:
    kept: list[int] = []
    for index in np.argsort(-found, kind="stable"):
        is_new = all(abs(points[index] - points[other]).max() > _SAME_MAXIMUM for other in kept)
        if is_new and np.isfinite(found[index]):
            kept.append(index)
    return Maxima(points[kept[:most]], found[kept[:most]])


def _with_best_noise(likelihood: Likelihood, points: Array) -> Array:
    """Extend each point with coordinates for the noise, by trying a small grid of them."""
    if not len(points):
        raise likelihood.family.all_refused()
    tried = noise_grid(likelihood, points)
    found = log_likelihoods(likelihood(tried.reshape(-1, tried.shape[-1]))).reshape(tried.shape[:2])
    return tried[np.arange(len(points)), found.argmax(axis=1)]


def noise_grid(likelihood: Likelihood, points: Array) -> Array:
    """Each point with each noise, as (point, noise, coordinate)."""
    names = list(likelihood.bounds)[points.shape[1] :]
    choices = _NOISES_TRIED if likelihood.problem.adults_alone else _STAGE_NOISES_TRIED
    # The scatters of all the stages are of one kind, and take one value.
    kinds = [next(kind for kind in choices if name.startswith(kind)) for name in names]
    guesses = {n: x for one in likelihood.problem.backgrounds for n, x in one.guesses.items()}
    grid = []
    for combination in product(*(choices[kind] for kind in dict.fromkeys(kinds))):
        value = dict(zip(dict.fromkeys(kinds), combination, strict=True))
        grid.append(
            [
                likelihood.bounds[name].position(value[kind] * guesses.get(name, 1))
                for name, kind in zip(names, kinds, strict=True)
            ]
        )
    return np.array([[[*point, *noise] for noise in grid] for point in points])


def latin_hypercube(dimensions: int, random: np.random.Generator) -> Array:
    """SciPy has one, but importing scipy.stats would double the time to import this package."""
    count = min(32 * 2**dimensions, 1024)
    cells = random.permuted(np.tile(np.arange(count), (dimensions, 1)), axis=1).T
    return (cells + random.random((count, dimensions))) / count


def _with_rough_noise(problem: Problem) -> Problem:
    """Scored by least squares on a log scale, so that the counts' noise adds no coordinates."""
    stages = {name: one._replace(noise=one.noise.rough()) for name, one in problem.stages.items()}
    return replace(problem, stages=stages, fits_background=False)


def _thinned(problem: Problem, step: float) -> Problem:
    """With only the first count in each tick, unless that would leave fewer than about 50."""
    groups = []
    for index, group in enumerate(problem.groups):
        times = group.times
        begin = times[0] if problem.starts is None else beginning_of(problem.starts[index])
        spacing = min(step, (times[-1] - begin) / 50)
        slots, rows = np.unique(np.floor((times - begin) / spacing + 1e-6), return_index=True)
        rows = rows[slots >= 0][: _COUNTS_SEARCHED if len(group.stages) == 1 else _TIMES_EXPLORED]
        groups.append(group.at_rows(rows))
    return _with_fewer_counts(problem, groups)


def _beginning(problem: Problem, share: float) -> Problem:
    """With only the first share of the counts, which a small error in the period does not spoil."""
    groups = []
    for group in problem.groups:
        kept = max(20, int(share * len(group.times)))
        groups.append(group.at_rows(np.arange(len(group.times))[:kept]))
    return _with_fewer_counts(problem, groups)


def _with_fewer_counts(problem: Problem, groups: list[Colonies]) -> Problem:
    """The skip, or unscored warm-up, shrinks with the series so that some counts are scored."""
    fewer = replace(problem, groups=groups)
    return replace(fewer, skip=min(problem.skip, longest_record(fewer) / 6))
