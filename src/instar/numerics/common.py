"""The array types and the error that every layer shares."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
#: One number, or in a sweep one number for each run.
Values: TypeAlias = Any


class SolverError(RuntimeError):
    """A computation cannot go on, or cannot reach the accuracy that was asked for."""
