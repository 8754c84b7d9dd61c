"""Each student's numbers for each problem set.

The ranges keep every question well posed, and spread its answer over many times its tolerance. To
that end some numbers are worked out from a quantity that matters, such as R0.
"""

from dataclasses import dataclass, field
from math import exp, log

import numpy as np

from instar_press.course.colonies import Beetle, census
from instar_press.course.dice import Dice, rounded

MECHANISMS = ("cannibalism", "fertility", "killing", "slowing")
#: The text of the mystery colony states these two.
_DAYS_COUNTED = np.arange(2, 81, 2)
_COUNTING_ERROR = 0.05


@dataclass(frozen=True)
class Draw:
    #: The values for the set's parameters cell, which the student sees.
    numbers: dict[str, float | list[int]]
    #: What a mystery colony was simulated with, which only the lecturer sees.
    truth: dict[str, float | str] = field(default_factory=dict)


def rearing_room(dice: Dice) -> Draw:
    tau = dice.between("tau", 9, 28)
    survival = dice.between("survival", 0.4, 0.8)
    trial_eggs = dice.between("trial_eggs", 400, 4000)
    crowding = dice.between("crowding", 1.5, 3)
    return Draw(
        {
            "r": dice.between("r", 2, 12),
            "tau": tau,
            "survival": survival,
            "lifespan": dice.between("lifespan", 5, 14),
            "trial_eggs": trial_eggs,
            "trial_adults": round(trial_eggs * survival / crowding),
            "founders": round(dice.between("founders", 10, 80)),
            "inspection": round(tau * dice.between("generations", 2.2, 2.8)),
        }
    )


def grain_store(dice: Dice) -> Draw:
    tau = dice.between("tau", 15, 28)
    mu_j = rounded(dice.between("mu_j tau", 0.6, 1.4) / tau)
    mu_a = rounded(dice.between("mu_a tau", 0.06, 0.3) / tau)
    K = dice.between("K", 800, 9000)
    # For all of these values of ln R0 and c r K, the weak model has three positive equilibria.
    r = rounded(exp(dice.between("ln R0", 5.1, 5.3) + mu_j * tau) * mu_a)
    intensity = dice.between("c r K", 12.5, 14) / (r * K)
    eps = rounded(intensity * mu_j**2 / (1 - (1 + mu_j * tau) * exp(-mu_j * tau)))
    return Draw({"r": r, "K": K, "tau": tau, "mu_j": mu_j, "mu_a": mu_a, "eps": eps})


def midge_farm(dice: Dice) -> Draw:
    tau = dice.between("tau", 10, 30)
    mu_j = rounded(dice.between("mu_j tau", 0.4, 1.4) / tau)
    mu_a = rounded(dice.between("mu_a tau", 2.5, 4) / tau)
    K = dice.between("K", 500, 5000)
    # The deep tank is then past its Hopf point, and short of the first doubling of its cycle.
    r = rounded(exp(dice.between("ln R0", 2.6, 2.9) + mu_j * tau) * mu_a)
    crowd = rounded(K * dice.between("crowd", 8, 25))
    stocked = rounded(crowd * dice.between("stocked", 0.2, 0.8))
    rise = rounded(crowd / tau * dice.between("rise", 0.25, 0.7))
    eggs = rounded((rise + mu_j * stocked) * dice.between("eggs", 0.5, 1))
    rates = {"r": r, "K": K, "tau": tau, "mu_j": mu_j, "mu_a": mu_a}
    return Draw({**rates, "crowd": crowd, "stocked": stocked, "rise": rise, "eggs": eggs})


def mystery_colony(dice: Dice, attempt: int = 0) -> Draw:
    """Another ``attempt`` has other hidden rates and counts, and the same mechanism.

    Only the counts depend on the mechanism. Even their level does not, since it is drawn first and
    ``c`` is chosen to give it.
    """
    # An odd number of days, so that no count falls on the day of the first emergence.
    tau = 2 * round(dice.between("tau", 5, 7.5)) + 1
    mu_j = rounded(dice.between("mu_j tau", 1.2, 1.8) / tau)
    founders = round(dice.between("founders", 8000, 60_000))
    mechanism = dice.choice("mechanism", MECHANISMS)

    hidden = dice.split(f"attempt {attempt}")
    mu_a = hidden.between("mu_a", 0.08, 0.18)
    r = rounded(hidden.between("R0", 4, 10) * mu_a * exp(mu_j * tau))
    level = founders * hidden.between("level", 0.7, 1.6)
    c = rounded(level / _settled_adults(mechanism, r, mu_a, mu_j, tau))

    beetle = _beetle(mechanism, r, mu_a, c, mu_j, tau)
    cage = census(beetle, founders, _DAYS_COUNTED, hidden.seed("life"))
    counter = np.random.default_rng(hidden.seed("counting"))
    numbers: dict[str, float | list[int]] = {"tau": tau, "mu_j": mu_j, "founders": founders}
    for stage in ("adults", "juveniles"):
        errors = counter.lognormal(0, _COUNTING_ERROR, len(_DAYS_COUNTED))
        numbers[stage] = [round(count) for count in errors * cage[stage]]
    return Draw(numbers, truth={"mechanism": mechanism, "r": r, "mu_a": mu_a, "c": c})


def _beetle(mechanism: str, r: float, mu_a: float, c: float, mu_j: float, tau: float) -> Beetle:
    uncrowded = Beetle(lambda A: r * A, lambda A, J: mu_j, lambda J: 1.0, mu_a, tau)
    return {
        "cannibalism": uncrowded._replace(juvenile_death=lambda A, J: mu_j * (1 + A / c)),
        "fertility": uncrowded._replace(laying=lambda A: r * A * exp(-A / c)),
        "killing": uncrowded._replace(juvenile_death=lambda A, J: mu_j * (1 + J / c)),
        "slowing": uncrowded._replace(growth=lambda J: 1 / (1 + J / c)),
    }[mechanism]


def _settled_adults(mechanism: str, r: float, mu_a: float, mu_j: float, tau: float) -> float:
    """The adults at equilibrium if c is 1. Under every mechanism they are in proportion to c."""
    ln_R0 = log(r / mu_a) - mu_j * tau
    if mechanism == "fertility":
        return ln_R0
    crowd = ln_R0 / (mu_j * tau)
    if mechanism == "cannibalism":
        return crowd
    # The crowd is then the juveniles, whose deaths balance the eggs less the recruits.
    death = mu_j * (1 + crowd) if mechanism == "killing" else mu_j
    return death * crowd / (r - mu_a)
