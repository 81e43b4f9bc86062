"""Constants that are not known, found from the steps that are taken."""

import math
from collections.abc import Callable
from typing import Any

from .._linalg.matrix import inner, norm

_ROUNDING = 1e-11  # A move below this share of its point says nothing about curvature.


class Constant:
    """A constant that has to dominate the quotients that a method observes. A step that shows more is retaken."""

    def __init__(self, value: float, growth: float) -> None:
        self.value, self._growth, self._largest = value, growth, -math.inf

    def admits(self, quotient: float) -> bool:
        """Whether the step that showed this quotient may stand. If not, the constant has grown."""
        if not quotient > self.value * (1 + 1e-4):
            self._largest = max(self._largest, quotient)
            return True
        # After a step that was far too long, the quotient may be far from the one that matters.
        self.value = self._growth * (min(quotient, 10 * self.value) if self.value else quotient)
        return False

    def relax(self) -> None:
        """Lower the constant if the steps since the last call needed far less."""
        needed, self._largest = self._growth * self._largest, -math.inf
        if -math.inf < needed < self.value / 2:
            self.value = max(needed, self.value / 10)


class HolderConstant(Constant):
    """An M with f(b) <= f(a) + <grad f(a), b - a> + M / (1 + exponent) * ||b - a||^(1 + exponent) for each step."""

    def __init__(self, grad: Callable[[Any], Any], exponent: float, known: float | None) -> None:
        super().__init__(known or 0.0, growth=1.5)
        self._grad, self._exponent, self._is_known = grad, exponent, known is not None
        self._recent: list[tuple[Any, Any]] = []

    def gradient(self, point: Any) -> Any:
        """The gradient, remembered for both ends of a step."""
        others = [pair for pair in self._recent if pair[0] is not point]
        found = [pair for pair in self._recent if pair[0] is point] or [(point, self._grad(point))]
        self._recent = found + others[:1]
        return found[0][1]

    def covers(self, point: Any, new: Any) -> bool:
        """Whether the step from `point` to `new` may stand. If not, the constant has grown."""
        if self._is_known or not is_significant(move := new - point, new):
            return True
        # By convexity this bounds the rise above the tangent. Unlike a difference of values, it keeps its digits.
        rise = -inner(self.gradient(point) - self.gradient(new), move)
        return self.admits((1 + self._exponent) * rise / norm(move) ** (1 + self._exponent))


def is_significant(move: Any, point: Any) -> bool:
    return norm(move) > max(_ROUNDING * norm(point), 1e-140)
