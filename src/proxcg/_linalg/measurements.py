"""Linear measurements of a matrix that are taken from its factors, and whose adjoints are never formed.

Here a factor has its vectors as columns: sparse products and the reading of entries both want its rows contiguous.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from operator import iadd
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._checks import Array
from .lowrank import LowRank, image
from .matrix import Matrix, dense
from .operators import Operator, squared_norm_of

Times: TypeAlias = Callable[[Array], Array]


class Products(NamedTuple):
    """A matrix G, as X -> G X and X -> G* X. Each gives a new array."""

    times: Times
    adjoint_times: Times


class Measurement(Operator):
    """The map Y -> (<G_1, Y>, ..., <G_k, Y>).

    Attributes
    ----------
    matrix_shape : (int, int)
        That of Y.
    norms : array
        The Frobenius norms of the G_i, or estimates of them.
    """

    input_shape: tuple[int, ...]
    output_shape: tuple[int]
    norms: Array

    def __init__(self, count: int, matrix_shape: tuple[int, int], dtype: Any) -> None:
        self.input_shape = self.matrix_shape = matrix_shape
        self.output_shape, self.dtype = (count,), np.result_type(dtype, float)

    @abstractmethod
    def read(self, left: Array, right: Array) -> Array:
        """The measurements of left @ right*."""

    @abstractmethod
    def products(self, weights: Array) -> Products:
        """The sum of weights_i G_i."""

    def hermitian_times(self, weights: Array) -> Times:
        """The Hermitian part of that sum."""
        times, adjoint_times = self.products(weights / 2)
        return lambda block: times(block) + adjoint_times(block)

    def at(self, factor: Array) -> tuple[Array, Times]:
        """The measurements of factor @ factor*, and weights -> `hermitian_times(weights)(factor)`."""
        return self.read(factor, factor), lambda weights: self.hermitian_times(weights)(factor)

    def __call__(self, element: Any) -> Array:
        if isinstance(element, LowRank):
            return image(self._read_low_rank, element)
        return self.read(dense(element).reshape(self.matrix_shape), np.eye(self.matrix_shape[1]))

    def _read_low_rank(self, matrix: LowRank) -> Array:
        if not matrix.rank:
            return np.zeros(self.output_shape, np.result_type(self.dtype, matrix.dtype))
        return self.read(np.ascontiguousarray(matrix.u * matrix.s), np.ascontiguousarray(matrix.vh.conj().T))

    def adjoint(self, element: Array) -> Matrix:
        return Combination(self, np.ravel(element), np.result_type(self.dtype, element))

    @cached_property
    def squared_norm(self) -> float:
        return squared_norm_of(lambda v: self(self.adjoint(v)), self.output_shape[0], self.dtype)

    def __mul__(self, scalar: float) -> "Measurement":
        if not (np.ndim(scalar) == 0 and np.asarray(scalar).dtype.kind in "iuf" and np.isfinite(scalar)):
            raise TypeError(f"measurements can be multiplied only by a finite real number, got {scalar!r:.40}")
        return Stack([self], np.full(self.output_shape, float(scalar)))

    __rmul__ = __mul__
    __array_ufunc__ = None  # So that NumPy leaves `scalar * measurement` to us.

    def __neg__(self) -> "Measurement":
        return self * -1.0

    def __matmul__(self, matrix: Any) -> Array:
        if np.shape(matrix) not in (self.matrix_shape, (self.matrix_shape[0] * self.matrix_shape[1],)):
            raise ValueError(f"these are measurements of shape {self.matrix_shape}, got shape {np.shape(matrix)}")
        return self(matrix)


class Stack(Measurement):
    """Several measurements one after another, each row multiplied by a real scale."""

    def __init__(self, parts: Sequence[Measurement], scales: Array) -> None:
        super().__init__(len(scales), parts[0].matrix_shape, np.result_type(*(part.dtype for part in parts)))
        ends = np.cumsum([0, *(part.output_shape[0] for part in parts)])
        self._parts, self._scales, self._slices = parts, scales, [*map(slice, ends[:-1], ends[1:])]
        self.norms = np.abs(scales) * np.concatenate([part.norms for part in parts])

    def _shares(self, weights: Array) -> list[tuple[int, Array]]:
        """The weights of each part that has any, or else those of the first."""
        weights = self._scales * weights
        shares = [(k, weights[part]) for k, part in enumerate(self._slices)]
        return [(k, share) for k, share in shares if share.any()] or shares[:1]

    def read(self, left: Array, right: Array) -> Array:
        return self._scales * np.concatenate([part.read(left, right) for part in self._parts])

    def products(self, weights: Array) -> Products:
        pairs = [self._parts[k].products(share) for k, share in self._shares(weights)]
        return Products(*map(_summed, zip(*pairs, strict=True)))

    def hermitian_times(self, weights: Array) -> Times:
        return _summed([self._parts[k].hermitian_times(share) for k, share in self._shares(weights)])

    def at(self, factor: Array) -> tuple[Array, Times]:
        values, pulls = zip(*(part.at(factor) for part in self._parts), strict=True)
        return self._scales * np.concatenate(values), lambda v: _sum([pulls[k](share) for k, share in self._shares(v)])


class Combination(Matrix):
    """The sum of weights_i G_i, or only its Hermitian part. With a real `dtype`, it is the real part of that."""

    def __init__(self, measurement: Measurement, weights: Array, dtype: np.dtype, *, hermitian: bool = False) -> None:
        self._measurement, self._weights, self._hermitian = measurement, weights, hermitian
        self.shape, self.dtype = measurement.matrix_shape, dtype

    @cached_property
    def _products(self) -> Products:
        if not self._hermitian:
            return self._measurement.products(self._weights)
        times = self._measurement.hermitian_times(self._weights)
        return Products(times, times)

    def _with(self, weights: Array) -> "Combination":
        return Combination(self._measurement, weights, self.dtype, hermitian=self._hermitian)

    def _merge(self, other: Matrix) -> Matrix | None:
        if not isinstance(other, Combination) or other._kind != self._kind:
            return None
        return self._with(self._weights + other._weights)

    @property
    def _kind(self) -> tuple[Any, ...]:
        return self._measurement, self.dtype, self._hermitian

    @property
    def _is_hermitian(self) -> bool:
        return self._hermitian

    def _finished(self, rows: Array) -> Array:
        return np.ascontiguousarray(rows if self.dtype.kind == "c" else rows.real, self.dtype)

    def toarray(self) -> Array:
        return self._finished(self._products.times(np.eye(self.shape[1])))

    def _rows(self, block: Array) -> Array:
        return self._finished(self._products.adjoint_times(block.T).conj().T)

    def _columns(self, block: Array) -> Array:
        return self._finished(self._products.times(block.conj().T).T)

    def _inner(self, other: Matrix) -> float:
        return NotImplemented

    def __mul__(self, scalar: float) -> Matrix:
        return self._with(scalar * self._weights)


def _sum(arrays: list[Array]) -> Array:
    return reduce(iadd, arrays[1:], arrays[0].astype(np.result_type(*arrays), copy=False))


def _summed(maps: Sequence[Times]) -> Times:
    return lambda block: _sum([each(block) for each in maps])
