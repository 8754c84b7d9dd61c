"""What ``read_experiment`` returns: the jars of a density experiment, and what each gave."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numerics.common import Array


def recorded_days(times: Array) -> Array:
    """The day given to an adult that emerged between each two of these times, which begin at 0.

    It is the middle of the gap. But people begin to look when adults are due, so a long first gap
    counts as no longer than the next.
    """
    gaps = np.diff(times)
    gaps[0] = gaps[:2].min()
    return times[1:] - gaps / 2


class Jar(NamedTuple):
    """One cohort. A measure that was not made is NaN."""

    name: str
    stocked: float
    #: The larvae as the rates see them: those stocked, divided by ``per``.
    density: float
    emerged: float
    #: The day after which no more adults were counted. It is infinite if all were waited for.
    ended: float = np.inf
    #: The days on which the jar was looked at. There are none if the times were known exactly.
    looks: tuple[float, ...] = ()
    #: The mean and the variance of the adults' days.
    mean_days: float = np.nan
    variance_of_days: float = np.nan
    #: The mean weight of so many adults.
    size: float = np.nan
    weighed: float = 0


@dataclass(frozen=True)
class Experiment:
    """Jars that differ only in their density. Printing it says what was read.

    ``experiment["survival"]`` is an array with a value for each jar, and so is any field of a jar:
    ``"stocked"``, ``"density"``, ``"emerged"``, ``"ended"``, ``"mean_days"`` or ``"size"``.
    """

    jars: tuple[Jar, ...]
    #: The file, the rows and the columns, in words.
    source: str = ""

    def __getitem__(self, measure: str) -> Array:
        if measure == "survival":
            return self["emerged"] / self["stocked"]
        if measure not in Jar._fields:
            raise KeyError(f"a jar has survival, {', '.join(Jar._fields)}, but not {measure!r}")
        return np.array([getattr(jar, measure) for jar in self.jars])

    @property
    def measures(self) -> list[str]:
        """Which of ``"survival"``, ``"mean_days"`` and ``"size"`` any jar has."""
        return [m for m in ("survival", "mean_days", "size") if np.isfinite(self[m]).any()]

    def __str__(self) -> str:
        headings = "".join(f"{m.replace('_', ' '):>11}" for m in self.measures)
        lines = [self.source, f"{'density':>8}{'jars':>6}{headings}"]
        for density in np.unique(self["density"]):
            means = [self[measure][self["density"] == density] for measure in self.measures]
            cells = [f"{np.nanmean(own):.3g}" if np.isfinite(own).any() else "" for own in means]
            lines.append(f"{density:8.4g}{len(means[0]):6}" + "".join(f"{c:>11}" for c in cells))
        return "\n".join(lines).strip("\n")
