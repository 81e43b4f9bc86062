"""The bottom of the spectrum of a Hermitian operator: a bound below it, and the vectors nearest to it."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.linalg import eigh_tridiagonal, eigvalsh_tridiagonal

from .._checks import Array
from .blocks import orthonormalize
from .lanczos import EXHAUSTED, RISK, Hermitian, recurrence
from .matrix import peak

_FIRST_LOOK, _SPACING = 8, 1.25  # A look at the tridiagonal matrix costs more than a step, so looks are spaced out.
_DISTANCES = 2.0 ** np.arange(-50, 30, 0.25)  # Below the lowest Ritz value, as shares of the operator's size.


class RitzPairs:
    """Those of so many Lanczos steps from a column. `values` ascend. The basis is not kept, but made again."""

    def __init__(self, apply: Hermitian, start: Array, steps: int) -> None:
        self._apply, self._start = apply, start
        diagonal, couplings = np.transpose([step[1:] for step in islice(recurrence(apply, start), steps)])
        size = max(peak(diagonal), peak(couplings)) or 1.0
        self._tridiagonal = diagonal / size, couplings[:-1] / size
        self.values = size * eigvalsh_tridiagonal(*self._tridiagonal)

    def vectors(self, first: int, last: int) -> Array:
        """Orthonormal columns that span the Ritz vectors of `values[first:last]`, which rounding may have doubled."""
        _, coordinates = eigh_tridiagonal(*self._tridiagonal, select="i", select_range=(first, last - 1))
        rows = np.zeros((last - first, self._start.size), self._start.dtype)
        for shares, (vector, _, _) in zip(coordinates, recurrence(self._apply, self._start), strict=False):
            rows += shares[:, None] * vector.T
        return orthonormalize(rows).T


def lowest_eigenvalue_brackets(apply: Hermitian, start: Array) -> Iterator[tuple[int, float, float]]:
    """The steps taken, and ever tighter lower and upper bounds on the lowest eigenvalue. `start` must be Gaussian.

    The k-th Lanczos vector is p_k(S) start, of norm one. So if the start has the share w of the lowest eigenvector,
    |p_k| <= 1 / w at its eigenvalue, while below the Ritz values |p_k| only grows. And w >= RISK / sqrt(n) but for
    a chance of RISK, as van Dorsselaer, Hochstenbach and van der Vorst observed. This needs neither orthogonal
    vectors nor a bound on the other end of the spectrum, and gains from any gap in it.
    """
    enough = math.log(math.sqrt(start.size) / RISK)
    diagonal, couplings, look = [], [], float(_FIRST_LOOK)
    for _, entry, coupling in recurrence(apply, start):
        diagonal.append(entry)
        couplings.append(coupling)
        if coupling and len(diagonal) < look:
            continue
        look = _SPACING * len(diagonal)
        if not (size := max(np.abs(diagonal).max(), *couplings)):
            yield 1, 0.0, 0.0
            return
        main, side = np.divide(diagonal, size), np.divide(couplings, size)
        ritz = float(eigvalsh_tridiagonal(main, side[:-1], select="i", select_range=(0, 0))[0])
        distance = _clearance(main - ritz, side, enough) if coupling else EXHAUSTED
        yield len(diagonal), size * (ritz - distance), size * ritz


def _clearance(diagonal: Array, couplings: Array, enough: float) -> float:
    """The least t of `_DISTANCES` at which log |p_k(-t)| reaches `enough` for some k. No Ritz value is negative."""
    value, largest = np.zeros((2, len(_DISTANCES)))
    ratio, previous = np.ones_like(value), 0.0
    for entry, coupling in zip(diagonal.tolist(), couplings.tolist(), strict=True):
        # The ratio |p_k / p_(k-1)| is a pivot of T + t I over a coupling. It is positive but for rounding.
        ratio, previous = np.maximum((entry + _DISTANCES - previous / ratio) / coupling, 1e-100), coupling
        value += np.log(ratio)
        np.maximum(largest, value, out=largest)
    cleared = _DISTANCES[largest >= enough]
    return max(float(cleared[0]), EXHAUSTED) if cleared.size else math.inf
