"""Penalties that couple their entries: the nuclear norm, and total variation."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from .._checks import Array, as_matrix_shape, as_number
from .._linalg.matrix import dense, norm
from ._base import ROUNDING, Step, is_real
from ._norms import Shrinkage
from ._protocols import Capabilities, Scales


class NuclearNorm(Shrinkage):
    """`weight` times the sum of the singular values of a matrix. Real or complex. Its `prox` takes a full SVD.

    Parameters
    ----------
    weight : float, non-negative
    shape : (int, int), optional
        Needed only where the problem does not show it, as when A is a matrix that acts on the flattened x.
    """

    def __init__(self, weight: float = 1.0, *, shape: tuple[int, int] | None = None) -> None:
        self.weight = as_number(weight, "weight")
        self.shape = None if shape is None else as_matrix_shape(shape)

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), scales=Scales(slopes=self.weight))

    def _gauge(self, offset: Array) -> float:
        matrix = _as_matrix(offset)
        return self.weight * float(np.linalg.svdvals(matrix).sum()) if np.isfinite(matrix).all() else math.inf

    def _shrink(self, offset: Array, step: Step) -> Array:
        u, s, vh = np.linalg.svd(_as_matrix(offset), full_matrices=False)
        return u * np.maximum(s - self.weight * float(step), 0.0) @ vh

    def _dual_scale(self, v: Array) -> float:
        top = float(np.linalg.norm(_as_matrix(v), 2))
        return self.weight / top if top > self.weight else 1.0


class TotalVariation(Shrinkage):
    """``weight * sum(abs(diff(x)))``, for a real vector. Its `prox` is exact, and takes linear time.

    Parameters
    ----------
    weight : float, non-negative
    """

    def __init__(self, weight: float = 1.0) -> None:
        self.weight = as_number(weight, "weight")

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), scales=Scales(slopes=2 * self.weight))

    def _gauge(self, offset: Array) -> float:
        return self.weight * norm(np.diff(_as_vector(offset)), 1.0) if is_real(offset) else math.inf

    def _shrink(self, offset: Array, step: Step) -> Array:
        values, limit = _as_vector(offset), self.weight * float(step)
        mean = values.mean()
        if np.abs(np.cumsum(values - mean)).max() <= limit:  # A huge limit would swamp the digits of the values.
            return np.full(len(values), mean)
        return mean + np.array(_denoise((values - mean).tolist(), limit)) if limit else values

    def _dual_scale(self, v: Array) -> float:
        # A subgradient is minus the difference of numbers up to the weight, with zeros at both ends.
        sums = np.abs(np.cumsum(_as_vector(v)))
        if sums[-1] > ROUNDING * norm(v.real, 1.0):
            return 0.0
        top = float(sums[:-1].max(initial=0.0))
        return self.weight / top if top > self.weight else 1.0


def _denoise(values: list[float], limit: float) -> list[float]:
    """The minimiser of ||z - values||^2 / 2 + limit * sum(abs(diff(z))), by dynamic programming.

    The least cost of the first k entries, as a function of the last, has a derivative that is piecewise linear and
    rising. To pass to the next entry, clip it to [-limit, limit]: an entry follows its successor between the two
    points where the clipping begins. `knots` holds each kink's position, and what it adds to slope and intercept.
    """
    knots: deque[tuple[float, float, float]] = deque()

    def crossing(level: float, slope: float, intercept: float) -> tuple[float, float, float]:
        """Where the derivative reaches `level`, and its line there, from its line on the far left."""
        while knots and slope * knots[0][0] + intercept < level:
            _, more_slope, more_intercept = knots.popleft()
            slope, intercept = slope + more_slope, intercept + more_intercept
        return (level - intercept) / slope, slope, intercept

    ranges, edge = [], 0.0
    for value in values[:-1]:
        low, low_slope, low_intercept = crossing(-limit, 1.0, -edge - value)
        slope, intercept = 1.0, edge - value
        while knots and slope * knots[-1][0] + intercept > limit:
            _, more_slope, more_intercept = knots.pop()
            slope, intercept = slope - more_slope, intercept - more_intercept
        high = (limit - intercept) / slope
        knots.appendleft((low, low_slope, low_intercept + limit))
        knots.append((high, -slope, limit - intercept))
        ranges.append((low, high))
        edge = limit
    answer = [crossing(0.0, 1.0, -edge - values[-1])[0]]
    for low, high in reversed(ranges):
        answer.append(min(max(answer[-1], low), high))
    return answer[::-1]


def _as_matrix(x: Array) -> Array:
    if (x := dense(x)).ndim != 2:
        raise ValueError(f"NuclearNorm needs a matrix, got shape {x.shape}; give it shape=(rows, columns)")
    return x


def _as_vector(x: Array) -> Array:
    if np.ndim(x) != 1:
        raise ValueError(f"TotalVariation needs a vector, got shape {np.shape(x)}")
    return np.real(x)
