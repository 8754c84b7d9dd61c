"""``fit_experiment``: the rates of the young, from jars that were stocked at several densities."""

import warnings
from collections.abc import Callable, Mapping
from hashlib import sha256
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..models.checks import number, numbers, whole_number
from ..numerics.common import Array
from ..numerics.scoring import log_likelihoods
from ..reading.jars import Experiment, Jar
from ..schemes.cohorts.jars import tick_edges
from ..schemes.cohorts.life import Life
from ..schemes.cohorts.steady import mean_time
from .estimates import Estimates, FitWarning
from .jar_likelihood import InAJar, JarLikelihood
from .profiles import curvature_at
from .ranking import AIC
from .search import Maxima, explore, latin_hypercube, polish
from .unknowns import Family, Spread

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: A tick, as a share of the time since stocking: while the search explores, and then at most.
_ROUGH_TICK, _FINE_TICK = 0.15, 0.04
#: The ticks are halved, at most so many times, while that changes a prediction by this share.
_MOST_HALVINGS, _CHANGE_TO_HALVE = 3, 0.004
#: Jars that were not ended are run for at most this many times the usual time to emerge.
_PATIENCE = 100
#: Nothing here cycles, so there are few maxima, and a small sample finds them.
_POINTS_SAMPLED = 256
#: The last maximisation begins from the best of these, as the value of every noise.
_NOISES_TRIED = (0.02, 0.1, 0.3)
#: A rate is small if it is within one standard error of less than this share of its upper bound.
_SMALL = 0.1
#: A density's jars are missed if their mean is this many standard errors from the prediction, and
#: the second share of it.
_CLEAR_MISS, _MISS_THAT_MATTERS = 3.5, 0.1


def fit_experiment(
    larvae: Callable[..., Any],
    experiment: Experiment,
    free: Mapping[str, tuple[float, float]],
    *,
    seed: int = 0,
) -> "ExperimentFit":
    """Estimate the rates of the young from a density experiment, by maximum likelihood.

    :param larvae: A function of the free names. It returns a ``Stage``, whose rates may be
        functions of ``larvae``, or a dict of stages, of which the first is stocked. An insect
        emerges when it leaves the last.
    :param experiment: From ``read_experiment``.
    :param free: The bounds of each name, as for ``fit``.
    :param seed: Of the search. The same seed gives the same answer.

    >>> def killing(death, strength):
    ...     return Stage(10, death=lambda larvae: death + strength * larvae)
    >>> jars = {"larvae": [10, 10, 40, 40, 160, 160], "adults": [8, 8, 24, 23, 53, 54]}
    >>> experiment = read_experiment(jars, "larvae", emerged="adults")
    >>> result = fit_experiment(killing, experiment, {"death": (0, 0.2), "strength": (0, 0.01)})
    >>> round(result.values["strength"], 3)
    0.001
    """
    if not isinstance(experiment, Experiment):
        advice = ". Fit each treatment by itself" * isinstance(experiment, Mapping)
        raise TypeError(
            f"expected what read_experiment gives, not {type(experiment).__name__}{advice}"
        )
    if not callable(larvae):
        raise TypeError("larvae must be a function of the free names that returns a Stage")
    family = Family(InAJar(larvae), free)
    if family.names != list(free):
        raise ValueError("share and start.adults are for counts; give the free name another name")
    random = np.random.default_rng(whole_number("seed", seed, least=0))

    def likelihood_with(tick: float, rough: bool = False) -> JarLikelihood:
        return JarLikelihood(family, experiment, _edges(family, experiment, tick), rough)

    likelihood = likelihood_with(_FINE_TICK)
    data, unknowns = len(likelihood.jar_of_each_datum()), len(likelihood.bounds)
    if data < unknowns + 2:
        raise ValueError(
            f"too few jars: {len(free)} free names and the noise need {unknowns + 2} measurements "
            f"at least, and the {len(experiment.jars)} jars have {data}"
        )
    sample = latin_hypercube(len(free), random)[:_POINTS_SAMPLED]
    points = explore(likelihood_with(_ROUGH_TICK, rough=True), sample, lambda _: None).points
    maxima = polish(likelihood, _with_best_noise(likelihood, points))
    for halvings in range(1, _MOST_HALVINGS + 1):
        finer = likelihood_with(_FINE_TICK / 2**halvings)
        if _change(likelihood, finer, maxima.points[:1]) < _CHANGE_TO_HALVE:
            break
        likelihood, maxima = finer, polish(finer, maxima.points)
    result = ExperimentFit(larvae, likelihood, maxima)
    for note in result._quick_notes():
        warnings.warn(note, FitWarning, stacklevel=2)
    return result


