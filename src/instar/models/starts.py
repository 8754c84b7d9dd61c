"""The three ways to start a run: a number, a history, or founders."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..numerics.approximation import resolve
from ..numerics.common import Array, Values
from ..numerics.functions import Rate
from ..numerics.mesh import Mesh
from .checks import Function, Parameters, function, number

#: A history or density is sampled this often in each delay, to find narrow pulses.
PROBES = 2**16


@dataclass(frozen=True)
class Founders(Parameters):
    """A population that arrives at t = 0, with no births before then.

    ``juveniles``, if given, is their density at t = 0 as a function of age (or of size, for
    ``SizeTriggered``): (2.1c) of Cushing, and (2.7) of Gourley, Liu and Lou.
    """

    adults: float
    juveniles: Function | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_count("adults", self.adults)
        if self.juveniles is not None:
            function("juveniles", self.juveniles, "age or size")


Start = float | Function | Founders


def check_start(start: Start) -> Start:
    if isinstance(start, Founders):
        return start
    if callable(start):
        function("a history", start, "t")
        return start
    return _check_count("start", start)


def _check_count(name: str, value: float) -> float:
    value = number(name, value)
    if value and not 1e-200 <= value <= 1e200:
        raise ValueError(f"{name} must be 0 or lie between 1e-200 and 1e200, not {value}")
    return value


def first_adults(start: Start, runs: int) -> Array:
    """The adults at t = 0 in each run, for a model that cannot start from a history."""
    if callable(start):
        raise TypeError(
            "this model's juveniles are not determined by a history of the adults alone; "
            "start from a number or from Founders(adults, juveniles)"
        )
    return np.zeros(runs) + (start.adults if isinstance(start, Founders) else start)


class Given:
    """A history or an initial density, whose faults are the caller's and so raise ValueError."""

    def __init__(self, given: Function, name: str) -> None:
        self.rate, self.name = Rate(given, name, fault=ValueError), name

    def __call__(self, x: Values) -> Array:
        return np.asarray(self.rate(np.asarray(x, float)))

    def mesh(self, argument: Callable[[Array], Array]) -> Mesh:
        """A mesh that resolves the function, given the map from phases to its arguments."""
        return resolve(lambda phase: self(argument(phase)), 1e-12, PROBES, self.name)


def founders_density(start: Founders) -> Given | None:
    return None if start.juveniles is None else Given(start.juveniles, "juveniles")


def density_mesh(density: Given | None, length: Values) -> Mesh:
    """A mesh of the phases at which the founding juveniles mature, for each length of stage."""
    if density is None:
        return Mesh()
    meshes = [density.mesh(lambda phase, n=n: n * (1 - phase)) for n in np.unique(length)]  # type: ignore[misc]
    return union(meshes)


def union(meshes: list[Mesh]) -> Mesh:
    return Mesh(np.unique(np.concatenate([mesh.edges for mesh in meshes])))
