"""Time and memory against the length of a run and the size of a batch."""

import tracemalloc

import numpy as np

import instar

from .problems import BLOWFLY, DAYS, SIZE, WEAK, instar_model
from .solvers import best_times


def long_run(problem, days):
    times = np.arange(days + 1.0)
    return lambda: instar.simulate(
        instar_model(problem), problem.start, days, problem.error
    ).adults(times)


def batch(runs):
    values = np.linspace(0, 2e-4, runs)
    return lambda: instar.sweep(instar_model(WEAK), WEAK.start, DAYS, WEAK.error, eps=values)


def peak_megabytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def report():
    jobs = {
        f"{problem.name}, {days:,} days": long_run(problem, days)
        for problem in (WEAK, SIZE, BLOWFLY)
        for days in (1500, 15_000)
    }
    jobs |= {f"Sweep of {runs:,} runs": batch(runs) for runs in (200, 2000, 10_000)}
    print("| Work | Time, ms | Peak memory, MB |\n| --- | --- | --- |")
    for name, job in jobs.items():
        print(f"| {name} | {1e3 * best_times(job, rounds=3)[0]:,.0f} | {peak_megabytes(job):.1f} |")
