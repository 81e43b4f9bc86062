"""Two ways to keep the matrix T of the multiplier method for Hankel completion, and to project it."""

from typing import Any

import numpy as np

from ..._checks import Array
from ..._linalg.lowrank import LowRank, thin_svd, update_svd
from ..._linalg.matrix import Matrix, dense, norm, summands
from ..._linalg.spectral import dense_svd
from ..._memory import available_memory
from ...functions._nuclear import project_svd
from ..nuclear.augmented import Point
from ..nuclear.problem import NuclearProblem
from ..nuclear.projection import Projector
from .admm import dense_memory

_TRUNCATION = 0.6  # The error that cutting the rank of T may make, relative to the step that T has just taken.


class _HankelPoint:
    """A move makes T = shrink * T - (relaxation - 1 + shrink) * Y, plus a Hankel matrix."""

    def __init__(self, problem: NuclearProblem, matrix: Any, projection: LowRank) -> None:
        self._problem, self._matrix, self.projection = problem, matrix, projection

    @property
    def relaxation(self) -> float:
        return 1.3 if self._problem.unknowns > 80 * self.projection.rank else 1.6  # Boosted steps bear less.

    def multiplier(self, penalty: float) -> Matrix | Array:
        return penalty * (self._matrix - self.projection)


class Factored(_HankelPoint):
    """T = H(z) - S, where S has about the rank of Y.

    Each move adds a multiple of Y to S and cuts the rank again. z is then chosen so that the antidiagonal means
    of T stay exact, and the cut disturbs only the part of T that no x-step sees.
    """

    def __init__(self, problem: NuclearProblem, rng: np.random.Generator) -> None:
        self._projector = Projector(problem, rng)
        start = self._projector.first(problem.y0)
        super().__init__(problem, start, start)
        self._low_rank = -1.0 * start

    @property
    def svd(self) -> LowRank:
        return self._projector.svd

    @property
    def stalled(self) -> bool:
        return self._projector.stalled

    def resumed(self, offset: Matrix | Array, svd: LowRank) -> Point:
        self._matrix = offset + self.projection
        if not isinstance(offset, Matrix):
            return Dense(self._problem, self._matrix, self.projection)
        self._projector.resume(svd)
        self._low_rank = -1.0 * thin_svd(next(term for term in summands(self._matrix) if isinstance(term, LowRank)))
        return self

    def moved(self, shrink: float, x: Array, centre: Array) -> Point:
        problem, hankel, y = self._problem, self._problem.structure, self.projection
        step = norm(hankel(x) - y)
        self._projector.review(step)
        if 4 * self._projector.size > min(problem.shape) and 2 * dense_memory(problem) < available_memory():
            return Dense(problem, self._matrix.toarray(), y).moved(shrink, x, centre)

        def keep(values: Array) -> int:
            tails = np.sqrt(np.cumsum(values[::-1] ** 2))
            return int(np.count_nonzero(tails > _TRUNCATION * step))

        self._low_rank = update_svd(shrink * self._low_rank, (self.relaxation - 1 + shrink) * y, keep)
        self._matrix = hankel(centre + hankel.nearest_signal(self._low_rank)) - self._low_rank
        self.projection = self._projector.project(self._matrix)
        return self


class Dense(_HankelPoint):
    """T as an array, where the rank is so high that a full SVD is cheaper."""

    stalled = False
    svd: LowRank

    def resumed(self, offset: Matrix | Array, svd: LowRank) -> Point:
        return Dense(self._problem, dense(offset + self.projection), self.projection)

    def moved(self, shrink: float, x: Array, centre: Array) -> Point:
        hankel = self._problem.structure
        matrix = shrink * self._matrix - (self.relaxation - 1 + shrink) * self.projection
        self._matrix = matrix + hankel(centre - hankel.nearest_signal(matrix))
        self.svd = dense_svd(self._matrix)
        self.projection = project_svd(self.svd, self._problem.sigma)
        return self
