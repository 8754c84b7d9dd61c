"""One cohort in a jar, which is the scheme with no births.

The scheme is linear but for the rates, so a jar is stocked with its density, and all jars of one
density are one colony. Everything happens soon after stocking, or else slowly, so the ticks
lengthen in proportion to the time. One set of them then serves candidates whose stages differ a
hundredfold.
"""

from collections.abc import Mapping

import numpy as np

from ...models.life_cycle import LifeCycle, Stage
from ...numerics.common import TINY, Array
from . import starts
from .life import Life
from .needs import Needs, needs_of
from .ticks import Tick

#: The first tick is as long as one at this share of the usual time to emerge.
_HEAD_START = 0.25
#: As a share of a tick. With this much spread, where the ticks fall moves a slope by under 1%.
_LEAST_SPREAD = 0.65
#: A cohort must span some development. This share of its stage is far below any spread.
_WIDTH = 1e-3
#: A run ends when no jar has this share of its larvae left. With more, a candidate's likelihood
#: would depend on the others in its batch.
_NONE_LEFT = 1e-13


def in_a_jar(larvae: Stage | Mapping[str, Stage]) -> LifeCycle:
    """These stages, and then adults who lay nothing and never die, and so add up those emerged."""
    stages = {"larvae": larvae} if isinstance(larvae, Stage) else larvae
    if not isinstance(stages, Mapping):
        raise TypeError(
            f"the function to fit must return a Stage, or a dict of them, not {larvae!r}"
        )
    return LifeCycle(0, {**stages, "adults": Stage(death=TINY)})


def tick_edges(usual_time: float, end: float, share: float) -> Array:
    """From 0 to the end or beyond. Late ticks are this ``share`` of the time since stocking."""
    head_start = _HEAD_START * usual_time
    count = np.ceil(np.log1p(end / head_start) / np.log1p(share))
    return head_start * np.expm1(np.arange(count + 1) * np.log1p(share))


def emergence(life: Life, densities: Array, candidates: int, edges: Array) -> tuple[Array, Array]:
    """For each larva stocked, the adults so far and their weight, as (edge, density, candidate)."""
    stocked = densities[:, None] + np.zeros(candidates)
    ticks = [Tick(*pair) for pair in zip((edges[1:] + edges[:-1]) / 2, np.diff(edges), strict=True)]
    # Larvae that all moulted at one moment would pass from one tick to the next in a jump.
    least_spread = _LEAST_SPREAD * (edges[2] / edges[1] - 2)
    spread, *later = life.model._spreads()
    life.needs = [Needs((spread**4 + least_spread**4) ** 0.25), *map(needs_of, later)]
    duration = life.rates(0, 0, [stocked] * (life.last + 2)).stages[0].duration
    width = _WIDTH * duration + np.zeros((1, 1, candidates))
    first = starts.StageStock(stocked[None], -width / 2, width)
    stock = starts.Stock([first, *starts.empty(life).stages[1:]])
    population = starts.stocked(life, stock, stocked.shape, 0, edges[1]).expecting(ticks[0])
    adults, weights = np.zeros((2, len(edges), *stocked.shape))
    for row, tick in enumerate(ticks, 1):
        population.advance([tick])
        population.cohorts[0].drop_newest()  # No eggs were laid.
        adults[row], weights[row] = population.totals[-2:]
        if not (sum(population.totals[:-2]) > _NONE_LEFT * stocked).any():
            adults[row:], weights[row:] = adults[row], weights[row]
            break
    return adults / stocked, weights / stocked
