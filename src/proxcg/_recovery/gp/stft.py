"""Families of windowed waves, in which a signal that is not of low rank may still be simple."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Self

import numpy as np
from scipy import fft, sparse

from ..._checks import Array, Mask


@dataclass(frozen=True)
class Windows:
    """Copies of one window along an axis, which begin at `starts` and are padded to `size` for the FFT."""

    window: Array
    starts: Array
    size: int

    @classmethod
    def decaying(cls, length: int, damping: float, padding: float) -> Self:
        """One window that falls exponentially from the first sample, or with no damping is flat."""
        kept = length if damping * length < 5 else int(5 / damping)
        size = 2 * fft.next_fast_len(math.ceil(padding * kept / 2), real=True) if length > 1 else 1
        return cls(np.exp(-damping * np.arange(kept)), np.zeros(1, int), size)

    @classmethod
    def overlapping(cls, length: int, size: int) -> Self:
        """Sine windows half a window apart, whose squares sum to one."""
        return cls(np.sin(np.pi * (np.arange(size) + 0.5) / size), np.arange(-size // 2, length, size // 2), size)

    @property
    def decays(self) -> bool:
        return len(self.starts) == 1 and bool(self.window[-1] < 1)

    @property
    def oversampling(self) -> float:
        """How many neighbouring frequencies carry one independent number."""
        return float(self.size * np.sum(self.window**4) / np.sum(self.window**2) ** 2)

    def matrix(self, length: int) -> sparse.csr_array:
        """Cuts a signal of this length into its windowed and padded pieces."""
        piece, offset = np.indices((len(self.starts), len(self.window)))
        columns = self.starts[piece] + offset
        inside = (columns >= 0) & (columns < length)
        entries = self.window[offset[inside]], ((piece * self.size + offset)[inside], columns[inside])
        return sparse.csr_array(entries, shape=(len(self.starts) * self.size, length), dtype=np.float32)


@dataclass(frozen=True)
class Frame:
    """The Fourier transforms of the windowed pieces of some samples.

    Signals are the columns of an (m, b) array in single precision. Their coefficients have the shape
    (pieces, frequencies) for each axis of the grid, and then b.
    """

    windows: tuple[Windows, ...]
    real: bool
    cut: sparse.csc_array

    @classmethod
    def on_grid(cls, shape: tuple[int, ...], real: bool, windows: tuple[Windows, ...]) -> Self:
        matrices = [along.matrix(length) for along, length in zip(windows, shape, strict=True)]
        return cls(windows, real, reduce(lambda a, b: sparse.kron(a, b, format="coo"), matrices).tocsc())

    def restricted(self, indices: Array) -> Self:
        """The same frame, on the samples with these flat indices."""
        return type(self)(self.windows, self.real, self.cut[:, indices])

    @cached_property
    def piece_shape(self) -> tuple[int, ...]:
        return tuple(size for along in self.windows for size in (len(along.starts), along.size))

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one signal's coefficients. A real signal has only half of the last axis's frequencies."""
        *leading, last = self.piece_shape
        return (*leading, last // 2 + 1 if self.real else last)

    @property
    def axes(self) -> range:
        return range(1, 2 * len(self.windows), 2)

    @cached_property
    def paste(self) -> sparse.csr_array:
        return self.cut.T

    def diagonal(self, variances: Array) -> Array:
        """The variance at each sample, if the coefficients are independent and have these variances."""
        means = np.broadcast_to(variances.mean(axis=tuple(self.axes), keepdims=True), self.piece_shape)
        return self.paste.power(2) @ means.ravel()

    def transform(self, pieces: Array) -> Array:
        spectra = (fft.rfft if self.real else fft.fft)(pieces, axis=-2, norm="ortho", overwrite_x=True)
        for axis in self.axes[:-1]:
            spectra = fft.fft(spectra, axis=axis, norm="ortho", overwrite_x=True)
        return spectra

    def analyse(self, signals: Array) -> Array:
        pieces = (self.cut @ signals.view(np.float32)).view(signals.dtype)
        return self.transform(pieces.reshape(*self.piece_shape, -1))

    def synthesise(self, coefficients: Array) -> Array:
        """The adjoint of `analyse`. It may overwrite its argument."""
        for axis in self.axes[:-1]:
            coefficients = fft.ifft(coefficients, axis=axis, norm="ortho", overwrite_x=True)
        inverse = fft.irfft if self.real else fft.ifft
        pieces = inverse(coefficients, self.piece_shape[-1], axis=-2, norm="ortho", overwrite_x=True)
        return (self.paste @ pieces.reshape(-1, pieces.shape[-1]).view(np.float32)).view(pieces.dtype)


def unaliased(sizes: Sequence[int], strides: Sequence[int], real: bool) -> Mask:
    """Which bins of an FFT of these sizes are the lowest of those that samples `strides` apart confuse."""
    bands = [np.abs(fft.fftfreq(size)) <= 0.5 / stride for size, stride in zip(sizes, strides, strict=True)]
    return reduce(np.logical_and.outer, bands)[..., : sizes[-1] // 2 + 1 if real else None]
