"""Leading singular triplets of a lazy matrix."""

import math
from itertools import islice

import numpy as np

from .._checks import Array
from .blocks import combine, factor_gram, gram, orthonormalize, random_block
from .lanczos import eigenvalue_brackets, top_eigenpair
from .lowrank import LowRank, from_svd, zeros
from .matrix import Matrix


def dense_svd(array: Array) -> LowRank:
    """The full thin SVD of an array."""
    u, s, vh = np.linalg.svd(array, full_matrices=False)
    return from_svd(u.T, s, vh)


def top_triplet(matrix: Matrix, start: Array, tol: float) -> LowRank:
    """The best approximation of rank one (or zero), by Lanczos from a (1, n) guess at the right singular vector."""
    _, right = top_eigenpair(lambda row: matrix._rows(matrix._columns(row)), start, tol)
    left = matrix._columns(right)
    value = np.linalg.norm(left)
    return from_svd(left / value, np.array([value]), right) if value else zeros(matrix.shape, matrix.dtype)


def power_step(matrix: Matrix, right: Array, size: int, rng: np.random.Generator) -> LowRank:
    """One step of subspace iteration: approximations to the `size` leading singular triplets.

    `right` holds guesses at the right singular vectors, usually `vh` from the previous step; random rows make up
    the number. The result has fewer terms only if the matrix has a lower rank.
    """
    right = right[:size]
    if len(right) < size:
        right = np.concatenate([right, random_block(size - len(right), matrix.shape[1], matrix.dtype, rng)])
    left = orthonormalize(matrix._columns(right))
    rows = matrix._rows(left)
    transform, coordinates = factor_gram(gram(rows, rows))
    u, s, vh = np.linalg.svd(coordinates, full_matrices=False)
    return from_svd(combine(u.T, left), s, combine(vh @ transform, rows))


def spectral_norm_bound(matrix: Matrix, right: Array, tol: float, rng: np.random.Generator) -> float:
    """An upper bound on the largest singular value, within about `tol` of it if `right` is a good guess.

    The rows of `right` should roughly span the right singular vectors of all values near the top. Those may
    cluster, which would stall a single Lanczos run. So block Lanczos resolves the cluster, and a single run only
    has to show that everything orthogonal to it lies lower.
    """

    def square(block: Array) -> Array:
        return matrix._rows(matrix._columns(block))

    def off(basis: Array, block: Array) -> Array:
        return combine(-gram(block, basis).conj(), basis, into=block)

    block = orthonormalize(right)
    product = square(block)
    projected = gram(block, product)
    top = float(np.linalg.eigvalsh(projected).max(initial=0.0))

    start = random_block(1, matrix.shape[1], matrix.dtype, rng)
    brackets = eigenvalue_brackets(lambda row: off(block, square(off(block, row.copy()))), start)
    for lower, ceiling in islice(brackets, 600):
        if lower > top or ceiling <= (3 * top + lower) / 4:
            break
    if lower > top:  # The guess missed the top. Settle for a rough bound.
        return math.sqrt(min(upper for _, upper in islice(eigenvalue_brackets(square, start), 50)))

    previous = block[:0]
    for _ in range(12):
        remainder = off(block, off(previous, product))
        transform, coupling = factor_gram(gram(remainder, remainder), floor=1e-14 * top)
        border = np.vstack([np.zeros((len(projected) - len(block), len(transform))), coupling.conj()])
        # What has not been explored is at most ceiling * I, so this small matrix dominates the whole.
        dominant = np.block([[projected, border], [border.conj().T, ceiling * np.eye(len(transform))]])
        bound = float(np.linalg.eigvalsh(dominant).max(initial=ceiling))
        if bound <= (1 + 2 * tol) * max(top, ceiling) or not len(transform):
            break
        previous, block = block, combine(transform, remainder)
        product = square(block)
        projected = np.block([[projected, border], [border.conj().T, gram(block, product)]])
        top = float(np.linalg.eigvalsh(projected)[-1])
    return math.sqrt(bound)
