"""A sum of damped complex exponentials: the signals whose Hankel matrix has low rank."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._checks import Array, Mask

_BLOCK = 1 << 15  # Samples evaluated at a time, which bounds the memory on long signals.


@dataclass(frozen=True)
class Modes:
    """The sum over k of ``amplitudes[k] * u**degrees[k] * exp(rates[k] @ t)``, or its real part.

    t is the index of a sample, and u runs from -1 to 1 along the first axis. The modes of positive degree
    have rate zero: they make a polynomial trend, which is of low rank too.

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
        names = ("parameters", "free", "degrees")
        return replace(self, **{name: np.concatenate([getattr(self, name), getattr(other, name)]) for name in names})

    @property
    def amplitudes(self) -> Array:
        return self.parameters[:, 0]

    @property
    def rates(self) -> Array:
        return self.parameters[:, 1:]

    @property
    def is_trend(self) -> Mask:
        """Which modes are terms of the polynomial, the constant included."""
        return ~self.free[:, 1:].any(axis=(1, 2)) & ~self.rates.any(axis=1)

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

    def waves(self, positions: Array) -> Array:
        """Each mode with unit amplitude, (k, m), at the (d, m) integer `positions`."""
        waves = _exponentials(self.rates[:, 0], positions[0])
        for axis in range(1, len(self.shape)):
            waves *= _exponentials(self.rates[:, axis], positions[axis])
        for mode in np.flatnonzero(self.degrees):
            waves[mode] *= (2 * positions[0] / self.shape[0] - 1) ** self.degrees[mode]
        return waves

    def combine(self, waves: Array) -> Array:
        """The signal, from the result of `waves`."""
        signal = self.amplitudes @ waves
        return signal.real if self.real else signal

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

    def at(self, positions: Array) -> Array:
        """The signal at the (d, m) integer `positions`."""
        starts = range(0, positions.shape[1], _BLOCK)
        return np.concatenate([self.combine(self.waves(positions[:, i : i + _BLOCK])) for i in starts])

    def signal(self) -> Array:
        """The signal on the whole grid."""
        return self.at(np.indices(self.shape).reshape(len(self.shape), -1)).reshape(self.shape)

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


def _exponentials(rates: Array, indices: Array) -> Array:
    """exp(outer(rates, indices)) from two short tables, many times faster than an exponential for each entry."""
    last = int(indices.max())
    bits = (last.bit_length() + 1) // 2
    fine = np.exp(np.outer(rates, np.arange(1 << bits)))
    coarse = np.exp(np.outer(rates, np.arange((last >> bits) + 1) << bits))
    waves = coarse.take(indices >> bits, axis=1)
    waves *= fine.take(indices & ((1 << bits) - 1), axis=1)
    return waves
