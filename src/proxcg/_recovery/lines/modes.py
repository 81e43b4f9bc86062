"""A sum of damped complex exponentials: the signals whose Hankel matrix has low rank."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Self

import numpy as np
from scipy import linalg

from ..._checks import Array, Mask


@dataclass(frozen=True)
class Modes:
    """The sum over k of ``amplitudes[k] * u**degrees[k] * exp(rates[k] @ t)``, or its real part.

    t is the index of a sample, and u runs from -1 to 1 along a 1-D grid. The modes of positive degree have
    rate zero: they make a polynomial trend, which is of low rank too.

    Attributes
    ----------
    shape : tuple of int
        The grid, of d axes.
    real : bool
    parameters : (k, 1 + d) complex array
        Each mode's amplitude, then its rates: minus the damping plus i times the angular frequency.
    free : (k, 1 + d, 2) bool array
        Whether a fit may change the real and the imaginary part of each parameter.
    degrees : (k,) int array
    """

    shape: tuple[int, ...]
    real: bool
    parameters: Array
    free: Mask
    degrees: Array

    @classmethod
    def none(cls, shape: tuple[int, ...], real: bool) -> Self:
        """The zero signal."""
        width = 1 + len(shape)
        return cls(shape, real, np.empty((0, width), complex), np.empty((0, width, 2), bool), np.empty(0, int))

    def __len__(self) -> int:
        return len(self.parameters)

    def __getitem__(self, which: Array | slice) -> Self:
        return replace(self, parameters=self.parameters[which], free=self.free[which], degrees=self.degrees[which])

    def __add__(self, other: Self) -> Self:
        return replace(
            self,
            parameters=np.concatenate([self.parameters, other.parameters]),
            free=np.concatenate([self.free, other.free]),
            degrees=np.concatenate([self.degrees, other.degrees]),
        )

    @property
    def amplitudes(self) -> Array:
        return self.parameters[:, 0]

    @property
    def rates(self) -> Array:
        return self.parameters[:, 1:]

    @property
    def is_trend(self) -> Mask:
        """Which modes are terms of the polynomial, the constant included."""
        return np.logical_not(self.free[:, 1:].any(axis=(1, 2)) | self.rates.any(axis=1))

    @property
    def ranks(self) -> Array:
        """What each mode adds to the rank: two for a real oscillation, which is a conjugate pair."""
        return 1 + (self.real & self.free[:, 0, 1])

    def oscillation(self, rates: Array, amplitude: complex = 0) -> Self:
        """One mode on the same grid. A real signal's frequency stays at zero or Nyquist if it starts there."""
        free = np.ones((1, 1 + len(rates), 2), dtype=bool)
        if self.real and np.abs(np.sin(rates.imag)).max() < 1e-12:
            free[..., 1] = False
        parameters = np.array([[amplitude, *rates]], dtype=complex)
        return replace(self, parameters=parameters, free=free, degrees=np.zeros(1, int))

    def monomial(self, degree: int, amplitude: complex = 0) -> Self:
        """One term of the trend, on the same grid."""
        mode = self.oscillation(np.zeros(len(self.shape), complex), amplitude)
        mode.free[:, 1:] = False
        return replace(mode, degrees=np.array([degree]))

    def signal(self) -> Array:
        """The signal on the grid."""
        outer, inner = self._factors
        plain = self.amplitudes * (self.degrees == 0)
        signal = ((outer.T * plain) @ inner).ravel()[: math.prod(self.shape)]
        for mode in np.flatnonzero(self.degrees):
            signal += self.amplitudes[mode] * self._monomial(mode)
        return np.ascontiguousarray(signal.real if self.real else signal).reshape(self.shape)

    def correlate(self, values: Array, indices: Array) -> Array:
        """For each mode, the sum of `values` times its wave at these flat `indices`."""
        outer, inner = self._factors
        field = np.zeros((outer.shape[1], inner.shape[1]), dtype=complex)
        field.ravel()[indices] = values
        sums = np.sum(outer * (inner @ field.T), axis=1)
        for mode in np.flatnonzero(self.degrees):
            sums[mode] = values @ self._monomial(mode)[indices]
        return sums

    def waves(self, positions: Array) -> Array:
        """Each mode with unit amplitude, (k, m), at the (d, m) integer `positions`."""
        outer, inner = self._factors
        rows, columns = np.divmod(np.ravel_multi_index(tuple(positions), self.shape), inner.shape[1])
        waves = outer.take(rows, axis=1) * inner.take(columns, axis=1)
        for mode in np.flatnonzero(self.degrees):
            waves[mode] = self._monomial(mode)[positions[0]]
        return waves

    def slopes(self, waves: Array, times: Array) -> Array:
        """(k, 1 + d, m) complex derivatives by the parameters, from `waves` at `times`, (d, m) or (k, d, m)."""
        slopes = np.empty((*self.parameters.shape, waves.shape[1]), dtype=complex)
        slopes[:, 0] = waves
        slopes[:, 1:] = (self.amplitudes[:, None] * waves)[:, None] * times
        return slopes

    def jacobian(self, waves: Array, times: Array) -> Array:
        """(p, m) derivatives of the signal by the free parameters. See `slopes`."""
        mode, parameter, part = np.nonzero(self.free)
        jacobian = self.slopes(waves, times)[mode, parameter]
        jacobian[part == 1] *= 1j  # The signal is analytic in each parameter.
        return jacobian.real if self.real else jacobian

    def table(self, dt: Array, unit: float) -> dict[str, Array]:
        """Columns for the user, strongest mode first, with `dt` along each axis and amplitudes times `unit`."""
        modes = self[self.degrees == 0]
        amplitudes, angles = modes.amplitudes, np.angle(np.exp(1j * modes.rates.imag))
        if self.real:  # Of a conjugate pair, show the one that turns forwards.
            backwards = angles[:, -1] < 0
            amplitudes = np.where(backwards, amplitudes.conj(), amplitudes)
            angles = np.where(backwards[:, None], -angles, angles)
        energies = np.abs(amplitudes) ** 2 / modes.ranks
        columns = {}
        for axis, size in enumerate(self.shape):
            suffix = f"_{axis}" if len(self.shape) > 1 else ""
            columns[f"frequency{suffix}"] = angles[:, axis] / (2 * np.pi * dt[axis])
            columns[f"damping{suffix}"] = 0.0 - modes.rates[:, axis].real / dt[axis]
            energies *= [np.exp(2 * rate * np.arange(size)).sum() for rate in modes.rates[:, axis].real]
        columns |= {"amplitude": unit * np.abs(amplitudes), "phase": np.angle(amplitudes)}
        order = np.argsort(-energies, kind="stable")
        return {name: column[order] for name, column in columns.items()}

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        """Two tables, (k, r) and (k, c), whose outer products are the waves on the flattened grid.

        An exponential separates, so a sum over modes is a matrix product, with no exponential for each sample.
        """
        if len(self.shape) == 1:
            width = math.isqrt(self.shape[0]) + 1
            return _powers(self.rates[:, 0] * width, width), _powers(self.rates[:, 0], width)
        *leading, inner = map(_powers, self.rates.T, self.shape)
        return reduce(lambda a, b: linalg.khatri_rao(a.T, b.T).T, leading), inner

    def _monomial(self, mode: np.integer) -> Array:
        return (np.arange(self.shape[0]) * (2 / max(self.shape[0] - 1, 1)) - 1) ** self.degrees[mode]


def _powers(rates: Array, count: int) -> Array:
    """exp(rate * j) for each rate and j below `count`, cut to zero long before it could be slow and subnormal."""
    exponents = np.outer(rates, np.arange(count))
    return np.where(exponents.real > -70, np.exp(exponents), 0)
