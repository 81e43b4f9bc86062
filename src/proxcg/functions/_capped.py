"""Relatives of the simplex, whose entries or eigenvalues are at most 1."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg

from .._checks import Array, as_count, as_number
from .._linalg.matrix import dense, peak
from ._base import CompactSet, hermitian_part, is_real, slack
from ._protocols import Capabilities, Scales


class Hypersimplex(CompactSet):
    """The real arrays with entries between 0 and 1 that sum to `k`. Has `prox` and `lmo`.

    For a whole `k`, that is the convex hull of the ways to choose `k` entries.

    Parameters
    ----------
    k : float, from 0 to the number of entries
    at_most : bool
        Allow a smaller sum too.
    """

    def __init__(self, k: float, *, at_most: bool = False) -> None:
        self.k, self.at_most = as_number(k, "k"), bool(at_most)

    def _contains(self, x: Array) -> bool:
        return is_real(x) and _is_capped(x.real, self.k, at_most=self.at_most)

    def prox(self, x: Array, step: float) -> Array:
        """The nearest point of the set, whatever the step."""
        return _project_capped(np.real(x), self.k, at_most=self.at_most)

    def lmo(self, v: Array) -> Array:
        """A vertex y that minimises Re<v, y>."""
        return _fill_lowest(np.real(v), self.k, at_most=self.at_most)

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), scales=Scales(widths=min(self.k, 1.0)))


class Fantope(CompactSet):
    """The Hermitian matrices with eigenvalues between 0 and 1 and trace `k`. Real or complex. Has `prox` and `lmo`.

    That is the convex hull of the orthogonal projectors of rank `k`. Both oracles work on dense matrices.

    Parameters
    ----------
    k : int, from 1 to the number of rows
    n : int, optional
        The number of rows. Needed only where the problem does not show it, as when B acts on the flattened y.
    """

    def __init__(self, k: int, *, n: int | None = None) -> None:
        self.k = as_count(k, "k", minimum=1)
        self.shape = None if n is None else (as_count(n, "n", minimum=self.k),) * 2

    def __call__(self, x: Any) -> float:
        """0 if `x` is in the set, up to a relative tolerance, and infinity if not."""
        return super().__call__(dense(x))

    def _contains(self, x: Array) -> bool:
        hermitian = self._hermitian_part(x)
        return peak(x - hermitian) <= slack(1.0, x) and _is_capped(np.linalg.eigvalsh(hermitian), self.k, at_most=False)

    def lmo(self, v: Any) -> Array:
        """The projector onto the `k` lowest eigenvectors of the Hermitian part of `v`."""
        _, vectors = scipy.linalg.eigh(self._hermitian_part(v), subset_by_index=(0, self.k - 1), driver="evx")
        return vectors @ vectors.conj().T

    def prox(self, x: Any, step: float = 1.0) -> Array:
        """The nearest matrix in the set, by a full eigendecomposition."""
        values, vectors = np.linalg.eigh(self._hermitian_part(x))
        return vectors * _project_capped(values, self.k, at_most=False) @ vectors.conj().T

    def _hermitian_part(self, x: Any) -> Array:
        if (x := dense(x)).ndim != 2 or x.shape[0] != x.shape[1] or len(x) < self.k:
            raise ValueError(f"Fantope needs a square matrix of {self.k} rows or more, got shape {x.shape}; give it n")
        return hermitian_part(x)

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), scales=Scales(widths=1.0))


def _is_capped(x: Array, total: float, *, at_most: bool) -> bool:
    excess = x.sum() - total
    return bool(max(-x.min(), x.max() - 1, excess if at_most else abs(excess)) <= slack(total, x))


def _fill_lowest(v: Array, total: float, *, at_most: bool) -> Array:
    """Pour `total` into the entries where v is lowest, up to 1 in each. With `at_most`, only where v is negative."""
    _check_room(v, total, at_most=at_most)
    filled = np.zeros(v.shape)
    filled.flat[np.argsort(v, axis=None)] = np.clip(total - np.arange(v.size), 0, 1)
    return filled * (v < 0) if at_most else filled


def _project_capped(x: Array, total: float, *, at_most: bool) -> Array:
    """clip(x - level, 0, 1), at the level where it sums to `total`."""
    _check_room(x, total, at_most=at_most)
    if at_most and (clipped := np.clip(x, 0.0, 1.0)).sum() <= total:
        return clipped
    # The level is within 1 of the entry that the total runs out at. Measured from that one, no digits are lost.
    x = np.clip(x - np.sort(x, axis=None)[::-1][min(int(total), x.size - 1)], -2.0, 2.0)
    ordered = np.sort(x, axis=None)
    tails = np.append(np.cumsum(ordered[::-1])[::-1], 0.0)

    def excess_over(levels: Array) -> Array:
        first = np.searchsorted(ordered, levels)
        return tails[first] - (x.size - first) * levels

    kinks = np.unique([ordered, ordered - 1])[::-1]  # Between them, the sum is linear in the level.
    sums = np.maximum.accumulate(excess_over(kinks) - excess_over(kinks + 1))
    return np.clip(x - np.interp(total, sums, kinks), 0.0, 1.0)


def _check_room(x: Array, total: float, *, at_most: bool) -> None:
    if total > x.size and not at_most:
        raise ValueError(f"k is {total:g}, but there are only {x.size} entries of at most 1")
