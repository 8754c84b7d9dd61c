"""A few plain sentences on what the counts support, what they cannot tell, and what to do next."""

from collections.abc import Iterable, Iterator
from textwrap import fill

import numpy as np

from ..inference.ranking import CLEAR_LEAD
from .evidence import Evidence, margin
from .survey import YEARS

#: Counts follow a generation well if there are this many in a juvenile stage.
_COUNTS_TO_A_STAGE = 3
#: A series shorter than this many juvenile stages holds only two or three cycles.
_FEW_STAGES = 10


def summary(evidence: Evidence) -> str:
    """What the counts support, what they cannot tell, and what to count next, in plain words."""
    paragraphs = {
        "What the counts support": _support(evidence),
        "What they cannot tell": _limits(evidence),
        "What to count next": _next_steps(evidence),
        "What was assumed": _assumptions(evidence),
    }
    texts = {title: " ".join(sentences) for title, sentences in paragraphs.items()}
    return "\n\n".join(
        f"{title}\n" + fill(text, 88, initial_indent="  ", subsequent_indent="  ")
        for title, text in texts.items()
        if text
    )


def _listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def _quoted(names: Iterable[str]) -> str:
    return _listed(f'"{name}"' for name in names)


def _spans_years(evidence: Evidence) -> bool:
    return evidence.survey.span >= 1.5 * YEARS[evidence.season_unit]


def _season(evidence: Evidence) -> str:
    unit = evidence.season_unit
    if not _spans_years(evidence):
        return "a slow, smooth change, such as the time of year might bring"
    if evidence.survey.time_unit:
        return "a yearly season"
    return f"a cycle of length {YEARS[unit]:.4g}, which is a yearly season if the times are {unit}"


def _hints_at_a_season(evidence: Evidence) -> bool:
    is_named = "season" in evidence.simplest_rule
    return not is_named and evidence.lead_of_season >= margin(len(evidence.rules))


def _support(evidence: Evidence) -> Iterator[str]:
    tried, lead = len(evidence.fits), evidence.lead
    if not evidence.is_supported:
        pattern = {
            "constant": "noise about a constant level",
            "trend": "a steady rise or fall, with noise",
            "season": f"noise about {_season(evidence)}",
            "recent counts": "a regression on the counts just before",
            "season and recent counts": (
                f"a regression on recent counts and {_season(evidence)}, which may stand for any "
                "slow change"
            ),
        }[evidence.simplest_rule]
        yield f"They support none of the {tried} mechanisms."
        yield (
            f"The best is {abs(lead):.1f} {'ahead of' if lead > 0 else 'behind'} the best of a "
            f"constant, a trend and a season in AIC, and would need to be {evidence.needed:.1f} "
            "ahead."
        )
        yield f"The simplest rule that does about as well as any other is {pattern}."
        if _hints_at_a_season(evidence):
            yield (
                f"But they hint at {_season(evidence)}, whose AIC is "
                f"{evidence.lead_of_season:.0f} lower. It needs more counts to be sure of."
            )
        return

    yield (
        f"The numbers depend on earlier numbers, as crowding would make them: the best mechanism "
        f"is {lead:.1f} ahead of a constant, a trend and a season in AIC, which is a clear lead."
    )
    best, *rivals = evidence.contenders
    if rivals:
        yield (
            f'They do not show which mechanism acts. "{best.capitalize()}" leads, but not clearly.'
        )
    else:
        yield f'Of the {tried} mechanisms, they favour "{best}".'
        if tried > 1:
            yield f"It is {evidence.ranking[1].behind:.1f} ahead of the next in AIC."
    if doubts := list(_doubts(evidence)):
        yield "But do not take it for the true mechanism yet."
        yield from doubts
    elif "delay" not in _unsettled(evidence):
        low, high = evidence.best.interval("delay")
        unit = evidence.survey.time_unit or "in the unit of your times"
        yield f"If it is right, the juvenile stage lasts {low:.3g} to {high:.3g} {unit}."
    if "pupal_share" in (values := evidence.best.values):
        pupal = values["delay"] * values["pupal_share"]
        unit = evidence.survey.time_unit or "units of time"
        yield (
            f"In its best fit the larvae, with the eggs, take {values['delay'] - pupal:.2g} "
            f"{unit}, and the pupae {pupal:.2g}."
        )


def _doubts(evidence: Evidence) -> Iterator[str]:
    """Signs that the best mechanism leads for some other reason than being right."""
    best, rules = evidence.best, evidence.rules
    if (lead := evidence.lead_over_regression) < evidence.needed:
        compared = f"better, by {-lead:.1f} in AIC" if lead <= -CLEAR_LEAD else "about as well"
        yield (
            f"A regression on recent counts predicts {compared}. That can happen even to a true "
            "mechanism. But it may miss something, or the numbers may only wander, as they would "
            "with the weather."
        )
    if not best.is_finished:
        yield "Its search is unfinished, so try another seed."
    if any("come in runs" in note for note in best.notes):
        yield "Its misses come in runs, so it lacks something."
    if np.isclose(best.interval("R0")[0], best._problem.family.bounds["R0"].low):
        yield "Its R0 may be close to 1, and then there is hardly any competition."
    if "delay" in best.at_bound:
        yield "Its delay is at a bound, so give stage, or check the one that you gave."
    seasonal_gain = rules["recent counts"] - rules["season and recent counts"]
    is_explained = best._problem.backgrounds or evidence.lead_over_regression >= evidence.needed
    if not is_explained and seasonal_gain >= margin(len(rules)):
        yield (
            f"The counts also follow {_season(evidence)}, or some other slow change, and it may "
            "be imitating that."
        )


