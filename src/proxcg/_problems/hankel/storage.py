"""Two ways to keep the matrix T of the multiplier method, and to project it onto the ball."""

import math

import numpy as np

from ..._checks import Array
from ..._linalg.lowrank import LowRank, update_svd
from ..._linalg.matrix import Matrix
from ..._linalg.spectral import dense_svd
from ..._memory import available_memory
from ..._solvers.nuclear import Projector
from ..._solvers.options import Settings
from .admm import dense_memory
from .problem import HankelProblem

_TRUNCATION = 0.3  # The error that cutting the rank of T may make, relative to the step that T has just taken.
_MOST_TRIPLETS = 512  # Beyond this, a problem that is too large to go dense would run for hours.


class Factored:
    """T = H(z) - S, where S has about the rank of Y.

    Each step adds a multiple of Y to S and cuts the rank again. z is then chosen so that the antidiagonal means
    of T stay exact, and the cut disturbs only the part of T that no x-step sees.
    """

    def __init__(self, problem: HankelProblem, settings: Settings) -> None:
        hankel = problem.hankel
        self._problem, self._step, self._saturated_for = problem, math.inf, 0
        self._project = Projector(problem.ball, hankel.output_shape, hankel.dtype, settings.rng)
        self.stalled = False
        guess = settings.y0
        if not isinstance(guess, LowRank) and np.array_equal(settings.x0, problem.data):
            # Zeros in the gaps shrink every tone by the share that is missing.
            guess = guess * (hankel.counts.sum() / hankel.counts[problem.weights > 0].sum())
        for _ in range(2):
            self.projection = self._project(guess)
        self.matrix: Matrix = self.projection
        self._low_rank = -1.0 * self.projection

    @property
    def svd(self) -> LowRank:
        return self._project.svd

    def moved(self, factor: float, low_rank: LowRank, centre: Array, step: float) -> "Factored | Dense":
        """factor * T - low_rank, plus the Hankel matrix that makes `centre` its nearest signal."""
        problem, project = self._problem, self._project
        # The first iterations project noise as well. More triplets pay only once progress has slowed.
        self._saturated_for = self._saturated_for + 1 if project.saturated else 0
        if self._saturated_for >= 3 and step > 0.8 * self._step:
            self._saturated_for = 1
            project.widen()
        self._step = step
        if 4 * project.size > min(low_rank.shape) and 2 * dense_memory(problem) < available_memory():
            return Dense(problem, self.matrix.toarray()).moved(factor, low_rank, centre, step)
        each_triplet = 8 * sum(low_rank.shape) * low_rank.dtype.itemsize
        if project.size > min(_MOST_TRIPLETS, available_memory() / 2 / each_triplet):
            project.size, self.stalled = project.svd.rank, True

        def keep(values: Array) -> int:
            tails = np.sqrt(np.cumsum(values[::-1] ** 2))
            return int(np.count_nonzero(tails > _TRUNCATION * step))

        self._low_rank = update_svd(factor * self._low_rank, low_rank, keep)
        self.matrix = problem.hankel(centre + problem.nearest_signal(self._low_rank)) - self._low_rank
        self.projection = project(self.matrix)
        return self


class Dense:
    """T as an array, where the rank is so high that a full SVD is cheaper."""

    stalled = False

    def __init__(self, problem: HankelProblem, matrix: Array) -> None:
        self._problem, self.matrix = problem, matrix

    def moved(self, factor: float, low_rank: LowRank, centre: Array, step: float) -> "Dense":
        """As `Factored.moved`."""
        problem = self._problem
        matrix = factor * self.matrix - low_rank
        self.matrix = matrix + problem.hankel(centre - problem.nearest_signal(matrix))
        self.svd = dense_svd(self.matrix)
        self.projection = problem.ball._project(self.svd)
        return self
