"""The squared moduli of an operator's entries, from which come the norms of its rows and columns in any units."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from .._checks import Array
from .operators import Between, MatrixOperator, Scaling

_PROBES = 8
_FEW = 500  # A matrix-free operator with no more rows, or columns, can be read off by that many products.
_ENTRIES = 2**24  # If it takes no more room than this.


class Squares:
    """Weighted sums along rows and columns, on flat vectors.

    Attributes
    ----------
    matrix : array, sparse matrix or None
        The squares. Without them, sums are estimated from products with random vectors.
    """

    def __init__(self, operator: Between) -> None:
        self._operator, base = operator, operator.base
        self.shape = int(np.prod(operator.output_shape)), int(np.prod(operator.input_shape))
        self.matrix: Any = None
        if isinstance(base, Scaling):
            self.matrix = abs(base.factor) ** 2 * sparse.eye_array(self.shape[0], format="csr")
        elif isinstance(base, MatrixOperator) and base.is_stored:
            self.matrix = (base.matrix * base.matrix.conj()).real

    def read(self) -> Any:
        """`matrix`, after reading it off a small matrix-free operator. Sums are exact from then on."""
        rows, columns = self.shape
        if self.matrix is None and min(rows, columns) <= _FEW and rows * columns <= _ENTRIES:
            apply = self._backward if rows < columns else self._forward
            lines = np.array([np.abs(apply(axis)) ** 2 for axis in np.eye(min(rows, columns))])
            self.matrix = lines if rows < columns else lines.T
        return self.matrix

    def row_sums(self, weights: Array) -> Array:
        return _estimate(self._forward, weights) if self.matrix is None else self.matrix @ weights

    def column_sums(self, weights: Array) -> Array:
        return _estimate(self._backward, weights) if self.matrix is None else weights @ self.matrix

    def _forward(self, vector: Array) -> Array:
        return self._operator(vector.reshape(self._operator.input_shape)).ravel()

    def _backward(self, vector: Array) -> Array:
        return np.ravel(self._operator.base.adjoint(vector.reshape(self._operator.output_shape)))


def jitter(shape: int | tuple[int, ...], seed: int = 0) -> Array:
    """Random entries of about +1 or -1. They measure a line well where one entry dominates it, and never cancel."""
    rng = np.random.default_rng(seed)
    return rng.uniform(0.5, 1.4, shape) * rng.choice([-1, 1], shape)


def _estimate(apply: Callable[[Array], Array], weights: Array) -> Array:
    roots = np.sqrt(weights)
    return np.mean([np.abs(apply(roots * jitter(len(roots), seed))) ** 2 for seed in range(_PROBES)], axis=0)
