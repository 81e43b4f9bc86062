"""Which axis of an array is which."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._checks import Array, Mask
from .dictionary import Axis, Dictionary

_FEWEST_INCREMENTS, _FEWEST_POINTS = 4, 2
_STRAYS = 0.1  # The share of the samples that may lie in increments which are not whole.


@dataclass(frozen=True)
class Layout:
    """One or two indirect axes, each followed by an axis of length 2 if it is in quadrature, and then the direct axis.

    Attributes
    ----------
    paired : tuple of bool
        For each indirect axis, whether it is in quadrature.
    sampled : bool array
        On the indirect axes, the increments that have all their points.
    """

    shape: tuple[int, ...]
    paired: tuple[bool, ...]
    sampled: Mask

    @classmethod
    def of(cls, mask: Mask) -> Self | None:
        """None unless the gaps are whole increments."""
        outer = mask.shape[:-1]
        starts = [axis for axis, size in enumerate(outer) if size > 2]
        lengths = np.diff([*starts, len(outer)])
        if len(starts) not in (1, 2) or starts[0] or lengths.max() > 2 or min(mask.shape) < _FEWEST_POINTS:
            return None
        sampled = np.asarray(mask.all(axis=tuple(axis for axis in range(mask.ndim) if axis not in starts)))
        if sampled.all() or sampled.sum() < _FEWEST_INCREMENTS or sampled.mean() < (1 - _STRAYS) * mask.mean():
            return None
        return cls(mask.shape, tuple(bool(length == 2) for length in lengths), sampled)

    def dictionary(self) -> Dictionary:
        """A single indirect axis is the second. If it has no quadrature, real and imaginary parts serve for that."""
        (n1, n2), (q1, q2) = self._sizes, self._parts
        return Dictionary((Axis(n1, q1), Axis(n2, 2 if n1 == 1 else q2)), self.sampled.reshape(n1, n2))

    def measured_rows(self, grid: Array) -> Array:
        """(increments, q1, q2, points), where q is 2 for an axis in quadrature and otherwise 1."""
        (n1, n2), (q1, q2) = self._sizes, self._parts
        return grid.reshape(n1, q1, n2, q2, -1).swapaxes(1, 2)[self.sampled.reshape(n1, n2)]

    def grid(self, rows: Array) -> Array:
        """From the rows of all increments."""
        return rows.reshape(*self._sizes, *rows.shape[1:]).swapaxes(1, 2).reshape(self.shape)

    def signals(self, spectra: Array) -> Array:
        """(points, channels, samples) for the dictionary, from real spectra with two numbers to a point."""
        pairs = spectra.reshape(-1, spectra.shape[-1] // 2, 2).swapaxes(0, 1)
        return pairs.reshape(len(pairs), 1, -1) if self.paired == (False,) else np.ascontiguousarray(pairs.mT)

    def spectra(self, signals: Array) -> Array:
        """The inverse of `signals`."""
        pairs = signals.reshape(len(signals), -1, 2) if self.paired == (False,) else signals.mT
        return pairs.swapaxes(0, 1).reshape(-1, *self._parts, 2 * len(signals))

    @property
    def _sizes(self) -> tuple[int, ...]:
        return (1, *self.sampled.shape)[-2:]

    @property
    def _parts(self) -> tuple[int, ...]:
        return (1, *(1 + paired for paired in self.paired))[-2:]
