"""The cosine and sine components of lines along the indirect axes, as products of one real matrix for each axis."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..._checks import Array, Mask

_PHASED, _FREE = 3, 2  # Frequencies for each increment. A known phase doubles the resolution.


@dataclass(frozen=True)
class Axis:
    """Increment t has the `parts` cos(w (t + delay) + phase), and in quadrature the sine too.

    If the `phase` is None, each frequency has two atoms, a quarter turn apart. With one, its amplitude is real, and
    that is worth as much as a mirror image of the samples at negative times (the virtual echo).
    """

    size: int
    parts: int
    phase: float | None = None
    delay: float = 0.0

    @property
    def shape(self) -> tuple[int, int]:
        """The phases and the frequencies of the atoms."""
        if self.size == 1:
            return 1, 1
        return (2, _FREE * self.size * self.parts // 2) if self.phase is None else (1, _PHASED * self.size)

    def atoms(self, times: Array) -> Array:
        """(times * parts, phases * frequencies). An atom's squares add up to 1 for each increment, on average."""
        phases, count = self.shape
        if self.size == 1:
            return np.ones((1, 1), np.float32)
        frequencies = np.pi * ((np.arange(count) + 0.5) * self.parts / count - (self.parts - 1))
        turns = np.pi / 2 * (np.arange(phases)[:, None] - np.arange(self.parts)[:, None, None])
        angles = (times + self.delay)[:, None, None, None] * frequencies + (self.phase or 0) + turns
        return (np.cos(angles) * np.sqrt(2 / self.parts)).reshape(-1, phases * count).astype(np.float32)


@dataclass(frozen=True)
class Dictionary:
    """From amplitudes in the shapes of both axes, to the parts of the increments that are `sampled`, in C order."""

    axes: tuple[Axis, Axis]
    sampled: Mask

    @cached_property
    def increments(self) -> int:
        """Those that are sampled. This is also the squared norm of an atom."""
        return int(self.sampled.sum())

    @property
    def gain(self) -> float:
        """The variance of a sample, if the atoms of one frequency have amplitudes of unit variance."""
        return math.prod(axis.shape[0] / axis.parts for axis in self.axes)

    def everywhere(self) -> Self:
        return replace(self, sampled=np.ones_like(self.sampled))

    def synthesise(self, amplitudes: Array) -> Array:
        first, second = self._matrices
        lines = (amplitudes.reshape(-1, second.shape[1]) @ second.T).reshape(-1, first.shape[1], len(second))
        lines = lines if first.size == 1 else first @ lines
        return lines.reshape(*amplitudes.shape[:-4], -1).take(self._places, axis=-1)

    def analyse(self, samples: Array) -> Array:
        """The adjoint."""
        (first, second), signals = self._matrices, samples.shape[:-1]
        lines = np.zeros((*signals, len(first) * len(second)), np.float32)
        lines[..., self._places] = samples
        lines = lines if first.size == 1 else first.T @ lines.reshape(-1, len(first), len(second))
        return (lines.reshape(-1, len(second)) @ second).reshape(*signals, *self.axes[0].shape, *self.axes[1].shape)

    @cached_property
    def _matrices(self) -> list[Array]:
        """Of only the increments of each axis that have a sample."""
        return [axis.atoms(np.unique(along)) for axis, along in zip(self.axes, np.nonzero(self.sampled), strict=True)]

    @cached_property
    def _places(self) -> Array:
        """In the product of those matrices' rows, in the order (increment, q1, q2)."""
        i, j = (np.unique(along, return_inverse=True)[1][:, None, None] for along in np.nonzero(self.sampled))
        p, q = (axis.parts for axis in self.axes)
        return ((i * p + np.arange(p)[:, None]) * len(self._matrices[1]) + j * q + np.arange(q)).ravel()