def _edges(family: Family, experiment: Experiment, tick: float) -> Array:
    days, ended = experiment["mean_days"], experiment["ended"]
    if np.isfinite(days).any():
        usual = np.nanmedian(days)
    else:
        life = Life(family.example)
        uncrowded = life.rates(0, 0, [np.zeros(1)] * (life.last + 2)).stages[:-1]
        usual = min(np.min(sum(map(mean_time, uncrowded))), ended.max())
    return tick_edges(usual, ended.max() if np.isfinite(ended.max()) else _PATIENCE * usual, tick)


def _with_best_noise(likelihood: JarLikelihood, points: Array) -> Array:
    noises = len(likelihood.bounds) - points.shape[1]
    tried = np.array(
        [[[*point, *[Spread().position(x)] * noises] for x in _NOISES_TRIED] for point in points]
    )
    if not len(tried):
        raise likelihood.family.all_refused()
    found = log_likelihoods(likelihood(np.vstack(list(tried)))).reshape(tried.shape[:2])
    return tried[np.arange(len(points)), found.argmax(axis=1)]


def _change(coarse: JarLikelihood, fine: JarLikelihood, point: Array) -> float:
    """The most by which the two differ in the logarithm of what they expect of a datum."""
    before, after = coarse.expected(coarse.values(point)), fine.expected(fine.values(point))
    return float(max(abs(np.log(before[i] / after[i])).max() for i in (0, 1)))


