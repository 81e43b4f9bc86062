"""The stopping rule of a general problem."""

import math
from collections.abc import Iterator

from ..._checks import Array
from ..._linalg.matrix import inner
from ..result import Status
from ..setup.general import GeneralProblem
from ..state import Iterate
from .infeasibility import recedes, separates
from .measures import CAUTION, GeneralMeasures
from .rule import Criterion, StoppingRule

_PROX_CAUTION = 3  # The caution for the error of a user's prox, of which spot checks see only a part.
_ANY_SIZE = 1e30  # Where A is zero, the data say nothing of the size of x.
_SLACK = 0.2  # The share of a margin, or of tol, that the iterative bound on an eigenvalue may give away.
_PROX_ERROR = "the error of the prox"


class GeneralRule(StoppingRule[GeneralMeasures]):
    """Stops at a solution, at a proof that there is none, or where a user's prox allows no more."""

    def __init__(self, problem: GeneralProblem, tol: float) -> None:
        super().__init__(tol)
        self._problem, self._peak, self._trust = problem, 0.0, True
        self._diagnosed: GeneralMeasures | None = None
        self._prox_failed_at = math.inf

    def measure(self, iterate: Iterate, nit: int) -> GeneralMeasures:
        return GeneralMeasures(self._problem, iterate, nit, self._peak, _SLACK * self.tol, trust=self._trust)

    def criteria(self, state: GeneralMeasures) -> Iterator[Criterion]:
        is_vouched_for = math.isfinite(state.fun) and not self._problem.is_start(state.x, state.y)
        yield Criterion("feasibility", state.feasibility if is_vouched_for else math.inf)
        yield Criterion("the cost of the residual", state.residual_cost, dear=True)
        yield Criterion("the residual of the small rows", state.row_feasibility, dear=True)
        yield Criterion("the cost of removing the residual", state.repair_cost, dear=True)
        self._trust &= not state.contradicts_oracles
        if state.lower_bound > -math.inf:
            yield Criterion("gap", state.gap, dear=True)
        else:
            if (gap := _PROX_CAUTION * state.gap_if_prox_is_exact) > self.tol:
                gap = min(gap, CAUTION * state.estimated_gap)
            yield Criterion("a cautious estimate of the gap", gap, dear=True)
            yield Criterion(_PROX_ERROR, _PROX_CAUTION * state.prox_error, dear=True)
        yield Criterion("feasibility", math.inf if self._separates(state, state.scaled_residual) else 0.0)

    def review(self, state: GeneralMeasures) -> Status | None:
        self._peak, earlier = state.peak, self._diagnosed or state
        self._diagnosed = earlier
        if self.unmet and self.unmet.name == _PROX_ERROR:  # All else is met. Allow as long again for this.
            self._prox_failed_at = min(self._prox_failed_at, state.nit)
            if state.nit > 10 + 2 * self._prox_failed_at:
                return Status.STALLED
        if not self.tol or state.nit < 10 + 1.25 * earlier.nit:
            return None
        self._diagnosed = state
        directions = state.scaled_residual, state.scaled_multiplier - earlier.scaled_multiplier
        if any(self._separates(state, direction) for direction in directions):
            return Status.INFEASIBLE
        drift = state.scaled_x - earlier.scaled_x
        is_unbounded = all(recedes(self._problem.blocks, state.scaled_x, size, drift) for size in self._x_sizes(state))
        return Status.DIVERGED if is_unbounded else None

    def _separates(self, state: GeneralMeasures, direction: Array) -> bool:
        blocks, x, y = self._problem.blocks, state.scaled_x, state.scaled_y
        if (margin := inner(direction, state.scaled_residual)) <= 0:  # The iterate itself is on the wrong side.
            return False
        support = self._problem.support(y, _SLACK * margin)
        return all(separates(blocks, x, size, y, direction, support) for size in self._x_sizes(state))

    def _x_sizes(self, state: GeneralMeasures) -> Iterator[float]:
        """A certificate reaches a fixed multiple of the size of x, so it must hold at any size of an entry."""
        yield state.x_size
        if not self._problem.blocks.x.gain:
            yield state.x_size * _ANY_SIZE
        elif (factors := self._problem.natural_x_unit.factors) is not None:
            yield state.x_size * factors.max() / factors.min()

    def advice(self, state: GeneralMeasures, status: Status) -> str:
        ran_out = self.tol > 0 and state.nit > 0 and status in (Status.MAX_ITER, Status.MAX_TIME)
        if status is Status.STALLED or (ran_out and _PROX_CAUTION * state.prox_error > self.tol):
            return f"The prox of {self._problem.f.name} is inexact at this tol: make it more accurate, or raise tol."
        if not self._trust or (status is not Status.INTERRUPTED and not state.failure and state.contradicts_oracles):
            return "A dual bound came out above the objective, so an lmo is inexact and no bound is reported."
        if status is Status.CONVERGED and state.lower_bound == -math.inf:
            return "No lower bound is known here, so the optimality conditions were checked instead."
        return ""
