"""Matrices that are never formed, with the arithmetic that makes them a Hilbert space."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import scipy.sparse

from .._checks import Array
from .blocks import random_block

_SMALL = 2**15  # Entries up to which forming a matrix is as quick as probing it.


class Matrix(ABC):
    """A matrix known by its products with blocks (see `blocks`). Instances are immutable.

    Both products conjugate the block. For singular vectors u, v with M = sum of s * outer(u, v), they are then
    mirror images: `_rows(u) = s * v` and `_columns(v) = s * u`.
    """

    shape: tuple[int, int]
    dtype: np.dtype
    ndim = 2
    __array_priority__ = 100  # So that NumPy leaves `scalar * matrix` and `array @ matrix` to us.

    @abstractmethod
    def toarray(self) -> Array:
        """The matrix as a dense array."""

    @abstractmethod
    def _rows(self, block: Array) -> Array:
        """conj(block) @ self: combinations of the rows, as a new array."""

    @abstractmethod
    def _columns(self, block: Array) -> Array:
        """conj(block) @ self.T: combinations of the columns, as a new array."""

    @abstractmethod
    def _inner(self, other: "Matrix") -> float:
        """The real inner product with another single term, or NotImplemented to leave it to that one."""

    @abstractmethod
    def __mul__(self, scalar: float) -> "Matrix": ...

    def _merge(self, other: "Matrix") -> "Matrix | None":
        """self + other as a single term, where the two are of one kind."""
        return None

    def _add_rows(self, block: Array, into: Array) -> None:
        into += self._rows(block)

    def _add_columns(self, block: Array, into: Array) -> None:
        into += self._columns(block)

    @property
    def _terms(self) -> "tuple[Matrix, ...]":
        return (self,)

    @property
    def _is_hermitian(self) -> bool:
        return False

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, Matrix):
            is_number = isinstance(other, int | float | complex) or getattr(other, "ndim", None) == 0
            return self if is_number and other == 0 else self.toarray() + other
        if other.shape != self.shape:
            raise ValueError(f"cannot add shapes {self.shape} and {other.shape}")
        terms = list(self._terms)
        for new in other._terms:
            for index, term in enumerate(terms):
                if (merged := term._merge(new)) is not None:
                    terms[index] = merged
                    break
            else:
                terms.append(new)
        return terms[0] if len(terms) == 1 else Sum(*terms)

    def __radd__(self, other: Any) -> Any:
        return self + other

    def __rmul__(self, scalar: float) -> "Matrix":
        return self * scalar

    def __neg__(self) -> "Matrix":
        return self * -1.0

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __matmul__(self, other: Any) -> Array:
        other = dense(other)
        if other.ndim not in (1, 2) or len(other) != self.shape[1]:
            raise ValueError(f"cannot multiply shapes {self.shape} and {other.shape}")
        if other.dtype.kind == "c" and self.dtype.kind != "c":
            return self @ other.real + 1j * (self @ other.imag)
        product = self._columns(np.atleast_2d(other.T).conj().astype(self.dtype))
        return product[0] if other.ndim == 1 else product.T

    def __rmatmul__(self, other: Any) -> Array:
        other = dense(other)
        if other.ndim not in (1, 2) or other.shape[-1] != self.shape[0]:
            raise ValueError(f"cannot multiply shapes {other.shape} and {self.shape}")
        if other.dtype.kind == "c" and self.dtype.kind != "c":
            return other.real @ self + 1j * (other.imag @ self)
        product = self._rows(np.atleast_2d(other).conj().astype(self.dtype))
        return product[0] if other.ndim == 1 else product

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self.toarray(), dtype=dtype)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} matrix, {self.shape[0]} x {self.shape[1]}, {self.dtype}>"


class Sum(Matrix):
    """A sum of terms of different kinds, such as a Hankel matrix and a low-rank one."""

    def __init__(self, *terms: Matrix) -> None:
        self._summands = terms
        self.shape = terms[0].shape
        self.dtype = np.result_type(*(term.dtype for term in terms))

    @property
    def _terms(self) -> tuple[Matrix, ...]:
        return self._summands

    def toarray(self) -> Array:
        return sum((term.toarray() for term in self._terms[1:]), self._terms[0].toarray())

    def _rows(self, block: Array) -> Array:
        out = self._terms[0]._rows(block).astype(self.dtype, copy=False)
        for term in self._terms[1:]:
            term._add_rows(block, out)
        return out

    def _columns(self, block: Array) -> Array:
        out = self._terms[0]._columns(block).astype(self.dtype, copy=False)
        for term in self._terms[1:]:
            term._add_columns(block, out)
        return out

    def _inner(self, other: Matrix) -> float:
        return inner(self, other)

    def __mul__(self, scalar: float) -> Matrix:
        return Sum(*(term * scalar for term in self._terms))


class Stored(Matrix):
    """A dense or sparse array behind the interface of a lazy matrix."""

    def __init__(self, array: Any) -> None:
        self._array = array
        self.shape = array.shape
        self.dtype = np.result_type(array.dtype, float)

    def toarray(self) -> Array:
        return dense(self._array)

    def _rows(self, block: Array) -> Array:
        return np.ascontiguousarray(block.conj() @ self._array)

    def _columns(self, block: Array) -> Array:
        return np.ascontiguousarray(block.conj() @ self._array.T)

    def _inner(self, other: Matrix) -> float:
        return inner(self.toarray(), other.toarray()) if isinstance(other, Stored) else NotImplemented

    def __mul__(self, scalar: float) -> Matrix:
        return Stored(self._array * scalar)


def as_matrix(element: Any) -> Matrix:
    """A dense, sparse or lazy matrix as a lazy one."""
    if isinstance(element, Matrix):
        return element
    return Stored(element if scipy.sparse.issparse(element) else np.asarray(element))


def dense(element: Any) -> Array:
    """A dense, sparse or lazy element as an array."""
    return element.toarray() if hasattr(element, "toarray") else np.asarray(element)


def combine_rows(matrix: Matrix, block: Array) -> Array:
    """conj(block) @ matrix."""
    return matrix._rows(block)


def combine_columns(matrix: Matrix, block: Array) -> Array:
    """conj(block) @ matrix.T."""
    return matrix._columns(block)


def is_hermitian(matrix: Matrix) -> bool:
    """Whether it is known to be so."""
    return matrix._is_hermitian


def summands(matrix: Matrix) -> tuple[Matrix, ...]:
    """The terms of a `Sum`, or the matrix alone."""
    return matrix._terms


def inner(a: Any, b: Any) -> float:
    """Re <a, b>, for arrays and lazy matrices alike."""
    if type(a) is type(b) is np.ndarray:  # The test for an abstract class costs more than a short product.
        return float(np.vdot(a, b).real)
    if isinstance(a, Matrix) and isinstance(b, Matrix):
        return sum(_inner_of_terms(s, t) for s in a._terms for t in b._terms)
    return float(np.vdot(dense(a), dense(b)).real)


def _inner_of_terms(a: Matrix, b: Matrix) -> float:
    for first, second in ((a, b), (b, a)):
        if (product := first._inner(second)) is not NotImplemented:
            return product
    return inner(a.toarray(), b.toarray())


def peak(x: Array) -> float:
    """The largest modulus."""
    return float(np.abs(x).max(initial=0.0))


def norm(element: Any, p: float = 2.0) -> float:
    """The lp norm of all entries, safe from overflow and underflow. A lazy matrix has only p = 2."""
    if type(element) is not np.ndarray and isinstance(element, Matrix):
        return _frobenius_norm(element)
    if p == 2 and 1e-280 < (square := np.vdot(element, element).real) < 1e280:
        return math.sqrt(square)
    largest = peak(element)
    if p == math.inf or not 0 < largest < math.inf:
        return largest
    return largest * float(np.sum((np.abs(element) / largest) ** p)) ** (1 / p)


def _frobenius_norm(element: Matrix) -> float:
    """Where the terms of a sum cancel to seven digits, this is a generous estimate."""
    if not isinstance(element, Sum):
        return math.sqrt(max(inner(element, element), 0.0))
    terms = element._terms
    squares = sum(inner(term, term) for term in terms)
    square = squares + 2 * sum(inner(a, b) for index, a in enumerate(terms) for b in terms[:index])
    if square > 1e-13 * squares:
        return math.sqrt(square)
    if math.prod(element.shape) <= _SMALL:
        return norm(element.toarray())
    # The squares have cancelled to rounding error, but products with random vectors keep their digits.
    probes = random_block(12, element.shape[1], element.dtype, np.random.default_rng(0))
    return 1.5 * norm(element._columns(probes)) * math.sqrt(element.shape[1] / len(probes))
