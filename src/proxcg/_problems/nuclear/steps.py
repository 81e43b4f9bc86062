"""How the multiplier method chooses the lengths of its steps."""

import math

import numpy as np

from ..._checks import Array
from ..._linalg.lowrank import LowRank
from ..._linalg.matrix import inner, norm
from .problem import NuclearProblem

_SPREADS = 3.0  # The most that the typical sample counts for, in standard deviations.
_OPENING = 20  # Iterations in which the penalty follows the estimate.
# An unstable boost sets a ceiling at this share of itself. That recovers by so much a step, for about so many steps.
_RETREAT, _RECOVERY, _SETTLING = 0.7, 0.12, 100


def estimated_penalty(problem: NuclearProblem, y: LowRank, signal: Array) -> float:
    """The geometric mean of the curvatures of the two terms: 1 / (typical misfit) and 1 / (typical sample)."""
    sample, size = problem.median_sample, (norm(y) or problem.sigma) / math.sqrt(math.prod(y.shape))
    misfits = np.abs(signal.flat[sample] - problem.data.flat[sample])
    misfit = np.quantile(misfits, 0.5, weights=problem.weights.flat[sample], method="inverted_cdf")
    size = min(size, max(_SPREADS * problem.spread, misfit))  # A large mean is found at any penalty.
    return problem.penalty_unit / math.sqrt(size * min(max(misfit, 1e-3 * size), 4 * size))


class Penalty:
    """The penalty parameter, whose unit is 1 / signal.

    It first follows an estimate from the sizes of signal and misfit, and then balances primal against dual progress.
    Changes come ever more rarely, so the method has ever longer to converge at a fixed penalty.
    """

    def __init__(self, problem: NuclearProblem, y: LowRank, beta0: float | None) -> None:
        self._problem = problem
        self._estimate = estimated_penalty(problem, y, problem.structure.nearest_signal(y))
        self._iteration, self._next_review = 0, _OPENING
        self._last_review: tuple[int, Array, Array] | None = None
        self.value = beta0 or self._estimate

    def adapt(self, y: LowRank, signal: Array, pull: Array) -> float:
        """Update `value` and return the factor by which it grew.

        `signal` and `pull` are the signals nearest to Y and to multiplier / penalty.
        """
        self._iteration += 1
        factor = 1.0
        if 1 < self._iteration < _OPENING:
            self._estimate = estimated_penalty(self._problem, y, signal)
            if not 1 / 1.2 < self._estimate / self.value < 1.2:
                factor = min(max(self._estimate / self.value, 1 / 1.5), 1.5)
        elif self._iteration >= self._next_review:
            self._next_review += max(15, self._iteration // 4)
            # A large penalty slows the dual bound, which is the last thing to converge.
            factor = min(self._balancing(y, signal, self.value * pull), max(2 * self._estimate / self.value, 1 / 2))
        self.value *= factor
        return factor

    def _balancing(self, y: LowRank, signal: Array, multiplier: Array) -> float:
        """The factor that goes half way to a penalty at which Y and multiplier / penalty move equally far."""
        last, self._last_review = self._last_review, (self._iteration, signal, multiplier)
        if last is None:
            return 1.0
        problem, (then, old_signal, old_multiplier) = self._problem, last
        primal = norm(problem.structure(signal - old_signal))
        # The part of the multiplier that no signal shows moves by the residual in each iteration.
        drift = (self._iteration - then) * norm(problem.A(signal) + problem.B(y))
        dual = math.hypot(norm(problem.structure(multiplier - old_multiplier)) / self.value, drift)
        return min(max(math.sqrt(dual / primal), 1 / 2), 2) if primal and dual else 1.0


class Boost:
    """The factor by which the step on the misfit's subgradient exceeds that of ADMM.

    ADMM's step is safe even if every sample answers it. But the subgradient of most samples is stuck at its limit,
    and a matrix of low rank feels only the average of many. So the step may grow until about half as much answers
    it, or until a single sample could move Y. It backs off when primal and dual steps start to feed each other.
    """

    def __init__(self, problem: NuclearProblem) -> None:
        self._problem, self._counts = problem, problem.structure.counts
        self._ceiling, self._response, self._steps = math.inf, 1.0, 0
        self.value = 1.0

    def clipped(self, slopes: Array) -> Array:
        """The nearest subgradients of the misfit, each divided by its sample's count."""
        kept = self._problem.clipping(self._counts * slopes)
        self._response = self._problem.response(kept)
        return kept * slopes

    def adapt(self, rank: int, primal_step: Array, dual_step: Array) -> None:
        """Update `value` after a step. `dual_step` is divided by the penalty."""
        weighted = self._counts * dual_step
        length = inner(self._counts * primal_step, primal_step) + inner(weighted, dual_step) / self.value
        # The convergence proof for primal-dual steps needs 2 <primal, dual> below their length.
        feeding = self.value > 1 and 2 * inner(weighted, primal_step) > 0.6 * length
        self._steps += 1
        # The ceiling recovers ever more slowly, so that a long run settles at a boost that is stable.
        recovery = 1 + _RECOVERY / (1 + (self._steps / _SETTLING) ** 2)
        self._ceiling = _RETREAT * self.value if feeding else self._ceiling * recovery
        affordable = 0.5 / self._response if self._response else math.inf
        steady = self._problem.unknowns / (5 * self._problem.degrees_of_freedom(rank) + 1)
        self.value = max(min(affordable, 1.5 * self.value, self._ceiling, steady), 1.0)
