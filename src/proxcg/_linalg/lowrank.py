"""Matrices kept as their factors."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_array
from .blocks import combine, factor_gram, gram
from .matrix import Matrix

_ROUNDING = 1e-14


class LowRank(Matrix):
    """The matrix `u @ diag(s) @ vh`, which is formed only by `toarray()`.

    It supports `+`, `-`, multiplication by a number, and `@` with an array on either side.
    The factors of a solver's result are a thin singular value decomposition.

    Attributes
    ----------
    u : (m, rank) array
    s : (rank,) real array
    vh : (rank, n) array
    """

    def __init__(self, u: ArrayLike, s: ArrayLike, vh: ArrayLike) -> None:
        if np.iscomplexobj(s := np.asarray(s)) and s.imag.any():
            raise TypeError("s must be real: put its phases in u")
        self.u, self.s, self.vh = np.asarray(u), np.asarray(np.real(s), dtype=float), np.asarray(vh)
        if not (self.u.ndim == self.vh.ndim == 2 and self.u.shape[1:] == self.s.shape == self.vh.shape[:1]):
            raise ValueError(f"u, s and vh do not fit: shapes {self.u.shape}, {self.s.shape}, {self.vh.shape}")
        self.shape = len(self.u), self.vh.shape[1]
        self.dtype = np.result_type(self.u, self.vh, float)
        self._orthonormal = 0  # So many leading factors are known to be orthonormal.
        # A multiple shares the images of the matrix that it came from, and computes them from that one.
        self._images: dict[Callable[[LowRank], Array], Array] = {}
        self._multiple = 1.0
        self._original: LowRank | None = None

    @property
    def rank(self) -> int:
        """The number of factors."""
        return len(self.s)

    def toarray(self) -> Array:
        """The matrix as a dense array."""
        return self.u * self.s @ self.vh

    def _rows(self, block: Array) -> Array:
        return combine(gram(block, self.u.T) * self.s, self.vh)

    def _columns(self, block: Array) -> Array:
        return combine(gram(block, self.vh) * self.s, self.u.T)

    def _add_rows(self, block: Array, into: Array) -> None:
        combine(gram(block, self.u.T) * self.s, self.vh, into=into)

    def _add_columns(self, block: Array, into: Array) -> None:
        combine(gram(block, self.vh) * self.s, self.u.T, into=into)

    def _inner(self, other: Matrix) -> float:
        if other is self and self._orthonormal == self.rank:
            return float(self.s @ self.s)
        if isinstance(other, LowRank):
            return float((self.s @ (gram(self.u.T, other.u.T) * gram(self.vh, other.vh)) @ other.s).real)
        return NotImplemented

    def __mul__(self, scalar: complex) -> "LowRank":
        if not isinstance(scalar, float):
            if np.ndim(scalar) or np.asarray(scalar).dtype.kind not in "biufc":
                raise TypeError("a LowRank can be multiplied only by a number; use @, or toarray()")
            if np.iscomplexobj(scalar):  # The singular values stay real.
                return abs(scalar) * LowRank(self.u * (np.sign(scalar) or 1 + 0j), self.s, self.vh)
            scalar = float(scalar.real)
        if scalar == 0:
            return zeros(self.shape, self.dtype)
        scaled = LowRank.__new__(LowRank)
        scaled.__dict__.update(
            self.__dict__, s=scalar * self.s, _multiple=scalar * self._multiple, _original=self._original or self
        )
        return scaled

    def __rmul__(self, scalar: complex) -> "LowRank":
        return self * scalar

    def _merge(self, other: Matrix) -> "LowRank | None":
        if not isinstance(other, LowRank):
            return None
        if not (self.rank and other.rank):
            return self if self.rank else other
        left, right = np.concatenate([self.u.T, other.u.T]), np.concatenate([self.vh, other.vh])
        merged = LowRank(left.T, np.concatenate([self.s, other.s]), right)
        merged._orthonormal = self._orthonormal
        merged._images = {key: image(key, self) + image(key, other) for key in self._images | other._images}
        return merged

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_images": {}, "_original": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _multiple=1.0, _original=None)

    def __repr__(self) -> str:
        return f"<LowRank matrix, {self.shape[0]} x {self.shape[1]}, rank {self.rank}, {self.dtype}>"


def image(linear_map: Callable[[LowRank], Array], matrix: LowRank) -> Array:
    """`linear_map(matrix)`, remembered and carried through sums and multiples.

    After a rank-one step, the map is thus applied to the new atom alone.
    """
    if linear_map not in matrix._images:
        matrix._images[linear_map] = linear_map(matrix._original or matrix)
    return matrix._multiple * matrix._images[linear_map]


def checked_copy(matrix: LowRank, name: str) -> LowRank:
    """A user's matrix with finite factors in double precision, or an error that names it."""
    return LowRank(*(as_array(factor, name) for factor in (matrix.u, matrix.s, matrix.vh)))


