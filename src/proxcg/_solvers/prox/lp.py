"""Proximal maps of p-th powers, which have no closed form but yield to a few Newton steps."""

import math

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import norm
from ...functions._base import Step
from ...functions._protocols import LpSet


def shrunk_lengths(lengths: Array, weight: Step, p: float, guess: Array | None = None) -> tuple[Array, Array]:
    """The t >= 0 with t + weight * t^(p - 1) = lengths, and t^(p - 1). `guess` is an estimate of the latter."""
    weight = np.maximum(weight, 1e-100)
    if p < 2:
        return _root(lengths, weight, 1 / (p - 1), guess)[::-1]
    return _root(lengths / weight, 1 / weight, p - 1, None if guess is None else guess ** (1 / (p - 1)))


def _root(total: Array, linear: Step, power: float, guess: Array | None) -> tuple[Array, Array]:
    """The u >= 0 with u^power + linear * u = total, and u^power. Convexity makes Newton's method safe."""
    ceiling = np.minimum(total / linear, total ** (1 / power))
    u = ceiling if guess is None else guess
    for _ in range(100):
        u = np.minimum(u, ceiling)
        lower = u ** (power - 1)
        change = (u * (lower + linear) - total) / (power * lower + linear)
        u = np.maximum(u - change, 0.0)
        if (np.abs(change) <= 1e-7 / power * u).all():  # The error is now about the square of that.
            break
    return u, u**power


class LpProjection:
    """Projects a sequence of slowly changing points onto an lp ball, each from the last one's multiplier."""

    def __init__(self, ball: LpSet) -> None:
        self._ball = ball
        self._multiplier = math.inf
        self._slopes: Array | None = None

    def __call__(self, z: Array, step: Step, y: Array, effort: int) -> Array:
        ball, offset = self._ball, z - self._ball.center
        if norm(offset, ball.p) <= ball.radius:
            return z
        lengths = self._onto_unit_ball(np.abs(offset) / ball.radius, step / np.max(step))
        return ball.center + np.sign(offset) * (ball.radius * lengths)

    def _onto_unit_ball(self, lengths: Array, step: Step) -> Array:
        """Newton's method, within a bracket, for the multiplier that shrinks `lengths` to norm 1."""
        p = self._ball.p
        low, high = 0.0, norm(lengths / step, p / (p - 1))
        multiplier = min(self._multiplier, high)
        for _ in range(200):
            weight = multiplier * step
            kept, self._slopes = shrunk_lengths(lengths, weight, p, self._slopes)
            size = float(np.vdot(kept, self._slopes)) ** (1 / p)
            low, high = (multiplier, high) if size > 1 else (low, multiplier)
            if abs(size - 1) <= 1e-13 or high - low <= 1e-15 * high:
                break
            lost = weight * self._slopes
            rate = float(np.vdot(self._slopes, kept * lost / np.maximum(kept + (p - 1) * lost, 1e-300)))
            newton = multiplier * (1 + (size - 1) * size ** (p - 1) / rate) if rate else math.inf
            multiplier = newton if low < newton < high else math.sqrt(low * high) or high / 16
        self._multiplier = multiplier
        return kept / size
