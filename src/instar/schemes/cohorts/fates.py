"""The chances that a whole insect stays in its stage for a tick, or moults. Otherwise it dies.

A member's *position* in its cohort runs from 0, for the last to enter, to 1 for the first. The
first have had longer to die, so the members' density falls as exp(-tilt * position). Allowing for
that makes the survival through a stage exact while the rates are constant, whether or not the tick
divides the stage.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.common import TINY, Array, Values
from ...numerics.functions import mean_decay
from .stage import StageCohorts

#: A cohort with less than this share of its range still to moult has finished, but for rounding.
_SLIVER = 1e-9
#: The shares of a tick's growth that have happened at its two ends, on an axis of their own.
_BEFORE_AND_AFTER = np.array([0.0, 1.0]).reshape(2, 1, 1, 1)


class Fates(NamedTuple):
    staying: Array
    #: These two have rows only for the oldest cohorts, in which some may moult.
    moulting: Array
    #: The share of the tick that passes before those moult.
    wait: Values


def fates_with_spread(cohorts: StageCohorts, unfinished: Array, hazard: Array) -> Fates:
    """The members of a cohort moult at all moments of the tick, and so on average at its middle."""
    kept = np.minimum(unfinished / (cohorts.unfinished + TINY), 1)
    return Fates(kept * np.exp(-hazard), (1 - kept) * mean_decay(hazard), wait=0.5)


def fates(cohorts: StageCohorts, grown: Values, hazard: Array) -> Fates:
    """``hazard`` is the death rate times the tick. It has a row for each cohort, or one for all."""
    reached = (cohorts.to_grow - cohorts.width < grown).nonzero()[0]
    ripe = slice(reached[-1] + 1 if reached.size else 0)
    to_grow, width, tilt = cohorts.to_grow[ripe], cohorts.width[ripe], cohorts.tilt[ripe]
    # The positions up to which members are still in the stage, before the tick and after it. Those
    # in between moult.
    edges = np.minimum((to_grow - _BEFORE_AND_AFTER * grown) / width, 1)
    edges *= edges > _SLIVER
    before, after = edges
    members, remaining = edges * mean_decay(tilt * edges)
    members = members + TINY
    # The shares of the tick that pass before the first and the last of them moult.
    waits = np.minimum(np.maximum((to_grow - edges * width) / (grown + TINY), 0), 1)
    # Their density times their survival is exponential in the position, so its mean is known.
    loss_of_first, loss_of_last = tilt * edges + hazard[ripe] * waits
    least_loss = np.minimum(loss_of_first, loss_of_last)
    survival = np.exp(-least_loss) * mean_decay(np.abs(loss_of_first - loss_of_last))
    # A cohort that a shorter stage has left overdue moults at once.
    moulting = np.where(before, np.minimum((before - after) * survival / members, 1), 1)
    staying = np.exp(-hazard) + np.zeros((cohorts.rows, *moulting.shape[1:]))
    staying[ripe] *= remaining / members
    return Fates(staying, moulting, wait=(waits[0] + waits[1]) / 2)
