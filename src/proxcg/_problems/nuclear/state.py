"""When an iterate of a problem in a nuclear-norm ball counts as a solution."""

import math
from functools import cached_property

from ..._checks import Array
from ..._linalg.lowrank import LowRank
from ..._linalg.matrix import Matrix, norm
from ..._solvers.state import State
from .dual import DualPoint
from .problem import NuclearProblem


class NuclearState(State):
    """An iterate of a method that projects."""

    _problem: NuclearProblem

    def __init__(
        self, problem: NuclearProblem, x: Array, y: Matrix, multiplier: Matrix | Array, guess: Matrix, tol: float
    ) -> None:
        """`guess` has about the leading singular vectors of the multiplier, and `tol` is that of the run."""
        super().__init__(problem, x, y, multiplier)
        self._guess, self._tol = guess, tol

    @cached_property
    def lower_bound(self) -> float:
        # The dual objective is a difference of terms about as large as the misfit of zero.
        slack = 0.05 * self._tol * self.fun / (self._problem.misfit_at_zero or 1)
        return self._dual.bound(self._guess, min(max(slack, 1e-13), 1e-4))

    @cached_property
    def _dual(self) -> DualPoint:
        dual = self._problem.dual_point(self.multiplier)
        return self._problem.improved(dual, self.x, self.y) if self._hopeless(dual) else dual

    def _hopeless(self, dual: DualPoint) -> bool:
        """Whether even the cheap, optimistic estimate of the bound leaves too large a gap."""
        if not (isinstance(self.y, LowRank) and self.y.rank):
            return False
        return self._relative(max(self.fun - dual.estimate(self.y), 0.0)) > self._tol

    def _relative(self, difference: float) -> float:
        # An optimum of zero has no relative error, so a misfit that is zero to the tolerance is held to a floor.
        floor = 1e-3 * self._problem.misfit_at_zero
        return abs(difference) / floor if self.fun < self._tol * floor else super()._relative(difference)

    def _is_solution(self, tol: float) -> bool:
        # Where the constraint is H(x) = Y, this is at least ||H(x)||_* - sigma.
        overshoot = math.sqrt(min(self.y.shape)) * norm(self._residual)
        return (
            overshoot <= 2 * tol * self._problem.sigma
            and self._price <= tol
            and self._bound_is_due()
            and not self._hopeless(self._dual)
            and super()._is_solution(tol)
        )

    def _bound_is_due(self) -> bool:
        """The tests of the bound cost about one iteration, so the longer a run is, the more of them it skips."""
        return self.nit >= 200 or self.nit % (1 + self.nit // 25) == 0
