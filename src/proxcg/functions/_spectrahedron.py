"""The spectrahedron, whose linear oracle needs one eigenvector where its projection needs them all."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg

from .._checks import Array, as_count, as_number
from .._linalg.blocks import random_block
from .._linalg.lanczos import top_eigenpair
from .._linalg.lowrank import LowRank, from_svd, zeros
from .._linalg.matrix import Matrix, as_matrix, combine_columns, combine_rows, dense, is_hermitian, norm, peak
from ._balls import project_spectrum
from ._base import CompactSet, hermitian_part, slack
from ._nuclear import NuclearBall, WarmOracle
from ._protocols import Capabilities, Scales, SpectralSet

_DENSE = 100  # Up to this size, LAPACK is as quick as Lanczos.
_EXACT = 1e-14


class Spectrahedron(CompactSet):
    """The Hermitian positive semidefinite matrices of a given trace. Real or complex. Has `prox` and `lmo`.

    `lmo` takes a dense, sparse or lazy matrix and returns a `LowRank` of rank one.

    Parameters
    ----------
    trace : float, non-negative
    n : int, optional
        The number of rows. Needed only where the problem does not show it, as when B acts on the flattened y.
    at_most : bool
        Allow a smaller trace too.
    max_rank : int
        As for `NuclearBall`. After a cut, the iterate is scaled back up to its trace.
    """

    def __init__(self, trace: float = 1.0, *, n: int | None = None, at_most: bool = False, max_rank: int = 256) -> None:
        self.trace, self.at_most = as_number(trace, "trace"), bool(at_most)
        self.shape = None if n is None else (as_count(n, "n", minimum=1),) * 2
        self._ball = NuclearBall(self.trace, max_rank=max_rank)  # Holds the set, and knows how to keep ranks low.

    def __call__(self, x: Array | Matrix) -> float:
        """0 if `x` is in the set, up to a relative tolerance, and infinity if not."""
        _check_square(x)
        return super().__call__(_compressed(x) if isinstance(x, LowRank) else dense(x))

    def _contains(self, x: Array) -> bool:
        excess = np.trace(x).real - self.trace
        faults = peak(x - x.conj().T), -np.linalg.eigvalsh(x)[0], excess if self.at_most else abs(excess)
        return bool(max(faults) <= slack(self.trace, x))

    def lmo(self, v: Any) -> Any:
        """`trace` times the projector onto the lowest eigenvector of the Hermitian part of `v`.

        With `at_most`, it is the zero matrix unless that eigenvalue is negative.
        """
        return _WarmOracle(self, np.random.default_rng(0), exact=True).lmo(v)

    def prox(self, x: Any, step: float = 1.0) -> Array:
        """The nearest matrix in the set, by a full eigendecomposition."""
        _check_square(x)
        values, vectors = np.linalg.eigh(hermitian_part(dense(x)))
        kept = project_spectrum(values, self.trace, at_most=self.at_most)
        vectors = vectors[:, kept > 0]
        return vectors * kept[kept > 0] @ vectors.conj().T

    def _capabilities(self) -> Capabilities:
        spectral = SpectralSet(self.trace, self.at_most, hermitian=True, oracle=partial(_WarmOracle, self))
        return replace(super()._capabilities(), scales=Scales(widths=self.trace), spectral=spectral)

    def _conjugate(self, v: Any) -> float:
        # Not by Lanczos: near a solution the top eigenvalues cluster, and a Ritz value would lie below them.
        top = -float(np.linalg.eigvalsh(-hermitian_part(dense(v)))[0])
        return self.trace * (max(top, 0.0) if self.at_most else top)


class _WarmOracle:
    """The set during one run: each oracle call starts from the last, and the iterate is kept at low rank."""

    def __init__(self, region: Spectrahedron, rng: np.random.Generator, exact: bool) -> None:
        self._set, self._rng, self._exact = region, rng, exact
        self._ball = WarmOracle(region._ball, rng, exact)
        self._guess: Array | float = 0.0
        self._calls = 0

    def lmo(self, v: Any) -> LowRank:
        _check_square(v)
        direction = as_matrix(v)
        self._calls += 1
        # Near a solution the lowest eigenvalues close up, so the oracle has to sharpen as the run goes on.
        tol = _EXACT if self._exact else 1e-2 / math.sqrt(self._calls)
        value, self._guess = _lowest_eigenpair(direction, self._guess, tol, self._rng)
        if not self._set.trace or (self._set.at_most and value >= 0):
            return zeros(direction.shape, direction.dtype)
        return from_svd(self._guess, np.array([self._set.trace]), self._guess.conj())

    def blend(self, y: Any, atom: LowRank, step: float) -> Any:
        """y + step * (atom - y), without its smallest eigenvalues but with its trace."""
        y = self._ball.blend(y, atom, step)
        if self._set.at_most or not (isinstance(y, LowRank) and y.rank):
            return y
        return y * (self._set.trace / float(np.einsum("ik,k,ki->", y.u, y.s, y.vh).real))


def _lowest_eigenpair(
    matrix: Matrix, guess: Array | float, tol: float, rng: np.random.Generator
) -> tuple[float, Array]:
    """The lowest eigenvalue of the Hermitian part, and a unit eigenvector as a (1, n) block."""
    if (n := matrix.shape[0]) <= _DENSE:
        values, vectors = scipy.linalg.eigh(hermitian_part(matrix.toarray()), subset_by_index=(0, 0))
        return float(values[0]), vectors.T

    def hermitian(row: Array) -> Array:
        product = combine_columns(matrix, row.conj())
        return product if is_hermitian(matrix) else (product + combine_rows(matrix, row).conj()) / 2

    noise = random_block(1, n, matrix.dtype, rng)
    scale = norm(hermitian(noise)) or 1.0  # Lanczos squares its numbers, which could underflow.
    tol = max(tol, _EXACT * norm(combine_columns(matrix, noise)) / scale)  # The rounding of a large skew part.
    value, vector = top_eigenpair(lambda row: hermitian(row) / -scale, guess + 0.1 * noise, tol)
    return -scale * value, vector


def _compressed(x: LowRank) -> Array:
    """A small matrix with the trace, non-zero eigenvalues and symmetry of `x`."""
    if not x.rank:
        return np.zeros((1, 1))
    basis = np.linalg.qr(np.hstack([x.u, x.vh.conj().T])).Q
    return (basis.conj().T @ x.u * x.s) @ (x.vh @ basis)


def _check_square(x: Any) -> None:
    if len(shape := np.shape(x)) != 2 or shape[0] != shape[1]:
        raise ValueError(f"Spectrahedron needs a square matrix, got shape {shape}; give it n=rows")
