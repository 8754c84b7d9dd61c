"""Checks on parameters, with errors that name the cause."""

import inspect
import math
from collections.abc import Callable, Sequence
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np


def number(name: str, value: object, positive: bool = False, hint: str = "") -> float:
    """The value as a float, if it is a finite number that is not negative (or is positive).

    The hint is for someone who has given several numbers.
    """
    if type(value) is float and 0 < value < math.inf:
        return value  # The usual case, in a fit's thousands of models.
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        hint = f"; {hint}" if hint and np.iterable(value) else ""
        hint = ", which is text" if isinstance(value, str) else hint
        raise TypeError(f"{name} must be a number, not {value!r}{hint}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    if value < 0 or (positive and value == 0):
        raise ValueError(
            f"{name} must be {'positive' if positive else 'zero or more'}, not {value}"
        )
    return float(value)


def numbers(name: str, values: object) -> np.typing.NDArray[np.float64]:
    """The values as an array of finite floats."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"{name} must be a number or an array of numbers, not {values!r}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, not {array[~np.isfinite(array)].flat[0]}")
    return array.astype(float)


def function(name: str, value: object, *arguments: str) -> None:
    """Check that a value can be called with these arguments."""
    wanted = f"{name} must be a function of ({', '.join(arguments)})"
    if isinstance(value, type):
        raise TypeError(f"{wanted}; give {value.__name__} its parameters: {value.__name__}(...)")
    if not callable(value):
        raise TypeError(f"{wanted}, not {value!r}")
    # The usual case skips inspect.signature, which is too slow for a fit's thousands of models.
    called = value if inspect.isfunction(value) else vars(type(value)).get("__call__")
    if inspect.isfunction(called) and not called.__code__.co_kwonlyargcount:
        takes_self = not inspect.isfunction(value)
        if called.__code__.co_argcount == len(arguments) + takes_self:
            return
    if inspect.isfunction(value) or hasattr(value, "__dataclass_fields__"):
        try:
            inspect.signature(value).bind(*arguments)
        except TypeError:
            raise TypeError(f"{wanted}, but it takes {inspect.signature(value)}") from None


def argument_names(
    name: str, rate: Callable[..., Any], known: Sequence[str], of_built_in: str
) -> tuple[str, ...]:
    """Those of the ``known`` names that a rate asks for. ``Ricker`` and its kin name none."""
    if isinstance(rate, type):
        raise TypeError(f"{name}: give {rate.__name__} its parameters: {rate.__name__}(...)")
    if getattr(rate, "_trusted", False):
        return (of_built_in,)
    try:
        arguments = _required(rate)[0]
    except ValueError:
        arguments = ()
    if not arguments or not set(arguments) <= set(known):
        raise TypeError(
            f"the arguments of {name} must be named from {', '.join(known[:-1])} and {known[-1]}, "
            f"but it takes ({', '.join(arguments)}). Write, for example, lambda t: table(t), and "
            "give any other argument a default"
            + ". A and J are the adults and the juveniles; for other stages, use LifeCycle"
            * ("J" in known)
        )
    return arguments


def _required(rate: Callable[..., Any]) -> tuple[tuple[str, ...], bool]:
    """The arguments that have no default, and whether any of them must be given by its name."""
    # The usual case skips inspect.signature, which is too slow for a fit's thousands of models.
    if inspect.isfunction(rate) and not vars(rate):
        code = rate.__code__
        if not code.co_kwonlyargcount and not code.co_flags & (
            inspect.CO_VARARGS | inspect.CO_VARKEYWORDS
        ):
            return code.co_varnames[: code.co_argcount - len(rate.__defaults__ or ())], False
    required = [p for p in inspect.signature(rate).parameters.values() if p.default is p.empty]
    return tuple(p.name for p in required), any(p.kind is p.KEYWORD_ONLY for p in required)


def by_position(rate: Callable[..., Any], arguments: tuple[str, ...]) -> Callable[..., Any]:
    """The rate as a function of positional arguments, which one made by ``partial`` is not."""
    return partial(_by_keyword, rate, arguments) if _required(rate)[1] else rate


def _by_keyword(rate: Callable[..., Any], names: tuple[str, ...], *values: object) -> object:
    return rate(**dict(zip(names, values, strict=True)))


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    return int(value)
