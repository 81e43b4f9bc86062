"""Polytopes, whose linear oracles return vertices."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_array, as_count, as_number
from .._linalg.matrix import norm, peak
from ._balls import project_spectrum
from ._base import TINY, CompactSet, is_real, slack
from ._protocols import Capabilities, Scales


class _Simplex(CompactSet):
    """The real, non-negative arrays whose entries sum to `total`, or with `_at_most` to no more than that."""

    _at_most = False

    def __init__(self, total: float = 1.0) -> None:
        self.total = as_number(total, "total")

    def _contains(self, x: Array) -> bool:
        excess = x.real.sum() - self.total
        return is_real(x) and max(-x.real.min(), excess if self._at_most else abs(excess)) <= slack(self.total, x)

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), scales=Scales(widths=self.total))

    def prox(self, x: Array, step: float) -> Array:
        """The nearest point of the simplex, whatever the step."""
        return project_spectrum(np.real(x), self.total, at_most=self._at_most)

    def lmo(self, v: Array) -> Array:
        """A vertex y that minimises Re<v, y>."""
        costs, vertex = np.real(v), np.zeros(np.shape(v))
        if not self._at_most or np.min(costs) < 0:
            vertex.flat[np.argmin(costs)] = self.total
        return vertex


class Simplex(_Simplex):
    """The real, non-negative arrays whose entries sum to `total`. Has `prox` and `lmo`.

    Parameters
    ----------
    total : float, non-negative
    """


class SolidSimplex(_Simplex):
    """The real, non-negative arrays whose entries sum to at most `total`. Has `prox` and `lmo`.

    Parameters
    ----------
    total : float, non-negative
    """

    _at_most = True


class ConvexHull(CompactSet):
    """The convex hull of given points. Real or complex. Has `lmo`.

    Parameters
    ----------
    points : array of shape (count, ...)
        One point for each index of the first axis, so the rows of a matrix.
    """

    def __init__(self, points: ArrayLike) -> None:
        self.points = as_array(points, "points")
        if self.points.ndim < 2 or self.points.size == 0:
            raise ValueError(f"points must have one point in each row, but has shape {self.points.shape}")
        self.shape = self.points.shape[1:]

    def _contains(self, x: Array) -> bool:
        from scipy.optimize import nnls

        # x is inside if weights that sum to 1 combine the arrows from x to the points into nothing.
        arrows = (self.points - x).reshape(len(self.points), -1).T
        arrows = np.vstack([arrows.real, arrows.imag]) if np.iscomplexobj(arrows) else arrows
        size = max(peak(arrows), TINY)
        system = np.vstack([arrows / size, np.ones(len(self.points))])
        target = np.r_[np.zeros(len(arrows)), 1.0]
        weights, _ = nnls(system, target, maxiter=30 * len(self.points))
        return size * norm(system @ weights - target) <= slack(size, x)

    def lmo(self, v: Array) -> Array:
        """One of the points y that minimises Re<v, y>."""
        scores = self.points.reshape(len(self.points), -1) @ (np.conj(v).ravel() / max(peak(v), TINY))
        return self.points[scores.real.argmin()].copy()

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), scales=Scales(widths=np.abs(self.points - self.points[0]).max(axis=0)))


class Birkhoff(CompactSet):
    """The doubly stochastic `n` x `n` matrices: the convex hull of the permutations. Has `lmo`.

    Parameters
    ----------
    n : int, positive
    """

    def __init__(self, n: int) -> None:
        self.n = as_count(n, "n", minimum=1)
        self.shape = (self.n, self.n)

    def _contains(self, x: Array) -> bool:
        matrix = x.real.reshape(self.n, self.n)
        faults = -matrix.min(), peak(matrix.sum(axis=0) - 1), peak(matrix.sum(axis=1) - 1)
        return is_real(x) and max(faults) <= slack(1.0, x)

    def lmo(self, v: Array) -> Array:
        """A permutation matrix y that minimises Re<v, y>, in the shape of `v`, which may be flattened."""
        from scipy.optimize import linear_sum_assignment

        vertex = np.zeros((self.n, self.n))
        vertex[linear_sum_assignment(np.real(v).reshape(self.n, self.n))] = 1.0
        return vertex.reshape(np.shape(v))

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), scales=Scales(widths=1.0))
