"""Balls of norms that weigh the entries: by position, by order of size, or by a quadratic form."""

from functools import cached_property

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike

from .._checks import Array, as_array, as_count
from .._linalg.matrix import dense, norm, peak
from ._balls import NormBall, ProjectableBall, project_onto_ball
from ._base import TOLERANCE, as_weights, common_shape


class WeightedL1Ball(ProjectableBall):
    """The points with ``sum(weights * abs(x - center)) <= radius``. Real or complex. Has `prox` and `lmo`.

    Parameters
    ----------
    weights : float or array, positive
    radius : float, non-negative
    center : float, complex or array
    """

    def __init__(self, weights: ArrayLike, radius: float = 1.0, *, center: ArrayLike = 0.0) -> None:
        super().__init__(radius, center)
        self.weights = as_weights(weights, "weights")
        if not self.weights.all():
            raise ValueError("weights must be positive, or the ball is unbounded")
        self.shape = common_shape(weights=self.weights.shape, center=self.center.shape)

    def _norm(self, x: Array) -> float:
        return norm(self.weights * x, 1.0)

    def _aligned(self, v: Array) -> Array:
        scores = np.abs(v) / peak(v) / self.weights
        return np.where(np.arange(scores.size).reshape(scores.shape) == scores.argmax(), np.sign(v) / self.weights, 0)

    def _onto_sphere(self, offset: Array) -> Array:
        """Each modulus falls by one multiple of its weight."""
        unit = peak(self.weights)
        weights = np.broadcast_to(self.weights / unit, offset.shape)
        # Measured from the largest ratio, the survivors keep their digits however far away x is.
        ratios = np.abs(offset) / weights
        ratios -= ratios.max()
        order = np.argsort(-ratios, axis=None)
        squares = weights.ravel()[order] ** 2
        levels = (np.cumsum(squares * ratios.ravel()[order]) - self.radius / unit) / np.cumsum(squares)
        return np.sign(offset) * weights * np.maximum(ratios - levels.max(), 0.0)

    @property
    def _reaches(self) -> Array:
        return 1 / self.weights


class OrderedWeightBall(NormBall):
    """The points whose moduli, largest first, have a weighted sum of at most `radius`. Real or complex. Has `lmo`.

    This is the ball of the ordered weighted l1 norm (OWL, or SLOPE).

    Parameters
    ----------
    weights : 1-D array, non-negative and non-increasing
        The first is positive. Entries beyond the last weight have none.
    radius : float, non-negative
    """

    def __init__(self, weights: ArrayLike, radius: float = 1.0) -> None:
        super().__init__(radius)
        self.weights = as_weights(weights, "weights")
        if self.weights.ndim != 1 or not self.weights[:1].any() or (np.diff(self.weights) > 0).any():
            raise ValueError("weights must be a vector that starts above 0 and never rises")

    def _weights_for(self, size: int) -> Array:
        return np.pad(self.weights[:size], (0, max(size - len(self.weights), 0)))

    def _norm(self, x: Array) -> float:
        return float(np.sort(np.abs(x), axis=None)[::-1] @ self._weights_for(x.size))

    def _aligned(self, v: Array) -> Array:
        # A vertex has the same modulus, 1 / (the sum of the first k weights), in k entries.
        lengths = np.abs(v).ravel() / peak(v)
        order, totals = np.argsort(-lengths), np.cumsum(self._weights_for(v.size))
        last = np.argmax(np.cumsum(lengths[order]) / totals)
        vertex = np.zeros(v.shape, v.dtype)
        vertex.flat[order[: last + 1]] = np.sign(v.flat[order[: last + 1]]) / totals[last]
        return vertex

    @property
    def _reaches(self) -> float:
        return 1 / self.weights[0]


class KNormBall(OrderedWeightBall):
    """The points whose `k` largest moduli sum to at most `radius`. Real or complex. Has `lmo`.

    Parameters
    ----------
    k : int, positive
    radius : float, non-negative
    """

    def __init__(self, k: int, radius: float = 1.0) -> None:
        self.k = as_count(k, "k", minimum=1)
        super().__init__(np.ones(self.k), radius)


class Ellipsoid(ProjectableBall):
    """The vectors with ``(x - center)* Q (x - center) <= radius**2``. Real or complex. Has `prox` and `lmo`.

    Parameters
    ----------
    Q : (n, n) array or sparse matrix, Hermitian and positive definite
        It is factored as a dense matrix.
    radius : float, non-negative
    center : float, complex or array of shape (n,)
    """

    def __init__(self, Q: ArrayLike, radius: float = 1.0, *, center: ArrayLike = 0.0) -> None:
        super().__init__(radius, center)
        Q = as_array(dense(Q), "Q")
        if Q.ndim != 2 or Q.shape[0] != Q.shape[1] or not Q.size:
            raise ValueError(f"Q must be a square matrix, but has shape {Q.shape}")
        if self.center.shape not in ((), Q.shape[:1]):
            raise ValueError(f"center has shape {self.center.shape}, but Q has shape {Q.shape}")
        roots = np.sqrt(np.abs(Q.diagonal()))
        if (np.abs(Q - Q.conj().T) > TOLERANCE * np.outer(roots, roots)).any():
            raise ValueError("Q must be symmetric, or Hermitian")
        try:
            self._factor = scipy.linalg.cholesky(Q)  # Q = factor* factor, as accurately in any units.
        except np.linalg.LinAlgError:
            raise ValueError("Q must be positive definite, or the set is no bounded ellipsoid") from None
        self.shape = Q.shape[:1]
        self.center = self.center.astype(np.result_type(self.center, Q))  # Every answer then shows a complex Q.

    def _norm(self, x: Array) -> float:
        return norm(self._factor @ x)

    def _aligned(self, v: Array) -> Array:
        direction = scipy.linalg.solve_triangular(self._factor, v / peak(v), trans="C", check_finite=False)
        return scipy.linalg.solve_triangular(self._factor, direction / norm(direction), check_finite=False)

    @cached_property
    def _axes(self) -> tuple[Array, Array]:
        """The singular values and vectors of the factor. LAPACK keeps small ones best if the long columns are first."""
        order = np.argsort(-np.abs(self._factor).max(axis=0))
        _, values, axes = scipy.linalg.svd(self._factor[:, order], lapack_driver="gesvd")
        return values, axes[:, np.argsort(order)]

    def _onto_sphere(self, offset: Array) -> Array:
        # Stretched along its axes the set is a ball, and the distance has a weight for each axis.
        values, axes = self._axes
        stretched = project_onto_ball(values * (axes @ offset), (values / values[0]) ** 2, self.radius)
        offset = axes.conj().T @ (stretched / values)
        return offset * (self.radius / (self._norm(offset) or 1.0))

    @cached_property
    def _reaches(self) -> Array:
        return np.array([norm(row) for row in scipy.linalg.solve_triangular(self._factor, np.eye(len(self._factor)))])
