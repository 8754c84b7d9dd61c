"""Time and memory against the length of a run and the size of a batch."""

import tracemalloc
from dataclasses import replace
from functools import partial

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


def slow_cases():
    def bell(a, abar):
        return 0.305 * np.exp(-(((a - abar) / 5) ** 2))

    def box(a, abar):
        return 0.305 * (abs(a - abar) < 4)

    def run(model, days=1500):
        return instar.simulate(model, 100, days)

    weak = instar_model(WEAK)
    full = instar.AgeStructured(weak.birth, weak.mu_j, weak.mu_a, weak.tau, weak.eps, bell)
    kernels = {"uniform": weak.kernel, "smooth": bell, "with jumps": box}
    runs = {name: run(replace(weak, kernel=kernel), 45) for name, kernel in kernels.items()}
    return {
        "Size-triggered, very short delay": lambda: run(replace(instar_model(SIZE), size=0.1)),
        "Full model, kernel as a function, 1,500 days": lambda: run(full),
        **{
            f"Weak competition, `juveniles` at one time, kernel {name}": partial(one.juveniles, 40)
            for name, one in runs.items()
        },
    }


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
    jobs |= slow_cases()
    print("| Work | Time, ms | Peak memory, MB |\n| --- | --- | --- |")
    for name, job in jobs.items():
        print(f"| {name} | {1e3 * best_times(job, rounds=3)[0]:,.0f} | {peak_megabytes(job):.1f} |")
