"""Noticing that a reader's function has changed since a result was made from it.

Some parts of a result, such as stability, are worked out only when asked for. A function that
reads a loop variable would by then describe another model, and the answer would be quietly wrong.
"""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from ..models.base import Model
from ..models.checks import Function, Parameters
from ..models.size_triggered import TimeVarying
from ..models.starts import Founders, Start
from ..numerics.common import Array, SolverError
from ..numerics.functions import Rate

_EVENLY = np.linspace(0, 1, 25)
_SHARES = np.append(1e-60, np.geomspace(1e-3, 1, len(_EVENLY) - 1))


class Witness:
    """Samples of the functions of a model and its start, for populations up to ``adults``."""

    def __init__(self, model: Model, adults: float, start: Start = 0, t_end: float = 0) -> None:
        self._samples = [
            (name, given, arguments, _sample(given, arguments))
            for name, given, arguments in _parts(model, (adults or 1) * _SHARES, start, t_end)
            if callable(given) and not isinstance(given, Parameters)
        ]

    def check(self) -> None:
        for name, given, arguments, seen in self._samples:
            if not np.allclose(_sample(given, arguments), seen, 1e-12, 0, equal_nan=True):
                raise SolverError(
                    f"the function for {name} has changed since this result was made: it reads a "
                    "variable that now has another value. Compute the result again, or fix the "
                    "value in the function, as in lambda A, r=r: r * A"
                )


def _parts(
    model: Any, counts: Array, start: Start, t_end: float
) -> Iterator[tuple[str, Any, tuple[Array, ...]]]:
    stage = _EVENLY * getattr(model, "tau", getattr(model, "size", 0))
    for field in fields(model):
        given = getattr(model, field.name)
        if isinstance(given, TimeVarying):
            yield field.name, given.rate, (t_end * _EVENLY, counts)
        else:
            yield (
                field.name,
                given,
                (stage[:, None], stage) if field.name == "kernel" else (counts,),
            )
    if isinstance(start, Founders):
        yield "the founding juveniles", start.juveniles, (stage,)
    else:
        yield "the history", start, (-stage,)


def _sample(given: Function, arguments: tuple[Array, ...]) -> Array:
    try:
        with np.errstate(all="ignore"):
            return Rate(given, "a function").unchecked(*arguments)
    except Exception:  # It need not be defined where the model never went.
        return np.array(np.nan)
