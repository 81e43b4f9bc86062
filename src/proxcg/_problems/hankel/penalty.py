"""The penalty parameter of the multiplier method for Hankel completion. Its unit is 1 / signal."""

import math

import numpy as np

from ..._checks import Array
from ..._linalg.lowrank import LowRank
from ..._linalg.matrix import norm
from .problem import HankelProblem

_OPENING = 20  # Iterations in which the penalty follows the estimate.
_SAMPLES = 2000  # Enough for a median.


class Penalty:
    """First follows an estimate from the sizes of signal and misfit, then balances primal against dual progress.

    Changes come ever more rarely, so the method has ever longer to converge at a fixed penalty.
    """

    def __init__(self, problem: HankelProblem, y: LowRank, beta0: float | None) -> None:
        self._problem = problem
        observed = np.flatnonzero(problem.weights)
        self._sample = observed[:: math.ceil(len(observed) / _SAMPLES)]
        self._unit = problem.weights.sum() / problem.hankel.counts.flat[observed].sum()
        self._estimate = self._estimated(y, problem.nearest_signal(y))
        self._iteration, self._next_review = 0, _OPENING
        self._last_review: tuple[Array, Array] | None = None
        self.value = beta0 or self._estimate

    def adapt(self, y: LowRank, signal: Array, pull: Array) -> float:
        """Update `value` and return the factor by which it grew.

        `signal` and `pull` are the signals nearest to Y and to multiplier / penalty.
        """
        self._iteration += 1
        factor = 1.0
        if 1 < self._iteration < _OPENING:
            self._estimate = self._estimated(y, signal)
            if not 1 / 1.2 < self._estimate / self.value < 1.2:
                factor = min(max(self._estimate / self.value, 1 / 1.5), 1.5)
        elif self._iteration >= self._next_review:
            self._next_review += max(15, self._iteration // 4)
            # A large penalty slows the dual bound, which is the last thing to converge.
            factor = min(self._balancing(signal, self.value * pull), max(3 * self._estimate / self.value, 1 / 2))
        self.value *= factor
        return factor

    def _estimated(self, y: LowRank, signal: Array) -> float:
        """The geometric mean of the curvatures of the two terms: 1 / (typical misfit) and 1 / (typical sample)."""
        problem, sample = self._problem, self._sample
        size = (norm(y) or problem.sigma) / math.sqrt(math.prod(y.shape))
        misfits = np.abs(signal.flat[sample] - problem.data.flat[sample])
        misfit = np.quantile(misfits, 0.5, weights=problem.weights.flat[sample], method="inverted_cdf")
        return 1.2 * self._unit / math.sqrt(size * min(max(misfit, 1e-3 * size), 4 * size))

    def _balancing(self, signal: Array, multiplier: Array) -> float:
        """The factor that goes half way to a penalty at which signal and multiplier / penalty move equally far."""
        last, self._last_review = self._last_review, (signal, multiplier)
        if last is None:
            return 1.0
        primal, dual = norm(self._problem.hankel(signal - last[0])), norm(self._problem.hankel(multiplier - last[1]))
        return min(max(math.sqrt(dual / (self.value * primal)), 1 / 2), 2) if primal and dual else 1.0
