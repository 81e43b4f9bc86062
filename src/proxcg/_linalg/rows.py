"""The kinds of measurement: rows that are sparse or of rank one, and the single row of a cost."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._checks import Array
from .lowrank import LowRank
from .matrix import norm
from .measurements import Measurement, Products, Stack, Times
from .operators import MatrixOperator, Operator, as_operator
from .sampling import Scatter

_FULL = 0.25  # With this share of its entries, a sparse matrix takes about the room of an array, which is much faster.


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
