"""The Hankel operator H of a signal with any number of axes. Every product is a convolution, done by FFT."""

import math
from functools import cached_property, reduce
from operator import iadd
from typing import Any

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from .._checks import Array
from .lowrank import LowRank
from .structure import Structure, StructuredMatrix
from .threads import spread

_BATCH = 2**16  # Samples a task: the transforms of a task stay in cache between FFT, product and inverse FFT.
_LONG = 2**19
_BAND = 2**11  # Frequencies a task, where whole spectra are mixed.


class Hankel(Structure):
    """H(x)[i, j] = x[i + j], where i runs over a box of shape `window` and j over the shifts that keep it in x.

    Attributes
    ----------
    input_shape, window, shifts : tuple of int
        The shapes of the signal, and of the boxes that index the rows and the columns.
    output_shape : (int, int)
        The shape of the matrix.
    counts : array of shape `input_shape`
        How often each sample occurs in the matrix: the paper's w.
    """

    def __init__(self, shape: tuple[int, ...], window: tuple[int, ...] | None = None, *, dtype: Any) -> None:
        self.input_shape = shape
        self.window = window or tuple((n + 1) // 2 for n in shape)
        self.shifts = tuple(n - w + 1 for n, w in zip(shape, self.window, strict=True))
        self.output_shape = math.prod(self.window), math.prod(self.shifts)
        self.dtype = np.result_type(dtype, float)
        self._kept: tuple[Array, tuple[int, ...], Array] | None = None
        self._real = self.dtype.kind != "c"
        self._padded = tuple(scipy.fft.next_fast_len(n, real=True) for n in shape)
        # pocketfft vectorises over pairs of rows, but for very long ones its workspace then costs more than it saves.
        self._batch = 1 if max(self._padded) > _LONG else 2 * max(1, _BATCH // 2 // math.prod(self._padded))
        along_axes = [
            np.minimum(np.minimum(np.arange(1.0, n + 1), np.arange(n, 0.0, -1)), min(rows, columns))
            for n, rows, columns in zip(shape, self.window, self.shifts, strict=True)
        ]
        self.counts = reduce(np.multiply.outer, along_axes)

    def __call__(self, signal: Array) -> "HankelMatrix":
        return HankelMatrix(self, signal)

    def _adjoint_of_array(self, array: Array) -> Array:
        entries = array.ravel()
        sums = np.bincount(self._positions, entries.real)
        if entries.dtype.kind == "c":
            sums = sums + 1j * np.bincount(self._positions, entries.imag)
        return sums.reshape(self.input_shape)

    @cached_property
    def _positions(self) -> Array:
        """Which sample each entry of the matrix is. Only the dense methods need this."""
        return self(np.arange(self.counts.size).reshape(self.input_shape)).toarray().ravel()

    def _adjoint_of_factors(self, matrix: LowRank) -> Array:
        """The sum over k of s[k] times the convolution of u[:, k] with vh[k]."""
        if not matrix.rank:
            return np.zeros(self.input_shape, self.dtype)
        if matrix.rank == 1 and self._batch > 1 and len(self.input_shape) == 1:  # One call takes both sides of an atom.
            sides = np.zeros((2, *self._padded), self.dtype)
            sides[0, : self.window[0]], sides[1, : self.shifts[0]] = matrix.u[:, 0] * matrix.s[0], matrix.vh[0]
            spectra = (scipy.fft.rfft if self._real else scipy.fft.fft)(sides, overwrite_x=True)
            return self._invert(spectra[:1] * spectra[1], self.input_shape)[0]

        def partial_sum(part: slice) -> Array:
            spectra = self._transform(matrix.u.T[part] * matrix.s[part, None], self.window)
            spectra *= self._transform(matrix.vh[part], self.shifts)
            return spectra.sum(axis=0, keepdims=True) if len(spectra) > 1 else spectra

        total = reduce(iadd, spread(partial_sum, matrix.rank, self._batch))
        return np.ascontiguousarray(self._invert(total, self.input_shape)[0])

    def _correlate(self, spectrum: Array, block: Array, box: tuple[int, ...], out_box: tuple[int, ...]) -> Array:
        """out[k, i] = sum over j of x[i + j] conj(block[k, j]), from the spectrum of x."""
        if 0 < len(block) <= self._batch and not block.flags.writeable:
            products = self._invert(self._conjugate_spectra(block, box) * spectrum, out_box)
            return np.ascontiguousarray(products).reshape(len(block), -1)

        def batch(rows: Array) -> Array:
            spectra = self._transform(rows, box)
            np.conjugate(spectra, out=spectra)
            spectra *= spectrum
            return self._invert(spectra, out_box)

        if len(block) == 1:
            return batch(block).reshape(1, -1)
        out = np.empty((len(block), *out_box), self.dtype)
        list(spread(lambda part: np.copyto(out[part], batch(block[part])), len(block), self._batch))
        return out.reshape(len(block), math.prod(out_box))

    def _conjugate_spectra(self, block: Array, box: tuple[int, ...]) -> Array:
        """A read-only block is one that will be used again, so its transform is kept until another comes."""
        if (kept := self._kept) is None or kept[0] is not block or kept[1] != box:
            self._kept = kept = block, box, self._transform(block, box).conj()
        return kept[2]

    def _transform_all(self, block: Array, box: tuple[int, ...]) -> Array:
        return np.concatenate(list(spread(lambda part: self._transform(block[part], box), len(block), self._batch)))

    def _transform(self, block: Array, box: tuple[int, ...]) -> Array:
        """The FFTs of rows that fill `box`. Axes are padded one at a time, so no all-zero line is transformed."""
        padded = np.zeros((len(block), *box[:-1], self._padded[-1]), self.dtype)  # Quicker than SciPy's padding.
        padded[..., : box[-1]] = block.reshape(len(block), *box)
        spectra = (scipy.fft.rfft if self._real else scipy.fft.fft)(padded, overwrite_x=True)
        for axis in range(len(box) - 1, 0, -1):
            spectra = scipy.fft.fft(spectra, self._padded[axis - 1], axis, overwrite_x=True)
        return spectra

    def _invert(self, spectra: Array, box: tuple[int, ...]) -> Array:
        """The part in `box` of the inverse FFTs. It overwrites `spectra`."""
        for axis, length in enumerate(box[:-1], start=1):
            spectra = scipy.fft.ifft(spectra, axis=axis, overwrite_x=True)[(slice(None),) * axis + (slice(length),)]
        if self._real:
            return scipy.fft.irfft(spectra, self._padded[-1], overwrite_x=True)[..., : box[-1]]
        return scipy.fft.ifft(spectra, overwrite_x=True)[..., : box[-1]]


class HankelMatrix(StructuredMatrix):
    """H(signal), kept as the signal."""

    _operator: Hankel

    def toarray(self) -> Array:
        return sliding_window_view(self.signal, self._operator.shifts).copy().reshape(self.shape)

    @cached_property
    def _spectrum(self) -> Array:
        return self._operator._transform(self.signal[None], self._operator.input_shape)

    def _rows(self, block: Array) -> Array:
        return self._operator._correlate(self._spectrum, block, self._operator.window, self._operator.shifts)

    def _columns(self, block: Array) -> Array:
        return self._operator._correlate(self._spectrum, block, self._operator.shifts, self._operator.window)


class HankelCore:
    """H* and H between fixed singular vectors U and V. With their transforms kept, each costs a single FFT."""

    def __init__(self, hankel: Hankel, svd: LowRank) -> None:
        self._hankel = hankel
        left, right = (hankel._transform_all(*side) for side in ((svd.u.T, hankel.window), (svd.vh, hankel.shifts)))
        self._spectrum_shape = left.shape[1:]
        self._left, self._right = left.reshape(svd.rank, -1), right.reshape(svd.rank, -1)
        # In Parseval's sum, a real signal's spectrum stands for its mirror image as well.
        length = hankel._padded[-1]
        is_mirrored = hankel._real & (2 * np.arange(left.shape[-1]) % length > 0)
        self._parseval = (1 + is_mirrored) / math.prod(hankel._padded)

    def sums(self, core: Array) -> Array:
        """H*(U core V*)."""

        def band(part: slice) -> Array:
            mixed = core @ self._right[:, part]
            mixed *= self._left[:, part]
            return mixed.sum(axis=0)

        spectrum = np.concatenate(list(spread(band, self._left.shape[1], _BAND)))
        return self._hankel._invert(spectrum.reshape(1, *self._spectrum_shape), self._hankel.input_shape)[0]

    def core(self, signal: Array) -> Array:
        """U* H(signal) V."""
        spectrum = (self._hankel._transform(signal[None], signal.shape).conj() * self._parseval).ravel()

        def band(part: slice) -> Array:
            return np.dot(self._left[:, part] * spectrum[part], self._right[:, part].T)

        core = reduce(iadd, spread(band, len(spectrum), _BAND))
        return core.real if self._hankel._real else core.conj()
