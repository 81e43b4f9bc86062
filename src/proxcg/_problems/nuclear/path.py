"""Rough solutions as sigma grows, each started from the last, with some samples hidden from them."""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeAlias

import numpy as np

from ..._checks import Array
from ..._linalg.lowrank import LowRank, leading, zeros
from ..._linalg.matrix import as_matrix, inner
from ..._linalg.spectral import power_step
from ..._solvers.options import Settings
from ..._solvers.state import Iterate
from .augmented import Storage, augmented
from .problem import NuclearProblem

Progress: TypeAlias = tuple[float, int]  # The sigma and the rank of an iteration.

_PARTS = 10  # A fold hides one sample in so many.
_ENOUGH_HIDDEN, _MOST_FOLDS = 40, 5  # Few samples are judged in several folds.
_OUTLIER = 3.0  # In medians. A larger residual counts as this large in the typical one.
_FIRST_TRIPLETS, _FIRST_POWER_STEPS = 10, 3
_FEWEST_ITERATIONS, _MOST_ITERATIONS = 4, 60
# A solve has settled when x moves by this share of the typical residual, and the slope by this share of itself.
# In too large a ball x stands still for a while, and only the falling slope shows that the rank is about to rise.
_SETTLED_MOVE, _SETTLED_SLOPE = 0.03, 0.01
# Once the next singular value of the multiplier is this near to the leading ones, an exact solve finds many more.
_CROWDED = 0.88


@dataclass(frozen=True)
class PathPoint:
    """The rough solutions at one sigma.

    Attributes
    ----------
    iterates : list of Iterate
        One for each fold.
    errors : array
        The moduli of the residuals at the hidden samples.
    residual : float
        The typical one at the others.
    value, slope : float
        The optimal value, which is convex in sigma, and minus its derivative: the spectral norm of the multiplier.
    """

    sigma: float
    iterates: list[Iterate]
    errors: Array
    residual: float
    value: float
    slope: float

    @property
    def rank(self) -> int:
        return max(each.y.rank for each in self.iterates)

    @property
    def is_crowded(self) -> bool:
        """Whether no clear gap parts the singular values that survive the projection from the rest."""
        return not all(_has_gap(each.multiplier_svd, each.y) for each in self.iterates)


class Path:
    """The problem, split into folds that each hide other samples."""

    def __init__(self, problem: NuclearProblem, storage: Storage, settings: Settings) -> None:
        self._problem, self._storage, self._settings = problem, storage, replace(settings, beta0=None)
        observed = settings.rng.permutation(np.flatnonzero(problem.weights))
        if len(observed) < 2:
            raise ValueError("sigma cannot be chosen from a single sample: give one")
        parts = np.array_split(observed, min(_PARTS, len(observed)))
        self._folds = parts[: min(math.ceil(_ENOUGH_HIDDEN / len(parts[0])), _MOST_FOLDS)]
        self._seen = np.sort(observed[len(parts[0]) :])  # By the first fold.

    def origin(self) -> PathPoint:
        """At sigma = 0 the solution is zero, and the multiplier comes from the misfit's subgradient there."""
        whole, iterates = self._problem, []
        nothing = zeros(whole.shape, whole.data.dtype)
        for hidden in self._folds:
            problem = whole.without(hidden, 0.0, nothing)
            multiplier, svd = problem.A(problem.descent_at_zero() / whole.structure.counts), nothing
            matrix = as_matrix(problem.dual_matrix(multiplier))
            for _ in range(_FIRST_POWER_STEPS):
                svd = power_step(matrix, svd.vh, min(_FIRST_TRIPLETS, *whole.shape), self._settings.rng)
            iterates.append(Iterate(0 * whole.data, nothing, multiplier, multiplier_svd=svd))
        return self._point(0.0, iterates, max(each.multiplier_svd.s.max(initial=0.0) for each in iterates))

    def advance(self, start: PathPoint, sigma: float, most_rank: int) -> Generator[Progress, None, PathPoint | None]:
        """Yield after each iteration. Return the point at `sigma`, or None as soon as its rank is too high."""
        iterates = []
        for hidden, last in zip(self._folds, start.iterates, strict=True):
            problem = self._problem.without(hidden, sigma, _predicted(last, sigma))
            run = augmented(problem, self._settings, storage=self._storage, after=last)
            for nit, iterate in enumerate(islice(run, 1, _MOST_ITERATIONS + 1), start=1):
                yield sigma, iterate.y.rank
                previous, last = last, iterate
                if iterate.failure or (nit >= _FEWEST_ITERATIONS and iterate.y.rank > most_rank):
                    return None
                if nit >= _FEWEST_ITERATIONS and self._has_settled(previous, iterate):
                    break
            iterates.append(last)
        return self._point(sigma, iterates, max(map(self._slope, iterates)))

    def _has_settled(self, previous: Iterate, iterate: Iterate) -> bool:
        problem, sample, slope = self._problem, self._problem.median_sample, self._slope(iterate)
        weights, x = problem.weights.flat[sample], iterate.x.flat[sample]
        move = np.average(np.abs(x - previous.x.flat[sample]), weights=weights)
        return bool(
            iterate.y.rank < iterate.multiplier_svd.rank + (iterate.y.rank == min(problem.shape))
            and move <= _SETTLED_MOVE * typical(np.abs(x - problem.data.flat[sample]), weights)
            and abs(slope - self._slope(previous)) <= _SETTLED_SLOPE * slope
        )

    def _slope(self, iterate: Iterate) -> float:
        """At a solution, <L, Y> = ||L||_2 ||Y||_*."""
        sums = self._problem.structure.adjoint(self._problem.dual_matrix(iterate.multiplier))
        return inner(sums, iterate.x) / (iterate.y.s.sum() or math.inf)

    def _point(self, sigma: float, iterates: list[Iterate], slope: float) -> PathPoint:
        problem, data = self._problem, self._problem.data
        folds = zip(iterates, self._folds, strict=True)
        errors = np.concatenate([np.abs(each.x.flat[hidden] - data.flat[hidden]) for each, hidden in folds])
        fitted = data.copy()
        fitted.flat[self._seen] = iterates[0].x.flat[self._seen]
        residual = typical(np.abs(fitted - data).flat[self._seen], problem.weights.flat[self._seen])
        return PathPoint(float(sigma), iterates, errors, residual, problem.misfit(fitted), slope)


def typical(sizes: Array, weights: Array | None = None) -> float:
    """The mean, with outliers capped."""
    if not sizes.any():
        return 0.0
    return float(np.average(np.minimum(sizes, _OUTLIER * np.median(sizes[sizes > 0])), weights=weights))


def _predicted(last: Iterate, sigma: float) -> LowRank:
    """At a fixed multiplier, a larger ball raises all singular values alike. From zero, it adds the oracle's atom."""
    values = last.y.s if last.y.rank else np.zeros(min(last.multiplier_svd.rank, 1))
    return leading(last.multiplier_svd, values + (sigma - values.sum()) / max(len(values), 1))


def _has_gap(svd: LowRank, projection: LowRank) -> bool:
    if not 0 < projection.rank < svd.rank:
        return False
    return bool(svd.s[projection.rank] <= _CROWDED * (svd.s[0] - projection.s[0]))
