"""What an explorer is, apart from where it is shown: a function, its sliders and its axes."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

from .curve import Curve, Scene
from .frame import Scale
from .markup import require_text
from .slider import Slider

# For each slider, the index of its stop.
Position = tuple[int, ...]


@dataclass(frozen=True)
class Explorer:
    function: Callable[..., Mapping[str, Any]]
    sliders: dict[str, Slider]
    x: Scale
    y: Scale
    caption: str
    alt: str

    def __post_init__(self) -> None:
        require_text(caption=self.caption, alt=self.alt, xlabel=self.x.label, ylabel=self.y.label)
        require_text(**{f"the label of {name}": label for name, label in self.labels.items()})
        if not self.sliders:
            raise TypeError("explore needs a slider, such as eps=[0, 0.1, 0.2]")
        try:
            inspect.signature(self.function).bind(**self.sliders)
        except TypeError as error:
            names = ", ".join(self.sliders)
            raise TypeError(f"the function does not take the sliders {names}: {error}") from None

    @property
    def labels(self) -> dict[str, str]:
        return {name: slider.label or name for name, slider in self.sliders.items()}

    @property
    def start(self) -> Position:
        return tuple(slider.start for slider in self.sliders.values())

    def positions(self) -> list[Position]:
        """All of them, with the last slider changing fastest."""
        return list(product(*(range(len(slider.stops)) for slider in self.sliders.values())))

    def scene(self, position: Position) -> Scene:
        """Call the function. An error in it, or in what it returns, names the sliders' values."""
        sliders = zip(self.sliders.items(), position, strict=True)
        values = {name: slider.stops[index] for (name, slider), index in sliders}
        try:
            return _as_scene(self.function(**values))
        except Exception as error:
            where = ", ".join(f"{name}={value!r}" for name, value in values.items())
            raise RuntimeError(
                f"the explorer failed at {where}: {type(error).__name__}: {error}"
            ) from error


def _as_scene(curves: object) -> Scene:
    if not isinstance(curves, Mapping):
        raise TypeError(f'return a dict such as {{"adults": (x, y)}}, not {type(curves).__name__}')
    scene = {}
    for label, curve in curves.items():
        if not isinstance(curve, Curve) and not (isinstance(curve, tuple) and len(curve) == 2):
            raise TypeError(f"curve {label!r} must be a pair (x, y) or a Curve")
        scene[str(label)] = curve if isinstance(curve, Curve) else Curve(*curve)
    return scene
