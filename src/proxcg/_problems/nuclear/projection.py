"""How the multiplier method starts its projection, and how many singular triplets it affords for it."""

import math

import numpy as np

from ..._linalg.lowrank import LowRank
from ..._linalg.matrix import Matrix
from ..._memory import available_memory
from ..._solvers.prox.spectral import SpectralProjection
from .problem import NuclearProblem

_MOST_TRIPLETS = 512  # Beyond this, a problem that is too large to go dense would run for hours.
_COPIES = 8  # Of each triplet, at the peak of an iteration.
# The first iterations project noise as well. So more triplets pay only after so many saturated projections, and
# once a step is more than this share of the one before.
_PATIENCE, _SLOW = 3, 0.8
# Values above this share of the threshold are tracked, with so many more. At a high rank they crowd just below it, and
# those that are dropped rise past it unseen. The dual bound is tight only if it is told of them, too.
_CLUSTER, _SPARE = 0.9, 3


class Projector(SpectralProjection):
    """Takes one power step a call, and widens only between calls.

    Attributes
    ----------
    stalled : bool
        Whether more triplets are needed than can be afforded.
    """

    def __init__(self, problem: NuclearProblem, rng: np.random.Generator) -> None:
        assert problem.g.offers.spectral
        super().__init__(problem.g.offers.spectral, problem.shape, problem.data.dtype, rng)
        self._problem, self.stalled = problem, False
        self._saturated_for, self._last_step = 0, math.inf

    def first(self, y0: Matrix) -> LowRank:
        """A start of low rank, from the user's Y^0 or from the matrix of the data."""
        problem = self._problem
        if isinstance(y0, LowRank):
            self.svd, self.size = y0, min(max(self.size, y0.rank + 3), *y0.shape)
        elif np.allclose(problem.structure.nearest_signal(y0), problem.data, atol=0):
            # Zeros in the gaps shrink every singular value by the share that is missing.
            y0 = y0 * (math.prod(y0.shape) / problem.structure.counts[problem.weights > 0].sum())
        self.project(y0)
        return self.project(y0)

    def resume(self, svd: LowRank) -> None:
        """Start from the vectors that another run had found, spare ones included."""
        self.svd, self.size = svd, max(self.size, svd.rank)

    def project(self, matrix: Matrix, depth: int = 0) -> LowRank:
        each_triplet = _COPIES * sum(matrix.shape) * matrix.dtype.itemsize
        if self.size > (most := int(min(_MOST_TRIPLETS, available_memory() / 2 / each_triplet))):
            self.size, self.stalled = most, self.svd.rank == most and self.saturated
        projection = super().project(matrix, depth)
        if projection.rank and not self.saturated:
            close = int(np.count_nonzero(self.svd.s > _CLUSTER * (self.svd.s[0] - projection.s[0])))
            self.size = max(self.size, min(close + _SPARE, 2 * (projection.rank + 2 * _SPARE), *matrix.shape))
        self._saturated_for = self._saturated_for + 1 if self.saturated else 0
        return projection

    def review(self, step: float) -> None:
        """Track more triplets if there are too few, given the length of the method's last step."""
        if self._saturated_for >= _PATIENCE and step > _SLOW * self._last_step:
            self.widen()
            self._saturated_for = 1
        self._last_step = step