class ExperimentFit(Estimates):
    """What ``fit_experiment`` returns. Print it for the estimates and their intervals."""

    _data = "jars"

    def __init__(
        self, larvae: Callable[..., Any], likelihood: JarLikelihood, maxima: Maxima
    ) -> None:
        jar_of = likelihood.jar_of_each_datum()

        def by_jar(scores: Array) -> Array:
            """The data of one jar err together, and the jars independently."""
            sums = np.array([np.bincount(jar_of, column) for column in scores.T])
            return sums @ sums.T * sums.shape[1] / likelihood.degrees_of_freedom()

        best = maxima.points[0]
        super().__init__(likelihood, best, curvature_at(likelihood, best, by_jar))
        # A rate that may be zero is known well enough if it must be small beside its upper bound.
        for name, x, deviation in zip(self.values, best, self._curvature.unbounded, strict=False):
            bounds = likelihood.bounds[name]
            if not bounds.low and bounds.value(min(x + deviation, 1)) < _SMALL * bounds.high:
                self.undetermined = tuple(other for other in self.undetermined if other != name)
        self._likelihood, self._maxima = likelihood, maxima
        self.experiment = likelihood.experiment
        #: What the function to fit makes of the estimates: a ``Stage``, or a dict of them.
        self.model = larvae(**self.values)
        #: How much the jars differ in each measure, beyond what chance would give.
        self.noise_values = {
            name: float(value[0])
            for name, value in likelihood.values(best[None]).items()
            if name not in self.values
        }
        # Hurvich and Tsai's correction charges more for each unknown when the data are few.
        charge = 2 * len(best) * len(jar_of) / (len(jar_of) - len(best) - 1)
        #: Akaike's criterion: lower is better. It refuses comparison with one for other data.
        self.aic = AIC(charge - 2 * maxima.log_likelihoods[0])
        self.aic.basis = (
            f"{len(jar_of)} measurements of {len(self.experiment.jars)} jars",
            sha256(repr([jar[1:] for jar in self.experiment.jars]).encode()).hexdigest(),
        )

    def _found(self, checked: bool = False) -> tuple[JarLikelihood, Maxima]:
        if checked:
            self._likelihood.require_unchanged(
                self._maxima.points[0], self._maxima.log_likelihoods[0]
            )
        return self._likelihood, self._maxima

    def _is_natural(self, bound: float) -> bool:
        """A harm may well be absent."""
        return bound == 0

    def predict(self, densities: ArrayLike, ended: float | None = None) -> dict[str, Array]:
        """The ``"survival"``, ``"mean_days"`` and ``"size"`` expected at each density.

        They are of the adults that have emerged by the day ``ended``, or by default of all.
        """
        asked = np.atleast_1d(numbers("densities", densities))
        if asked.ndim > 1 or not asked.size or (asked <= 0).any():
            raise ValueError(f"densities must be a list of positive numbers, not {densities!r}")
        end = np.inf if ended is None else number("ended", ended, positive=True)
        jars = Experiment(tuple(Jar("", 1, density, 0, end) for density in asked))
        family = self._found(checked=True)[0].family
        likelihood = JarLikelihood(family, jars, _edges(family, jars, _FINE_TICK / 2), rough=True)
        expected = likelihood.expected({name: np.array([x]) for name, x in self.values.items()})
        return {name: getattr(expected, name)[:, 0] for name in ("survival", "mean_days", "size")}

    def _quick_notes(self) -> list[str]:
        lacking = {"mean_days": "days", "variance_of_days": "day for each adult", "size": "weights"}
        absent = [what for name, what in lacking.items() if np.isnan(self.experiment[name]).all()]
        if "weights" in absent and not self._likelihood.has_gain:
            absent.remove("weights")
        if "days" in absent:
            absent.remove("day for each adult")
        advice = f"That may be since the table has no {' and no '.join(absent)}." * bool(absent)
        notes = self._notes_on_the_estimates(advice)
        if "size" in self.experiment.measures and not self._likelihood.has_gain:
            notes.append("The sizes were not used, since no stage has a gain.")
        return notes

    @property
    def notes(self) -> list[str]:
        """Each reason to distrust the estimates or their intervals, as a sentence."""
        notes = self._quick_notes() + self._notes_on_the_intervals() + self._notes_on_misses()
        if self._profiles[1] is not None:
            notes.append("A profile found a better fit than the search. Try another seed.")
        return notes

    def _notes_on_misses(self) -> list[str]:
        """A wrong curve passes for scatter among the jars, but replicates then miss it together."""
        expected = self._likelihood.expected({n: np.array([x]) for n, x in self.values.items()})
        notes = []
        for measure in self.experiment.measures:
            wanted, density = getattr(expected, measure)[:, 0], self.experiment["density"]
            misses = self.experiment[measure] / np.where(wanted > 0, wanted, np.nan) - 1
            groups = {d: misses[(density == d) & np.isfinite(misses)] for d in np.unique(density)}
            groups = {d: own for d, own in groups.items() if len(own) > 1}
            if not groups:
                continue
            usual = np.mean([own.var(ddof=1) for own in groups.values()])
            for d, own in groups.items():
                error = np.sqrt(max(usual, own.var(ddof=1)) / len(own))
                if abs(own.mean()) > max(_CLEAR_MISS * error, _MISS_THAT_MATTERS):
                    side = "above" if own.mean() > 0 else "below"
                    notes.append(
                        f"At the density {d:.4g}, the jars' {measure.replace('_', ' ')} is "
                        f"{abs(own.mean()):.0%} {side} the fit, so the model misses something."
                    )
        return notes

    def __repr__(self) -> str:
        fitted = [m for m in self.experiment.measures if m != "size" or self._likelihood.has_gain]
        heading = (
            f"Fitted to {len(self.experiment.jars)} jars at {len(set(self.experiment['density']))} "
            f"densities ({', '.join(fitted).replace('_', ' ')})"
        )
        return "\n".join([heading, *self._table(), f"AIC {self.aic:.1f}.", *self.notes])

    def plot(self) -> "Figure":
        """Each measure of each jar against its density, and the fit. It needs matplotlib."""
        from ..display import fits

        return fits.experiment_figure(self.experiment, {"fitted": self})
