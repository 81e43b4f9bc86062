"""The operator that places values at fixed positions of a matrix. Its adjoint reads those positions."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from .._checks import Array
from .lowrank import LowRank
from .matrix import Matrix, Stored
from .structure import Structure, StructuredMatrix
from .threads import spread

_GATHERED = 2**16  # Entries of each factor that one task copies.
_CROWDED = 0.05  # From this share of all entries on, it is quicker to multiply out a band of rows and pick from that.


class Scatter(Structure):
    """x -> the sparse matrix with x[k] at (rows[k], columns[k]). The positions are distinct, and sorted by row."""

    def __init__(self, rows: Array, columns: Array, shape: tuple[int, int], dtype: Any) -> None:
        self.rows, self.columns = rows, columns
        self.input_shape, self.output_shape, self.dtype = rows.shape, shape, np.dtype(dtype)
        self.counts = np.ones(len(rows))
        self._row_starts = np.searchsorted(rows, np.arange(shape[0] + 1)).astype(columns.dtype)

    def __call__(self, signal: Array) -> "SparseMatrix":
        return SparseMatrix(self, signal)

    def _adjoint_of_array(self, array: Array) -> Array:
        return array[self.rows, self.columns]

    def _adjoint_of_factors(self, matrix: LowRank) -> Array:
        return self.gather(np.ascontiguousarray(matrix.u * matrix.s), np.ascontiguousarray(matrix.vh.T))

    def stored(self, signal: Array) -> Any:
        """The matrix of a signal in SciPy's form."""
        return scipy.sparse.csr_array((signal, self.columns, self._row_starts), shape=self.output_shape)

    def gather(self, left: Array, right: Array) -> Array:
        """The entries of left @ right.T."""
        if self._is_diagonal:
            return np.einsum("ik,ik->i", left, right)

        def entries(part: slice) -> Array:
            return np.einsum("ik,ik->i", left.take(self.rows[part], axis=0), right.take(self.columns[part], axis=0))

        def entries_of_rows(band: slice) -> Array:
            first, last, _ = band.indices(len(left))
            part = slice(self._row_starts[first], self._row_starts[last])
            return (left[band] @ right.T).take((self.rows[part] - first) * len(right) + self.columns[part])

        if len(self.rows) >= _CROWDED * len(left) * len(right):
            return np.concatenate(list(spread(entries_of_rows, len(left), max(_GATHERED // len(right), 1))))
        return np.concatenate(list(spread(entries, len(self.rows), max(_GATHERED // max(left.shape[1], 1), 1024))))

    @cached_property
    def _is_diagonal(self) -> bool:
        return self.output_shape == (len(self.rows),) * 2 and np.array_equal(self.rows, self.columns)


class SparseMatrix(StructuredMatrix):
    """A sparse matrix, kept as its values."""

    _operator: Scatter

    @cached_property
    def _stored(self) -> Matrix:
        return Stored(self._operator.stored(self.signal))

    def toarray(self) -> Array:
        return self._stored.toarray()

    def _rows(self, block: Array) -> Array:
        return np.concatenate(list(spread(lambda part: self._stored._rows(block[part]), len(block), _share(block))))

    def _columns(self, block: Array) -> Array:
        return np.concatenate(list(spread(lambda part: self._stored._columns(block[part]), len(block), _share(block))))


def _share(block: Array) -> int:
    """How many rows of a block one task multiplies: enough to pay for its pass over the sparse matrix."""
    return min(max((len(block) + 1) // 2, 4), 32) if block.shape[1] > 1000 else max(len(block), 1)
