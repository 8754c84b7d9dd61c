"""Fitting several mechanisms to the same counts, with little time spent on the hopeless ones.

Most of a search goes on its last few units of AIC. So every mechanism first gets a draft of a fit,
and only those that might still matter are finished.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..models.base import Model
from ..models.checks import whole_number
from .baselines import PLAIN_RULES, fit_baselines
from .fitting import checked_problem
from .processes import map_in_processes
from .restarts import restarted
from .results import Fit, best_fit
from .search import Optima, finish, search

#: A draft is not finished if it is behind the best in AIC by more than this, which is twice a clear
#: lead, and by more than the second number for each count. A longer series feels long ticks more.
_HOPELESS, _HOPELESS_FOR_EACH_COUNT = 20, 0.1


def fit_each(
    mechanisms: Mapping[str, Callable[..., Model]],
    seed: int = 0,
    *,
    also_free: Mapping[str, Mapping[str, tuple[float, float]]] | None = None,
    background_is_optional: bool = False,
    **arguments: Any,
) -> dict[str, Fit]:
    """As ``fit`` for each, with its ``arguments``. Doubts are in each fit's notes, not warnings.

    ``also_free`` has the bounds of any names that only some of the mechanisms take. If the
    background is optional, all go without it unless it helps the best of them.
    """
    seed = whole_number("seed", seed, least=0)

    def drafted(**changes: Any) -> list[Optima]:
        problems = []
        for name, model in mechanisms.items():
            more = (also_free or {}).get(name)
            free: dict[str, Any] = {"free": {**arguments["free"], **more}} if more else {}
            problems.append(checked_problem(model, **arguments | free | changes))
        return map_in_processes(
            lambda problem: search(problem, seed, lambda _: None, draft=True),
            problems,
            [problem.family for problem in problems],
        )

    may_do_without = background_is_optional and arguments.get("background")
    drafts = drafted(background=None) if may_do_without else drafted()
    rules = fit_baselines(drafts[0].likelihood.problem)
    if may_do_without and _least_aic(drafts) > min(rules.aics.values()):
        drafts = min(drafts, drafted(), key=_least_aic)

    # These hold the user's functions, which cannot be pickled.
    problems = [draft.likelihood.problem for draft in drafts]
    families, aics = [problem.family for problem in problems], [draft.aic for draft in drafts]
    lowest = min(*aics, *(aic for name, aic in rules.aics.items() if name in PLAIN_RULES))
    reach = max(_HOPELESS, _HOPELESS_FOR_EACH_COUNT * len(problems[0].counts()))
    hopeful = [i for i, aic in enumerate(aics) if aic == min(aics) or aic < lowest + reach]

    def finished(draft: Optima) -> Optima:
        return restarted(finish(draft), rules, seed, lambda _: None)

    results = map_in_processes(finished, [drafts[i] for i in hopeful], families)
    optima = dict(enumerate(drafts)) | dict(zip(hopeful, results, strict=True))
    return {name: best_fit(optima[i], rules, quiet=np.inf) for i, name in enumerate(mechanisms)}


def _least_aic(drafts: list[Optima]) -> float:
    return min(draft.aic for draft in drafts)