def pending(matrix: LowRank) -> int:
    """How many factors have been added since the matrix was last a thin SVD."""
    return matrix.rank - matrix._orthonormal


def from_svd(left: Array, values: Array, right: Array) -> LowRank:
    """The sum of value * outer(left row, right row), for blocks that are known to be orthonormal."""
    matrix = LowRank(left.T, values, right)
    matrix._orthonormal = len(values)
    return matrix


def zeros(shape: tuple[int, int], dtype: np.dtype) -> LowRank:
    """The zero matrix, of rank 0."""
    return from_svd(np.empty((0, shape[0]), dtype), np.empty(0), np.empty((0, shape[1]), dtype))


def leading(svd: LowRank, values: Array) -> LowRank:
    """The first singular vectors of `svd`, with new singular values."""
    return from_svd(svd.u.T[: len(values)], values, svd.vh[: len(values)])


def thin_svd(matrix: LowRank, keep: Callable[[Array], int] = len) -> LowRank:
    """The same matrix as a thin SVD, cut as in `update_svd`."""
    known = matrix._orthonormal
    rest = LowRank(matrix.u[:, known:], matrix.s[known:], matrix.vh[known:])
    return update_svd(leading(matrix, matrix.s[:known]), rest, keep)


def update_svd(svd: LowRank, addition: LowRank, keep: Callable[[Array], int] = len) -> LowRank:
    """The thin SVD of `svd + addition`, cut to its `keep(singular values)` largest terms.

    This is the update of Brand, "Fast low-rank modifications of the thin singular value decomposition" (2006):
    extend both bases by what is new in `addition`, and diagonalise the small matrix between them.
    """
    left, right = _Extension(svd.u.T, addition.u.T), _Extension(svd.vh, addition.vh)
    core = left.coordinates.T * addition.s @ right.coordinates
    core[range(svd.rank), range(svd.rank)] += svd.s
    if not core.any():
        return zeros(svd.shape, core.dtype)
    u, s, vh = np.linalg.svd(core, full_matrices=False)
    rank = min(keep(s), int(np.count_nonzero(s > _ROUNDING * s[0])))
    return from_svd(left.rotated(u.T[:rank]), s[:rank], right.rotated(vh[:rank]))


class _Extension:
    """An orthonormal basis, extended to span a block too. The new basis vectors are never formed."""

    def __init__(self, basis: Array, block: Array) -> None:
        overlap = gram(block, basis).conj()
        self._basis = basis
        self._remainder = combine(-overlap, basis, into=block.astype(overlap.dtype, order="C"))
        # One pass of Gram-Schmidt leaks. The second is applied to the small matrices only.
        self._leak = gram(self._remainder, basis).conj()
        products = gram(self._remainder, self._remainder) - self._leak.conj() @ self._leak.T
        floor = _ROUNDING * np.abs(overlap).max(initial=0)
        self._transform, new = factor_gram(products, floor=floor)
        self.coordinates = np.hstack([overlap + self._leak, new])

    def rotated(self, rotation: Array) -> Array:
        """rotation @ (the extended basis)."""
        old, new = rotation[:, : len(self._basis)], rotation[:, len(self._basis) :] @ self._transform
        return combine(new, self._remainder, into=combine(old - new @ self._leak, self._basis))
