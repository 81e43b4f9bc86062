"""Projection onto a spectrahedron or a nuclear-norm ball, from the few leading vectors that survive it."""

from collections.abc import Callable

import numpy as np

from ..._checks import Array
from ..._linalg.blocks import random_block
from ..._linalg.lowrank import LowRank, from_svd
from ...functions._balls import project_spectrum
from ...functions._base import Step
from ...functions._protocols import SpectralSet

_DEPTH = 2  # Blocks of the Krylov space beyond the first, at the least effort.


class Subspace:
    """Projects a sequence of slowly changing matrices, each within a block Krylov space of the last one's vectors.

    These are the corrective steps for a matrix set: all atoms in the stored subspace are weighed at once.
    Where that space would be a large part of the whole, the projection is exact.
    """

    def __init__(self, region: SpectralSet, start: Array, rng: np.random.Generator) -> None:
        self._region, self._rng = region, rng
        self._vectors = random_block(min(8, *start.shape), start.shape[1], start.dtype, rng).T

    def __call__(self, z: Array, step: Step, y: Array, effort: int) -> LowRank:
        while True:
            size = self._vectors.shape[1]
            exact = 2 * size * (_DEPTH + effort) >= min(z.shape)
            if self._region.hermitian:
                left, values, right = self._eigenpairs((z + z.conj().T) / 2, exact, effort)
            else:
                left, values, right = self._triplets(z, exact, effort)
            kept = project_spectrum(values, self._region.total, at_most=self._region.at_most)
            rank = int(np.count_nonzero(kept))
            # Spare vectors show that nothing else survives. Shrink by degrees: a dropped one must be found anew.
            self._vectors = right[:, : max(rank + max(4, rank // 4), size * 3 // 4)]
            if exact or rank < size:
                return from_svd(left.T[:rank], kept[:rank], right.T[:rank].conj())

    def _eigenpairs(self, z: Array, exact: bool, effort: int) -> tuple[Array, Array, Array]:
        if exact:
            values, vectors = np.linalg.eigh(z)
        else:
            basis, products = self._krylov(lambda block: z @ block, effort)
            values, vectors = np.linalg.eigh(basis.conj().T @ products)
            vectors = basis @ vectors
        return vectors[:, ::-1], values[::-1], vectors[:, ::-1]

    def _triplets(self, z: Array, exact: bool, effort: int) -> tuple[Array, Array, Array]:
        if exact:
            left, values, right = np.linalg.svd(z, full_matrices=False)
            return left, values, right.conj().T
        basis, _ = self._krylov(lambda block: ((z @ block).conj().T @ z).conj().T, effort)
        left, values, right = np.linalg.svd(z @ basis, full_matrices=False)
        return left, values, basis @ right.conj().T

    def _krylov(self, apply: Callable[[Array], Array], effort: int) -> tuple[Array, Array]:
        """An orthonormal basis of the Krylov space, and its image."""
        start = self._vectors.copy()
        # Without noise, a vector that has newly risen to the top would never be seen.
        start[:, -1] += 0.3 * random_block(1, len(start), start.dtype, self._rng)[0]
        basis = np.linalg.qr(start).Q
        products = [apply(basis)]
        for _ in range(_DEPTH + effort - 1):
            block = products[-1]
            for _ in range(2):
                block = np.linalg.qr(block - basis @ (basis.conj().T @ block)).Q
            basis = np.hstack([basis, block])
            products.append(apply(block))
        return basis, np.hstack(products)
