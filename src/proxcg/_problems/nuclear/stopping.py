"""When an iterate of a problem in a nuclear-norm ball counts as a solution."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..._checks import Array
from ..._linalg.lowrank import LowRank
from ..._linalg.matrix import inner, norm
from ..._solvers.result import Status
from ..._solvers.state import Iterate
from ..._solvers.stopping.rule import Criterion, Measures, StoppingRule, share
from .dual import DualPoint
from .problem import NuclearProblem

# From a dual point, x, y and a loss of the objective that does not matter, makes a dual point that is at least as good.
Improver: TypeAlias = Callable[[NuclearProblem, DualPoint, Array, LowRank, float], DualPoint]

# A failed test of the gap costs several iterations. The next waits one more for each so many that have run.
_PAUSE_EVERY, _LONGEST_PAUSE = 8, 4
_SPREAD = 0.1  # The share of `tol` that an improver may leave on the table.
ZERO_MISFIT = 1e-3  # A misfit below `tol` times this share of that of x = 0 counts as an optimum of zero.
_NEGLIGIBLE = 1e-9  # A misfit below this share of that of x = 0 is as good as none.
# A rank deserves a remark if its degrees of freedom exceed this share of the samples, or if it is high outright.
_LOOSE, _TRIVIAL_RANK, _HIGH_RANK = 2 / 3, 3, 200
_CLOSE_FIT = 1e-3  # The median misfit, as a share of the median sample.


class PenaltyMeasures(Measures):
    """The measures of an iterate of Algorithm 1."""

    _problem: NuclearProblem

    @cached_property
    def dual(self) -> DualPoint:
        return DualPoint.nearest(self._problem, self._problem.dual_matrix(self.multiplier))

    @cached_property
    def lower_bound(self) -> float:
        return self.dual.bound(self.y, slack=1e-6)

    def relative(self, difference: float) -> float:
        return share(difference, max(abs(self.fun), _NEGLIGIBLE * self._problem.misfit_at_zero))


class PenaltyRule(StoppingRule[PenaltyMeasures]):
    """Nearly feasible, by a margin worth little, and near a bound on the optimum."""

    def __init__(self, problem: NuclearProblem, tol: float) -> None:
        super().__init__(tol)
        self._problem = problem

    def measure(self, iterate: Iterate, nit: int) -> PenaltyMeasures:
        return PenaltyMeasures(self._problem, iterate, nit)

    def criteria(self, state: PenaltyMeasures) -> Iterator[Criterion]:
        yield Criterion("feasibility", state.feasibility)
        yield Criterion("the cost of the residual", state.residual_cost)
        yield Criterion("gap", state.gap, dear=True)


class ProjectionMeasures(PenaltyMeasures):
    """The measures of an iterate of a method that projects. Its multiplier is good enough to refine for `tol`."""

    def __init__(
        self, problem: NuclearProblem, iterate: Iterate, nit: int, tol: float, improve: Improver | None
    ) -> None:
        super().__init__(problem, iterate, nit)
        self._tol, self._improve, self.multiplier_norm = tol, improve, iterate.multiplier_norm

    @cached_property
    def lower_bound(self) -> float:
        return self.__dict__.get("hasty_bound") or self._bound(0.0)

    @cached_property
    def hasty_bound(self) -> float:
        """`lower_bound`, or 0 as soon as that is known to miss `tol`. Most tests fail, and this is soon known."""
        return self._bound(0.0 if self.relative(self.fun) <= self._tol else (1 - self._tol) * self.fun)

    def _bound(self, wanted: float) -> float:
        # The dual objective is a difference of terms about as large as the misfit of zero.
        slack = 0.05 * self._tol * self.fun / (self._problem.misfit_at_zero or 1)
        guess = self.y if self._iterate.multiplier_svd is None else self._iterate.multiplier_svd
        return self._best_dual.bound(guess, min(max(slack, 1e-13), 1e-4), wanted)

    @cached_property
    def _best_dual(self) -> DualPoint:
        if self._improve and self._least_gap(self.dual) > self._tol:
            return self._improve(self._problem, self.dual, self.x, self.y, _SPREAD * self._tol * self.fun)
        return self.dual

    @property
    def slackness(self) -> float:
        """The part of `gap` that comes from S*(L) being no subgradient of the misfit at x. It needs no product."""
        if not self._problem.sigma:
            return 0.0
        return self.relative(self.fun - max(inner(self._problem.data - self.x, self.dual.sums), 0.0))

    @property
    def least_gap(self) -> float:
        """A cheap estimate of `gap`, which errs downward."""
        return self._least_gap(self._best_dual)

    def _least_gap(self, dual: DualPoint) -> float:
        if not (isinstance(self.y, LowRank) and self.y.rank):
            return 0.0
        return self.relative(max(self.fun - dual.estimate(self.y), 0.0))

    @property
    def overshoot(self) -> float:
        """Where the constraint is H(x) = Y, this is at least half of ||H(x)||_* / sigma - 1."""
        return share(math.sqrt(min(self.y.shape)) * norm(self.residual), 2 * self._problem.sigma)

    def relative(self, difference: float) -> float:
        # An optimum of zero has no relative error, so a misfit that is zero to the tolerance is held to a floor.
        floor = ZERO_MISFIT * self._problem.misfit_at_zero
        return abs(difference) / floor if self.fun < self._tol * floor else super().relative(difference)


class ProjectionRule(StoppingRule[ProjectionMeasures]):
    """The tests of `PenaltyRule`, with x itself nearly in the ball."""

    def __init__(self, problem: NuclearProblem, tol: float, improve: Improver | None = None) -> None:
        super().__init__(tol)
        self._problem, self._improve, self._next_dear_test = problem, improve, 0

    def verdict(self, state: ProjectionMeasures, *, last: bool) -> Status | None:
        if state.nit < self._next_dear_test and not last:
            return None
        verdict = super().verdict(state, last=last)
        if self.unmet and self.unmet.dear:
            self._next_dear_test = state.nit + min(state.nit // _PAUSE_EVERY, _LONGEST_PAUSE) + 1
        return verdict

    def measure(self, iterate: Iterate, nit: int) -> ProjectionMeasures:
        return ProjectionMeasures(self._problem, iterate, nit, self.tol, self._improve)

    def criteria(self, state: ProjectionMeasures) -> Iterator[Criterion]:
        yield Criterion("the distance of x from the ball", state.overshoot)
        yield Criterion("the cost of the residual", state.residual_cost)
        yield Criterion("feasibility", state.feasibility)
        yield Criterion("gap", state.slackness)
        yield Criterion("gap", state.least_gap, dear=True)
        yield Criterion("gap", state.gap_to(state.hasty_bound), dear=True)

    def advice(self, state: ProjectionMeasures, status: Status) -> str:
        problem, rank = self._problem, state.y.rank if state.nit and isinstance(state.y, LowRank) else 0
        if state.failure:
            return f"The rank has passed {rank} and is still growing: sigma is probably too large for a low rank."
        observed = problem.weights > 0
        is_loose = rank > _TRIVIAL_RANK and problem.degrees_of_freedom(rank) > _LOOSE * np.count_nonzero(observed)
        if not (is_loose or rank > _HIGH_RANK):
            return ""
        # A high rank may come from too few samples or too small a ball as well. Only a close fit points to sigma.
        data = problem.data[observed]
        if np.median(np.abs(state.x[observed] - data)) <= _CLOSE_FIT * np.median(np.abs(data)):
            return f"y has rank {rank} and follows the samples closely: if they are noisy, sigma is probably too large."
        return f"The rank is {rank}, which is high for so few samples: check the answer on some that were held out."
