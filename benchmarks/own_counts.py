"""How quick "Your own counts" is, and whether it finds what is not there."""

import contextlib
import io
import json
import subprocess
import sys
import time
import warnings
from collections import Counter
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from instar import NoCompetition, Ricker, fit
from instar.inference.baselines import fit_baselines
from instar.inference.fitting import checked_problem
from instar.reading.result import Series
from instar.reports import Survey
from instar.reports.evidence import simplest_rule

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests/support"))

from cages import cage, cage_stages  # noqa: E402

NOTEBOOK = "notebooks/real/4-your-own-counts.ipynb"


def write_counts(path, days, counts):
    path.write_text(
        "time,adults\n" + "".join(f"{d},{n}\n" for d, n in zip(days, counts, strict=True))
    )
    return path


def seconds_to_run(notebook, repeats=3, **parameters):
    """The best time by the clock for the whole of `instar run`."""
    program = "import sys; from instar_press.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "run", notebook]
    command += [word for pair in parameters.items() for word in ("-p", *map(str, pair))]
    times = []
    for _ in range(repeats):
        with TemporaryDirectory() as scratch:
            began = time.perf_counter()
            subprocess.run(command, cwd=scratch, check=True, stdout=subprocess.DEVNULL)
            times.append(time.perf_counter() - began)
    return min(times)


def speed():
    with TemporaryDirectory() as scratch:
        days = np.arange(0, 600, 2)
        flies = cage(np.random.default_rng(0), days, 8.5, 0.006, 0.27, 15.6, K=600).round()
        files = {
            80: ROOT / "tests/released/v2/counts.csv",
            300: write_counts(Path(scratch, "long.csv"), days, flies),
        }
        for length, file in files.items():
            print(f"{length} counts: {seconds_to_run('your-own-counts', data=file):.1f} s")
    print(f"Your own experiment, on its example: {seconds_to_run('your-own-experiment'):.1f} s")


def scattered(random, means):
    """Negative binomial counts, whose level and scatter differ from one series to the next."""
    level, scatter = np.exp(random.uniform(np.log(10), np.log(2000))), random.uniform(0.1, 0.5)
    return random.poisson(level * means * random.gamma(scatter**-2, scatter**2, len(means)))


def noise(random, days):
    return np.ones(len(days))


def season(random, days):
    """A sine wave in the counts or in their logarithms, or one peak in each year."""
    wave = np.sin(2 * np.pi * (days / 365.25 + random.random()))
    shapes = [1 + 0.8 * wave, np.exp(1.2 * wave), 0.05 + np.exp(4 * (wave - 1))]
    return shapes[random.integers(len(shapes))]


def wandering(random, days):
    """A logarithm that drifts about 0 by 0.5, and forgets its past over 5 to 30 counts."""
    kept, log, logs = np.exp(-1 / random.uniform(5, 30)), random.normal(0, 0.5), []
    for shock in random.normal(0, 0.5, len(days)):
        logs.append(log := kept * log + np.sqrt(1 - kept**2) * shock)
    return np.exp(logs)


#: The means of each kind of series, and the rule that it should be called.
KINDS = {"pure noise": (noise, "constant"), "a plain season": (season, "season")}


def scramble(R0, lifespan, delay, level):
    birth = Ricker(2 * R0 / lifespan, level / np.log(R0))
    return NoCompetition(birth, np.log(2) / delay, 1 / lifespan, delay)


def rule_named(days, counts):
    """By the rules alone, with no mechanism fitted."""
    survey = Survey([Series(days.astype(float), {"adults": counts.astype(float)})], "")
    arguments = survey.fit_arguments([], background="none")
    return simplest_rule(fit_baselines(checked_problem(scramble, **arguments)))


def chapters_verdict(days, counts):
    """From the chapter's own cells, as far as its ranking."""
    cells = json.loads((ROOT / NOTEBOOK).read_text("utf-8"))["cells"]
    names = {}
    with TemporaryDirectory() as scratch, contextlib.redirect_stdout(io.StringIO()):
        file = write_counts(Path(scratch, "counts.csv"), days, counts)
        for cell in cells:
            if cell["cell_type"] == "code" and "evidence" not in names:
                exec("".join(cell["source"]), names)
                names["data"] = str(file)
    evidence = names["evidence"]
    if not evidence.is_supported:
        return evidence.simplest_rule
    found = "one mechanism" if len(evidence.contenders) == 1 else "crowding of no clear kind"
    return found + ", with the caution" * (evidence.lead_over_regression < evidence.needed)


def fit_warns(days, counts):
    """Whether ``fit`` says that a scramble, with four free rates, does not beat the baselines."""

    gap, span, mean = days[1] - days[0], np.ptp(days), np.mean(counts["adults"])
    free = {
        "R0": (1.1, 1000),
        "lifespan": (gap / 4, span / 4),
        "delay": (gap, span / 7),
        "level": (mean / 5, mean * 5),
    }
    if "juveniles" in counts:
        free["share.juveniles"] = (1e-3, 1e3)
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit(scramble, days, counts, free, progress=False)
    return any("does not clearly beat" in str(warning.message) for warning in caught)


def without_biology(make, random, days, stages, colonies):
    """All the series have one shape, but each has its own level and scatter."""
    means = make(random, days)
    return {stage: [scattered(random, means) for _ in range(colonies)] for stage in stages}


def warnings_of_fit(count=20, choices_of_stages=(["adults"], ["adults", "juveniles"])):
    print("| Stages | Colonies | Pure noise | A plain season | A true scramble |")
    print("| --- " * 5 + "|")
    for stages, colonies in product(choices_of_stages, (1, 3)):
        warned = np.zeros(3, int)
        for seed in range(count):
            random, days = np.random.default_rng([seed, colonies]), np.arange(60) * 14
            for column, (make, _) in enumerate(KINDS.values()):
                warned[column] += fit_warns(
                    days, without_biology(make, random, days, stages, colonies)
                )
            days, eggs = np.arange(60) * 4, random.uniform(2, 9)
            cages = [
                cage_stages(random, days, stages, eggs, 0.006, 0.27, 15.6, K=600)
                for _ in range(colonies)
            ]
            warned[2] += fit_warns(days, {s: [one[s].round() for one in cages] for s in stages})
        shares = " | ".join(f"{times} of {count}" for times in warned)
        print(f"| {len(stages)} | {colonies} | {shares} |", flush=True)


def honesty(by_rules=200, by_chapter=8):
    short, long = np.arange(50) * 21, np.arange(200) * 7
    trials = [
        ("The rules alone", rule_named, short, by_rules),
        ("The rules alone", rule_named, long, by_rules),
        ("The whole chapter", chapters_verdict, short, by_chapter),
    ]
    print("| Judge | Series | Counts | Called what it is | Otherwise called |")
    print("| --- " * 5 + "|")
    for judge, verdict, days, count in trials:
        for kind, (make, right) in (KINDS | {"wandering": (wandering, "recent counts")}).items():
            randoms = map(np.random.default_rng, range(count))
            series = (scattered(random, make(random, days)) for random in randoms)
            called = Counter(verdict(days, counts) for counts in series)
            share = f"{called.pop(right, 0)} of {count}"
            others = ", ".join(f"{name} ({times})" for name, times in called.items())
            print(f"| {judge} | {kind} | {len(days)} | {share} | {others} |", flush=True)
