"""Intervals, kept in a form that gives them at any level."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .._checks import Array


class Intervals(Protocol):
    def at(self, level: float) -> tuple[Any, Any]:
        """The lower and the upper ends."""


@dataclass(frozen=True, eq=False)
class Band:
    """The intervals of one signal: `centre` plus and minus a multiple of `deviation`, kept within `limits`.

    The `multiples` are tabulated against `surprises`, which are -log(1 - level).
    """

    centre: Array
    deviation: Array
    surprises: Array
    multiples: Array
    limits: tuple[Array | float, Array | float] = (-np.inf, np.inf)

    def reach(self, level: float) -> Array:
        return self.deviation * np.interp(-np.log1p(-level), self.surprises, self.multiples)

    def at(self, level: float) -> tuple[Array, Array]:
        reach = self.reach(level)
        if np.iscomplexobj(self.centre):
            return self.centre - (1 + 1j) * reach, self.centre + (1 + 1j) * reach
        # A measurement may be out of bounds.
        lower, upper = (
            np.where(reach > 0, np.clip(self.centre + each, *self.limits), self.centre) for each in (-reach, reach)
        )
        return lower, upper


@dataclass(frozen=True, eq=False)
class Bands:
    """Those of the 1-D slices along `axis` of an array of this `shape`."""

    slices: Sequence[Intervals]
    shape: tuple[int, ...]
    axis: int

    def at(self, level: float) -> tuple[Array, Array]:
        lower, upper = zip(*(each.at(level) for each in self.slices), strict=True)
        return assembled(lower, self.shape, self.axis), assembled(upper, self.shape, self.axis)


def assembled(slices: Sequence[Array], shape: tuple[int, ...], axis: int) -> Array:
    """An array from its 1-D slices along `axis`, which come in C order of the other axes."""
    return np.moveaxis(np.reshape(slices, (*np.delete(shape, axis), shape[axis])), -1, axis)
