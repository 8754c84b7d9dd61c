"""What every fit has, whether of counts or of an experiment: estimates, and how sure they are."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import stdtrit

from ..models.checks import number, whole_number
from ..numerics.common import Array
from ..numerics.progress import Progress
from .likelihood import AnyLikelihood
from .profiles import Curvature, Side, plausible_points, profiles
from .search import Maxima

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Enough to place the ends of a 99% band, and each draw costs a run.
MOST_DRAWS = 10_000


class FitWarning(UserWarning):
    """A reason to distrust a fit. The page on fitting lists them."""


class Estimates(ABC):
    """The estimates of a fit, and how sure they are."""

    #: What was fitted, as the subject of a sentence.
    _data = "counts"
    #: For how long the profiles are worked out before they show their progress.
    _quiet = np.inf

    def __init__(self, likelihood: AnyLikelihood, best: Array, curvature: Curvature) -> None:
        self._curvature = curvature
        free = likelihood.family.bounds
        positions = dict(zip(free, best, strict=False))
        #: The estimate of each free name.
        self.values = {name: float(free[name].value(x)) for name, x in positions.items()}
        #: The free names whose estimate is at one of its bounds.
        self.at_bound = tuple(name for name, x in positions.items() if not 1e-6 < x < 1 - 1e-6)
        #: Those that the data say almost nothing about, alone or because they trade with another.
        self.undetermined = tuple(
            name
            for name, deviation in zip(free, curvature.unbounded, strict=True)
            if free[name].is_vague(positions[name], deviation)
        )

    @abstractmethod
    def _found(self, checked: bool = False) -> tuple[AnyLikelihood, Maxima]:
        """What the search found. It must be ``checked`` before the likelihood is called again."""

    @cached_property
    def _profiles(self) -> tuple[list[tuple[Side, Side]], Array | None]:
        """The two sides of each free name's profile, and any better point that they met."""
        progress = Progress(self._quiet)
        found = profiles(
            *self._found(checked=True), self._curvature, lambda text: progress.show(f"fit: {text}")
        )
        progress.end("fit: profiles done")
        return found

    def _index(self, name: str) -> int:
        if name not in self.values:
            raise ValueError(f"{name!r} was not fitted; the free names are {list(self.values)}")
        return list(self.values).index(name)

    def interval(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """The values that the data allow, by profile likelihood. An end that the data do not
        limit is the bound that you gave. The first call works out the profiles of all the names."""
        index, (likelihood, maxima) = self._index(name), self._found()
        if not 0 < number("level", level) <= 0.999:
            raise ValueError(f"level must be above 0 and at most 0.999, such as 0.95, not {level}")
        deviate = float(stdtrit(likelihood.degrees_of_freedom(), (1 + level) / 2))  # Student's t.
        below, above = (side.end(deviate) for side in self._profiles[0][index])
        positions = [0 if below is None else below, 1 if above is None else above]
        # A separate maximum that is nearly as high belongs in the interval too.
        losses = maxima.log_likelihoods[0] - maxima.log_likelihoods
        is_near = 2 * losses / self._curvature.inflation[index] < deviate**2
        positions += maxima.points[is_near, index].tolist()
        low, high = likelihood.bounds[name].value(np.array([min(positions), max(positions)]))
        return float(low), float(high)

    def profile(self, name: str) -> tuple[Array, Array]:
        """Values of one name, and how many standard deviations each lies from the best fit."""
        index = self._index(name)
        below, above = self._profiles[0][index]
        # Both sides begin at the best point, so the lower one is reversed and loses that point.
        positions = np.array([*below.points[:0:-1], *above.points])[:, index]
        deviates = np.array([*below.deviates[:0:-1], *above.deviates])
        return self._found()[0].bounds[name].value(positions), deviates

    def draws(self, n: int = 200, seed: int = 0) -> list[dict[str, float]]:
        """Sets of ``values`` drawn at random, whose scatter is the doubt in the estimates.

        Work out a prediction from each, and the scatter of those is the doubt in the prediction.
        """
        if whole_number("n", n, least=1) > MOST_DRAWS:
            raise ValueError(f"n must be at most {MOST_DRAWS:,}, not {n:,}")
        likelihood, maxima = self._found(checked=True)
        random = np.random.default_rng(whole_number("seed", seed, least=0))
        points = plausible_points(likelihood, maxima, self._curvature, n, random)
        drawn = likelihood.family.values(points)
        return [{name: float(drawn[name][row]) for name in drawn} for row in range(n)]

    def _notes_on_the_estimates(self, advice: str) -> list[str]:
        """Those that need no profile. ``advice`` is on a value that is undetermined."""
        notes = []
        if self.undetermined:
            notes.append(
                f"The {self._data} cannot determine {' or '.join(self.undetermined)}: quite "
                f"different values fit as well. {advice}".strip()
            )
        return notes + [
            f"{name} is at its bound, {self.values[name]:.4g}. A better fit may lie beyond it."
            for name in self.at_bound
            if name not in self.undetermined and not self._is_natural(self.values[name])
        ]

    def _notes_on_the_intervals(self) -> list[str]:
        notes = []
        for name, bounds in self._found()[0].family.bounds.items():
            ends = np.array([bounds.low, bounds.high])
            reached = ends[np.isclose(self.interval(name), ends, 1e-9, 0)]
            is_doubtful = not all(map(self._is_natural, reached))
            if is_doubtful and name not in self.undetermined + self.at_bound:
                notes.append(
                    f"The interval of {name} reaches a bound, so the {self._data} do not limit it "
                    "on that side."
                )
        return notes

    def _is_natural(self, bound: float) -> bool:
        """Whether to reach this bound is a finding, and not a reason for doubt."""
        return False

    def _table(self) -> list[str]:
        width = max(map(len, self.values))
        flags = dict.fromkeys(self.at_bound, " (at bound)")
        flags |= dict.fromkeys(self.undetermined, " (undetermined)")
        lines = [f"{'':{width}}  {'estimate':>10}  95% interval"]
        for name, value in self.values.items():
            interval = "{:.4g} to {:.4g}".format(*self.interval(name))
            lines.append(f"{name:{width}}  {value:10.4g}  {interval}{flags.get(name, '')}")
        return lines

    def plot_profiles(self) -> "Figure":
        """The profile of each free name."""
        from ..display import fits

        return fits.profiles_figure(self)
