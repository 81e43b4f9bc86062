"""Automatic phase correction: the real part of a spectrum is sparsest when it is the absorption part.

That part of a line falls off as 1/f^2, and its dispersion part as 1/f.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft, optimize

from ..._checks import Array

_WINDOW_FLOOR = 0.3  # The window is divided out again, so it must not reach zero.
_PHASES = np.linspace(0, np.pi, 18, endpoint=False)  # Where the search starts.
_SPARSITY = 0.25  # The power of the real part's energy that is summed.


@dataclass(frozen=True)
class Moments:
    """The sums of |s|^2 and of s^2 over complex spectra s that have the same lines, along the last axis."""

    energies: Array
    squares: Array

    @classmethod
    def of(cls, spectra: Array) -> Self:
        """The sums are over the first axis."""
        energies = np.sum(np.abs(spectra) ** 2, axis=0)
        return cls(energies + 1e-12 * energies.max() + 1e-300, np.sum(spectra**2, axis=0))

    def spread(self, delay: float, phase: float) -> float:
        """Of the real part after this `rotation`: from 0 up to about 1."""
        real = self.energies + (self.squares * rotation(self.squares.shape[-1], delay, phase) ** 2).real
        return float(np.sum(np.abs(real) ** _SPARSITY) / np.sum(self.energies**_SPARSITY))

    def best_phasing(self, delays: Array) -> tuple[float, float]:
        """The delay, near one of these, and the phase that make the real part sparsest."""
        start = np.array(min(((d, p) for d in delays for p in _PHASES), key=lambda pair: self.spread(*pair)))
        options = {"initial_simplex": start + 0.1 * np.eye(3, 2), "xatol": 1e-3}
        delay, phase = optimize.minimize(lambda x: self.spread(*x), start, method="Nelder-Mead", options=options).x
        return float(delay), float(phase)


def rotation(points: int, delay: float, phase: float) -> Array:
    """What phases the FFT of a decay that starts at point `delay`, and has this phase there."""
    return np.exp(2j * np.pi * fft.fftfreq(points) * delay - 1j * phase)


def window(points: int, delay: float, floor: float = _WINDOW_FLOOR) -> Array:
    """A squared cosine from the start of the decay, as spectra are usually made.

    A decay that starts at the first point has that point halved, as in the trapezoidal rule.
    """
    progress = np.clip((np.arange(points) - delay) / max(points - delay, 1), 0, 1)
    weights = floor + (1 - floor) * np.cos(np.pi / 2 * progress) ** 2
    weights[0] *= np.clip(0.5 - delay, 0.5, 1) if delay < 1 else 1
    return weights
