"""The limited-memory BFGS method, with a line search that still works where values differ only by rounding."""

import math
from collections import deque
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

import numpy as np
from scipy.linalg import blas

from ..._checks import Array

_MEMORY = 4  # More pairs save fewer steps than they cost.
_FLAT = 0.9  # A step ends where the slope has at most this share of its size, the strong Wolfe condition.
_TRIALS = 25


class Evaluation(Protocol):
    """A function at a point. Values closer than `rounding` count as equal."""

    @property
    def point(self) -> Array: ...
    @property
    def value(self) -> float: ...
    @property
    def rounding(self) -> float: ...
    @property
    def gradient(self) -> Array: ...


E = TypeVar("E", bound=Evaluation)


class LBFGS(Generic[E]):
    """Steps on a function that may change a little from call to call.

    Attributes
    ----------
    step_size : float
    precondition : callable
        Their product is the guess at the inverse Hessian that the pairs of steps and changes then correct.
    """

    def __init__(self) -> None:
        self._pairs: deque[tuple[Array, Array, float]] = deque(maxlen=_MEMORY)
        self.step_size = 0.0
        self.precondition: Callable[[Array], Array] = lambda gradient: gradient

    def forget(self) -> None:
        self._pairs.clear()

    def step(self, evaluate: Callable[[Array], E], here: E) -> E | None:
        """The next point, or None if rounding hides every descent."""
        gradient = _flat(here.gradient)
        direction = self._direction(gradient, here.point)
        if (found := _search(evaluate, here, direction, float(gradient @ direction))) is None:
            if not self._pairs:
                return None
            self.forget()
            return self.step(evaluate, here)
        there, length = found
        move, change = direction if length == 1 else length * direction, _flat(there.gradient) - gradient
        if (curvature := float(move @ change)) > 0:
            self._pairs.append((move, change, curvature))
            self.step_size = curvature / float(change @ self._preconditioned(change, here.point))
        return there

    def _preconditioned(self, vector: Array, like: Array) -> Array:
        return _flat(self.precondition(vector.view(like.dtype).reshape(like.shape)))

    def _direction(self, gradient: Array, point: Array) -> Array:
        """The two-loop recursion. The very first step is a tenth as long as the point."""
        direction, shares = -gradient, []
        for move, change, curvature in reversed(self._pairs):
            shares.append(move @ direction / curvature)
            direction = blas.daxpy(change, direction, a=-shares[-1])
        direction = self._preconditioned(direction, point)
        direction *= self.step_size or 0.1 * np.linalg.norm(point) / (np.linalg.norm(gradient) or 1.0)
        for (move, change, curvature), share in zip(self._pairs, reversed(shares), strict=True):
            direction = blas.daxpy(move, direction, a=share - change @ direction / curvature)
        return direction


def _search(evaluate: Callable[[Array], E], here: E, direction: Array, slope: float) -> tuple[E, float] | None:
    """A length at which the value is no higher and the slope is flatter, by secants of the slope within a bracket."""
    if not slope < 0:
        return None
    move = direction.view(here.point.dtype).reshape(here.point.shape)
    low, low_slope, high, high_slope, length, best = 0.0, slope, math.inf, 0.0, 1.0, None
    for _ in range(_TRIALS):
        there = evaluate(here.point + (move if length == 1 else length * move))
        new_slope, is_lower = float(_flat(there.gradient) @ direction), there.value <= here.value + here.rounding
        if is_lower and abs(new_slope) <= _FLAT * -slope:
            return there, length
        if is_lower and new_slope < 0:
            low, low_slope, best = length, new_slope, (there, length)
        else:
            high, high_slope = length, new_slope
        share = low_slope / (low_slope - high_slope) if high_slope > 0 else 0.0
        length = low + min(max(share, 0.1), 0.9) * (high - low) if high < math.inf else 5 * length
    return best


def _flat(array: Array) -> Array:
    return array.reshape(-1).view(float)
