"""How sure an estimate is: the likelihood's curvature, and its profiles.

The *profile* of one unknown is the highest log-likelihood at each of its values, with all the other
unknowns fitted again. It is kept as a *deviate*, ``sqrt(2 * loss)``, where the loss is measured
from the best fit. If the likelihood were normal, that would be the distance in standard deviations.

A profile is walked outwards from the best point on both sides. All the sides of all the unknowns
take their steps together, since a batch of points costs little more than one. Points and distances
are in the unit cube of ``numerics/scoring.py``.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..numerics.common import Array
from ..numerics.scoring import log_likelihoods, maximise, slopes
from .doubts import growth_feels_a_crowd
from .likelihood import AnyLikelihood
from .problem import Problem
from .search import Maxima, Optima

#: A profile goes on to this deviate, if the bounds allow.
REACH = 3.5
#: Between two points of a profile, as a share of the bounds' width.
_WIDEST_SPACING = 0.12
#: A rise in the deviate that is too large to interpolate across.
_LARGEST_RISE = 1.8
#: An impossible point gets this deviate, so that there is a number to interpolate towards.
_LARGEST_DEVIATE = 100
#: Three steps to a pass reach ``REACH`` in two, and the others fill in jumps.
_MOST_PASSES = 8
#: The filter does not correct how far the cohorts have grown, and the residuals do not show the
#: error of that. Where crowding slows growth and the young are counted, the estimates of simulated
#: colonies were about this many times farther out than their standard errors said.
_WIDENING_FOR_SLOWING = 1.5
#: While a draw of the values is unlikely, it keeps each of these shares of its distance from the
#: estimates in turn.
_RETREATS = (0.5, 0.5, 0)


class Curvature(NamedTuple):
    """The likelihood near its maximum."""

    covariance: Array
    #: For each unknown, how many times larger its variance is taken to be. At least 1.
    inflation: Array
    #: The standard deviation that each free name would have if it had no bounds.
    unbounded: Array

    def deviations(self) -> Array:
        return np.sqrt(np.diag(self.covariance) * self.inflation)


def curvature_at(
    likelihood: AnyLikelihood,
    best: Array,
    covariance_of_scores: Callable[[Array], Array],
    widening: float = 1,
) -> Curvature:
    """From the Fisher information at the best point.

    The inflation compares the *sandwich* estimate of a variance, which uses the observed scatter
    of the scores, with what the information alone gives. It allows for noise of the wrong kind,
    and for data that err together, if ``covariance_of_scores`` does. That is given the scores as
    (datum, coordinate). The free names' deviations are multiplied by ``widening`` besides.
    """
    free = len(likelihood.family.bounds)
    _, (scores,), (information,) = slopes(likelihood, best[None])

    # The bounds limit a standard deviation, as a prior with the precision 0.25 would. A parameter
    # of the noise that has reached its bound is held there, by a huge precision.
    is_held = (np.arange(len(best)) >= free) & ((best <= 0) | (best >= 1))
    covariance = np.linalg.inv(information + np.diag(0.25 + 1e12 * is_held))
    sandwich = np.diag(covariance @ covariance_of_scores(scores) @ covariance)
    from_information = np.diag(covariance @ information @ covariance) + 1e-300
    inflation = np.maximum(sandwich / from_information, 1)
    inflation[:free] *= widening**2

    ridge = np.diag(1e-10 * np.diag(information)[:free] + 1e-20)  # The matrix may be singular.
    unbounded_variance = abs(np.diag(np.linalg.inv(information[:free, :free] + ridge)))
    return Curvature(covariance, inflation, np.sqrt(unbounded_variance * inflation[:free]))


def curvature_of_counts(optima: Optima) -> Curvature:
    """It allows for runs in the residuals, and for replicates that err together."""
    problem, best, is_slowed = optima.likelihood.problem, optima.points[0], False
    if problem.starts is None and any(map(problem.is_juvenile, problem.stages)):
        (model,) = problem.family.valid(problem.family.values(best[None])).models
        is_slowed = growth_feels_a_crowd(model, problem)
    return curvature_at(
        optima.likelihood,
        best,
        lambda scores: _covariance_of_scores(problem, scores, optima.youth),
        _WIDENING_FOR_SLOWING if is_slowed else 1,
    )


def _covariance_of_scores(problem: Problem, scores: Array, youth: float) -> Array:
    """Newey and West's estimate, from scores with the shape (scored count, coordinate).

    The scores of colonies that were counted at one time are added up first. Moving sums over a
    window of times then give their triangular weights to the correlations between times.
    """
    total, used = np.zeros((scores.shape[1],) * 2), 0
    for group in problem.groups:
        rows = np.nonzero(problem.scored(group))[0]
        by_time = np.zeros((len(group.times), scores.shape[1]))
        np.add.at(by_time, rows, scores[used : used + len(rows)])
        used += len(rows)
        length = len(by_time) ** 0.5 / 2
        if not problem.adults_alone and len(by_time) > 1:
            # An error in the juveniles lasts until they mature, so the window spans their stage.
            length = max(length, len(by_time) * min(youth / np.ptp(group.times), 0.2))
        window = np.ones(1 + int(length))
        moving_sums = np.array([np.convolve(column, window) for column in by_time.T])
        total += moving_sums @ moving_sums.T / len(window)
    return total


class Side:
    """One half of a profile: points at growing distances from the best, and their deviates.

    :param index: Of the coordinate whose profile it is.
    :param direction: -1 for the side below the estimate, and 1 for that above.
    """

    def __init__(self, best: Array, index: int, direction: int, curvature: Curvature) -> None:
        self.index = index
        self.points, self.deviates = [best], [0.0]
        #: The distance to the bound.
        self._room = best[index] if direction < 0 else 1 - best[index]
        #: At the best point, how all the coordinates move for a unit of distance.
        self._tangent = curvature.covariance[index] / curvature.covariance[index, index] * direction
        #: The first step.
        self._spacing = min(1.3 * curvature.deviations()[index], _WIDEST_SPACING / 2)

    def _distance(self, point: Array) -> float:
        return abs(point - self.points[0])[self.index]

    def next_guesses(self) -> list[Array]:
        """First guesses at the points to add next. There are none when this side is complete."""
        deviates = np.array(self.deviates)
        jumps = np.flatnonzero((np.diff(deviates) > _LARGEST_RISE) & (deviates[:-1] < REACH - 1))
        if len(jumps):
            near, far = self.points[jumps[0] : jumps[0] + 2]
            return [near + share * (far - near) for share in (0.25, 0.5, 0.75)]

        room = self._room - self._distance(self.points[-1])
        if deviates[-1] >= REACH or room <= 1e-12:
            return []
        tangent, spacing = self._tangent, self._spacing
        if len(self.points) > 1:  # Go on as the last step went, by about 1 in the deviate.
            last_step = self._distance(self.points[-1]) - self._distance(self.points[-2])
            tangent = (self.points[-1] - self.points[-2]) / last_step
            spacing = min(last_step / max(deviates[-1] - deviates[-2], 0.3), _WIDEST_SPACING)
        # Fewer steps are taken as the end of the profile draws near.
        steps = 3 if deviates[-1] < 2 else 2 if deviates[-1] < 2.8 else 1
        ahead = np.unique(np.minimum(spacing * np.arange(1, steps + 1), room))
        return [np.clip(self.points[-1] + distance * tangent, 0, 1) for distance in ahead]

    def add(self, point: Array, deviate: float) -> None:
        distances = [self._distance(known) for known in self.points]
        place = max(int(np.searchsorted(distances, self._distance(point))), 1)
        self.points.insert(place, point)
        self.deviates.insert(place, deviate)

    def end(self, deviate: float) -> float | None:
        """The farthest position within this deviate, or None if even the bound is within it."""
        inside = int(np.flatnonzero(np.array(self.deviates) <= deviate)[-1])
        if inside == len(self.points) - 1:
            return None
        positions = [point[self.index] for point in self.points[inside : inside + 2]]
        return float(np.interp(deviate, self.deviates[inside : inside + 2], positions))


def profiles(
    likelihood: AnyLikelihood, maxima: Maxima, curvature: Curvature, report: Callable[[str], None]
) -> tuple[list[tuple[Side, Side]], Array | None]:
    """The two sides for each free name, and any point met on the way that clearly beat the best."""
    best, highest = maxima.points[0], maxima.log_likelihoods[0]
    free = len(likelihood.family.bounds)
    pairs = [(Side(best, i, -1, curvature), Side(best, i, 1, curvature)) for i in range(free)]
    better, to_beat = None, highest + 1
    for number in range(1, _MOST_PASSES + 1):
        wanted = [(side, guess) for pair in pairs for side in pair for guess in side.next_guesses()]
        if not wanted:
            break
        report(f"profiles, pass {number}")
        sides, guesses = zip(*wanted, strict=True)
        held = np.eye(len(best), dtype=bool)[[side.index for side in sides]]
        points, found = maximise(likelihood, np.array(guesses), 10, tolerance=0.03, held=held)
        if found.max() > to_beat:
            better, to_beat = points[found.argmax()], found.max()
        for side, point, log_likelihood in zip(sides, points, found, strict=True):
            loss = max(highest - log_likelihood, 0) / curvature.inflation[side.index]
            side.add(point, min(np.sqrt(2 * loss), _LARGEST_DEVIATE))
    return pairs, better


def plausible_points(
    likelihood: AnyLikelihood,
    maxima: Maxima,
    curvature: Curvature,
    runs: int,
    random: np.random.Generator,
) -> Array:
    """Draws from the normal distribution that approximates the doubt in the estimates.

    If the likelihood has a curved ridge, some draws fall off it, to values that the counts rule
    out. Those are moved back towards the estimates.
    """
    best = maxima.points[0]
    variances, axes = np.linalg.eigh(curvature.covariance)
    normal = random.standard_normal((runs, len(best))) * np.sqrt(np.maximum(variances, 0))
    points = np.clip(best + normal @ axes.T * np.sqrt(curvature.inflation), 0, 1)
    # Twice the loss in log-likelihood would be chi-squared. Allow four standard deviations over its
    # mean.
    greatest_loss = (len(best) + 4 * np.sqrt(2 * len(best))) / 2 * curvature.inflation.max()
    doubtful = np.arange(runs)
    for kept in _RETREATS:
        losses = maxima.log_likelihoods[0] - log_likelihoods(likelihood(points[doubtful]))
        doubtful = doubtful[losses > greatest_loss]
        if not len(doubtful):
            break
        points[doubtful] = best + kept * (points[doubtful] - best)
    return points
