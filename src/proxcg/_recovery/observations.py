"""Some of the samples of a signal on a grid."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft

from .._checks import Array, Mask
from .._complex import median

_RHYTHM, _FEWEST_BEATS = 0.1, 3  # The height of a line in the gaps' spectrum, and its cycles in the record.
_DECAY_START, _UNSEEN = 8, 0.12  # The first samples of a decay, and the share of their steps that may go unmodelled.
_EARLY_SHARE, _EARLY_SAMPLES = 0.3, 8  # Of a subsample, what is drawn with chance 1 / (time + so many samples).
FADES = 1.5  # The `fading` of a decay.


@dataclass(frozen=True)
class Observations:
    """The entries of `grid` where `mask` is true.

    Attributes
    ----------
    resolution : float
        The size of rounding errors: no residual is taken to be smaller.
    lifetime : float
        How many samples a mode must outlast before it is trusted to extend to the gaps between them.
    bounds : (float, float)
        The range of the fill, as the user knows it.
    unfilled : bool array, optional
        The gaps that the user wants left open.
    """

    grid: Array
    mask: Mask
    resolution: float = 1e-12
    lifetime: float = 1.5
    bounds: tuple[float, float] = (-np.inf, np.inf)
    unfilled: Mask | None = None

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def values(self) -> Array:
        """(m,), in C order."""
        return self.grid[self.mask]

    @property
    def gaps(self) -> Mask:
        """The points of the grid that are to be filled."""
        return ~self.mask if self.unfilled is None else ~self.mask & ~self.unfilled

    @cached_property
    def indices(self) -> Array:
        """(m,), into the flattened grid."""
        return np.flatnonzero(self.mask)

    @cached_property
    def positions(self) -> Array:
        """(d, m) indices."""
        return np.array(np.nonzero(self.mask))

    @cached_property
    def strides(self) -> list[int]:
        """Along each axis, the largest step that all distances between samples are multiples of."""
        return [max(int(np.gcd.reduce(along - along[0])), 1) for along in self.positions]

    @cached_property
    def extent(self) -> Array:
        """Along each axis, the length from the first sample to the last, which sets the resolution in frequency."""
        return np.ptp(self.positions, axis=1) + 1

    @cached_property
    def coverage(self) -> Array:
        """Along each axis, the share of the indices at which there is a sample."""
        return np.array(
            [np.mean(np.bincount(along, minlength=n) > 0) for along, n in zip(self.positions, self.shape, strict=True)]
        )

    @cached_property
    def rate_limits(self) -> Array:
        """(2, d) bounds on the real parts of a mode's rates. It may not grow much in a gap at either end."""
        sizes = np.array(self.shape)
        before, after = self.positions.min(axis=1), sizes - 1 - self.positions.max(axis=1)
        fastest = np.minimum(self.coverage / self.lifetime ** (1 / len(sizes)), 3 / (before + 1))
        return np.array([-fastest, np.minimum(10 / sizes, 2 / (after + 1))])

    @cached_property
    def lottery(self) -> tuple[Array, Array]:
        """Each sample's share of a random subsample, and the size of subsample from which it is drawn.

        Early ones, where modes die, are favoured.
        """
        times = self.positions - self.positions.min(axis=1, keepdims=True)
        earliness = 1 / np.prod(times + float(_EARLY_SAMPLES), axis=0)
        shares = (1 - _EARLY_SHARE) / len(self) + _EARLY_SHARE * earliness / earliness.sum()
        return shares, np.random.default_rng(0).random(len(self)) / shares

    @property
    def shape(self) -> tuple[int, ...]:
        return self.grid.shape

    @property
    def real(self) -> bool:
        return not np.iscomplexobj(self.grid)

    @cached_property
    def is_decay(self) -> bool:
        """Whether this is a 1-D signal that fades."""
        return len(self.shape) == 1 and self.fading(0) > FADES

    @cached_property
    def has_periodic_gaps(self) -> bool:
        """Whether this is a 1-D signal whose gaps come in a rhythm, other than that of a coarser grid."""
        if len(self.shape) > 1 or self.strides != [1]:
            return False
        window = np.abs(fft.rfft(self.mask - self.mask.mean(), 2 * fft.next_fast_len(len(self.mask), real=True)))
        return bool(window[_FEWEST_BEATS * 2 :].max(initial=0) > max(_RHYTHM * len(self), 4 * len(self) ** 0.5))

    @cached_property
    def unseen_decay(self) -> Array:
        """On the grid, the size of what may die within the first few samples of a decay, too fast for any model."""
        if not self.is_decay:
            return np.broadcast_to(0.0, self.shape)
        roughness = np.median(np.abs(np.diff(self.values[:_DECAY_START])))
        return _UNSEEN * roughness * np.exp(-3 * (np.cumsum(self.mask) - self.mask) / _DECAY_START)

    def fading(self, axis: int) -> float:
        """How much more the values vary at the start of an axis than in its second half, outliers aside."""
        ordered = self.values[np.argsort(self.positions[axis], kind="stable")]
        stretches = ordered[len(ordered) // 2 :], *(ordered[: len(ordered) // part + 8] for part in (4, 32, 256))
        # A short stretch varies more or less by chance, so it is marked down.
        late, *early = (np.median(np.abs(part - median(part))) / (1 + len(part) ** -0.5) for part in stretches)
        return float(max(early) / (late + self.resolution))

    def is_outgrown_by(self, signal: Array) -> bool:
        """Whether a signal on the grid strays several times further from the samples' mean than any of them."""
        centre = self.values.mean()
        return bool(np.abs(signal - centre).max() > 4 * np.abs(self.values - centre).max() + 100 * self.resolution)

    def scatter(self, values: Array) -> Array:
        """A grid that holds one of `values` at each sample, and zeros elsewhere."""
        grid = np.zeros(self.shape, dtype=values.dtype)
        grid.ravel()[self.indices] = values
        return grid

    def without(self, unwanted: Mask) -> Self:
        """The samples outside a mask on the grid."""
        return replace(self, mask=self.mask & ~unwanted)

    def minus(self, model: Array) -> Self:
        """The residuals of a model on the grid."""
        return replace(self, grid=self.grid - model)
