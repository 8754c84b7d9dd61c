"""The equations of every model whose rates depend on the totals of adults and juveniles.

Births, the juvenile death rate and the *pace* (the time that a whole passage through the juvenile
stage would take at present) may all depend on the time, A and J.
"""

from abc import abstractmethod

import numpy as np

from ..numerics.chebyshev import GAUSS_NODES, GAUSS_WEIGHTS
from ..numerics.common import Array, Values
from ..numerics.functions import Rate, log_slope, mean_decay
from ..numerics.spectrum import Characteristic
from .base import DelayEquations, Population
from .starts import Start
from .two_stage_run import TwoStagePopulation


class TwoStageEquations(DelayEquations):
    """Unless a model says otherwise, the level of a steady state is its juveniles."""

    #: The age or size at maturity.
    stage_length: Values
    variable_pace = False

    @abstractmethod
    def rates(self, t: Values, A: Values, J: Values, call: Values) -> tuple[Values, Values, Values]:
        """Births, the juvenile death rate and the pace. ``call(rate, ...)`` evaluates a Rate."""

    def population(self, start: Start, runs: int) -> Population:
        return TwoStagePopulation(self, start, runs)

    def steady(self, level: Values) -> tuple[Values, Values]:
        """The adults that a steady number of juveniles supports, and those juveniles."""
        _, death, pace = self.rates(0.0, 0 * level, level, Rate.lenient)
        recruitment = level * np.exp(-death * pace) / (pace * mean_decay(death * pace))
        return recruitment / self.mu_a, level

    def balance(self, level: Array) -> Array:
        A, J = self.steady(level)
        return np.asarray(self.held_juveniles(A, J) / J - 1)

    def held_juveniles(self, A: Values, J: Values) -> Values:
        """The juveniles that would accumulate if the rates stayed at their values for A and J."""
        births, death, pace = self.rates(0.0, A, J, Rate.lenient)
        return births * pace * mean_decay(death * pace)

    def check(self, level: float) -> None:
        self.rates(0.0, *self.steady(np.array([level])), Rate.__call__)

    def adults(self, level: Values) -> Values:
        return self.steady(np.atleast_1d(level))[0].reshape(np.shape(level))

    def juveniles(self, level: float) -> float:
        return float(self.steady(np.array([level]))[1][0])

    def linearise(self, level: float) -> Characteristic:
        """The determinant of the linearised equations for A and for J in integral form."""
        A, J = float(self.adults(level)), self.juveniles(level)

        def per_phase(A: Values, J: Values) -> tuple[Values, Values, Values]:
            A, J = np.broadcast_arrays(A, J)
            births, death, pace = self.rates(0.0, A, J, Rate.unchecked)
            return births * pace, death * pace, pace

        inflow, death, delay = (float(np.ravel(value)[0]) for value in per_phase([A], [J]))
        name = "one of the model's functions"
        by_adults = [log_slope(lambda a, i=i: per_phase(a, J)[i], A, name) for i in range(3)]  # type: ignore[misc]
        by_juveniles = [log_slope(lambda j, i=i: per_phase(A, j)[i], J, name) for i in range(3)]  # type: ignore[misc]
        # Responses to a relative change in A or in J. Those of inflow and pace are relative too.
        (in_a, death_a, pace_a), (in_j, death_j, pace_j) = (
            np.array([by_adults, by_juveniles]) / [inflow, 1, delay]
        ).tolist()
        decay, stock = self.mu_a * delay, mean_decay(death)

        def characteristic(z: Array) -> Array:
            lagged, spread, alive = np.exp(-z), mean_decay(z), mean_decay(z + death) / stock
            aged = _aged_loss(z, death, spread) / stock
            adults_a = z + decay * (1 - in_a * lagged + death_a * spread + pace_a)
            adults_j = decay * (death_j * spread + pace_j - in_j * lagged)
            juveniles_a = death_a * aged - in_a * alive
            juveniles_j = 1 + death_j * aged - in_j * alive
            return np.asarray(adults_a * juveniles_j - adults_j * juveniles_a)

        def bound(x: float, y: float) -> float:
            """The same determinant, with each term replaced by a bound on its modulus."""
            lagged = np.exp(-x)
            spread, edges = (1 + lagged) / y, (1 + lagged * np.exp(-death)) / stock
            alive = min(edges / y, mean_decay(x + death) / stock)
            aged = (1 + alive) / y
            adults_a, adults_j, juveniles_a, juveniles_j = (
                decay * (abs(in_a) * lagged + abs(death_a) * spread + abs(pace_a)),
                decay * (abs(in_j) * lagged + abs(death_j) * spread + abs(pace_j)),
                abs(death_a) * aged + abs(in_a) * alive,
                abs(death_j) * aged + abs(in_j) * alive,
            )
            leading = abs(death_j) * (1 + alive + decay * aged)
            leading += abs(in_j) * (edges + abs(decay - death) * alive)
            return float(leading + adults_a * (1 + juveniles_j) + adults_j * juveniles_a)

        return Characteristic(characteristic, bound, decay, delay)

    def recruits_when_rare(self, adults: Array) -> Array:
        births = self.rates(0.0, adults, 0 * adults, Rate.unchecked)[0]
        _, death, pace = self.rates(0.0, np.zeros(1), np.zeros(1), Rate.__call__)
        return np.asarray(births * np.exp(-death * pace))

    def delay_when_rare(self) -> float:
        pace = self.rates(0.0, np.zeros(1), np.zeros(1), Rate.__call__)[2]
        return float(np.ravel(pace)[0])


def _aged_loss(z: Array, death: float, spread: Array) -> Array:
    """The integral of exp(-death s) (1 - exp(-z s)) / z over [0, 1], without cancellation."""
    near = np.abs(z) < 0.5
    loss = (mean_decay(death) - mean_decay(z + death)) / np.where(near, 1, z)
    if death > 1:
        loss[near] = (mean_decay(death) - np.exp(-death) * spread[near]) / (z[near] + death)
    elif near.any():
        weights = GAUSS_WEIGHTS * GAUSS_NODES * np.exp(-death * GAUSS_NODES)
        loss[near] = mean_decay(z[near, None] * GAUSS_NODES) @ weights
    return np.asarray(loss)
