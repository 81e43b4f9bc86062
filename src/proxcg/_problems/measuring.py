"""Short ways to say what is measured of a matrix variable."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._checks import Array, as_matrix_shape
from .._linalg.measurements import Measurement
from .._linalg.operators import MatrixOperator, as_operator
from .._linalg.rows import RankOne


def entries(rows: ArrayLike, columns: ArrayLike, shape: tuple[int, int]) -> Any:
    """The sparse matrix that picks ``Y[rows[k], columns[k]]`` from a flattened Y, as `B` or in a loss.

    Parameters
    ----------
    rows, columns : arrays of int
        They are broadcast against each other, and read in C order. Negative indices count from the end.
    shape : (int, int)
        That of Y.

    Returns
    -------
    scipy.sparse.csr_array
        With one row for each entry. Negate, scale, subtract or `scipy.sparse.vstack` it like any other.

    Examples
    --------
    >>> from proxcg import entries
    >>> entries([0, 1], [1, 1], (2, 2)) @ [1.0, 2.0, 3.0, 4.0]
    array([2., 4.])
    """
    m, n = as_matrix_shape(shape)
    i, j = _indices(rows, m, "rows"), _indices(columns, n, "columns")
    try:
        flat = np.ravel(i * n + j)
    except ValueError:
        raise ValueError(f"rows and columns do not match: shapes {i.shape} and {j.shape}") from None
    return sparse.csr_array((np.ones(flat.size), flat, np.arange(flat.size + 1)), shape=(flat.size, m * n))


def _indices(value: ArrayLike, size: int, name: str) -> Array:
    indices = np.asarray(value)
    if not indices.size:
        raise ValueError(f"{name} is empty")
    if indices.dtype.kind not in "iu":
        raise TypeError(f"{name} must hold integers, not {indices.dtype}; numpy.nonzero gives those of a mask")
    if not -size <= int(indices.min()) <= int(indices.max()) < size:
        raise ValueError(f"{name} runs from {indices.min()} to {indices.max()}, but Y has {size} {name}")
    return indices.astype(np.int64) % size


def rank_one(P: Any, Q: Any = None) -> Measurement:
    """The map from Y to the diagonal of ``P @ Y @ Q.conj().T``, as `B` or in a loss. It is never formed.

    For Y = u u* and no `Q` these are the intensities ``abs(P @ u) ** 2`` of phase retrieval.

    Parameters
    ----------
    P, Q : array, sparse matrix, or SciPy or PyLops operator
        With one row for each measurement. `Q` is `P` by default.

    Returns
    -------
    operator
        It can be negated, multiplied by a real number, and applied with `@` to an array or a `LowRank`.
        A list of such operators and sparse matrices stands for their rows one after another.

    Examples
    --------
    >>> from proxcg import rank_one
    >>> rank_one([[1.0, 1.0]]) @ [[1.0, 2.0], [3.0, 4.0]]
    array([10.])
    """
    left = _as_matrix(P, "P")
    right = left if Q is None or Q is P else _as_matrix(Q, "Q")
    if left.output_shape != right.output_shape:
        raise ValueError(f"P has {left.output_shape[0]} rows, but Q has {right.output_shape[0]}")
    return RankOne(left, right)


def _as_matrix(value: Any, name: str) -> MatrixOperator:
    if not isinstance(operator := as_operator(value, name), MatrixOperator):
        raise TypeError(f"{name} must be a matrix or an operator, with one row for each measurement")
    return operator
