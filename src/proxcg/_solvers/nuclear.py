"""Projection onto a nuclear-norm ball, for a sequence of slowly changing matrices that are never formed."""

import numpy as np

from .._linalg.lowrank import LowRank, zeros
from .._linalg.matrix import Matrix
from .._linalg.spectral import power_step
from ..functions import NuclearBall


class Projector:
    """Projects from a block of leading singular triplets, which one power step a call keeps up to date.

    The projection lowers all singular values by one threshold, so it needs only those above it, and a few spare
    ones to show that there are no more.

    Attributes
    ----------
    size : int
        The number of triplets to track.
    svd : LowRank
        The triplets of the last matrix.
    saturated : bool
        Whether all of them survived. The result was then only the nearest point of that rank.
    """

    def __init__(self, ball: NuclearBall, shape: tuple[int, int], dtype: np.dtype, rng: np.random.Generator) -> None:
        self._ball, self._rng = ball, rng
        self.svd = zeros(shape, dtype)
        self.size = min(10, *shape)
        self.saturated = False

    def __call__(self, matrix: Matrix) -> LowRank:
        self.svd = power_step(matrix, self.svd.vh, self.size, self._rng)
        projection = self._ball._project(self.svd)
        self.saturated = projection.rank == self.size < min(matrix.shape)
        if not self.saturated:
            # Shrink slowly: a vector that is dropped and then needed again has to be found from scratch.
            needed = projection.rank + max(3, projection.rank // 5)
            self.size = min(max(needed, self.size - 1 - self.size // 10), *matrix.shape)
        return projection

    def widen(self) -> None:
        self.size = min(self.size + max(4, self.size // 2), *self.svd.shape)
