"""Rows to real spectra along the direct axis, and back, with the encoding and the phases found from the rows.

The absorption part of a twice zero-filled row holds all of the row. It lacks the long tails of the dispersion part, so
at each of its points a weak line has to be told from few strong ones.
Rows are (increments, q1, q2, points), where q is 2 for an axis in quadrature and otherwise 1.
"""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft

from ..._checks import Array
from .phasing import Moments, rotation, window

_TO_STATES = np.array([[1, 1], [1j, -1j]]) / np.sqrt(2)  # Echo and antiecho to cosine and sine. It is unitary.
_RISEN = 0.1  # Of the greatest power of a point: the signal has begun.
_DELAYS = np.linspace(-2, 2.5, 19)  # From there, where the search for its exact start begins.
_EARLY_POINTS, _ROWS_A_POINT = 6, 8  # Of a decay, which predict the filter's response to its start.


@dataclass(frozen=True)
class Absorption:
    """The map from rows that were encoded by `mixing`, start at point `delay`, and have this `phase` there."""

    mixing: Array
    delay: float
    phase: float
    measured: Array

    @classmethod
    def of(cls, rows: Array) -> Self:
        first = cls(np.eye(rows[0, ..., 0].size), _onset(rows), 0, rows)
        encodings = itertools.product(*([np.eye(q), _TO_STATES][:q] for q in rows.shape[1:3]))
        # Cosine and sine components of a line have one phase, so their squares add up.
        candidates = (replace(first, mixing=np.kron(*pair)) for pair in encodings)
        encoded = max(candidates, key=lambda each: np.sum(abs(each._moments.squares) / each._moments.energies**0.5))
        delay, phase = encoded._moments.best_phasing(_DELAYS)
        return replace(encoded, delay=encoded.delay + delay, phase=phase)

    @cached_property
    def window(self) -> Array:
        return window(self.measured.shape[-1], self.delay)

    def forward(self, rows: Array) -> Array:
        """Real, with twice the points."""
        return self._spectra(rows).real

    def backward(self, spectra: Array) -> Array:
        """The rows, including the digital filter's response before and at the start of the decay.

        The absorption part does not tell that response from the decay's mirror image, but it is a linear function of
        the decay's first points, which the measured rows show.
        """
        rows, early = self._causal(spectra)
        rows += (early @ self._response).reshape(rows.shape)
        return (self.mixing.conj().T @ rows).reshape(*spectra.shape[:-1], -1)

    @cached_property
    def _response(self) -> Array:
        rows, early = self._causal(self.forward(self.measured))
        lacking = self.mixing @ self.measured.reshape(rows.shape) - rows
        return np.linalg.lstsq(early, lacking.reshape(len(early), -1), rcond=1e-4)[0]

    def _causal(self, spectra: Array) -> tuple[Array, Array]:
        """The unmixed rows that vanish before the delay, and for each its first points as real numbers."""
        points = self.measured.shape[-1]
        decays = fft.ihfft(spectra.reshape(len(spectra), len(self.mixing), -1))[..., :points]
        count = min(_EARLY_POINTS, self.measured[..., 0].size // _ROWS_A_POINT + 1, points)
        early = np.concatenate([decays[..., :count].real, decays[..., 1:count].imag], axis=-1)
        decays[..., 1:] *= 2
        rows = fft.ifft(fft.fft(decays, 2 * points) / self._rotation)[..., :points] / self.window
        return rows, early.reshape(-1, early.shape[-1])

    def _spectra(self, rows: Array) -> Array:
        mixed = (self.mixing @ rows.reshape(len(rows), len(self.mixing), -1)).reshape(rows.shape)
        return fft.fft(mixed * self.window, 2 * rows.shape[-1]) * self._rotation

    @cached_property
    def _moments(self) -> Moments:
        return Moments.of(self._spectra(self.measured).reshape(-1, len(self._rotation)))

    @cached_property
    def _rotation(self) -> Array:
        return rotation(2 * self.measured.shape[-1], self.delay, self.phase)


@dataclass(frozen=True)
class Fourier:
    """For rows without quadrature, which have no absorption part. Real and imaginary parts take turns in a spectrum.

    The rows are zero-filled, or the errors at the strong start of a decay would wrap around to its end.
    """

    window: Array

    @classmethod
    def of(cls, rows: Array) -> Self:
        return cls(window(rows.shape[-1], _onset(rows)))

    def forward(self, rows: Array) -> Array:
        return np.ascontiguousarray(fft.fft(rows * self.window, 2 * len(self.window))).view(float)

    def backward(self, spectra: Array) -> Array:
        return fft.ifft(np.ascontiguousarray(spectra, float).view(complex))[..., : len(self.window)] / self.window


def _onset(rows: Array) -> int:
    powers = np.sum(np.abs(rows.reshape(-1, rows.shape[-1])) ** 2, axis=0)
    return int(np.argmax(powers >= _RISEN * powers.max()))
