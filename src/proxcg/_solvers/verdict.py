"""The stopping rule of a general problem, which knows nothing of the problem's scale but what it measures."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from .._linalg.matrix import dense, norm
from .certificates import recedes, separates
from .duality import Dual, Tangent, tangent_at
from .problem import Problem
from .result import Status
from .state import State
from .survey import Side, Survey

_ROUNDING = 1e-12  # What has shrunk to this share of its natural size counts as zero.
_OVERFLOW = 1e120  # Beyond this, squares will soon be infinite.
_CAUTION = 30  # An estimate of the gap has to be this much below tol, where a bound has only to meet it.


def make_state(problem: Problem, x: Any, y: Any, multiplier: Any) -> State:
    """An iterate of any problem, general or structured."""
    return (State if problem._survey is None else GeneralState)(problem, x, y, multiplier)


class GeneralState(State):
    """An iterate whose elements are arrays, or can be made so."""

    _tangents: tuple[Tangent | None, Tangent | None] = None, None  # A method may know better ones than those here.

    def __init__(self, problem: Problem, x: Any, y: Any, multiplier: Any) -> None:
        assert problem._survey is not None
        super().__init__(problem, x, y, multiplier)
        self._survey: Survey = problem._survey
        if not norm(x) < _OVERFLOW:
            self._failure = Status.DIVERGED

    @cached_property
    def _dense_y(self) -> Any:
        return dense(self.y)

    @property
    def _variables(self) -> tuple[tuple[Side[Any], Any], ...]:
        return (self._survey.x, self.x), (self._survey.y, self._dense_y)

    @cached_property
    def _size(self) -> float:
        size = max(map(norm, self._sides))
        self._survey.peak = max(self._survey.peak, size)
        return size

    @cached_property
    def _vanished(self) -> bool:
        """Whether Ax, By and c are all zero but for rounding. Relative to those, no residual would be small."""
        survey, size = self._survey, self._size
        natural = max(survey.reached, survey.x.gain * norm(self.x), survey.y.gain * norm(self.y))
        return size <= _ROUNDING * natural and not survey.c.any()

    @cached_property
    def feasibility(self) -> float:
        return 0.0 if self._vanished else norm(self._residual) / self._size

    @property
    def _row_feasibility(self) -> float:
        """The residual with each row in its own unit, so that large rows do not hide the violation of small ones."""
        x, y = self._survey.x, self._survey.y
        units = x.row_gains * norm(self.x) + y.row_gains * norm(self.y) + np.abs(self._survey.c) + 1e-7 * self._size
        return norm(self._residual / units) / math.sqrt(units.size)

    @cached_property
    def _noise(self) -> float:
        """The change of the objective that is lost in rounding. It is what lets an optimum of 0 be reached."""
        # Looking further than rounding, and scaling back, also sees a minimum that has no slope.
        share = _ROUNDING if self._vanished else 1e-5
        noise = sum(side.variation(point, share * self._length(side, point)) for side, point in self._variables)
        return _ROUNDING / share * noise if math.isfinite(noise) else 0.0

    @cached_property
    def _tangent_noise(self) -> float:
        """How far a bound falls as the tangents tilt, among the points that `_noise` cannot tell from a minimum."""
        noise = 0.0
        for side, point in self._variables:
            length = norm(side.nearby(point, self._length(side, point)) - point)
            noise += length * norm(side.gradient(side.nearby(point, 1e-9 * length)) - side.gradient(point))
        return noise

    def _length(self, side: Side[Any], point: Any) -> float:
        size = min(self._survey.length, self._survey.peak) if self._vanished else self._size
        return max(norm(point), size / (side.gain or math.inf))

    def _relative(self, difference: float) -> float:
        """As a share of the objective, or 0 if that is all but zero and the difference is lost in rounding."""
        if abs(self.fun) <= 1e6 * self._noise and abs(difference) <= self._noise:
            return 0.0
        return super()._relative(difference)

    def _gap_to(self, bound: float) -> float:
        is_lost = abs(self.fun) <= self._noise and 0 <= self.fun - bound <= self._tangent_noise
        return 0.0 if is_lost else super()._gap_to(bound)

    @cached_property
    def _price(self) -> float:
        # The multiplier is only an estimate, so its terms are given no chance to cancel.
        worth = float(np.vdot(np.abs(self.multiplier), np.abs(self._residual)))
        return self._relative(worth) if self.fun or self._noise else 0.0

    @cached_property
    def _dual(self) -> Dual:
        x_tangent = self._tangents[0] or tangent_at(self._survey.x, self.x)
        y_tangent = self._tangents[1] or tangent_at(self._survey.y, self._dense_y)
        return Dual(self._survey, self.x, self.multiplier, x_tangent, y_tangent)

    @cached_property
    def lower_bound(self) -> float:
        if self._failure:
            return -math.inf
        bound = self._dual.bound()
        if abs(self.fun) <= self._noise and self.fun - (separate := self._dual.separate_bound()) <= self._noise:
            return max(bound, separate)
        return bound

    @property
    def _repair_cost(self) -> float:
        """What it might cost to move x or y by the residual: a price that needs no multiplier, which may be young."""
        length = norm(self._residual)
        costs = (side.variation(point, length / (side.gain or math.inf)) for side, point in self._variables)
        return self._relative(max(costs))

    def _is_solution(self, tol: float) -> bool:
        given_x, given_y = self._problem._given
        if self._failure or self.x is given_x or self.y is given_y:  # Only oracles vouch for points.
            return False
        if not (self.feasibility <= tol and math.isfinite(self.fun)):
            return False
        if self.nit < self._survey.next_test and "lower_bound" not in vars(self):
            return False
        error = self._error(tol)
        # These tests can cost several iterations, so the further off this iterate is, the later the next.
        self._survey.next_test = self.nit * (1 + 0.05 * min(math.log10(max(error / tol, 1)), 2))
        return error <= tol and not separates(self._survey, self.x, self._dense_y, self._residual)

    def _error(self, tol: float) -> float:
        """The largest of the dearer measures, or the first one found to exceed `tol`."""
        if self._price > tol:
            return self._price
        if self.feasibility > min(tol / 1000, 1e-9) and (error := max(self._row_feasibility, self._repair_cost)) > tol:
            return error
        if self.lower_bound > -math.inf:
            return self.gap
        bound, dual_residual = self._dual.estimate()
        if (error := _CAUTION * max(self._gap_to(bound), dual_residual, self.feasibility)) <= tol:
            self._advice = "No lower bound is known here, so the optimality conditions were checked instead."
        return error

    def _diagnose(self, earlier: State) -> Status | None:
        for direction in (self._residual, self.multiplier - earlier.multiplier):
            if separates(self._survey, self.x, self._dense_y, direction):
                return Status.INFEASIBLE
        return Status.DIVERGED if recedes(self._survey, self.x, self.x - earlier.x) else None
