"""The measures of an iterate of a general problem. All but `feasibility` are taken in the solver's units."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import inner, norm
from ..._linalg.squares import jitter
from ..result import Status
from ..setup.blocks import Block
from ..setup.general import GeneralProblem
from ..state import Iterate, Tangent
from .dual_bound import Bound, Dual, tangent_at
from .rule import Measures, share

CAUTION = 30  # An estimate has to be this much below tol, where a bound has only to meet it.
_ROUNDING = 1e-12  # What has shrunk to this share of its natural size counts as zero.
_NEAR_ZERO = 1e6  # Within this many times its rounding of zero, an objective has no relative error.
_LEAST_LENGTH = 1e-6  # Beside the others, an entry that tends to zero counts as at least this large.
_OVERFLOW = 1e120  # Beyond this, squares will soon be infinite.
_CONTRADICTION = 1e-9  # A bound may exceed the Lagrangian at the iterate by this share of the terms in both.


class GeneralMeasures(Measures):
    """`earlier_peak` is the largest size that Ax and By had before. Without `trust` in the oracles, no bound.

    A bound that is found by iteration may fall short by the share `slack` of the objective.
    """

    _problem: GeneralProblem

    def __init__(
        self, problem: GeneralProblem, iterate: Iterate, nit: int, earlier_peak: float, slack: float, *, trust: bool
    ) -> None:
        super().__init__(problem, iterate, nit)
        self._blocks, self._units = problem.blocks, problem.blocks.units
        self._earlier_peak, self._slack, self._trust = earlier_peak, slack, trust
        if not norm(self.x) < _OVERFLOW:
            self.failure = Status.DIVERGED

    # The iterate in the solver's units.

    @cached_property
    def scaled_x(self) -> Array:
        return self._units.x.to_solver(self.x)

    @cached_property
    def scaled_y(self) -> Array:
        y = self._iterate.y_array
        return self._units.y.to_solver(self._problem.y_array(self.y) if y is None else y)

    @cached_property
    def scaled_multiplier(self) -> Array:
        return self._units.rows.gradient_to_solver(self.multiplier)

    @cached_property
    def scaled_residual(self) -> Array:
        return self._units.rows.to_solver(self.residual)

    @property
    def _variables(self) -> tuple[tuple[Block[Any], Array], ...]:
        return (self._blocks.x, self.scaled_x), (self._blocks.y, self.scaled_y)

    # Sizes.

    @cached_property
    def _size(self) -> float:
        return max(map(norm, map(self._units.rows.to_solver, self.sides)))

    @property
    def peak(self) -> float:
        return max(self._earlier_peak, self._size)

    @property
    def _reached(self) -> float:
        """The size of Ax and By that the data suggest, unless the run has stayed below it, as in a very large dom g."""
        return min(self._blocks.length, self.peak or self._blocks.length)

    @cached_property
    def x_size(self) -> float:
        return self._blocks.x_size(self.scaled_x, self._reached)

    @cached_property
    def _row_rounding(self) -> float:
        return _ROUNDING * max(self._reached, *(block.gain * norm(point) for block, point in self._variables))

    @cached_property
    def _row_sizes(self) -> Array:
        """About |A| |x| + |B| |y| + |c|: the size of each row before its terms cancel."""
        Ax, By = (block.operator(jitter(point.shape) * point) for block, point in self._variables)
        return np.abs(Ax) + np.abs(By) + np.abs(self._blocks.c)

    @cached_property
    def _vanished(self) -> bool:
        """Whether Ax, By and c are all zero but for rounding. Relative to those, no residual would be small."""
        if not self._blocks.is_homogeneous or self._size > self._row_rounding:
            return False
        return self._size <= _ROUNDING * max(self._reached, norm(self._row_sizes))

    def _length(self, block: Block[Any], point: Array) -> float:
        size = min(self._blocks.length, self.peak) if self._vanished else self._size
        return max(norm(point), size / (block.gain or math.inf))

    def _costly_length(self, block: Block[Any], point: Array) -> float:
        """`_length` without the entries that are large but cost nothing, and share no row with one that does."""
        length = self._length(block, point)
        if self._vanished or (slopes := block.slopes) is None:
            return length
        rows = np.abs(block.operator.adjoint(self._row_sizes * jitter(self._row_sizes.shape))) / (block.gain**2 or 1.0)
        costly = norm(slopes * np.maximum(np.abs(point), rows)) * math.sqrt(point.size)
        return min(max(costly, _LEAST_LENGTH * length), length)

    # The constraint.

    @cached_property
    def feasibility(self) -> float:
        if self._vanished:
            return 0.0
        if self._blocks.y.term.offers.spectral and self._blocks.is_homogeneous and not self.sides[0].any():
            # By = 0 has no size of its own, but the entries of a matrix share one unit.
            return share(norm(self.scaled_residual), self._blocks.y.gain * norm(self.y))
        if not self._units.rows:
            return share(norm(self.residual), self._size)
        # The rounding of a row that is zero, but in a large unit, would swamp all the others.
        Ax, By, c = (np.abs(self._units.rows.to_solver(side)) for side in self.sides)
        is_zero = (c == 0) & (np.maximum(Ax, By) <= self._row_rounding)
        return share(norm(np.where(is_zero, 0.0, self.residual)), max(map(norm, self.sides)))

    @property
    def row_feasibility(self) -> float:
        """The residual with each row in its own unit, so that large rows do not hide the violation of small ones."""
        if self._vanished:
            return 0.0
        sizes = sum(block.row_gains * norm(point) for block, point in self._variables) + np.abs(self._blocks.c)
        return norm(self.scaled_residual / np.maximum(sizes, _ROUNDING * self._size)) / math.sqrt(sizes.size)

    @cached_property
    def residual_cost(self) -> float:
        # The multiplier is only an estimate, so its terms are given no chance to cancel.
        cost = inner(np.abs(self.multiplier), np.abs(self.residual))
        return self.relative(cost) if self._has_objective else 0.0

    @property
    def repair_cost(self) -> float:
        """What it might cost to move x or y by the residual. This needs no multiplier, which may be young."""
        length = 0.0 if self._vanished else norm(self.scaled_residual)
        costs = (block.variation(point, length / (block.gain or math.inf)) for block, point in self._variables)
        return self.relative(max(costs))

    # The objective.

    @cached_property
    def _noise(self) -> float:
        """The change of the objective that is lost in rounding. It is what lets an optimum of 0 be reached."""
        noise = self._noise_within(self._length)
        return self._noise_within(self._costly_length) if abs(self.fun) <= _NEAR_ZERO * noise else noise

    @property
    def _has_objective(self) -> bool:
        return bool(self.fun or self._noise)

    def _noise_within(self, length: Callable[[Block[Any], Array], float]) -> float:
        # Looking further than rounding, and scaling back, also sees a minimum that has no slope.
        reach = _ROUNDING if self._vanished else 1e-5
        noise = sum(block.variation(point, reach * length(block, point)) for block, point in self._variables)
        return _ROUNDING / reach * noise if math.isfinite(noise) else 0.0

    @cached_property
    def _tangent_noise(self) -> float:
        """How far a bound falls as the tangents tilt, among the points that `_noise` cannot tell from a minimum."""
        noise = 0.0
        for block, point in self._variables:
            length = norm(block.nearby(point, self._length(block, point)) - point)
            noise += length * norm(block.gradient(block.nearby(point, 1e-9 * length)) - block.gradient(point))
        return noise

    def relative(self, difference: float) -> float:
        """As a share of the objective, or 0 if that is all but zero and the difference is lost in rounding."""
        if abs(self.fun) <= _NEAR_ZERO * self._noise and abs(difference) <= self._noise:
            return 0.0
        return super().relative(difference)

    def gap_to(self, bound: float) -> float:
        is_lost = abs(self.fun) <= self._noise and 0 <= self.fun - bound <= self._tangent_noise
        return 0.0 if is_lost else super().gap_to(bound)

    # Bounds and estimates.

    @cached_property
    def _tangents(self) -> tuple[Tangent, Tangent]:
        x, y = map(tangent_at, self._blocks.both, (self.scaled_x, self.scaled_y), self._iterate.tangents)
        return x, y

    def _dual_within(self, share: float) -> Dual:
        support = self._problem.support(self.scaled_y, share * abs(self.fun) if math.isfinite(self.fun) else 0.0)
        return Dual(self._blocks, self.scaled_x, self.x_size, self.scaled_multiplier, self._tangents, support)

    @cached_property
    def _dual(self) -> Dual:
        return self._dual_within(self._slack)

    @cached_property
    def _cautious_dual(self) -> Dual:
        return self._dual_within(self._slack / CAUTION)

    @cached_property
    def _bound(self) -> Bound:
        """The best bound that does not rest on a user's prox."""
        dual = self._dual
        bounds = [dual.by_conjugate(), *([dual.by_prox()] if self._problem.f.offers.builtin else [])]
        if dual.knows_conjugate and (value := self._bound_at_zero) > -math.inf:
            bounds.append(Bound(value, 0 * self.scaled_multiplier))
        return max(bounds, key=lambda bound: bound.value)

    @property
    def _bound_at_zero(self) -> float:
        is_tight = abs(self.fun) <= self._noise and self.fun - (value := self._dual.at_zero()) <= self._noise
        return value if is_tight else -math.inf

    @cached_property
    def contradicts_oracles(self) -> bool:
        """Whether the bound is above the Lagrangian at this very iterate, as only an inexact oracle can make it."""
        value, multiplier = self._bound
        terms = abs(self.fun) + norm(multiplier) * self._size
        excess = value - self.fun - inner(multiplier, self.scaled_residual)
        return excess > _CONTRADICTION * terms + self._noise and not self._problem.is_start(self.x, self.y)

    @cached_property
    def lower_bound(self) -> float:
        return -math.inf if self.failure or not self._trust or self.contradicts_oracles else self._bound.value

    @property
    def estimated_gap(self) -> float:
        """For want of a bound, how far the optimality conditions are from holding."""
        estimate = self._cautious_dual.estimate(self._problem.natural_x_unit)
        return max(self.gap_to(estimate), self._cautious_dual.residual(self._reached), self.feasibility)

    @property
    def gap_if_prox_is_exact(self) -> float:
        """The gap to a bound that rests on a user's prox."""
        if self._problem.f.offers.builtin:
            return math.inf
        return self.gap_to(max(self._cautious_dual.by_prox().value, self._bound_at_zero))

    @property
    def prox_error(self) -> float:
        """The share of `fun` by which a user's prox is seen to be off near x."""
        f = self._problem.f
        if f.offers.builtin:
            return 0.0
        # An x that was put together from several calls is in the domain only if f is as separable as it seemed.
        outside = norm(self._units.x.to_solver(f.project(self.x) - self.x)) / self.x_size if self._units.x else 0.0
        return max(outside, self.relative(self._cautious_dual.prox_error()) if self._has_objective else 0.0)
