"""Unbounded sets given by linear equations or by one linear inequality."""

import math
from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_array, as_number
from .._linalg.matrix import dense, inner, norm, peak
from ._base import ROUNDING, TOLERANCE, Indicator, Step
from ._protocols import Capabilities, Conjugate, Scales

_PASSES = 2  # Of a projection. From far away, the first leaves rounding error behind.


class _Flat(Indicator):
    """A set whose conjugate is <v, anchor> on a cone of normals, and infinite off it."""

    _anchor: Array

    @abstractmethod
    def _nearest_normal(self, v: Array) -> Array: ...

    def _capabilities(self) -> Capabilities:
        conjugate = Conjugate(self._conjugate, self._conjugate_scale)
        return replace(super()._capabilities(), conjugate=conjugate, entrywise_prox=True)

    def _conjugate(self, v: Array) -> float:
        return inner(v, self._anchor) if self._conjugate_scale(v) else math.inf

    def _conjugate_scale(self, v: Array) -> float:
        return float(norm(v - self._nearest_normal(v)) <= ROUNDING * norm(v))


class AffineSet(_Flat):
    """The vectors with ``A @ x == b``. Real or complex. Has `prox`.

    Parameters
    ----------
    A : (rows, n) array or sparse matrix
        It is factored as a dense matrix. Its rows may depend on each other, but not contradict each other.
    b : float, complex or array of shape (rows,)
    """

    _kept: tuple[Array, Array] | None = None

    def __init__(self, A: Any, b: ArrayLike = 0.0) -> None:
        A, b = as_array(dense(A), "A"), as_array(b, "b")
        if A.ndim != 2 or not A.size:
            raise ValueError(f"A must be a matrix, but has shape {A.shape}")
        if b.shape not in ((), A.shape[:1]):
            raise ValueError(f"A has shape {A.shape}, but b has shape {b.shape}")
        sizes = np.array([peak(row) or 1.0 for row in A])  # So that the rank does not depend on the rows' units.
        u, s, vh = np.linalg.svd(A / sizes[:, None], full_matrices=False)
        rank = np.count_nonzero(s > max(A.shape) * np.finfo(float).eps * s[0])
        right = b / sizes
        coordinates = u[:, :rank].conj().T @ right
        if norm(right - u[:, :rank] @ coordinates) > TOLERANCE * norm(right):
            raise ValueError("the affine set is empty: no x satisfies all rows of A and b together")
        self.shape, self._normals = A.shape[1:], vh[:rank]
        self._anchor = self._normals.conj().T @ (coordinates / s[:rank])

    def _nearest_normal(self, v: Array) -> Array:
        return ((self._normals @ v).conj() @ self._normals).conj()

    def _contains(self, x: Array) -> bool:
        return norm(self._nearest_normal(x) - self._anchor) <= TOLERANCE * norm(x)

    def prox(self, x: Array, step: Step) -> Array:
        """The nearest point of the set. An array of steps divides each entry's squared distance."""
        inverse = self._inverse(np.asarray(step)) if np.ndim(step) and np.ptp(step) else self._normals.conj().T
        for _ in range(_PASSES):
            x = x - inverse @ (self._normals @ (x - self._anchor))
        return x

    def _inverse(self, step: Array) -> Array:
        """The pseudoinverse of the normals in this metric. A solver seldom changes that, so the last one is kept."""
        if (kept := self._kept) is None or not np.array_equal(kept[0], step):
            roots = np.sqrt(step / step.max())
            self._kept = kept = step.copy(), roots[:, None] * np.linalg.pinv(self._normals * roots, rtol=0)
        return kept[1]

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), scales=Scales(center=self._anchor))


class HalfSpace(_Flat):
    """The points with ``Re<normal, x> <= level``. Real or complex. Has `prox`.

    Parameters
    ----------
    normal : array, not all zero
    level : float
    """

    def __init__(self, normal: ArrayLike, level: float = 0.0) -> None:
        normal, level = as_array(normal, "normal"), as_number(level, "level", minimum=-math.inf)
        if not (normal.ndim and normal.any()):
            raise ValueError("normal must be an array with an entry that is not zero")
        self.shape, self._normal, self._level = normal.shape, normal / norm(normal), level / norm(normal)
        self._anchor = self._level * self._normal

    def _nearest_normal(self, v: Array) -> Array:
        return max(inner(self._normal, v), 0.0) * self._normal

    def _contains(self, x: Array) -> bool:
        return inner(self._normal, x) - self._level <= TOLERANCE * norm(self._normal * x, 1.0)

    def prox(self, x: Array, step: Step) -> Array:
        """The nearest point of the set. An array of steps divides each entry's squared distance."""
        direction = step / np.max(step) * self._normal
        direction = direction / inner(self._normal, direction)
        for _ in range(_PASSES):
            x = x - max(inner(self._normal, x) - self._level, 0.0) * direction
        return x

    def _capabilities(self) -> Capabilities:
        scales = Scales(center=min(self._level, 0.0) * self._normal)
        return replace(super()._capabilities(), scales=scales)
