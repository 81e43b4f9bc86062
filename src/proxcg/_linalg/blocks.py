"""Blocks: a few long vectors, stored as the rows of an array so that their FFTs run over contiguous memory."""

from functools import reduce

import numpy as np

from .._checks import Array
from .threads import spread

_PANEL = 4096  # Columns a task: a panel of a typical block stays in cache.
_DEPENDENT = 1e-13  # Eigenvalues of a unit-diagonal Gram matrix below this are rounding error.


def random_block(count: int, length: int, dtype: np.dtype, rng: np.random.Generator) -> Array:
    """Gaussian rows of about unit norm."""
    parts = 2 if dtype.kind == "c" else 1
    return rng.normal(0, (parts * length) ** -0.5, (count, parts * length)).view(dtype)


def gram(a: Array, b: Array) -> Array:
    """conj(a) @ b.T: the inner products of the rows of a with those of b."""
    if a.shape[1] <= _PANEL:
        return a.conj() @ b.T
    # np.dot, because `@` holds the GIL when its result is small.
    return reduce(np.add, spread(lambda part: np.dot(a[:, part].conj(), b[:, part].T), a.shape[1], _PANEL))


def combine(coefficients: Array, block: Array, *, into: Array | None = None) -> Array:
    """coefficients @ block, added in place to `into` if that is given."""
    if block.shape[1] <= _PANEL:
        return coefficients @ block if into is None else np.add(into, coefficients @ block, out=into)
    shape = len(coefficients), block.shape[1]
    out = np.empty(shape, np.result_type(coefficients, block)) if into is None else into

    def panel(part: slice) -> None:
        if into is None:
            np.matmul(coefficients, block[:, part], out=out[:, part])
        else:
            out[:, part] += coefficients @ block[:, part]

    list(spread(panel, block.shape[1], _PANEL))
    return out


def factor_gram(products: Array, *, floor: float = 0.0) -> tuple[Array, Array]:
    """From `gram(block, block)`, the `transform` and `coordinates` of an orthonormal basis of the block.

    The basis is `transform @ block`, and `block = coordinates @ basis`. Dependent directions and rows of norm up
    to `floor` are left out. Rows are scaled first, so only the angles between them affect the accuracy.
    """
    norms = np.sqrt(np.maximum(products.diagonal().real, 0))
    inverse = np.divide(1, norms, out=np.zeros_like(norms), where=norms > floor)
    values, vectors = np.linalg.eigh(products.T * np.outer(inverse, inverse))
    kept = values > _DEPENDENT * len(values)
    roots, vectors = np.sqrt(values[kept]), vectors[:, kept]
    return (vectors / roots).conj().T * inverse, norms[:, None] * vectors * roots


def orthonormalize(block: Array) -> Array:
    """Orthonormal rows that span those of `block`."""
    transform, coordinates = factor_gram(gram(block, block))
    basis = combine(transform, block)
    # A Gram matrix squares the condition number. A second pass repairs that where it matters.
    if np.linalg.norm(transform * np.linalg.norm(coordinates, axis=1)) > 100:
        basis = combine(factor_gram(gram(basis, basis))[0], basis)
    return basis
