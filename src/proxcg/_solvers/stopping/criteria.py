"""The stopping rule of a general problem, which knows nothing of the problem's scale but what it measures."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..._linalg.matrix import norm
from ..result import Status
from ..setup.blocks import Block
from ..setup.general import GeneralProblem
from ..state import Iterate
from .dual_bound import Dual, tangent_at
from .infeasibility import recedes, separates
from .rule import Criterion, Measures, StoppingRule

_ROUNDING = 1e-12  # What has shrunk to this share of its natural size counts as zero.
_OVERFLOW = 1e120  # Beyond this, squares will soon be infinite.
_CAUTION = 30  # An estimate of the gap has to be this much below tol, where a bound has only to meet it.


class GeneralMeasures(Measures):
    """The measures of an iterate, given the largest size that Ax and By had before it."""

    def __init__(self, problem: GeneralProblem, iterate: Iterate, nit: int, earlier_peak: float) -> None:
        super().__init__(problem, iterate, nit)
        self._blocks, self._earlier_peak = problem.blocks, earlier_peak
        if not norm(self.x) < _OVERFLOW:
            self.failure = Status.DIVERGED

    @cached_property
    def y_array(self) -> Any:
        return self._blocks.y.space.element(self.y) if self._iterate.y_array is None else self._iterate.y_array

    @property
    def _variables(self) -> tuple[tuple[Block[Any], Any], ...]:
        return (self._blocks.x, self.x), (self._blocks.y, self.y_array)

    @cached_property
    def _size(self) -> float:
        return max(map(norm, self.sides))

    @property
    def peak(self) -> float:
        return max(self._earlier_peak, self._size)

    @property
    def _reached(self) -> float:
        """The size of Ax and By that the data suggest, unless the run has stayed below it, as in a very large dom g."""
        return min(self._blocks.length, self.peak or self._blocks.length)

    @cached_property
    def x_size(self) -> float:
        return self._blocks.x_size(self.x, self._reached)

    @cached_property
    def _vanished(self) -> bool:
        """Whether Ax, By and c are all zero but for rounding. Relative to those, no residual would be small."""
        blocks, size = self._blocks, self._size
        natural = max(self._reached, blocks.x.gain * norm(self.x), blocks.y.gain * norm(self.y))
        return size <= _ROUNDING * natural and not blocks.c.any()

    @cached_property
    def feasibility(self) -> float:
        return 0.0 if self._vanished else norm(self.residual) / self._size

    @property
    def row_feasibility(self) -> float:
        """The residual with each row in its own unit, so that large rows do not hide the violation of small ones."""
        x, y = self._blocks.x, self._blocks.y
        units = x.row_gains * norm(self.x) + y.row_gains * norm(self.y) + np.abs(self._blocks.c) + 1e-7 * self._size
        return norm(self.residual / units) / math.sqrt(units.size)

    @cached_property
    def _noise(self) -> float:
        """The change of the objective that is lost in rounding. It is what lets an optimum of 0 be reached."""
        # Looking further than rounding, and scaling back, also sees a minimum that has no slope.
        share = _ROUNDING if self._vanished else 1e-5
        noise = sum(block.variation(point, share * self._length(block, point)) for block, point in self._variables)
        return _ROUNDING / share * noise if math.isfinite(noise) else 0.0

    @cached_property
    def _tangent_noise(self) -> float:
        """How far a bound falls as the tangents tilt, among the points that `_noise` cannot tell from a minimum."""
        noise = 0.0
        for block, point in self._variables:
            length = norm(block.nearby(point, self._length(block, point)) - point)
            noise += length * norm(block.gradient(block.nearby(point, 1e-9 * length)) - block.gradient(point))
        return noise

    def _length(self, block: Block[Any], point: Any) -> float:
        size = min(self._blocks.length, self.peak) if self._vanished else self._size
        return max(norm(point), size / (block.gain or math.inf))

    def relative(self, difference: float) -> float:
        """As a share of the objective, or 0 if that is all but zero and the difference is lost in rounding."""
        if abs(self.fun) <= 1e6 * self._noise and abs(difference) <= self._noise:
            return 0.0
        return super().relative(difference)

    def gap_to(self, bound: float) -> float:
        is_lost = abs(self.fun) <= self._noise and 0 <= self.fun - bound <= self._tangent_noise
        return 0.0 if is_lost else super().gap_to(bound)

    @cached_property
    def residual_cost(self) -> float:
        # The multiplier is only an estimate, so its terms are given no chance to cancel.
        worth = float(np.vdot(np.abs(self.multiplier), np.abs(self.residual)))
        return self.relative(worth) if self.fun or self._noise else 0.0

    @cached_property
    def _dual(self) -> Dual:
        x_tangent = self._iterate.tangents[0] or tangent_at(self._blocks.x, self.x)
        y_tangent = self._iterate.tangents[1] or tangent_at(self._blocks.y, self.y_array)
        return Dual(self._blocks, self.x, self.x_size, self.multiplier, x_tangent, y_tangent)

    @cached_property
    def lower_bound(self) -> float:
        if self.failure:
            return -math.inf
        bound = self._dual.bound()
        if abs(self.fun) <= self._noise and self.fun - (separate := self._dual.separate_bound()) <= self._noise:
            return max(bound, separate)
        return bound

    @property
    def repair_cost(self) -> float:
        """What it might cost to move x or y by the residual: a multiplier_size that needs no multiplier, which may be young."""
        length = norm(self.residual)
        costs = (block.variation(point, length / (block.gain or math.inf)) for block, point in self._variables)
        return self.relative(max(costs))

    def estimated_error(self) -> float:
        """For want of a bound, the largest violation of the optimality conditions."""
        bound, dual_residual = self._dual.estimate(self._reached)
        return max(self.gap_to(bound), dual_residual, self.feasibility)


class GeneralRule(StoppingRule[GeneralMeasures]):
    """Stops at a solution, or at a proof that there is none."""

    def __init__(self, problem: GeneralProblem, tol: float) -> None:
        super().__init__(tol)
        self._problem, self._peak = problem, 0.0
        self._diagnosed: GeneralMeasures | None = None

    def measure(self, iterate: Iterate, nit: int) -> GeneralMeasures:
        return GeneralMeasures(self._problem, iterate, nit, self._peak)

    def criteria(self, state: GeneralMeasures) -> Iterator[Criterion]:
        tol = self.tol
        is_start = self._problem.is_given(state.x) or self._problem.is_given(state.y)  # Only oracles vouch for points.
        yield Criterion("feasibility", math.inf if is_start or not math.isfinite(state.fun) else state.feasibility)
        yield Criterion("the cost of the residual", state.residual_cost, dear=True)
        if state.feasibility > min(tol / 1000, 1e-9):
            yield Criterion("the rows", max(state.row_feasibility, state.repair_cost), dear=True)
        yield Criterion(
            "gap", state.gap if state.lower_bound > -math.inf else _CAUTION * state.estimated_error(), dear=True
        )
        yield Criterion("feasibility", math.inf if self._separates(state, state.residual) else 0.0)

    def review(self, state: GeneralMeasures) -> Status | None:
        self._peak, earlier = state.peak, self._diagnosed or state
        self._diagnosed = earlier
        if not self.tol or state.nit < 10 + 1.25 * earlier.nit:
            return None
        self._diagnosed = state
        if self._separates(state, state.residual) or self._separates(state, state.multiplier - earlier.multiplier):
            return Status.INFEASIBLE
        return Status.DIVERGED if recedes(self._problem.blocks, state.x, state.x_size, state.x - earlier.x) else None

    def _separates(self, state: GeneralMeasures, direction: Any) -> bool:
        return separates(self._problem.blocks, state.x, state.x_size, state.y_array, direction)

    def advice(self, state: GeneralMeasures, status: Status) -> str:
        if status is Status.CONVERGED and state.lower_bound == -math.inf:
            return "No lower bound is known here, so the optimality conditions were checked instead."
        return ""
