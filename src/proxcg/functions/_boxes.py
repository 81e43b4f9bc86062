"""Sets that bound each entry on its own."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_array
from .._linalg.matrix import inner, peak
from ._base import CompactSet, Indicator, Step, as_real, common_shape, slack
from ._protocols import Capabilities, Conjugate, Scales


class Box(Indicator):
    """The real arrays with ``lower <= x <= upper``.

    Has `prox`, and also `lmo` if every bound is finite.

    Parameters
    ----------
    lower, upper : float or array
        May be infinite.
    """

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        self.lower = as_real(lower, "lower", finite=False)
        self.upper = as_real(upper, "upper", finite=False)
        self.shape = common_shape(lower=self.lower.shape, upper=self.upper.shape)
        if not np.all((self.lower <= self.upper) & (self.lower < math.inf) & (self.upper > -math.inf)):
            raise ValueError("the box is empty: it needs lower <= upper, lower < inf, upper > -inf and no NaN")
        self._bounded = bool(np.isfinite(self.upper - self.lower).all())

    def _contains(self, x: Array) -> bool:
        width = np.nan_to_num(self.upper - self.lower, posinf=0.0)
        return bool(np.all(np.abs(x - self.prox(x, 1.0)) <= slack(width, x)))

    def prox(self, x: Array, step: Step) -> Array:
        """The nearest point of the box, whatever the step."""
        return np.minimum(np.maximum(np.real(x), self.lower), self.upper)

    @property
    def lmo(self) -> Callable[[Array], Array]:
        """``lmo(v)``: a point y of the box that minimises Re<v, y>, and is nearest 0 where v is 0."""
        if not self._bounded:
            raise AttributeError("a Box with an infinite bound has no lmo")
        return lambda v: furthest(self, -np.real(v))

    def _capabilities(self) -> Capabilities:
        return replace(
            super()._capabilities(),
            entrywise_prox=True,
            scales=Scales(widths=self.upper - self.lower, center=self.prox(np.zeros(()), 1.0)),
            conjugate=Conjugate(self._conjugate, self._conjugate_scale),
        )

    def _conjugate(self, v: Array) -> float:
        return inner(v, furthest(self, v.real)) if self._conjugate_scale(v) else math.inf

    def _conjugate_scale(self, v: Array) -> float:
        return float(self._bounded or not escaping(self, v).any())


class NonNegative(Box):
    """The real arrays with no negative entry. Has `prox`."""

    def __init__(self) -> None:
        super().__init__(0.0, math.inf)


class Point(CompactSet):
    """The set that holds only `value`: a fixed variable. Real or complex. Has `prox` and `lmo`.

    Parameters
    ----------
    value : float, complex or array
    """

    def __init__(self, value: ArrayLike = 0.0) -> None:
        self.value = as_array(value, "value")
        self.shape = self.value.shape or None

    def _contains(self, x: Array) -> bool:
        return bool(peak(x - self.value) <= slack(0.0, x))

    def prox(self, x: Array, step: Step) -> Array:
        """The point."""
        return self.lmo(x)

    def lmo(self, v: Array) -> Array:
        """The point."""
        return self.value + np.zeros_like(v)

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), entrywise_prox=True, scales=Scales(center=self.value))


def furthest(box: Box, v: Array, start: Step = 0.0) -> Array:
    """Move each entry from `start` to the bound that `v` points at, if there is one."""
    bound = np.where(v > 0, box.upper, box.lower)
    return np.where((v != 0) & np.isfinite(bound), bound, box.prox(np.asarray(start), 1.0))


def escaping(box: Box, v: Array) -> Array:
    """The entries of `v` that point where there is no bound, and zeros."""
    return np.where(np.isinf(np.where(v.real > 0, box.upper, box.lower)), v.real, 0.0)
