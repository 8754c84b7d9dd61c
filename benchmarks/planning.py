"""The leads that "What should you count?" expects, beside those of full fits to simulated cages."""

import contextlib
import io
import json
import warnings
from pathlib import Path

import matplotlib
import numpy as np

from instar.inference.fitting import checked_problem
from instar.inference.search import fit_count_to_count

NOTEBOOK = Path(__file__).parents[1] / "notebooks/real/5-what-to-count.ipynb"
#: The stages counted, the truth, its rivals, and how many experiments are simulated.
CASES = [
    (["adults"], "slowing", ["fertility"], 8),
    (["adults", "eggs"], "killing", ["slowing"], 8),
    (["adults", "eggs"], "slowing", ["killing"], 8),
]

FECUND = {"R0": 60, "delay": 12, "level": 1359, "cages": 12, "stages": ["adults", "juveniles"]}
#: The chapter's values that are changed, and then each truth, a rival, and the experiments pooled.
POOLED = [
    ({"stages": ["adults"]}, [("slowing", "fertility", 32)]),
    ({"stages": ["adults", "eggs"]}, [("slowing", "killing", 32)]),
    (
        FECUND,
        [
            ("killing", "slowing", 12),
            ("killing", "fertility", 4),
            ("slowing", "killing", 8),
            ("slowing", "fertility", 4),
            ("fertility", "killing", 12),
            ("fertility", "slowing", 12),
        ],
    ),
]
#: Linear counts are a sum of so many waves, which is several for each time of counting.
WAVES = 256


def chapter(**values):
    """The chapter's own names, after running it with these values."""
    matplotlib.use("Agg")
    names = {}
    with contextlib.redirect_stdout(io.StringIO()):
        for cell in json.loads(NOTEBOOK.read_text("utf-8"))["cells"]:
            tags = cell["metadata"].get("tags", [])
            if cell["cell_type"] == "code" and "solution" not in tags:
                exec("".join(cell["source"]), names)
            if "parameters" in tags:
                names |= values
    return names


def leads_in_one_experiment(names, truth, rivals, seed):
    counts = names["simulated_experiment"](truth, seed)
    with warnings.catch_warnings(action="ignore"):
        own, *others = (
            names["fitted_to"](counts, names["mechanisms"][name]) for name in (truth, *rivals)
        )
    return [other.aic - own.aic for other in others]


def whole_experiments(cases=CASES):
    print("| Counted | Truth | Rival | Lead expected | Lead found | Wins expected | Wins | Leads |")
    for stages, truth, rivals, trials in cases:
        names = chapter(stages=stages)
        counts = names["scored_counts"](names["days"], names["cages"])
        found = [leads_in_one_experiment(names, truth, rivals, seed) for seed in range(trials)]
        for rival, leads in zip(rivals, np.transpose(found), strict=True):
            expected = names["leads"](truth, stages)[rival]
            chance = names["chance_of_winning"]([expected], counts)
            print(
                f"| {', '.join(stages)} | {truth} | {rival} | {expected * counts:.1f} "
                f"| {leads.mean():.1f} ± {leads.std(ddof=1) / np.sqrt(trials):.1f} "
                f"| {chance * trials:.1f} | {(leads > 0).sum()} of {trials} "
                f"| {' '.join(f'{lead:.1f}' for lead in leads)} |",
                flush=True,
            )


def linear_counts(names, truth, seed):
    """Counts whose logarithms are normal, with exactly the spectrum that the plan assumes."""
    plan, cage, times = names["plan"], names["cage_of"][truth], len(names["times"])
    angles = (np.arange(WAVES) + 0.5) * np.pi / WAVES
    spectra = plan.spectrum(cage, angles / plan.gap)
    shape = (2, names["cages"], WAVES, len(plan.errors))
    real, imaginary = np.random.default_rng(seed).normal(size=shape)
    waves = np.einsum("fij,cfj->cfi", np.linalg.cholesky(spectra), real + 1j * imaginary)
    turns = np.exp(1j * np.outer(np.arange(times), angles))
    logs = np.einsum("tf,cfi->ict", turns, waves).real / np.sqrt(WAVES)
    variances = np.diag(spectra.real.mean(axis=0))
    counts = plan._means(cage)[:, None, None] * np.exp(logs - variances[:, None, None] / 2)
    return dict(zip(plan.errors, counts.round(), strict=True))


def aic_near(names, counts, mechanism, rates):
    """By the last phase of ``fit`` from these rates. A whole search of so many cages is slow."""
    free = dict(names["free"])
    if "juveniles" in counts:
        free["share.juveniles"] = (0.1, 10)
        share = counts["juveniles"].mean() / mechanism(**rates).means()["juveniles"]
        rates = rates | {"share.juveniles": share}

    def model(**values):
        return mechanism(**values).model()

    problem = checked_problem(model, names["times"], counts, free, skip=names["SKIP"])
    start = [bounds.position(rates[name]) for name, bounds in problem.family.bounds.items()]
    return fit_count_to_count(problem, np.clip([start], 0.002, 0.998)).aic


def pooled_experiments(cases=POOLED):
    """A gap that remains on linear counts is due to the likelihood, and not to large swings."""
    print("| Changed | Truth | Rival | Lead expected | On linear counts | On simulated cages |")
    for values, pairs in cases:
        names = chapter(**values)
        for truth, rival, pooled in pairs:
            true, wrong = names["mechanisms"][truth], names["mechanisms"][rival]
            mimic = names["plan"].refit(true, wrong, names["insect"], names["free"])
            cells = [values, truth, rival, f"{mimic.lead * names['counts']:.1f}"]
            cages = names["cages"]
            names["cages"] = cages * pooled
            for counts in linear_counts(names, truth, 1), names["simulated_experiment"](truth, 1):
                with warnings.catch_warnings(action="ignore"):
                    own = aic_near(names, counts, true, names["insect"])
                    lead = aic_near(names, counts, wrong, mimic.values) - own
                cells.append(f"{lead / pooled:.1f} ± {2 * np.sqrt(abs(lead)) / pooled:.1f}")
            names["cages"] = cages
            print("|", " | ".join(map(str, cells)), "|", flush=True)


def report():
    whole_experiments()
    pooled_experiments()
