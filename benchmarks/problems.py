"""The four timed problems, written once for each solver."""

import contextlib
import io
import warnings
from dataclasses import dataclass

import numpy as np

import instar

MU_J, TAU, K, P0 = 1 / 15, 15.0, 1000.0, 0.305
DAYS = np.arange(1501.0)


@dataclass(frozen=True)
class Problem:
    name: str
    r: float
    mu_a: float
    start: float
    error: float


COHORT = Problem("Cohort competition (2.8)", 2, 0.01, 100, 1e-9)
WEAK = Problem("Weak competition (2.19)", 2, 0.01, 100, 1e-9)
SIZE = Problem("Size-triggered", 2, 0.01, 3000, 1e-9)
BLOWFLY = Problem("Blowfly cycles (1.2)", 20, 0.2, 100, 1e-6)
PROBLEMS = [COHORT, WEAK, SIZE, BLOWFLY]
STRENGTH = 1e-4


def growth(larvae):
    return 1 / (1 + larvae / 5000)


def instar_model(problem):
    rates = instar.Ricker(problem.r, K), MU_J, problem.mu_a, TAU
    if problem is COHORT:
        return instar.CohortCompetition(*rates, STRENGTH)
    if problem is WEAK:
        return instar.WeakCompetition(*rates, STRENGTH, instar.Uniform(P0))
    if problem is SIZE:
        return instar.SizeTriggered(*rates, growth)
    return instar.NoCompetition(*rates)


def with_instar(problem):
    """Define the model, and return a function that solves it at a tolerance."""
    model = instar_model(problem)
    return lambda rtol: instar.simulate(model, problem.start, DAYS[-1], rtol).adults(DAYS)


def equations(problem, y, t, exp, strength):
    """The right-hand sides for a general delay solver. y(i, time) is state i at a time."""

    def birth(adults):
        return problem.r * adults * exp(-adults / K)

    survival, deaths = np.exp(-MU_J * TAU), problem.mu_a * y(0, t)
    if problem is SIZE:
        # The delay is a state, whose equation is the derivative of the threshold condition.
        born = t - y(2, t)
        speed = growth(y(1, t)) / growth(y(1, born))
        recruits = birth(y(0, born)) * exp(-MU_J * y(2, t)) * speed
        return [recruits - deaths, birth(y(0, t)) - recruits - MU_J * y(1, t), 1 - speed]
    eggs = birth(y(0, t - TAU))
    if problem is BLOWFLY:
        return [survival * eggs - deaths]
    if problem is COHORT:
        return [survival * eggs / (1 + strength * eggs * (1 - survival) / MU_J) - deaths]
    # Two exact auxiliary states replace the double integral: the uncrowded larvae, and their
    # integral over the last delay.
    return [
        survival * eggs * exp(-strength * P0 * y(2, t)) - deaths,
        birth(y(0, t)) - survival * eggs - MU_J * y(1, t),
        y(1, t) - y(1, t - TAU),
    ]


def held_past(problem):
    eggs = problem.r * problem.start * np.exp(-problem.start / K)
    if problem is WEAK:
        larvae = eggs * -np.expm1(-MU_J * TAU) / MU_J
        return [problem.start, larvae, TAU * larvae]
    if problem is SIZE:
        larvae = 0.0
        for _ in range(100):
            larvae = eggs * -np.expm1(-MU_J * TAU / growth(larvae)) / MU_J
        return [problem.start, larvae, TAU / growth(larvae)]
    return [problem.start]


def with_jitcdde(problem):
    import symengine
    from jitcdde import jitcdde, t, y

    def state(index, time):
        return y(index) if time == t else y(index, time)

    strength, past = symengine.Symbol("strength"), held_past(problem)
    rates = equations(problem, state, t, symengine.exp, strength)
    longest = 2 * TAU if problem is SIZE else TAU
    solver = jitcdde(rates, control_pars=[strength], max_delay=longest, verbose=False)
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        solver.compile_C(simplify=False)

    def solve(rtol, value=STRENGTH):
        solver.purge_past()
        solver.constant_past(past)
        solver.set_parameters(value)
        solver.set_integration_parameters(
            rtol=rtol, atol=0, first_step=1e-3, min_step=1e-13, max_step=TAU
        )
        solver.adjust_diff(shift_ratio=1e-10)
        with warnings.catch_warnings(action="ignore"):
            return np.array([problem.start, *(solver.integrate(day)[0] for day in DAYS[1:])])

    return solve


def with_ddeint(problem):
    """It has no tolerance: its accuracy depends on the number of output points a day."""
    from ddeint import ddeint

    past = np.array(held_past(problem), float)

    def rates(states, t):
        return np.array(
            equations(problem, lambda i, s: np.ravel(states(s))[i], t, np.exp, STRENGTH)
        )

    def solve(per_day):
        times = np.linspace(0, DAYS[-1], int(DAYS[-1] * per_day) + 1)
        with warnings.catch_warnings(action="ignore"):
            states = ddeint(rates, lambda t: past if len(past) > 1 else past[0], times)
        return np.array([np.ravel(state)[0] for state in states[::per_day]])

    return solve
