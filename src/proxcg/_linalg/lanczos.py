"""The largest eigenvalue of a Hermitian operator: an eigenvector for the oracles, upper bounds for the proofs.

`scipy.sparse.linalg.svds` does not serve: it fails on a zero matrix and on tiny shapes, and one call costs more
than a whole iteration of the solver.
"""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import TypeAlias

import numpy as np
from scipy.linalg import lapack

from .._checks import Array
from .matrix import norm

Hermitian: TypeAlias = Callable[[Array], Array]

RISK = 1e-6  # The chance, over the random start, that a bound is wrong.
EXHAUSTED = 1e-13  # A coupling below this share of the operator's size is rounding.
_BASIS_ENTRIES = 2**25  # Restart before the basis grows beyond this.
_RESTARTS = 50


def recurrence(apply: Hermitian, start: Array) -> Iterator[tuple[Array, float, float]]:
    """Lanczos vectors, each with its diagonal entry and its coupling to the next. That is 0 if there is none."""
    vector, previous, coupling, size = start / norm(start), start, 0.0, 0.0
    while True:
        product = apply(vector) - coupling * previous
        diagonal = float(np.vdot(vector, product).real)
        product -= diagonal * vector
        coupling = norm(product)
        if not math.isfinite(size := max(coupling, size, abs(diagonal))):
            raise FloatingPointError("a matrix product gave NaN or overflowed")
        if coupling <= EXHAUSTED * size:
            yield vector, diagonal, 0.0
            return
        yield vector, diagonal, coupling
        vector, previous = product * (1 / coupling), vector


def _lanczos(apply: Hermitian, start: Array) -> Iterator[tuple[Array, float, Array, float]]:
    """After each step: the newest basis vector, the top Ritz value, its coordinates, and its residual norm.

    There is no reorthogonalisation: orthogonality to the top Ritz vector is lost only once that has converged.
    """
    diagonal: list[float] = []
    couplings: list[float] = []
    for vector, entry, coupling in recurrence(apply, start):
        diagonal.append(entry)
        value, coordinates = _top_of_tridiagonal(diagonal, couplings)
        yield vector, value, coordinates, coupling * abs(coordinates[-1])
        couplings.append(coupling)


def _top_of_tridiagonal(diagonal: list[float], couplings: list[float]) -> tuple[float, Array]:
    # LAPACK directly: `eigh_tridiagonal` spends longer on its arguments than a Lanczos step takes.
    size = len(diagonal)
    _, values, vectors, _ = lapack.dstemr(diagonal, [*couplings, 0.0], 2, 0.0, 0.0, size, size)
    return float(values[0]), vectors[:, 0]


def top_eigenpair(apply: Hermitian, start: Array, tol: float) -> tuple[float, Array]:
    """The largest eigenvalue and a unit eigenvector, to a residual of `tol` times the operator's apparent size.

    `start` must have a random component: an exact eigenvector, of whatever eigenvalue, ends the search at once.
    """
    steps = min(max(_BASIS_ENTRIES // start.size, 10), 200)
    size = 0.0
    for _ in range(_RESTARTS):
        basis = []
        for vector, value, coordinates, residual in islice(_lanczos(apply, start), steps):  # noqa: B007
            basis.append(vector)
            size = max(size, abs(value), residual)
            if converged := residual <= tol * size and (len(basis) > 2 or not residual):
                break
        start = (coordinates @ np.reshape(basis, (len(basis), -1))).reshape(start.shape)
        if converged:
            break
    return value, start / np.linalg.norm(start)


def eigenvalue_brackets(apply: Hermitian, start: Array) -> Iterator[tuple[float, float]]:
    """Ever tighter bounds (lower, upper) on the largest eigenvalue of a positive semidefinite operator.

    `start` must be Gaussian. The upper bound then holds, whatever the spectrum, but for a chance of one in a
    million (Kuczynski and Wozniakowski, SIAM J. Matrix Anal. Appl. 13, 1992, Theorem 4.2).
    """
    confidence = math.log(1.648 * math.sqrt(2 * start.size) / RISK)
    value = 0.0
    for steps, (_, value, _, _) in enumerate(_lanczos(apply, start), start=1):
        shortfall = (confidence / (2 * steps - 1)) ** 2
        yield value, value / (1 - shortfall) if shortfall < 1 else math.inf
    yield value, value  # The Krylov space is invariant, so the Ritz value is exact.
