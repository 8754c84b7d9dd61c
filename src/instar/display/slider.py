"""A slider of an explorer: the values at which it stops, and how each is written beside it.

A ``Slider`` only describes. ``live.py`` makes a widget of it, and ``published.py`` makes HTML.
"""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from .markup import SUPERSCRIPTS

#: A stop is written with as few significant figures, within this range, as tell the stops apart.
_FEWEST_FIGURES, _MOST_FIGURES = 4, 14
#: Outside this range of sizes, a stop is written with a power of ten.
_SMALLEST_PLAIN, _LARGEST_PLAIN = 1e-3, 1e6
#: With no more stops than this, a handle would jump, and promise values that are not there.
_MOST_CHOICES = 6


class Slider:
    """One argument of an explorer's function, and the values that it can take.

    :param stops: Numbers, at any spacing, or words. Numbers are put in rising order. Words
        make a menu, and so do up to six numbers that do not play.
    :param label: By default the argument's name. It may hold ``$maths$``.
    :param value: Where the slider starts; by default at the first stop. A number that is not
        among the stops joins them.
    :param play: Whether to add a button that plays through the stops, for a slider that stands
        for time.
    """

    def __init__(
        self,
        stops: Iterable[float] | Iterable[str],
        label: str | None = None,
        value: float | str | None = None,
        *,
        play: bool = False,
    ) -> None:
        if isinstance(stops, str) or not isinstance(stops, Iterable):
            raise TypeError(f"a slider needs a list of stops, not {stops!r}")
        given: list[Any] = [s.item() if isinstance(s, np.generic) else s for s in stops]
        are_words = all(isinstance(stop, str) for stop in given)
        if are_words:
            self.stops = list(dict.fromkeys(given))
            self.texts = self.stops
            if value is not None and value not in given:
                raise ValueError(f"value {value!r} is not among the stops {given}")
        else:
            self.stops = _distinct_numbers(given if value is None else [value, *given])
            self.texts = _written(self.stops)
        if len(self.stops) < 2:
            raise ValueError(f"a slider needs at least two different stops, not {given}")
        if play and are_words:
            raise ValueError("only a slider of numbers can play, and words make a menu")
        self.is_menu = are_words or (len(self.stops) <= _MOST_CHOICES and not play)
        self.label = label
        self.play = play
        # The index of the stop at which it starts.
        self.start = 0 if value is None else self.stops.index(value)


def _distinct_numbers(numbers: list[Any]) -> list[Any]:
    """The numbers in rising order. Of those that differ only by rounding, the first is kept."""
    distinct: list[Any] = []
    for number in numbers:
        if not isinstance(number, Real) or not math.isfinite(number):
            raise ValueError(f"stops must be all finite numbers or all words; found {number!r}")
        if not any(math.isclose(number, other, rel_tol=1e-12) for other in distinct):
            distinct.append(number)
    return sorted(distinct)


def _written(numbers: list[float]) -> list[str]:
    """Write the numbers with the fewest figures that tell them apart."""
    for figures in range(_FEWEST_FIGURES, _MOST_FIGURES + 1):
        texts = [_write(number, figures) for number in numbers]
        if len(set(texts)) == len(texts):
            break
    return texts


def _write(number: float, figures: int) -> str:
    if number == 0 or _SMALLEST_PLAIN <= abs(number) < _LARGEST_PLAIN:
        # With fewer figures than it has digits before the point, "g" would write an exponent.
        whole_digits = len(str(int(abs(number))))
        text = f"{number:.{max(figures, whole_digits)}g}"
    else:
        mantissa, exponent = f"{number:.{figures - 1}e}".split("e")
        power = str(int(exponent)).translate(SUPERSCRIPTS)
        text = f"{mantissa.rstrip('0').rstrip('.')} × 10{power}"
    return text.replace("-", "\N{MINUS SIGN}")
