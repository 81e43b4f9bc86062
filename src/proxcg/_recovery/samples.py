"""Some of the samples of a signal on a grid."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._checks import Array, Mask


@dataclass(frozen=True)
class Samples:
    """The entries of `grid` where `mask` is true.

    `resolution` is the size of rounding errors: no residual is taken to be smaller.
    """

    grid: Array
    mask: Mask
    resolution: float = 1e-14

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def values(self) -> Array:
        """(m,), in C order."""
        return self.grid[self.mask]

    @cached_property
    def positions(self) -> Array:
        """(d, m) indices."""
        return np.array(np.nonzero(self.mask))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.grid.shape

    @property
    def real(self) -> bool:
        return not np.iscomplexobj(self.grid)

    def scatter(self, values: Array) -> Array:
        """A grid that holds one of `values` at each sample, and zeros elsewhere."""
        grid = np.zeros(self.shape, dtype=values.dtype)
        grid[self.mask] = values
        return grid

    def without(self, unwanted: Mask) -> Self:
        """The samples outside a mask on the grid."""
        return replace(self, mask=self.mask & ~unwanted)

    def minus(self, model: Array) -> Self:
        """The residuals of a model on the grid."""
        return replace(self, grid=self.grid - model)


def parts(values: Array) -> Array:
    """Real numbers as they are; complex ones as real and imaginary parts, interleaved along the last axis."""
    return np.ascontiguousarray(values).view(float)
