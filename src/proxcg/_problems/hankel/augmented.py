"""The multiplier method for Hankel completion, with no dense matrix. The paper's theorem does not cover it.

It is the paper's ADMM, over-relaxed and written for the single matrix T = Y + multiplier / penalty:

    Y = the projection of T onto the ball
    x = the x-step from Y - (T - Y)
    T = T + relaxation * (H(x) - Y)

T only ever gains Hankel and low-rank matrices, so it is stored as one of each.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..._checks import Array
from ..._linalg.lowrank import LowRank, update_svd
from ..._linalg.matrix import Matrix, norm
from ..._linalg.spectral import dense_svd
from ..._memory import available_memory
from ..._solvers.nuclear import Projector
from ..._solvers.options import Settings
from ..._solvers.result import Status
from .admm import dense_memory
from .penalty import Penalty
from .problem import HankelProblem, HankelState

_RELAXATION = 1.7
_TRUNCATION = 0.3  # The error that cutting the rank of T may make, relative to the step that T has just taken.
_MOST_TRIPLETS = 512  # Beyond this, a problem that is too large to go dense would run for hours.


def augmented(problem: HankelProblem, settings: Settings) -> Iterator[HankelState]:
    """Yield the iterates. Their x is the signal nearest to Y, which settles long before the x-step does."""
    yield HankelState(problem, settings.x0, settings.y0, 0 * settings.y0, settings.y0, settings.tol)
    while not (problem.sigma and problem.misfit_at_zero):  # Zero is the solution, and there is no scale to work at.
        zero = problem.hankel(np.zeros_like(problem.data))
        yield HankelState(problem, zero.signal, zero, zero, zero, settings.tol)

    point: _Factored | _Dense = _Factored(problem, settings)
    y = point.projection
    centre = signal = problem.nearest_signal(y)  # `centre` is the signal nearest to T.
    penalty = Penalty(problem, y, settings.beta0)
    while True:
        shrink = 1 / penalty.adapt(y, signal, centre - signal)  # Shrinking T - Y keeps the multiplier as it is.
        x = problem.x_step(signal - shrink * (centre - signal), penalty.value)
        residual = norm(problem.hankel(x) - y)
        weight = _RELAXATION - 1 + shrink
        centre = shrink * centre + _RELAXATION * x - weight * signal
        point = point.moved(shrink, weight * y, centre, residual)
        y = point.projection
        signal = problem.nearest_signal(y)

        state = HankelState(problem, signal, y, penalty.value * (point.matrix - y), point.svd, settings.tol)
        state._advice = _advice(problem, y.rank, point.stalled)
        state._failure = Status.STALLED if point.stalled else None
        yield state


class _Factored:
    """T = H(z) - S, where S has about the rank of Y.

    Each step adds a multiple of Y to S and cuts the rank again. z is then chosen so that the antidiagonal means
    of T stay exact, and the cut disturbs only the part of T that no x-step sees.
    """

    def __init__(self, problem: HankelProblem, settings: Settings) -> None:
        hankel = problem.hankel
        self._problem, self._residual, self._saturated_for = problem, math.inf, 0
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

    def moved(self, factor: float, low_rank: LowRank, centre: Array, residual: float) -> "_Factored | _Dense":
        """factor * T - low_rank, plus the Hankel matrix that makes `centre` its nearest signal."""
        problem, project = self._problem, self._project
        # The first iterations project noise as well. More triplets pay only once progress has slowed.
        self._saturated_for = self._saturated_for + 1 if project.saturated else 0
        if self._saturated_for >= 3 and residual > 0.8 * self._residual:
            self._saturated_for = 1
            project.widen()
        self._residual = residual
        if 4 * project.size > min(low_rank.shape) and 2 * dense_memory(problem) < available_memory():
            return _Dense(problem, self.matrix.toarray()).moved(factor, low_rank, centre, residual)
        each_triplet = 8 * sum(low_rank.shape) * low_rank.dtype.itemsize
        if project.size > min(_MOST_TRIPLETS, available_memory() / 2 / each_triplet):
            project.size, self.stalled = project.svd.rank, True

        def keep(values: Array) -> int:
            tails = np.sqrt(np.cumsum(values[::-1] ** 2))
            return int(np.count_nonzero(tails > _TRUNCATION * residual))

        self._low_rank = update_svd(factor * self._low_rank, low_rank, keep)
        self.matrix = problem.hankel(centre + problem.nearest_signal(self._low_rank)) - self._low_rank
        self.projection = project(self.matrix)
        return self


class _Dense:
    """T as an array, where the rank is so high that a full SVD is cheaper."""

    stalled = False

    def __init__(self, problem: HankelProblem, matrix: Array) -> None:
        self._problem, self.matrix = problem, matrix

    def moved(self, factor: float, low_rank: LowRank, centre: Array, residual: float) -> "_Dense":
        """As `_Factored.moved`."""
        problem = self._problem
        matrix = factor * self.matrix - low_rank
        self.matrix = matrix + problem.hankel(centre - problem.nearest_signal(matrix))
        self.svd = dense_svd(self.matrix)
        self.projection = problem.ball._project(self.svd)
        return self


def _advice(problem: HankelProblem, rank: int, stalled: bool) -> str:
    if stalled:
        return f"The rank has passed {rank} and is still growing: sigma is probably too large."
    if rank > max(3, min(np.count_nonzero(problem.weights) / 3, 200)):
        return f"The solution has rank {rank} and fits the noise: sigma is probably too large."
    return ""
