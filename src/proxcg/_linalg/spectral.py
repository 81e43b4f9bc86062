"""Leading singular triplets and eigenpairs of a lazy matrix."""

import math
from itertools import islice

import numpy as np
from scipy.linalg import lapack

from .._checks import Array
from .blocks import combine, factor_gram, gram, orthonormalize, random_block
from .lanczos import Hermitian, eigenvalue_brackets, top_eigenpair
from .lowrank import LowRank, from_svd, zeros
from .matrix import Matrix, combine_columns, combine_rows

_MOST_STEPS, _STEPS_BETWEEN_LOOKS = 400, 4
_NOISE = 0.3  # In the last of the guesses. Without it, a vector that has newly risen to the top would never be seen.


def dense_svd(array: Array) -> LowRank:
    """The full thin SVD of an array."""
    u, s, vh = np.linalg.svd(array, full_matrices=False)
    return from_svd(u.T, s, vh)


def dense_eigh(array: Array) -> LowRank:
    """All the eigenpairs of a Hermitian array, largest first, in the form of an SVD."""
    values, vectors = np.linalg.eigh(array)
    return from_svd(vectors.T[::-1], values[::-1], vectors.T[::-1].conj())


def top_triplet(matrix: Matrix, start: Array, tol: float) -> LowRank:
    """The best approximation of rank one (or zero), by Lanczos from a (1, n) guess at the right singular vector."""
    _, right = top_eigenpair(lambda row: combine_rows(matrix, combine_columns(matrix, row)), start, tol)
    left = combine_columns(matrix, right)
    value = np.linalg.norm(left)
    return from_svd(left / value, np.array([value]), right) if value else zeros(matrix.shape, matrix.dtype)


def triplet_near(matrix: Matrix, basis: Array) -> tuple[LowRank, float]:
    """The best right vector in the span of an orthonormal block, improved by one power step, and how far it turned.

    Unlike Lanczos, this resolves a cluster of leading singular values with two products.
    """
    columns = combine_columns(matrix, basis)
    # LAPACK directly: NumPy's `eigh` spends longer on its arguments than on so small a matrix.
    squares, vectors, _ = (lapack.zheev if columns.dtype.kind == "c" else lapack.dsyev)(gram(columns, columns))
    if squares[-1] <= 0:
        return zeros(matrix.shape, matrix.dtype), 1.0
    left = combine(vectors.T[-1:] / math.sqrt(squares[-1]), columns)
    right = combine_rows(matrix, left)
    square = np.vdot(right, right).real
    sine = math.sqrt(max(1 - squares[-1] / square, 0.0))
    return from_svd(left, np.sqrt([square]), right * square**-0.5), sine


def power_step(matrix: Matrix, right: Array, size: int, rng: np.random.Generator) -> LowRank:
    """One step of subspace iteration: approximations to the `size` leading singular triplets.

    `right` holds guesses at the right singular vectors, usually `vh` from the previous step; random rows make up
    the number. The result has fewer terms only if the matrix has a lower rank.
    """
    left = orthonormalize(combine_columns(matrix, _filled(right, size, matrix, rng)))
    rows = combine_rows(matrix, left)
    transform, coordinates = factor_gram(gram(rows, rows))
    u, s, vh = np.linalg.svd(coordinates, full_matrices=False)
    return from_svd(combine(u.T, left), s, combine(vh @ transform, rows))


def leading_triplets(matrix: Matrix, right: Array, size: int, depth: int, rng: np.random.Generator) -> LowRank:
    """`power_step` from a block Krylov space of the guesses, with `depth` blocks beyond the first."""
    if not depth:
        return power_step(matrix, right, size, rng)
    start = _filled(right, size, matrix, rng)
    basis, _ = _krylov(lambda block: combine_rows(matrix, combine_columns(matrix, block)), start, depth, rng)
    small = dense_svd(combine_columns(matrix, basis).T)
    return from_svd(small.u.T[:size], small.s[:size], small.vh[:size] @ basis)


def leading_eigenpairs(matrix: Matrix, right: Array, size: int, depth: int, rng: np.random.Generator) -> LowRank:
    """The same for the largest eigenvalues, which may be negative, of a Hermitian matrix."""
    start = _filled(right, size, matrix, rng)
    basis, products = _krylov(lambda block: combine_rows(matrix, block.conj()), start, depth, rng)
    small = dense_eigh(products @ basis.conj().T)
    vectors = small.vh[:size] @ basis
    return from_svd(vectors.conj(), small.s[:size], vectors)


def _filled(right: Array, size: int, matrix: Matrix, rng: np.random.Generator) -> Array:
    """`size` rows: those of `right`, and then random ones."""
    if len(right) >= size:
        return right[:size]
    return np.concatenate([right, random_block(size - len(right), matrix.shape[1], matrix.dtype, rng)])


def _krylov(apply: Hermitian, start: Array, depth: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Orthonormal rows that span a block Krylov space, and their images."""
    noise = random_block(1, start.shape[1], start.dtype, rng)
    basis = np.linalg.qr(np.concatenate([start[:-1], start[-1:] + _NOISE * noise]).T).Q.T
    products = [apply(basis)]
    for _ in range(depth):
        block = products[-1]
        for _ in range(2):  # Householder's QR, which stays orthogonal where the guesses have converged.
            block = np.linalg.qr((block - block @ basis.conj().T @ basis).T).Q.T
        basis = np.concatenate([basis, block])
        products.append(apply(block))
    return basis, np.concatenate(products)


def spectral_norm_bound(
    matrix: Matrix, right: Array, tol: float, rng: np.random.Generator, *, useless: float = math.inf
) -> float:
    """An upper bound on the largest singular value: close to it if `right` is a good guess, and valid regardless.

    The rows of `right` should span the right singular vectors of all values near the top. Those may cluster, which
    would stall Lanczos. So the cluster is resolved within that span, and Lanczos only has to show that everything
    orthogonal to it lies lower. `tol` is the relative slack at which that search may stop. The
    answer is infinity as soon as the norm is known to exceed `useless`.
    """
    basis = orthonormalize(right)

    def square(block: Array) -> Array:
        return combine_rows(matrix, combine_columns(matrix, block))

    def deflate(block: Array) -> Array:
        return combine(-gram(block, basis).conj(), basis, into=block)

    product = square(basis)
    projected = gram(basis, product)
    remainder = deflate(product)
    coupling = factor_gram(gram(remainder, remainder))[1].conj()

    def bound(ceiling: float) -> float:
        """If the orthogonal part is at most ceiling * I, this small matrix dominates the whole."""
        dominant = np.block([[projected, coupling], [coupling.conj().T, ceiling * np.eye(coupling.shape[1])]])
        return math.sqrt(np.linalg.eigvalsh(dominant).max(initial=ceiling))

    top = np.linalg.eigvalsh(projected).max(initial=0.0)
    start = random_block(1, matrix.shape[1], matrix.dtype, rng)
    brackets = eigenvalue_brackets(lambda row: deflate(square(deflate(row.copy()))), start)
    for step, (lower, upper) in enumerate(islice(brackets, _MOST_STEPS)):
        is_due = step % _STEPS_BETWEEN_LOOKS == 0
        if is_due and useless < math.inf and bound(lower) > useless:
            return math.inf
        missed = lower > top and upper <= 1.05 * lower  # No number of steps will make this bound tight.
        if missed or (is_due and upper < math.inf and bound(upper) <= (1 + tol) * bound(lower)):
            break
    return bound(upper)
