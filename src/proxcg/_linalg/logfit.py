"""Units by least squares on logarithms, which gives the same answer whatever units the data came in."""

from typing import Any

import numpy as np
from scipy import sparse

from .._checks import Array

_SAMPLE = 8  # About so many entries of each row and column of a matrix are enough.
_DOUBT = 1.5  # A unit changes only by more than this many times the scatter of the data that bear on it.


class LogFit:
    """Finds `count` units, numbered by labels, in which each kind of data is as even as it can be."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._kinds: list[tuple[Any, Array, float]] = []

    def add_matrix(self, squares: Any, rows: Array, columns: Array) -> None:
        """Ask that |entry| * (column's unit) / (row's unit) be the same for all non-zero entries, given squared."""
        entries = sparse.coo_array(squares, copy=True)
        entries.eliminate_zeros()
        i, j = entries.row, entries.col
        kept = np.random.default_rng(0).random(len(i)) * np.minimum(np.bincount(i)[i], np.bincount(j)[j]) < _SAMPLE
        picking = self._picking(rows[i[kept]]) - self._picking(columns[j[kept]])
        self._kinds.append((picking, np.log(entries.data[kept]) / 2, 1.0))

    def add_sizes(self, sizes: Array, labels: Array, weight: float = 1.0) -> None:
        """Ask that size / unit be the same for all sizes that are positive and finite."""
        known = (sizes > 0) & (sizes < np.inf)
        self._kinds.append((self._picking(labels[known]), np.log(sizes[known]), weight))

    def solve(self, *families: Array) -> Array:
        """The logarithms of the units, with a median of zero in each family of labels.

        One on which the data disagree stays zero: a single bound of 1e20 is more likely idle than in another unit.
        """
        from scipy.sparse.linalg import lsmr

        if not (kinds := [kind for kind in self._kinds if len(kind[1]) > 1]):
            return np.zeros(self._count)
        constants = sparse.block_diag([np.ones((len(logs), 1)) for _, logs, _ in kinds])
        system = sparse.csr_array(sparse.hstack([sparse.vstack([picking for picking, _, _ in kinds]), constants]))
        targets = np.concatenate([logs - np.median(logs) for _, logs, _ in kinds])
        weights = np.concatenate([np.full(len(logs), weight, float) for _, logs, weight in kinds])
        bearing = system * system
        precision = np.sqrt(weights**2 @ bearing).clip(min=1e-15)
        scaled = sparse.diags_array(weights) @ system @ sparse.diags_array(1 / precision)
        logs = lsmr(scaled, weights * targets, atol=1e-4, btol=1e-4, maxiter=200)[0] / precision
        scatter = np.sqrt((weights * (system @ logs - targets)) ** 2 @ bearing) / precision
        for labels in families:
            logs[labels] -= np.median(logs[labels])
        return np.where(np.abs(logs) > _DOUBT * scatter + 1 / precision, logs, 0.0)[: self._count]

    def _picking(self, labels: Array) -> Any:
        return sparse.csr_array((np.ones(len(labels)), labels, np.arange(len(labels) + 1)), (len(labels), self._count))
