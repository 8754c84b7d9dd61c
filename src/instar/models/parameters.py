"""Reading and changing a model's parameters by name, such as "eps" or "birth.r"."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import fields, is_dataclass, replace
from difflib import get_close_matches
from numbers import Real
from typing import Any


def _parts(holder: Any) -> dict[str, Any]:
    """A dataclass's fields. The stages of a life cycle count as fields of their own."""
    parts = {field.name: getattr(holder, field.name) for field in fields(holder)}
    stages = parts.pop("stages") if isinstance(parts.get("stages"), Mapping) else {}
    return parts | stages


def _fields_with(holder: Any, parts: dict[str, Any]) -> dict[str, Any]:
    """The fields to replace, so that these parts have these values."""
    stages = getattr(holder, "stages", None)
    if not isinstance(stages, Mapping):
        return parts
    others = {name: part for name, part in parts.items() if name not in stages}
    return others | {"stages": {name: parts.get(name, stages[name]) for name in stages}}


def part_of(holder: Any, name: str) -> Any:
    stages = getattr(holder, "stages", None)
    return stages[name] if isinstance(stages, Mapping) and name in stages else getattr(holder, name)


def _names(holder: Any) -> Iterator[str]:
    for part, value in _parts(holder).items():
        if isinstance(value, Real):
            yield part
        elif is_dataclass(value):
            yield from (f"{part}.{name}" for name in _names(value))


def check_name(model: Any, name: str) -> None:
    names = list(_names(model))
    if name not in names:
        nested = [known for known in names if known.endswith(f".{name}")]
        nearest = nested or get_close_matches(str(name), names, 1)
        hint = f"; did you mean {nearest[0]!r}?" if nearest else "."
        raise ValueError(
            f"{type(model).__name__} has no numerical parameter {name!r}{hint} "
            f"It has {', '.join(names)}"
        )


def changed(holder: Any, name: str, value: Any) -> Any:
    """A copy with one parameter changed, and checked."""
    return with_values(holder, {name: value})


def with_values(holder: Any, values: Mapping[str, Any]) -> Any:
    """A copy with several parameters changed, and checked once."""
    parts: dict[str, Any] = {}
    within: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        first, _, rest = name.partition(".")
        if rest:
            within.setdefault(first, {})[rest] = value
        else:
            parts[first] = value
    parts |= {first: with_values(part_of(holder, first), own) for first, own in within.items()}
    return replace(holder, **_fields_with(holder, parts))


def batched(holder: Any, name: str, values: Any) -> Any:
    """A copy with one parameter changed, unchecked, so that it can be an array."""
    first, _, rest = name.partition(".")
    values = batched(part_of(holder, first), rest, values) if rest else values
    holder = copy(holder)
    for field, value in _fields_with(holder, {first: values}).items():
        object.__setattr__(holder, field, value)
    return holder
