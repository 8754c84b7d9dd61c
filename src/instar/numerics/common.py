"""What every layer shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
#: One number, or in a sweep one number for each run.
Values: TypeAlias = Any


class SolverError(RuntimeError):
    """A computation cannot go on, or cannot reach the accuracy that was asked for."""


def least(values: Values) -> Values:
    """np.min for the inner loops, where its overhead on numbers and small arrays counts."""
    return np.minimum.reduce(values, axis=None) if type(values) is np.ndarray else values


def greatest(values: Values) -> Values:
    return np.maximum.reduce(values, axis=None) if type(values) is np.ndarray else values
