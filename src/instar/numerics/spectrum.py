"""The roots of a characteristic function: Newton's method finds them, and the argument principle
counts them, so that none is missed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from .common import Array, SolverError

_MAX_FREQUENCY = 1e5
_SAME_ROOT = 1e-6


class Spectrum(Protocol):
    """The roots of a linearised equation, in units of its delay. See Characteristic."""

    @property
    def delay(self) -> float: ...

    def count(self) -> tuple[int, bool, Array]: ...

    def polish(self, starts: Array, steps: int = ..., tolerance: float = ...) -> Array: ...

    def rightmost(self, number: int) -> Array: ...


@dataclass(frozen=True)
class Characteristic:
    """An entire function z + decay + g(z), real on the real axis, of z = (growth rate) x delay.

    In every right half-plane g is bounded, and it involves lags of at most two delays.
    """

    function: Callable[[Array], Array]
    decay: float
    delay: float

    def count(self, real_part: float = 0.0) -> tuple[int, bool, Array]:
        """Count the roots to the right of a vertical line.

        Also return whether a root lies on the line, and points of the line that are near roots.
        """
        height = 12.0
        while True:
            z = real_part + 1j * np.linspace(0, height, int(3 * height))
            values = self.function(z)
            # Above this height the term z outweighs the rest, so the phase cannot wind.
            reach = 1.5 * np.abs(values - z - self.decay).max()
            reach = np.sqrt(max(reach**2 - max(real_part + self.decay, 0) ** 2, 0))
            if reach <= height:
                break
            if not reach < _MAX_FREQUENCY:
                raise SolverError("the characteristic roots are too many or too far out to count")
            height = min(1.2 * reach, 4 * height)
        on_line = not values.all()
        if on_line:
            return *self.count(real_part + 1e-11)[:1], True, z[values == 0]
        size = np.abs(values)
        dips = z[(size <= np.append(size[1:], 0)) & (size <= np.append(np.inf, size[:-1]))]
        while (cells := np.flatnonzero(_coarse_cells(z.imag, values))).size:
            if (z[cells + 1] - z[cells]).imag.min() < 1e-11 * (1 + abs(z[cells[0]])):
                return *self.count(real_part + 1e-9 * (1 + height))[:1], True, dips
            points = z[cells, None] + (z[cells + 1] - z[cells])[:, None] * np.arange(1, 6) / 6
            z = np.insert(z, np.repeat(cells + 1, 5), points.ravel())
            values = np.insert(values, np.repeat(cells + 1, 5), self.function(points.ravel()))
        turned = np.angle(values[1:] / values[:-1]).sum()
        leading = z[-1] + self.decay
        at_infinity = np.angle(leading) + np.angle(values[-1] / leading)
        return round((at_infinity - turned) / np.pi), False, dips

    def polish(self, starts: Array, steps: int = 60, tolerance: float = 1e-8) -> Array:
        """The distinct roots, with imaginary part >= 0, that Newton's method reaches."""
        z, found = starts.astype(complex), [np.empty(0, complex)]
        bound = 2 * np.abs(z.imag).max(initial=0) + 20
        for _ in range(steps):
            if not z.size:
                break
            values = self.function(np.concatenate([z, z + 1e-7]))
            step = 1e-7 * values[: len(z)] / (values[len(z) :] - values[: len(z)])
            size = np.abs(step)
            z = z - step / np.maximum(1, size / np.maximum(2, np.abs(z.real) / 2))
            done = size < tolerance * (1 + np.abs(z))
            found.append(z[done])
            alive = ~done & (np.abs(z.imag) < bound) & np.isfinite(z)
            z, size = z[alive], size[alive]
        else:
            # Newton's method only creeps up on a double root.
            found.append(z[size < _SAME_ROOT / 4])
        return _distinct(np.concatenate(found))

    def rightmost(self, number: int) -> Array:
        """The rightmost roots with imaginary part >= 0, or all of them if there are fewer."""
        heights = np.arange(0, 2 * np.pi * (number + 1), 1.5)
        starts = np.concatenate([1j * heights, 1j * heights - 3, [-self.decay, -1, 1, 4]])
        if not (self.function(starts[:9]) - (starts[:9] + self.decay)).any():
            return np.array([-self.decay], complex)
        roots = self.polish(starts, 14)
        for attempt in range(1, 12):
            parts = roots.real
            last = parts[min(number, len(parts)) - 1] if parts.size else 0.0
            below = parts[parts < last - _SAME_ROOT]
            line = max((last + below[0]) / 2, last - 0.1) if below.size else last - 0.1
            if len(roots) < number:
                line = max(last - 2.0**attempt, -300)
            expected, on_line, dips = self.count(line)
            inside = roots[parts > line]
            if _with_conjugates(inside) < expected:
                inside = np.repeat(inside, [self._multiplicity(root) for root in inside])
            if _with_conjugates(inside) == expected and not on_line and len(inside) >= number:
                return inside[:number]
            reals = np.linspace(line, max(parts.max(initial=0), line) + 5, 4 * attempt + 4)
            grid = reals[:, None] + 1j * np.arange(0, 4 + 4 * attempt, 2 / (1 + attempt))
            more = self.polish(np.concatenate([dips + 0.01j, dips + 0.5, grid.ravel()]))
            roots = _distinct(np.append(roots, more))
        raise SolverError(
            f"could not find the {number} rightmost characteristic roots; ask for fewer"
        )

    def _multiplicity(self, root: complex) -> int:
        circle = root + _SAME_ROOT * (1 + abs(root)) * np.exp(2j * np.pi * np.linspace(0, 1, 25))
        values = self.function(circle)
        return max(1, round(np.angle(values[1:] / values[:-1]).sum() / (2 * np.pi)))


def _coarse_cells(heights: Array, values: Array) -> Array:
    """Cells across which the phase might turn further than the samples show."""
    slopes = np.abs(np.diff(values)) / np.diff(heights)
    # A double root beside the line turns the phase by 2 pi, and shows only in the neighbours.
    steepest = np.maximum(slopes, np.maximum(np.append(slopes[1:], 0), np.append(0, slopes[:-1])))
    smallest = np.minimum(np.abs(values[1:]), np.abs(values[:-1]))
    return np.asarray(steepest * np.diff(heights) > smallest)


def _with_conjugates(roots: Array) -> int:
    return len(roots) + int(np.count_nonzero(roots.imag))


def _distinct(roots: Array) -> Array:
    """Roots folded into the upper half-plane, without repeats, rightmost first."""
    height = np.abs(roots.imag)
    roots = roots.real + 1j * np.where(height < _SAME_ROOT / 2, 0, height)
    close = np.abs(roots[:, None] - roots) < _SAME_ROOT * (1 + np.abs(roots))
    roots = roots[~np.tril(close, -1).any(axis=1)]
    return np.asarray(roots[np.argsort(-roots.real)])
