"""Sparse Bayesian learning of many short signals y = A x + noise, whose neighbours have much the same lines.

Each amplitude x has a variance p. With C the covariance of y, the likelihood is stationary where x^2 / p equals
p a'C^-1 a for each atom a, so p is multiplied by a power of their ratio. Both sides are first pooled over neighbouring
signals, which keeps the chance coincidences of one signal from becoming peaks.

C is never formed. The lines that are not yet resolved act on an atom like white noise of variance tau, which gives
a'C^-1 a = m / (tau + m p) for m increments, and x minimises |y - A x|^2 / tau + sum x^2 / p.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._checks import Array
from ..deadline import Deadline
from .dictionary import Dictionary

_BOLDNESS = 0.75  # The power of the ratio. A half is sure to raise the likelihood, and one may overshoot.
_STEPS, _TOLERANCE = 40, 0.01  # Of conjugate gradients, and the squared error that ends them, as a share of tau.
_LAST_EFFORT = 3  # The solve that gives the answer is this many times as accurate, and may take as much longer.
_BLOCK = 1 << 17  # Amplitudes that are solved for together, within the cache.
_LEAST_VARIANCE = 1e-10
_REVIVAL = 0.01  # Of the variance at which an atom just shows above the interference.


@dataclass(frozen=True)
class Posterior:
    """The amplitudes of (points, channels, samples) `signals` in units of the noise, and the variances that they share.

    Attributes
    ----------
    amplitudes : (points, channels, phases1, frequencies1, phases2, frequencies2) array
    variances : (points, 1, 1, frequencies1, 1, frequencies2) array
    interference : (points, 1, 1, 1, 1, 1) array
        tau.
    """

    dictionary: Dictionary
    signals: Array
    amplitudes: Array
    variances: Array
    interference: Array

    @classmethod
    def flat(cls, dictionary: Dictionary, signals: Array) -> Self:
        """Nothing is known but the power of each point."""
        first, second = (axis.shape for axis in dictionary.axes)
        powers = (np.mean(signals**2, axis=(1, 2)) + 1).reshape(-1, 1, 1, 1, 1, 1)
        variances = powers / dictionary.gain / np.full((first[1], 1, second[1]), first[1] * second[1], np.float32)
        return cls(dictionary, signals, np.zeros((*signals.shape[:2], *first, *second), np.float32), variances, powers)

    def informed_by(self, other: Self) -> Self:
        """With the variances that other samples of the same signals gave, but so that a lost line may come back."""
        if other.variances.shape != self.variances.shape:
            return self
        variances = other.variances + _REVIVAL * other.interference / other.dictionary.increments
        return replace(self, variances=variances, interference=other.interference)

    def learnt(self, rounds: int, deadline: Deadline) -> Self:
        amplitudes, variances, interference = self.amplitudes.copy(), self.variances.copy(), self.interference.copy()
        posterior = replace(self, amplitudes=amplitudes, variances=variances, interference=interference)
        length = max(_BLOCK // amplitudes[0].size, 1)
        blocks = [slice(start, start + length) for start in range(0, len(amplitudes), length)]
        found, expected = np.empty_like(variances), np.empty_like(variances)
        for _ in range(rounds):
            if deadline.has_passed():
                break
            for block in blocks:
                expected[block] = self.dictionary.increments * posterior._solve(block, effort=1)
                found[block] = np.mean(amplitudes[block] ** 2, axis=(1, 2, 4), keepdims=True) / variances[block]
            for k in range(variances.shape[3]):
                ratios = _pooled(found[:, :, :, k]) / _pooled(expected[:, :, :, k])
                variances[:, :, :, k] *= ratios**_BOLDNESS
            variances += _LEAST_VARIANCE
        for block in blocks:
            posterior._solve(block, _LAST_EFFORT)
        return posterior

    def _solve(self, block: slice, effort: int) -> Array:
        """Bring the interference and the amplitudes in line with the variances, in place. Give p / (tau + m p).

        tau is the noise plus the side lobes of what is not known about the amplitudes. In m p, an atom counts with its
        neighbours, from which it can hardly be told.
        """
        dictionary, variances, tau = self.dictionary, self.variances[block], self.interference[block]
        nearby = variances
        for axis in (3, 5):
            if nearby.shape[axis] > 1:
                nearby = (np.roll(nearby, 1, axis) + nearby + np.roll(nearby, -1, axis)) / 3
        leak = (1 - dictionary.increments / dictionary.sampled.size) * dictionary.gain
        for _ in range(2):
            shares = variances / (tau + dictionary.increments * nearby)
            tau[:] = 1 + leak * tau * shares.sum(axis=(3, 5), keepdims=True)
        shares = variances / (tau + dictionary.increments * nearby)
        enough = _TOLERANCE / effort**2 * self.signals.shape[-1] * tau
        _descend(dictionary, self.signals[block], self.amplitudes[block], tau / variances, shares, effort, enough)
        return shares


def _descend(
    dictionary: Dictionary, y: Array, x: Array, ridge: Array, scaling: Array, effort: int, enough: Array
) -> None:
    """Conjugate gradients on (A'A + ridge) x = A'y for each signal, in place, with a diagonal preconditioner."""
    residual = dictionary.analyse(y - dictionary.synthesise(x)) - ridge * x
    direction = scaling * residual
    energy = _dots(residual, direction)
    for _ in range(effort * _STEPS):
        if np.all(energy < enough):
            break
        image = dictionary.analyse(dictionary.synthesise(direction))
        image += ridge * direction
        length = energy / _dots(direction, image)
        x += length * direction
        residual -= length * image
        scaled, previous = scaling * residual, energy
        energy = _dots(residual, scaled)
        direction *= energy / previous
        direction += scaled


def _pooled(values: Array) -> Array:
    """Sums over neighbouring points, with the binomial weights 1, 4, 6, 4, 1."""
    values = values.take(np.arange(-2, len(values) + 2), axis=0, mode="wrap")
    for _ in range(4):
        values = values[1:] + values[:-1]
    return values


def _dots(left: Array, right: Array) -> Array:
    """For each signal. Never zero, so that it may divide."""
    shape = *left.shape[:2], 1, 1, 1, 1, -1
    return np.vecdot(left.reshape(shape), right.reshape(shape)) + np.float32(1e-30)
