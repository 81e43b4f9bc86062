"""Projection onto a spectrahedron or a nuclear-norm ball, from the few leading vectors that survive it."""

import numpy as np

from ..._checks import Array
from ..._linalg.lowrank import LowRank, leading, zeros
from ..._linalg.matrix import Matrix, as_matrix
from ..._linalg.spectral import dense_eigh, dense_svd, leading_eigenpairs, leading_triplets
from ...functions._balls import project_spectrum
from ...functions._base import Step, hermitian_part
from ...functions._protocols import SpectralSet

_FIRST_SIZE = 10
_DEPTH = 2  # Blocks of the Krylov space beyond the first, in a proximal map at the least effort.


class SpectralProjection:
    """Projects a sequence of slowly changing matrices, each from the last one's leading vectors.

    The projection lowers all singular values or eigenvalues by one threshold, so it needs only those above it, and
    a few spare ones to show that there are no more.

    Attributes
    ----------
    size : int
        The number of vectors to track.
    svd : LowRank
        The leading terms of the last matrix.
    saturated : bool
        Whether all of them survived, so that the answer was only the nearest point of that rank.
    """

    def __init__(self, region: SpectralSet, shape: tuple[int, int], dtype: np.dtype, rng: np.random.Generator) -> None:
        self._region, self._rng = region, rng
        self.svd, self.size, self.saturated = zeros(shape, dtype), min(_FIRST_SIZE, *shape), False

    def project(self, matrix: Matrix, depth: int = 0) -> LowRank:
        """The projection, from one step in a Krylov space of this depth. The matrix is never formed."""
        step = leading_eigenpairs if self._region.hermitian else leading_triplets
        return self._threshold(step(matrix, self.svd.vh, self.size, depth, self._rng))

    def widen(self) -> None:
        self.size = min(self.size + max(4, self.size // 2), *self.svd.shape)

    def __call__(self, z: Array, step: Step, y: Array, effort: int) -> LowRank:
        """As a `ProxMap`: widen until enough, and decompose exactly once the space is half of the whole."""
        hermitian, depth = self._region.hermitian, _DEPTH + effort - 1
        z = hermitian_part(z) if hermitian else z
        while 2 * self.size * (depth + 1) < min(z.shape):
            projection = self.project(as_matrix(z), depth)
            if not self.saturated:
                return projection
            self.widen()
        return self._threshold(dense_eigh(z) if hermitian else dense_svd(z))

    def _threshold(self, svd: LowRank) -> LowRank:
        values = project_spectrum(svd.s, self._region.total, at_most=self._region.at_most)
        rank = int(np.count_nonzero(values))
        self.svd, self.saturated = svd, rank == self.size
        if not self.saturated:
            # Shrink slowly: a vector that is dropped and then needed again has to be found from scratch.
            self.size = min(max(rank + max(3, rank // 5), self.size - 1 - self.size // 10), *svd.shape)
        return leading(svd, values[:rank])