def _unsettled(evidence: Evidence) -> list[str]:
    """The best mechanism's free names that are vague, or whose interval reaches a bound."""
    best, bounds = evidence.best, evidence.best._problem.family.bounds
    return [
        name
        for name, limits in bounds.items()
        if name in best.undetermined
        or np.isclose(best.interval(name), (limits.low, limits.high), 1e-9, 0).any()
    ]


def _limits(evidence: Evidence) -> Iterator[str]:
    if evidence.survey.levels_differ:
        yield (
            "The colonies differ in level, and may differ in their rates or their mechanism too. "
            "To see, fit each alone by means of where."
        )
    if not evidence.is_supported:
        yield "They do not show that competition is absent, only that these fits cannot find it."
        yield "Do not quote the order of the mechanisms, their weights or their estimates."
        return
    if rivals := evidence.contenders[1:]:
        yield f"They cannot rule out {_quoted(rivals)}."
    if unfinished := [name for name in evidence.fits if evidence.remark(name)]:
        yield f"The fits of {_quoted(unfinished)} are unfinished, so their AICs may be too high."
    if not evidence.survey.sees_the_young:
        yield (
            "Without eggs or juveniles, they cannot tell competition among adults from "
            "competition within a cohort of their young."
        )
    if evidence.survey.has_young_apart and "eggs" not in evidence.survey.stages:
        yield "Without eggs, they cannot tell an egg that was eaten from one that was never laid."
    if unsettled := _unsettled(evidence):
        yield f"They do not settle {_listed(unsettled)}: other values fit as well, or better."
    yield "A mechanism that was not tried may be better than all of these."


def _followed(evidence: Evidence) -> float:
    """The time for which the colonies were followed, added up."""
    return sum(one.span() for one in evidence.survey.series)


def _next_steps(evidence: Evidence) -> Iterator[str]:
    survey = evidence.survey
    if evidence.is_supported:
        delay = evidence.best.values["delay"]
        if survey.gap > delay / _COUNTS_TO_A_STAGE:
            wanted, unit = delay / _COUNTS_TO_A_STAGE, survey.time_unit or "units of time"
            yield f"Count more often: every {wanted:.3g} {unit}, not every {survey.gap:.3g}."
        if (stages := _followed(evidence) / delay) < _FEW_STAGES:
            yield f"Count for longer: these cover only {stages:.1f} juvenile stages in all."
        if not survey.knows_the_stage:
            yield "Time the juvenile stage, since a wrong mechanism can fit by a wrong delay."
    elif "season" in evidence.simplest_rule or _hints_at_a_season(evidence):
        yield (
            "If the conditions changed, fit a model whose rates follow them, such as the "
            "temperature, or count a colony in steady conditions."
        )
        if evidence.simplest_rule == "season and recent counts":
            yield (
                "If the conditions were steady, the insects themselves may have changed, so fit "
                "the earlier and the later rows as separate files."
            )
    elif evidence.simplest_rule == "constant":
        yield (
            "Competition shows when numbers change, so thin or boost a colony and count it as it "
            "recovers, several times in each generation."
        )
    elif not survey.knows_the_stage:
        yield "Time the juvenile stage directly, and give it as stage, to narrow the search."
    yield from _more_stages(evidence)
    if len(survey.series) == 1 and survey.is_a_part:
        yield "If the rows that were left out or pooled hold other colonies, fit those too."
    elif len(survey.series) == 1:
        yield "A second colony would show whether the result repeats."


def _more_stages(evidence: Evidence) -> Iterator[str]:
    """The file may have them already, in columns that were not named."""
    survey = evidence.survey
    lessons = {
        "adults": "The adults would give the number that these fits had to infer.",
        "eggs": "The eggs would show whether crowding acts before laying or after it.",
        "juveniles": "The larvae would show whether crowding kills them or slows them.",
    }
    counted = survey.stages + ["juveniles"] * survey.has_young_apart
    if lacking := [lesson for stage, lesson in lessons.items() if stage not in counted]:
        yield from lacking
        if survey.unused_columns:
            yield (
                f"The file also has numbers in {_quoted(survey.unused_columns)}. If one of those "
                "counts such a stage, name it as that stage's column."
            )


def _assumptions(evidence: Evidence) -> Iterator[str]:
    survey, values = evidence.survey, evidence.best.values
    yield from survey.assumptions
    if evidence.best._problem.starts is not None:
        yield "All adults were counted, and each colony follows one run from its founders."
    if len(survey.series) > 1:
        yield f"The mechanisms give the {len(survey.series)} colonies the same rates."
    if "survival" in values:
        yield "Survival was estimated from the eggs, which relies on egg_share."
    else:
        yield "The juveniles' survival without crowding is the value given, not an estimate."
    if "share.juveniles" in values:
        yield "The juveniles may be counted in another share than the rest, which was estimated."
    if "pupal_share" in values:
        yield "Larvae and pupae are found equally easily, and only the larvae die of other causes."
    if len({"adults", "emerged", "died"} & set(survey.stages)) > 1:
        yield "Living, emerging and dead adults were counted in the same share, and independently."
    if not survey.time_unit:
        yield "The unit of time is unknown, so a year was tried in several. Give time_unit."
    if backgrounds := evidence.best._problem.backgrounds:
        change = _season(evidence) if backgrounds[0].form.harmonics else "a trend"
        yield f"Like the rules, each mechanism was given {change}, as a factor on the counts."
    yield "The mechanisms take their rates to be steady."
