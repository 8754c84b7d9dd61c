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

    def is_stable(self) -> bool: ...

    def count(self) -> tuple[int, bool, Array]: ...

    def polish(self, starts: Array, steps: int = ..., tolerance: float = ...) -> Array: ...

    def rightmost(self, number: int) -> Array: ...


@dataclass(frozen=True)
class Characteristic:
    """An entire function z + decay + g(z), real on the real axis, of z = (growth rate) x delay.

    The term g involves lags of at most two delays. ``bound(x, y)`` is at least its modulus on the
    line Re z = x, wherever Im z >= y.
    """

    function: Callable[[Array], Array]
    bound: Callable[[float, float], float]
    decay: float
    delay: float

    def is_stable(self) -> bool:
        # A negative value at zero means a positive real root, however many others there are.
        return self.function(np.zeros(1, complex))[0].real > 0 and not any(self.count()[:2])

    def count(self, real_part: float = 0.0) -> tuple[int, bool, Array]:
        """Count the roots to the right of a vertical line.

        Also return whether a root lies on the line, and points of the line that are near roots.
        """
        # Above this height the term z outweighs the rest, so the phase cannot wind.
        height, shift = 8.0, max(real_part + self.decay, 0)
        while not self.bound(real_part, height) < 0.99 * np.hypot(height, shift):
            height *= 1.3
            if height > _MAX_FREQUENCY:
                raise SolverError("the characteristic roots are too many or too far out to count")
        z = real_part + 1j * np.linspace(0, height, int(3 * height))
        values = self.function(z)
        if not values.all():
            return *self.count(real_part + 1e-11)[:1], True, z[values == 0]
        while (cells := np.flatnonzero(_coarse_cells(z.imag, values))).size:
            if (z[cells + 1] - z[cells]).imag.min() < 1e-11 * (1 + abs(z[cells[0]])):
                return *self.count(real_part + 1e-9 * (1 + height))[:1], True, _dips(z, values)
            points = z[cells, None] + (z[cells + 1] - z[cells])[:, None] * np.arange(1, 6) / 6
            z = np.insert(z, np.repeat(cells + 1, 5), points.ravel())
            values = np.insert(values, np.repeat(cells + 1, 5), self.function(points.ravel()))
        turned = np.angle(values[1:] / values[:-1]).sum()
        leading = z[-1] + self.decay
        at_infinity = np.angle(leading) + np.angle(values[-1] / leading)
        return round((at_infinity - turned) / np.pi), False, _dips(z, values)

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
        feedback = self.bound(0.0, 1.0)
        if feedback == np.inf:
            raise SolverError("a slope is infinite here, so there are no characteristic roots")
        if feedback < 1e-100:
            return np.array([-self.decay], complex)
        # A chain of roots runs near the line on which g is as large as z + decay.
        chain = np.log(self.bound(0.0, 8.0) / np.hypot(8, self.decay))
        starts = [1j * heights + chain, 1j * heights - 1, [max(-self.decay, chain - 9), 0, 1]]
        roots = self.polish(np.concatenate(starts), 14)
        for attempt in range(1, 12):
            parts = roots.real
            last = parts[min(number, len(parts)) - 1] if parts.size else 0.0
            below = parts[parts < last - _SAME_ROOT]
            line = max((last + below[0]) / 2, last - 0.1) if below.size else last - 0.1
            expected, on_line, dips = self.count(line)
            # Roots multiply exponentially to the left, so the line moves there cautiously.
            while len(roots) < number and expected < 2 * number - 1 and line > -300:
                line -= 0.7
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


def single_lag(gain: float, decay: float, delay: float) -> Characteristic:
    """z + decay - gain exp(-z)."""
    return Characteristic(
        lambda z: z + decay - gain * np.exp(-z), lambda x, _: abs(gain) * np.exp(-x), decay, delay
    )


def _dips(z: Array, values: Array) -> Array:
    size = np.abs(values)
    return np.asarray(z[(size <= np.append(size[1:], 0)) & (size <= np.append(np.inf, size[:-1]))])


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
