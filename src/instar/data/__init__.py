"""Measurements of real insects. Each data set keeps its own licence and its credit."""

from .downloading import DataUnavailable
from .sets import (
    blowflies,
    blowfly_stages,
    culex_density,
    culex_temperature,
    meal_moths,
    midges,
    tea_tortrix,
)

__all__ = [
    "DataUnavailable",
    "blowflies",
    "blowfly_stages",
    "culex_density",
    "culex_temperature",
    "meal_moths",
    "midges",
    "tea_tortrix",
]
