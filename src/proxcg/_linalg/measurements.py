"""Linear measurements of a matrix that are taken from its factors, and whose adjoints are never formed.

Here a factor has its vectors as columns: sparse products and the reading of entries both want its rows contiguous.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from operator import iadd
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from .._checks import Array
from .lowrank import LowRank, image
from .matrix import Matrix, dense, norm
from .operators import MatrixOperator, Operator, as_operator, squared_norm_of
from .sampling import Scatter

Times: TypeAlias = Callable[[Array], Array]

_FULL = 0.25  # With this share of its entries, a sparse matrix takes about the room of an array, which is much faster.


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


class SparseRows(Measurement):
    """A sparse matrix that acts on Y flattened. It reads only the entries of Y that its stored columns name."""

    def __init__(self, matrix: Any, shape: tuple[int, int]) -> None:
        super().__init__(matrix.shape[0], shape, matrix.dtype)
        self._matrix = sparse.csr_array(matrix)
        self._matrix.sum_duplicates()
        squares = np.abs(self._matrix.data) ** 2
        self.norms = np.sqrt(self._with_columns(squares, np.zeros(len(squares), int), 1) @ np.ones(1))

    def _with_columns(self, values: Array, columns: Array, count: int) -> Any:
        return sparse.csr_array((values, columns, self._matrix.indptr), shape=(self.output_shape[0], count))

    def _compressed(self, positions: Array) -> tuple[Scatter, MatrixOperator]:
        """The sorted flat positions as an operator, and the matrix with those as its only columns."""
        scatter = Scatter(*np.divmod(positions, self.matrix_shape[1]), self.matrix_shape, self.dtype)
        columns = np.searchsorted(positions, self._matrix.indices)
        return scatter, MatrixOperator(self._with_columns(self._matrix.data, columns, len(positions)))

    @cached_property
    def _positions(self) -> Array:
        return _distinct(self._matrix.indices.astype(np.int64) if self._matrix.nnz else np.zeros(1, np.int64))

    @cached_property
    def _plain(self) -> tuple[Scatter, MatrixOperator]:
        return self._compressed(self._positions)

    @cached_property
    def _mirrored(self) -> "_Mirrored":
        n = self.matrix_shape[0]
        positions = _distinct(np.concatenate([self._positions, self._positions % n * n + self._positions // n]))
        scatter, matrix = self._compressed(positions)
        mirror = np.searchsorted(positions, scatter.columns * n + scatter.rows)
        is_upper = scatter.rows <= scatter.columns
        upper = Scatter(scatter.rows[is_upper], scatter.columns[is_upper], self.matrix_shape, self.dtype)
        places = np.cumsum(is_upper) - 1
        return _Mirrored(scatter, matrix, mirror, upper, np.where(is_upper, places, places[mirror]), ~is_upper)

    def read(self, left: Array, right: Array) -> Array:
        if left is not right:
            scatter, matrix = self._plain
            return matrix(scatter.gather(left, right.conj()))
        both = self._mirrored
        entries = both.upper.gather(left, left.conj())[both.source]
        if left.dtype.kind == "c":
            np.conjugate(entries, out=entries, where=both.is_lower)
        return both.matrix(entries)

    def products(self, weights: Array) -> Products:
        scatter, matrix = self._plain
        return _products_of(_fastest(scatter.stored(matrix.adjoint(weights))))

    def hermitian_times(self, weights: Array) -> Times:
        both = self._mirrored
        values = both.matrix.adjoint(weights / 2)
        return _times(_fastest(both.scatter.stored(values + values[both.mirror].conj())))


class _Mirrored(NamedTuple):
    """A pattern together with its transpose. For each entry, `mirror` is the one opposite, and `source` its place
    or that of its mirror in the `upper` triangle."""

    scatter: Scatter
    matrix: MatrixOperator
    mirror: Array
    upper: Scatter
    source: Array
    is_lower: Array


class InnerProduct(Measurement):
    """The one measurement <G, Y>, for a G that is an array, a sparse matrix or a `LowRank`."""

    def __init__(self, matrix: Any) -> None:
        super().__init__(1, matrix.shape, matrix.dtype)
        if sparse.issparse(matrix):
            matrix = sparse.csr_array(matrix)
            matrix.sum_duplicates()
        self.norms = np.array([norm(matrix.data if sparse.issparse(matrix) else matrix)])
        self._matrix = _fastest(matrix)

    @cached_property
    def _products(self) -> Products:
        return _products_of(self._matrix)

    @cached_property
    def _hermitian(self) -> Times:
        return _times((self._matrix + _adjoint(self._matrix)) * 0.5)

    def read(self, left: Array, right: Array) -> Array:
        """The real part, which is all that a cost takes."""
        return np.array([np.vdot(self._products.times(right), left).real])

    def products(self, weights: Array) -> Products:
        (times, adjoint_times), weight = self._products, weights[0].real
        return Products(lambda block: weight * times(block), lambda block: weight * adjoint_times(block))

    def hermitian_times(self, weights: Array) -> Times:
        return lambda block: weights[0].real * self._hermitian(block)

    def at(self, factor: Array) -> tuple[Array, Times]:
        product = self._hermitian(factor)
        return np.array([np.vdot(product, factor).real]), lambda weights: weights[0].real * product


class RankOne(Measurement):
    """The diagonal of P Y Q*."""

    def __init__(self, P: MatrixOperator, Q: MatrixOperator) -> None:
        super().__init__(P.output_shape[0], (P.input_shape[0], Q.input_shape[0]), np.result_type(P.dtype, Q.dtype))
        self._P, self._Q = P, Q
        lengths = P.row_norms()
        self.norms = lengths * (lengths if Q is P else Q.row_norms())

    def read(self, left: Array, right: Array) -> Array:
        return np.vecdot(self._Q.times(right), self._P.times(left))

    def products(self, weights: Array) -> Products:
        P, Q, column = self._P, self._Q, weights[:, None]
        return Products(
            lambda block: P.adjoint_times(column * Q.times(block)),
            lambda block: Q.adjoint_times(column.conj() * P.times(block)),
        )

    def hermitian_times(self, weights: Array) -> Times:
        return self.products(weights.real).times if self._Q is self._P else super().hermitian_times(weights)

    def at(self, factor: Array) -> tuple[Array, Times]:
        if self._Q is not self._P:
            return super().at(factor)
        rows = self._P.times(factor)
        return np.vecdot(rows, rows).real, lambda weights: self._P.adjoint_times(weights.real[:, None] * rows)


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


def as_rows(value: Any, name: str) -> Operator:
    """`as_operator`, where a list that holds measurements stands for the rows of its items, one after another."""
    if not isinstance(value, list | tuple) or not any(isinstance(item, Measurement) for item in value):
        return as_operator(value, name)
    shape = next(item.matrix_shape for item in value if isinstance(item, Measurement))
    parts = []
    for k, item in enumerate(value):
        operator = as_operator(item, f"{name}[{k}]")
        if not is_measurement(operator):
            raise TypeError(f"{name}[{k}] must be a sparse matrix, or come from rank_one")
        if operator.input_shape not in (shape, (shape[0] * shape[1],)):
            raise ValueError(f"{name}[{k}] acts on shape {operator.input_shape}, but another item on shape {shape}")
        parts.append(as_measurement(operator, shape))
    return Stack(parts, np.ones(sum(part.output_shape[0] for part in parts)))


def is_measurement(operator: Operator) -> bool:
    """Whether it can be applied to the factors of a matrix."""
    is_sparse = isinstance(operator, MatrixOperator) and sparse.issparse(operator.matrix)
    return is_sparse or isinstance(operator, Measurement)


def as_measurement(operator: Operator, shape: tuple[int, int]) -> Measurement:
    if isinstance(operator, MatrixOperator):
        return SparseRows(operator.matrix, shape)
    assert isinstance(operator, Measurement)
    return operator


class Combination(Matrix):
    """The sum of weights_i G_i, or only its Hermitian part. With a real `dtype`, it is the real part of that."""

    def __init__(self, measurement: Measurement, weights: Array, dtype: np.dtype, *, hermitian: bool = False) -> None:
        self._measurement, self._weights, self.is_hermitian = measurement, weights, hermitian
        self.shape, self.dtype = measurement.matrix_shape, dtype

    @cached_property
    def _products(self) -> Products:
        if not self.is_hermitian:
            return self._measurement.products(self._weights)
        times = self._measurement.hermitian_times(self._weights)
        return Products(times, times)

    def _with(self, weights: Array) -> "Combination":
        return Combination(self._measurement, weights, self.dtype, hermitian=self.is_hermitian)

    def _merge(self, other: Matrix) -> Matrix | None:
        if not isinstance(other, Combination) or other._kind != self._kind:
            return None
        return self._with(self._weights + other._weights)

    @property
    def _kind(self) -> tuple[Any, ...]:
        return self._measurement, self.dtype, self.is_hermitian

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


def _distinct(values: Array) -> Array:
    """Sorted. `np.unique` hashes integers first, which takes ten times as long."""
    values = np.sort(values)
    return values[np.append(True, values[1:] != values[:-1])]


def _fastest(matrix: Any) -> Any:
    is_full = sparse.issparse(matrix) and matrix.nnz >= _FULL * matrix.shape[0] * matrix.shape[1]
    return matrix.toarray() if is_full else matrix


def _adjoint(matrix: Any) -> Any:
    if isinstance(matrix, LowRank):
        return LowRank(matrix.vh.conj().T, matrix.s, matrix.u.conj().T)
    return matrix.T.conj() if matrix.dtype.kind == "c" else matrix.T


def _times(matrix: Any) -> Times:
    if isinstance(matrix, LowRank):
        return lambda block: matrix.u @ (matrix.s[:, None] * (matrix.vh @ block))
    return MatrixOperator(matrix).times


def _products_of(matrix: Any) -> Products:
    return Products(_times(matrix), _times(_adjoint(matrix)))


def _sum(arrays: list[Array]) -> Array:
    return reduce(iadd, arrays[1:], arrays[0].astype(np.result_type(*arrays), copy=False))


def _summed(maps: Sequence[Times]) -> Times:
    return lambda block: _sum([each(block) for each in maps])
