"""Projection onto a nuclear-norm ball, for a sequence of slowly changing matrices that are never formed."""

import math

import numpy as np

from ..._linalg.lowrank import LowRank, zeros
from ..._linalg.matrix import Matrix
from ..._linalg.spectral import power_step
from ..._memory import available_memory
from ...functions._nuclear import project_svd
from .problem import NuclearProblem

_MOST_TRIPLETS = 512  # Beyond this, a problem that is too large to go dense would run for hours.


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
    stalled : bool
        Whether more triplets are needed than can be afforded.
    """

    def __init__(self, problem: NuclearProblem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self.svd, self.size, self.stalled = zeros(problem.shape, problem.data.dtype), min(10, *problem.shape), False
        self._saturated_for, self._last_step = 0, math.inf

    def first(self, y0: Matrix) -> LowRank:
        """A start of low rank, from the user's Y^0 or from the matrix of the data."""
        problem = self._problem
        if isinstance(y0, LowRank):
            self.svd, self.size = y0, min(max(self.size, y0.rank + 3), *y0.shape)
        elif np.allclose(problem.structure.nearest_signal(y0), problem.data, atol=0):
            # Zeros in the gaps shrink every singular value by the share that is missing.
            y0 = y0 * (math.prod(y0.shape) / problem.structure.counts[problem.weights > 0].sum())
        self(y0)
        return self(y0)

    def __call__(self, matrix: Matrix) -> LowRank:
        """The projection of `matrix`. If all the triplets survive, it is only the nearest point of that rank."""
        each_triplet = 8 * sum(matrix.shape) * matrix.dtype.itemsize
        if self.size > (most := int(min(_MOST_TRIPLETS, available_memory() / 2 / each_triplet))):
            self.size, self.stalled = most, self.svd.rank == most and self._saturated_for > 0
        self.svd = power_step(matrix, self.svd.vh, self.size, self._rng)
        projection = project_svd(self.svd, self._problem.sigma)
        self._saturated_for = self._saturated_for + 1 if projection.rank == self.size else 0
        if not self._saturated_for:
            # Shrink slowly: a vector that is dropped and then needed again has to be found from scratch.
            needed = projection.rank + max(3, projection.rank // 5)
            self.size = min(max(needed, self.size - 1 - self.size // 10), *matrix.shape)
        return projection

    def review(self, step: float) -> None:
        """Track more triplets if there are too few, given the length of the method's last step.

        The first iterations project noise as well, so more triplets pay only once progress has slowed.
        """
        if self._saturated_for >= 3 and step > 0.8 * self._last_step:
            self.size, self._saturated_for = min(self.size + max(4, self.size // 2), *self.svd.shape), 1
        self._last_step = step
