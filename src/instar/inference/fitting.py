"""``fit``, and the checks on what it is given."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..analysis.runs.openings import beginning_of
from ..analysis.runs.simulation import AnyStart, check_stages, checked_start
from ..models.base import Model
from ..models.budworm import Budworm
from ..models.checks import number, whole_number
from ..models.counted import counted
from ..models.events import Event, timetable
from ..models.starts import Founders
from ..numerics.progress import Progress
from ..reading.dates import Timeline
from .baselines import fit_baselines, with_background
from .colonies import (
    ADULTS_ALONE,
    Colonies,
    colonies_of,
    require_stages,
    series_of_times,
    stages_of,
)
from .estimates import FitWarning
from .noise import Noise
from .problem import Counting, Problem
from .restarts import restarted
from .results import Fit, best_fit, quick_notes
from .search import search
from .unknowns import FOUNDERS, SHARE, Family

#: A fit shows its progress only after this long.
_QUIET_SECONDS = 0.5
#: How many more counts than unknowns a fit needs. With fewer, Student's t has no variance.
_SPARE_COUNTS = 3


def fit(
    model: Model | Callable[..., Model],
    times: Any,
    counts: Any,
    free: Mapping[str, tuple[float, float]],
    *,
    start: AnyStart | Sequence[AnyStart] | None = None,
    seed: int = 0,
    events: Event | Iterable[Event] = (),
    noise: str = "auto",
    share: float | Mapping[str, float] = 1.0,
    effort: Any = None,
    skip: float | None = None,
    origin: Any = None,
    background: str | None = None,
    year: float | None = None,
    progress: bool = True,
) -> Fit:
    """Estimate a model's parameters from counts of its insects, by maximum likelihood.

    :param model: A model, or a function of the free names that returns one.
    :param times: Numbers, or dates, which become days since ``origin``.
    :param counts: One for each time, with NaN where one is missing. For replicate colonies give a
        list of such lists, or a data frame. ``times`` may then be a list of lists too. These are
        counts of adults. For other stages, give a dict of them: ``"adults"`` and ``"juveniles"``
        are those alive, and ``"eggs"``, ``"emerged"`` and ``"died"`` (of adults) are totals since
        the time before. For a ``LifeCycle`` the keys are its stages, or sums such as
        ``"young + old"``, or totals since the time before such as ``"new pupae"`` and
        ``"dead adults"``.
    :param free: The bounds of each parameter to estimate, named as in ``branch``:
        ``{"birth.r": (1, 30), "tau": (5, 25)}``. ``"share"``, one stage's
        share such as ``"share.juveniles"``, and ``"start.adults"`` may be free too.
    :param start: As for ``simulate``, or a list with one for each colony. With it, one run is
        fitted. Without it, each count is predicted from those before it.
    :param seed: Of the search. The same seed gives the same answer.
    :param events: As for ``simulate``, and the same for every colony.
    :param noise: ``"negative binomial"``, ``"poisson"``, ``"lognormal"``, ``"square root"``,
        ``"normal"``, or ``"power"``, which estimates a scale between the last three. By default,
        negative binomial for whole numbers and power for any others.
    :param share: The counts are this multiple of the insects, as from a trap. It may be a dict by
        stage.
    :param effort: One number for each count, such as trap nights, which multiplies the count
        expected. It may be a dict by stage.
    :param skip: Without a start, the time after a colony's first count for which counts are used
        but not scored. It should exceed the juvenile stage. By default a sixth of the longest
        series, and at most half of a colony's own.
    :param origin: The date that is t = 0, from which the start, the events and any seasons are
        timed. By default the first of the times. If the times are numbers, it is either the
        number that is t = 0, or the date from which they count the days.
    :param background: ``"trend"`` or ``"season"``: the baselines' own slow change, fitted with the
        model as a factor on the counts expected. AIC charges for it.
    :param year: The length of a year in the unit of the times, for the season of the baselines and
        the background. By default the times are taken for days.
    :param progress: Whether a long fit reports on standard error.

    >>> result = fit(fly, days, flies, {"tau": (10, 20)}, progress=False)
    >>> round(result.values["tau"])
    16
    """
    problem = checked_problem(
        model,
        times,
        counts,
        free,
        start,
        events,
        noise,
        share,
        effort,
        skip,
        origin,
        background,
        year,
    )
    seed = whole_number("seed", seed, least=0)
    quiet = _QUIET_SECONDS if progress else np.inf
    line = Progress(quiet)

    def report(text: str) -> None:
        line.show(f"fit: {text}")

    rules = fit_baselines(problem)
    result = best_fit(restarted(search(problem, seed, report), rules, seed, report), rules, quiet)
    line.end("fit: done")
    for note in quick_notes(result):
        warnings.warn(note, FitWarning, stacklevel=2)
    return result


def checked_problem(
    model: Model | Callable[..., Model],
    times: Any,
    counts: Any,
    free: Mapping[str, tuple[float, float]],
    start: AnyStart | Sequence[AnyStart] | None = None,
    events: Event | Iterable[Event] = (),
    noise: str = "auto",
    share: float | Mapping[str, float] = 1.0,
    effort: Any = None,
    skip: float | None = None,
    origin: Any = None,
    background: str | None = None,
    year: float | None = None,
) -> Problem:
    """From the arguments of ``fit``."""
    family = Family(model, free)
    stages = stages_of(counts, family.example)
    meanings = {name: counted(name, family.stage_names) for name in stages}
    timeline = Timeline.of(series_of_times(times), origin)
    groups = [group.counted() for group in colonies_of(times, counts, effort, meanings, timeline)]
    if isinstance(model, Budworm) and stages != ADULTS_ALONE:
        raise ValueError("Budworm has no life cycle, so only its adults can be counted")
    if FOUNDERS in free and start is None:
        raise ValueError(f"{FOUNDERS} is free, so give the kind of start, such as Founders(10)")
    listed = list(events) if isinstance(events, Iterable) else [events]
    check_stages(family.example, None, timetable(listed, np.inf))
    countings = _countings(groups, noise, _shares(share, stages, free))
    year = None if year is None else number("year", year, positive=True)
    problem = Problem(family, groups, None, listed, countings, 0, timeline, year)
    known = {*stages, *("juveniles" for stage in stages if problem.is_juvenile(stage))}
    for name in free:
        if name.startswith(f"{SHARE}.") and name.removeprefix(f"{SHARE}.") not in known:
            raise ValueError(f"{name} is free, but the stages counted are {', '.join(stages)}")
    problem = _established(problem, skip) if start is None else _started(problem, start, skip)
    _require_enough_counts(problem)  # A background's form is chosen from those counts.
    problem = with_background(problem, background)
    _require_enough_counts(problem)
    return problem


def _shares(
    share: float | Mapping[str, float], stages: tuple[str, ...], free: Mapping[str, object]
) -> dict[str, float]:
    if isinstance(share, Mapping):
        require_stages("share", share, stages)
        shares = {stage: number("share", share.get(stage, 1), positive=True) for stage in stages}
    else:
        shares = dict.fromkeys(stages, number("share", share, positive=True))
    for name in free:
        word, _, stage = name.partition(".")
        # One number for all the stages gives way to a stage's own free share.
        has_a_value = (
            stage in share if stage and isinstance(share, Mapping) else not stage and share != 1
        )
        if word == SHARE and has_a_value:
            raise ValueError(f"{name} is given a value and is also free; choose one")
    return shares


def _countings(groups: list[Colonies], noise: str, shares: dict[str, float]) -> dict[str, Counting]:
    if not all(group.counts.size and group.is_counted().any(axis=0).all() for group in groups):
        raise ValueError("too few counts: a colony has none")
    by_stage = {}
    for stage in shares:
        counts = np.concatenate([g.counts[:, g.series_of(stage)].ravel() for g in groups])
        by_stage[stage] = counts[np.isfinite(counts)]
        if not by_stage[stage].any():
            whose = f" of the {stage}" if len(shares) > 1 else ""
            raise ValueError(f"every count{whose} is zero or missing, so there is nothing to fit")
    are_whole = all((counts == counts.round()).all() for counts in by_stage.values())
    return {
        stage: Counting(Noise.chosen(noise, stage, by_stage[stage], are_whole), share)
        for stage, share in shares.items()
    }


def _require_enough_counts(problem: Problem) -> None:
    free, skipped = len(problem.family.bounds), ""
    needed = free + len(problem.nuisance_bounds) + _SPARE_COUNTS
    if problem.starts is None:
        needed += 2 if problem.adults_alone else 3  # The noises in the population's life.
        skipped = f", after skipping the first {problem.skip:.4g} of time"
    if (scored := len(problem.counts())) < needed:
        raise ValueError(
            f"too few counts: {free} free names and the noise need at least {needed}, and "
            f"there are {scored}{skipped}"
        )
    of_each = np.bincount(problem.stage_numbers(), minlength=len(problem.stages))
    if of_each.min() < _SPARE_COUNTS:
        stage = list(problem.stages)[of_each.argmin()]
        raise ValueError(f"too few counts of the {stage}: there are {of_each.min()}{skipped}")


def _require_distinct_times(problem: Problem) -> None:
    for group in problem.groups:
        if problem.starts is None and not group.spans().all():
            raise ValueError(
                "too few counts: a colony has only one. Without a start, nothing predicts a "
                "colony's first count, so give the start or leave that colony out"
            )
        if (repeated := group.times[1:][np.diff(group.times) == 0]).size:
            raise ValueError(
                f"a colony has two counts at the time {repeated[0]:g}. If they are replicates, "
                "give counts as a list with one series for each"
            )


def _established(problem: Problem, skip: float | None) -> Problem:
    """The problem for a population with an unknown past."""
    _require_distinct_times(problem)
    groups = list(problem.groups)
    if skip is None:
        skip = float(max(np.ptp(group.times) for group in groups)) / 6
        groups = [group._replace(skips=group.spans() / 2) for group in groups]
    groups = [group.without_flows_at(group.times[0]) for group in groups]
    return replace(problem, groups=groups, skip=number("skip", skip))


def _started(problem: Problem, start: AnyStart | Sequence[AnyStart], skip: float | None) -> Problem:
    """The problem for runs from known starts. Colonies with starts of their own are split up."""
    if skip is not None:
        raise ValueError("skip is for a fit without a start; leave those counts out instead")
    groups = list(problem.groups)
    if not isinstance(start, Sequence | np.ndarray) or isinstance(start, str):
        starts = [checked_start(start)] * len(groups)
    else:
        groups = [colony for group in groups for colony in group.one_by_one()]
        if len(start) != len(groups):
            raise ValueError(
                f"start lists {len(start)} starts, but there are {len(groups)} colonies"
            )
        starts = [checked_start(one) for one in start]
    if FOUNDERS in problem.family.bounds:
        _require_one_number_of_founders(starts)
    for one in starts:
        check_stages(problem.family.example, one, ())
    if not problem.adults_alone:
        _require_distinct_times(replace(problem, starts=starts))
    for index, (group, its_start) in enumerate(zip(groups, starts, strict=True)):
        # The accurate solver can also give the adults of the earlier run that a start goes on from.
        begin = 0 if problem.is_solved_accurately else beginning_of(its_start)
        if group.times[0] < begin or group.times[-1] == begin:
            since = f", counted from {problem.timeline}" if problem.timeline.origin else ""
            raise ValueError(
                f"a run starts at t = {begin:g}, so times cannot be {group.times[0]:g} to "
                f"{group.times[-1]:g}{since}"
            )
        groups[index] = group.without_flows_at(begin)
    return replace(problem, groups=groups, starts=starts)


def _require_one_number_of_founders(starts: Sequence[AnyStart]) -> None:
    founders = {start.adults if isinstance(start, Founders) else start for start in starts}
    if not all(isinstance(adults, float) for adults in founders):
        raise ValueError(f"{FOUNDERS} can be free only if the start is a number or Founders")
    if len(founders) > 1:
        raise ValueError(
            f"{FOUNDERS} would give every colony one number of founders, but start gives them "
            f"{len(founders)} different numbers. Give one start for all, or do not free {FOUNDERS}"
        )
