"""Characteristic roots as eigenvalues, for an equation with no closed characteristic function.

The matrix discretises the generator of the linearised equation. Upwind collocation damps the
modes that it cannot resolve, so every eigenvalue near the imaginary axis is a root; the
resolution is raised until it covers all the frequencies at which roots can lie.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import eigvals

from .common import Array, SolverError

#: One panel resolves exp(-z a) to about ten digits while |z| times its width is below this.
_WAVES_PER_PANEL = 12
_MAX_PANELS = 64


class GeneratorSpectrum:
    """``matrix(n)`` has panels no wider than 1/n.

    At high frequency the characteristic equation must tend to z + decay = gain exp(-z).
    """

    def __init__(
        self, matrix: Callable[[int], Array], gain: float, decay: float, delay: float
    ) -> None:
        self.gain, self.decay, self.delay = gain, decay, delay
        self._eigenvalues = cache(lambda panels: eigvals(matrix(panels)))

    def _right_of(self, line: float) -> Array:
        """The roots with imaginary part >= 0 to the right of a line, rightmost first."""
        reach = (1.5 * self.gain * np.exp(-line)) ** 2 - max(line + self.decay, 0) ** 2
        reach, panels = np.sqrt(max(reach, line**2)), 2
        while panels <= _MAX_PANELS:
            if reach <= _WAVES_PER_PANEL * panels:
                roots: Array = self._eigenvalues(panels)
                roots = roots[(roots.imag >= 0) & (roots.real > line)]
                if 1.3 * roots.imag.max(initial=0) <= _WAVES_PER_PANEL * panels:
                    return roots[np.argsort(-roots.real)]
            panels *= 2
        raise SolverError("the characteristic roots lie too far out to be resolved")

    def is_stable(self) -> bool:
        return not any(self.count()[:2])

    def count(self) -> tuple[int, bool, Array]:
        roots = self._right_of(-0.2)
        unstable = roots[roots.real > 0]
        on_axis = bool((np.abs(roots.real) < 1e-11).any())
        return len(unstable) + int(np.count_nonzero(unstable.imag)), on_axis, roots

    def polish(self, starts: Array, steps: int = 0, tolerance: float = 0.0) -> Array:
        roots = self._right_of(min(-0.2, starts.real.min(initial=0) - 1e-6))
        return np.asarray(np.unique([roots[np.argmin(np.abs(roots - z))] for z in starts]) + 0j)

    def rightmost(self, number: int) -> Array:
        for line in np.arange(0, -16, -0.25):
            if len(roots := self._right_of(line)) >= number:
                return roots[:number]
        if not roots.size:
            raise SolverError("the characteristic roots lie too far left to be resolved")
        return roots
