"""What a fit may vary, and the model that each choice of values makes.

The search works with *positions* from 0 to 1, which ``Bounds`` turns into values. A *candidate* is
one choice of all the values, and many candidates are always handled together.
"""

import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..models.base import Model, accepting_arrays
from ..models.checks import numbers
from ..models.parameters import check_name, with_values
from ..numerics.common import Array, SolverError, Values
from .stacking import stacked

#: The free name for the share that is counted. "share.eggs" and its like are for one stage.
SHARE = "share"
#: The free name for the number of adults at the start.
FOUNDERS = "start.adults"
#: The search's sample, of 1024 points at most, is too thin for more.
MOST_FREE = 20
#: As many as the search's largest sample.
_TRIES_FOR_AN_EXAMPLE = 1024

#: For each name, an array with its value in every candidate.
Candidates = Mapping[str, Array]


@dataclass(frozen=True)
class Bounds:
    """The range of one unknown, and its scale.

    The scale is logarithmic if both ends are positive. From zero it is a hyperbolic sine, which
    is linear at first and logarithmic over the last two decades. Otherwise it is linear.
    """

    low: float
    high: float
    #: Asks for a linear scale whatever the ends.
    linear: bool = False

    def value(self, position: Values) -> Array:
        if self.linear or self.low < 0:
            value = self.low + (self.high - self.low) * position
        elif self.low == 0:
            value = self.high * np.sinh(5 * position) / np.sinh(5)
        else:
            value = self.low * (self.high / self.low) ** position
        return np.clip(value, self.low, self.high)

    def position(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.linear or self.low < 0:
            return (value - self.low) / (self.high - self.low)
        if self.low == 0:
            return float(np.arcsinh(value / self.high * np.sinh(5)) / 5)
        return float(np.log(value / self.low) / np.log(self.high / self.low))

    def is_vague(self, position: float, deviation: float) -> bool:
        """Whether a position's standard deviation is large beside both the bounds and the value."""
        slope = np.ptp(self.value(position + np.array([-1e-4, 1e-4]))) / 2e-4
        return bool(deviation > 0.15 and deviation * slope > 0.5 * abs(self.value(position)))


class Spread(Bounds):
    """The scale for the standard deviation of one source of noise among several.

    Near zero the variance is linear in the position, and farther up it is exponential. So the
    likelihood still has a slope where this noise has vanished, and a fit can bring it back.
    """

    def __init__(self) -> None:
        super().__init__(1e-4, 5)

    def value(self, position: Values) -> Array:
        rise = np.expm1(10 * position) / np.expm1(10)
        return np.sqrt(self.low**2 + (self.high**2 - self.low**2) * rise)

    def position(self, value: float) -> float:
        rise = max(value**2 - self.low**2, 0) / (self.high**2 - self.low**2)
        return float(np.log1p(rise * np.expm1(10)) / 10)


class ValidCandidates(NamedTuple):
    """Those candidates whose values make a model."""

    values: Candidates
    models: list[Model]
    #: Marks them among all that were tried.
    is_valid: Array


class Family:
    """The models that a fit chooses among.

    ``source`` is either a model, whose parameters the free names name, or the user's function
    from the free names to a model.
    """

    def __init__(self, model: Model | Callable[..., Model], free: Mapping[str, Any]) -> None:
        if not isinstance(free, Mapping) or not 0 < len(free) <= MOST_FREE:
            raise ValueError(
                f"free must be a dict from 1 to {MOST_FREE} names to their bounds, "
                f'such as {{"tau": (5, 30)}}, not {free!r}'
            )
        self.source, self.bounds = model, {name: _bounds(name, free[name]) for name in free}
        #: The free names that belong to the model.
        self.names = [name for name in free if not _is_about_the_counts(name)]
        #: The latest reason for refusing a candidate, to report if none can be used.
        self.refusal = "the predictions were not finite; is a rate negative, or not defined?"
        for name in filter(_is_about_the_counts, free):
            if self.bounds[name].low <= 0:
                raise ValueError(f"the bounds of {name} must be positive, not {free[name]}")
        if isinstance(model, Model):
            for name in self.names:
                check_name(model, name)
        elif callable(model) and not isinstance(model, type):
            _check_arguments(model, self.names, SHARE in free)
        else:
            raise TypeError(f"expected a model, or a function that returns one, not {model!r}")

    def model(self, values: Mapping[str, float]) -> Model:
        if not isinstance(self.source, Model):
            made = self.source(**{name: values[name] for name in self.names})
            if not isinstance(made, Model):
                raise TypeError(f"the function to fit must return a model, not {made!r}")
            return made
        return with_values(self.source, {name: values[name] for name in self.names})

    def values(self, points: Array) -> Candidates:
        """From the first coordinates of points in the unit cube."""
        coordinates = zip(self.bounds.items(), points.T, strict=False)
        return {name: bounds.value(positions) for (name, bounds), positions in coordinates}

    @cached_property
    def example(self) -> Model:
        """One of the models, to show what stages they all have."""
        if isinstance(self.source, Model):
            return self.source
        points = np.random.default_rng(0).random((_TRIES_FOR_AN_EXAMPLE, len(self.bounds)))
        for point in [np.full(len(self.bounds), 0.5), *points]:
            if models := self.valid(self.values(point[None])).models:
                return models[0]
        raise self.all_refused()

    @cached_property
    def stage_names(self) -> tuple[str, ...]:
        return self.example._stage_names()

    def all_refused(self) -> SolverError:
        return SolverError(f"no values within the bounds could be used: {self.refusal}")

    def __getstate__(self) -> dict[str, Any]:
        """The example may hold a lambda, which cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "example"}

    def valid(self, values: Candidates) -> ValidCandidates:
        """Bounds may take in values that the model refuses, such as a negative delay."""
        models, accepted = [], []
        for row in zip(*(column.tolist() for column in values.values()), strict=True):
            try:
                models.append(self.model(dict(zip(values, row, strict=True))))
                accepted.append(True)
            except (ValueError, ArithmeticError) as error:
                self.refusal = str(error)
                accepted.append(False)
        is_valid = np.array(accepted)
        return ValidCandidates({name: v[is_valid] for name, v in values.items()}, models, is_valid)

    def stacked(self, values: Candidates, models: list[Model]) -> Model:
        """The models of some valid candidates as one, whose parameters are arrays."""
        return stacked(models, self._vectorised(values))

    def _vectorised(self, values: Candidates) -> Model | None:
        """What the user's function makes of arrays of values, if it can take them."""
        if isinstance(self.source, Model):
            return None
        try:
            with accepting_arrays(), warnings.catch_warnings(action="ignore"):
                return self.source(**{name: values[name].copy() for name in self.names})
        except Exception:  # It worked for each candidate alone, so it is only the arrays.
            return None


def _is_about_the_counts(name: str) -> bool:
    return name in (SHARE, FOUNDERS) or str(name).startswith(f"{SHARE}.")


def _bounds(name: str, given: Any) -> Bounds:
    pair = numbers(f"the bounds of {name}", given)
    if pair.shape != (2,):
        raise ValueError(f"the bounds of {name} must be (lowest, highest), not {given!r}")
    if pair[0] >= pair[1]:
        fault = "equal; to fix a value, put it in the model" if pair[0] == pair[1] else "reversed"
        raise ValueError(f"the bounds of {name}, ({pair[0]:g}, {pair[1]:g}), are {fault}")
    return Bounds(*pair.tolist())


def _check_arguments(function: Callable[..., Model], names: list[str], share_is_free: bool) -> None:
    signature = inspect.signature(function)
    if share_is_free and SHARE in signature.parameters:
        raise ValueError("share means the share of adults that is counted; rename that argument")
    takes_any_name = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())
    unknown = [name for name in names if name not in signature.parameters]
    if unknown and not takes_any_name:
        raise ValueError(f"free names {unknown[0]!r}, but the function to fit takes {signature}")
    try:
        signature.bind(**dict.fromkeys(names))
    except TypeError as error:
        raise ValueError(f"free must name every argument of the function to fit: {error}") from None
