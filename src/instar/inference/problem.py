"""What is to be fitted: the counts, how they were made, and the models to choose among."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..analysis.runs.simulation import AnyStart
from ..models.counted import Counted, counted
from ..models.events import Event
from ..models.life_cycle import LifeCycle
from ..numerics.common import Array, Values
from ..numerics.scoring import LikelihoodTerms
from ..reading.dates import Timeline
from .background import Background
from .colonies import Colonies
from .noise import Noise
from .unknowns import FOUNDERS, SHARE, Bounds, Family


class Counting(NamedTuple):
    """How one stage was counted."""

    noise: Noise
    #: The share of the stage that is counted, unless that is free.
    share: float
    background: Background | None = None


@dataclass(frozen=True)
class Problem:
    """All that the user gave to ``fit``, checked."""

    #: The models to choose among, and the bounds of the free names.
    family: Family
    groups: Sequence[Colonies]
    #: One for each group, or None for established populations.
    starts: Sequence[AnyStart] | None
    events: Sequence[Event]
    #: For each stage that was counted, in the order of the groups' series.
    stages: Mapping[str, Counting]
    #: Without a start, the counts in this long after a colony's first only warm the filter up.
    #: A short colony may have a shorter skip of its own.
    skip: float
    timeline: Timeline = Timeline()
    #: The length of a year in the unit of the times, if it was given.
    year: float | None = None
    #: False while the search holds the backgrounds at their guesses.
    fits_background: bool = True

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from version 0.2 has the noise and the share of the adults alone."""
        if "stages" not in state:
            state["stages"] = {"adults": Counting(state.pop("noise"), state.pop("share"))}
        vars(self).update(state)

    @cached_property
    def adults_alone(self) -> bool:
        return list(self.counted.values()) == [counted("adults", self.family.stage_names)]

    @property
    def is_solved_accurately(self) -> bool:
        """From a start. The accurate solver gives only adults, and cannot vary the founders."""
        is_a_life_cycle = isinstance(self.family.example, LifeCycle)
        return self.adults_alone and FOUNDERS not in self.family.bounds and not is_a_life_cycle

    @cached_property
    def counted(self) -> dict[str, Counted]:
        """What each of the ``stages`` stands for in the model."""
        return {name: counted(name, self.family.stage_names) for name in self.stages}

    @cached_property
    def counts_deaths(self) -> bool:
        return any(what.kind == "dead" for what in self.counted.values())

    @property
    def noise(self) -> Noise:
        """Of the first stage. The others have noise of the same kind."""
        return next(iter(self.stages.values())).noise

    @property
    def backgrounds(self) -> list[Background]:
        return [stage.background for stage in self.stages.values() if stage.background]

    @property
    def nuisance_bounds(self) -> dict[str, Bounds]:
        """Of the unknowns that the user did not name: those of the noise and the background."""
        parts: list[Noise | Background] = [stage.noise for stage in self.stages.values()]
        parts += self.backgrounds if self.fits_background else []
        return {name: bounds for part in parts for name, bounds in part.bounds.items()}

    def share(self, stage: str, values: Mapping[str, Values]) -> Values:
        """A stage's own free share comes first, then the juveniles', then that of all stages."""
        names = [f"{SHARE}.{stage}", *[f"{SHARE}.juveniles"] * self.is_juvenile(stage), SHARE]
        return next((values[name] for name in names if name in values), self.stages[stage].share)

    def is_juvenile(self, stage: str) -> bool:
        kind, places = self.counted[stage]
        return kind == "alive" and max(places) < len(self.family.stage_names) - 1

    def multiples(self, group: Colonies, values: Mapping[str, Array]) -> Array:
        """The count expected for each insect. It broadcasts to (time, series, candidate)."""
        shares = [
            np.atleast_2d(self.share(name, values))
            * (stage.background.factor(group.times, values) if stage.background else 1)
            for name, stage in self.stages.items()
        ]
        by_series = np.repeat(np.stack(np.broadcast_arrays(*shares), axis=1), group.size, axis=1)
        return by_series if group.effort is None else by_series * group.effort[..., None]

    def settled(self, group: Colonies) -> Array:
        """Marks each (time, series) at which the past is known well enough to predict."""
        if self.starts is not None:
            return np.ones(group.counts.shape, bool)
        return group.times[:, None] > group.first_times() + np.tile(
            self.skips(group), len(self.stages)
        )

    def skips(self, group: Colonies) -> Array:
        """For each colony."""
        return np.fmin(
            np.full(group.size, self.skip), np.inf if group.skips is None else group.skips
        )

    def scored(self, group: Colonies) -> Array:
        """Marks each (time, series) whose count enters the likelihood."""
        return self.settled(group) & np.isfinite(group.counts)

    def of_scored(self, tables: Sequence[Array]) -> Array:
        """From a table for each group, the entries for the scored counts, along one axis."""
        pairs = zip(self.groups, tables, strict=True)
        return np.concatenate([table[self.scored(group)] for group, table in pairs])

    def counts(self) -> Array:
        """The scored counts."""
        return self.of_scored([group.counts for group in self.groups])

    def stage_numbers(self) -> Array:
        """For each scored count, the place of its stage in ``stages``."""
        return self.of_scored([np.indices(g.counts.shape)[1] // g.size for g in self.groups])

    def terms(
        self, expected: Array, state_variance: Array, values: Mapping[str, Array]
    ) -> LikelihoodTerms:
        """Of the scored counts, from predictions with the shape (scored count, candidate)."""
        counts, stage_numbers = self.counts()[:, None], self.stage_numbers()
        terms = np.empty((len(LikelihoodTerms._fields), *expected.shape))
        for number, (noise, *_) in enumerate(self.stages.values()):
            own = stage_numbers == number
            terms[:, own] = noise.terms(counts[own], expected[own], state_variance[own], values)
        return LikelihoodTerms(*terms)
