"""The multiplier method on a factor of y, after Burer and Monteiro. Conditional-gradient steps raise the rank."""

import math
import time
from collections.abc import Iterator
from itertools import count

import numpy as np

from ..._linalg.matrix import norm
from ..options import Settings
from ..state import Iterate
from ..stopping.measures import CAUTION, GeneralMeasures
from .lagrangian import Lagrangian, Point
from .lbfgs import LBFGS
from .penalty import Penalty
from .preconditioner import preconditioner
from .problem import FactoredProblem
from .rank import RankControl

_FIRST_RANK = 12
_FIRST_STEPS, _MORE_STEPS, _MOST_STEPS = 20, 4, 200  # An iteration's limit. Early subproblems deserve few steps.
_LEAST_STEPS = 4
# A subproblem is solved when its gradient is this share of what the next multiplier will add to it. Once the
# constraint holds the second applies, since only the gap is left, and it is descent that closes that.
_SETTLED, _POLISHED = 0.3, 0.05
_MINOR, _MAJOR = 0.1, 0.5  # With these shares of the curvature, the penalty is not, or is, what slows the descent.
_AMPLE = 10  # A constraint that holds to so much better than tol can spare some of its penalty.


def factored(problem: FactoredProblem, settings: Settings) -> Iterator[Iterate]:
    """Each iteration descends in the factor, and then updates the multiplier, the penalty and the rank."""
    yield Iterate(problem.x0, problem.y0, np.zeros_like(problem.c))
    blocks, lifting, tol = problem.blocks, problem.lifting, settings.tol
    x, multiplier = blocks.x.term.project(blocks.units.x.to_solver(problem.x0)), np.zeros_like(blocks.c)
    factor = lifting.start(problem.start, _FIRST_RANK, settings.rng)
    penalty, descent = Penalty(blocks, settings.beta0), _Descent(problem.deadline)
    rank, error = RankControl(lifting, settings.rng, problem.deadline), math.inf
    for nit in count(1):
        lagrangian = Lagrangian(blocks, lifting, x, multiplier, penalty.of_rows)
        first, enough = lagrangian(factor), _SETTLED if error > tol else _POLISHED
        here = descent.run(lagrangian, first, min(_FIRST_STEPS + _MORE_STEPS * nit, _MOST_STEPS), enough)
        x, multiplier, residual = here.response.x, here.response.multiplier, here.response.residual
        yield (iterate := _reported(problem, here))

        state = GeneralMeasures(problem, iterate, nit, 0.0, 0.0, trust=True)
        error = max(state.feasibility, state.residual_cost, state.row_feasibility, state.repair_cost)
        share, is_settled = lagrangian.share_of_penalty(first, here), descent.lag <= enough
        if (is_settled and error > tol / CAUTION) or (share < _MINOR and error > tol):
            penalty.raise_if_slow(residual, in_users_units=error == state.feasibility)
        elif (descent.lag > 1 and share > _MAJOR) or (not is_settled and error < tol / _AMPLE):
            penalty.lower()
        penalty.last_residual = residual

        method = descent.method
        factor = rank.adapted(lagrangian, here, descent.steps, method.step_size, tol * abs(state.fun))
        method.precondition = preconditioner(factor, lifting.size, rank.stiffness, method.step_size)
        if factor is not here.point:
            method.forget()


class _Descent:
    """Minimises one subproblem after another.

    Attributes
    ----------
    steps : int
        Those taken on the last.
    lag : float
        The gradient that was left, over what the next multiplier will add to it.
    """

    def __init__(self, deadline: float) -> None:
        self.method: LBFGS[Point] = LBFGS()
        self.steps, self.lag, self._deadline = 0, 0.0, deadline
        self._gain = 0.0  # From a change of the multiplier to that of the gradient. It costs a product to find.

    def run(self, lagrangian: Lagrangian, here: Point, limit: int, enough: float) -> Point:
        """Step until the `lag` is small `enough`."""
        self.steps = 0
        while self.steps < limit and (not self.steps or time.perf_counter() < self._deadline):
            if lagrangian.is_stationary(here) or (there := self.method.step(lagrangian, here)) is None:
                self.lag = 0.0
                return here
            here, self.steps = there, self.steps + 1
            if self.steps >= _LEAST_STEPS and (change := norm(lagrangian.change(here))):
                seems_settled = not self._gain or norm(here.gradient) <= enough * self._gain * change
                if seems_settled and self._measure(lagrangian, here) <= enough:
                    return here
        self._measure(lagrangian, here)
        return here

    def _measure(self, lagrangian: Lagrangian, here: Point) -> float:
        change = lagrangian.change(here)
        if added := norm(lagrangian.gradient_of(change, here)):
            self._gain, self.lag = added / norm(change), norm(here.gradient) / added
        else:  # Either y cannot help the constraint, or there is no violation to compare with.
            self._gain, self.lag = 0.0, 0.0 if change.any() else 1.0
        return self.lag


def _reported(problem: FactoredProblem, here: Point) -> Iterate:
    """In the user's units."""
    blocks, response = problem.blocks, here.response
    x_unit, _, rows = blocks.units
    return Iterate(
        x_unit.to_user(response.x),
        problem.lifting.matrix(here.point),
        rows.gradient_to_user(response.multiplier),
        images=(rows.to_user(blocks.x.operator(response.x)), rows.to_user(blocks.y.operator(response.z))),
        y_array=response.z,
    )
