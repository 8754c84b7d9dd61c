"""How well ``fit_experiment`` recovers the rates and the mechanism, from jars of whole larvae."""

import sys
import time
import warnings
from itertools import combinations, product
from pathlib import Path

import numpy as np

from instar import Stage, fit_experiment, read_experiment

sys.path.append(str(Path(__file__).parents[1] / "tests/support"))
from jars import FORMS, RATES, tables  # noqa: E402

#: For each truth and form of table. The seeds below 100 were used while the fit was written.
SEEDS = range(100, 112)
#: At 200 larvae, each roughly halves the survival, or the speed of growth, or the gain.
HARMS = {"killing": 1e-3, "slowing": 5e-3, "stunting": 5e-3}
BOUNDS = {"death": (0, 0.3), "duration": (3, 30), "spread": (0.02, 0.6), "gain": (0.01, 1)}
#: "Your own experiment" asks each harm to lower the AIC by this much.
CHARGE = 2 * np.log(20)


def larvae(death, duration, gain, spread=RATES["spread"], killing=0, slowing=0, stunting=0):
    return Stage(
        duration,
        death=lambda larvae: death + killing * larvae,
        growth=lambda larvae: 1 / (1 + slowing * larvae),
        spread=spread,
        gain=lambda larvae: gain / (1 + stunting * larvae),
    )


def trial(truth, form, seed):
    """The errors of the true mechanism's fit, whether its intervals hold, and the winners."""
    true = RATES | {harm: HARMS[harm] for harm in truth}
    table = tables([seed, len(form)], **true)[form]
    experiment = read_experiment(table, "larvae", **FORMS[form])
    # Means do not show the spread, so it is given.
    bounds = {n: pair for n, pair in BOUNDS.items() if n != "spread" or form != "jars"}
    began, fits = time.process_time(), {}
    for harms in (own for size in range(4) for own in combinations(HARMS, size)):
        free = bounds | {harm: (0, 20 * HARMS[harm]) for harm in harms}
        fits[harms] = fit_experiment(larvae, experiment, free)
    seconds = (time.process_time() - began) / len(fits)
    result, alone = fits[truth], [harms for harms in fits if len(harms) <= 1]
    return {
        "errors": {name: abs(x / true[name] - 1) for name, x in result.values.items()},
        "held": [
            np.diff(np.sign(np.array(result.interval(n)) - true[n])).item() > 0
            for n in result.values
        ],
        "first of four": min(alone, key=lambda harms: fits[harms].aic) == truth,
        "verdict": min(fits, key=lambda harms: fits[harms].aic + CHARGE * len(harms)) == truth,
        "seconds": seconds,
    }


def report():
    warnings.simplefilter("ignore")
    print("| Truth | Median error | Of the harm | Held | First of four | Verdict | Seconds |")
    print("| --- " * 7 + "|")
    for truth in [(), *combinations(HARMS, 1), ("killing", "slowing")]:
        trials = [trial(truth, *case) for case in product(FORMS, SEEDS)]
        errors = [error for one in trials for error in one["errors"].values()]
        of_harm = [one["errors"][harm] for one in trials for harm in truth]
        cells = [
            " and ".join(truth) or "no competition",
            f"{np.median(errors):.1%}",
            f"{np.median(of_harm):.1%}" if truth else "",
            f"{np.mean([held for one in trials for held in one['held']]):.0%}",
            f"{sum(one['first of four'] for one in trials)} of {len(trials)}" * (len(truth) < 2),
            f"{sum(one['verdict'] for one in trials)} of {len(trials)}",
            f"{np.median([one['seconds'] for one in trials]):.2f}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
