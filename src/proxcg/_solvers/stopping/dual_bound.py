"""What a multiplier proves about the optimum.

With the smooth terms replaced by tangents, which lie below them, the Lagrangian splits into one linear oracle for y
and one conjugate for x. Its minimum is a lower bound on the optimum, for any multiplier at all.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import dense, inner, norm
from ..._linalg.operators import Scaling
from ..setup.blocks import Block, TwoBlocks
from ..state import Tangent
from ..terms import NoSmoothTerm, OracleTerm

_ROUNDING = 2e-15


def tangent_at(block: Block[Any], point: Array) -> Tangent:
    gradient = block.gradient(point) + np.zeros_like(point)
    return Tangent(gradient, block.smooth(point) - inner(gradient, point))


class Dual:
    """The dual function near one iterate."""

    def __init__(
        self, blocks: TwoBlocks, x: Array, x_size: float, multiplier: Array, x_tangent: Tangent, y_tangent: Tangent
    ) -> None:
        self._blocks, self._x, self._x_size, self._multiplier = blocks, x, x_size, multiplier
        self._x_tangent, self._y_tangent = x_tangent, y_tangent
        f = blocks.x.term
        self._knows_conjugate = (
            f.offers.conjugate is not None if f.offers.builtin else callable(getattr(f.term, "lmo", None))
        )

    def bound(self) -> float:
        """A value that the optimum cannot be below, or -inf."""
        bound, operator = self._from_conjugate(), self._blocks.x.operator
        if isinstance(operator.base, Scaling) and operator.base.factor:
            # Here a multiplier can be solved for, to match a subgradient of f. That needs no conjugate.
            point, mismatch = self._stationarity
            matched = self._multiplier - operator(mismatch) / operator.squared_norm
            bound = max(bound, self._lagrangian(point, matched) - self._rounding(self._multiplier))
        return bound

    def separate_bound(self) -> float:
        """The bound at the multiplier zero, where the sides do not see each other. It settles an optimum of 0."""
        x, y = self._blocks.x, self._blocks.y
        x_tangent, y_tangent = (
            tangent.scaled(0.0) if _is_nonnegative(block) else tangent
            for block, tangent in ((x, self._x_tangent), (y, self._y_tangent))
        )
        rest = x_tangent.offset + y_tangent.offset + least(y, y_tangent.gradient)
        if self._knows_conjugate:
            return rest + least(x, x_tangent.gradient)
        point = x.term.prox(self._x, self._step(0.0))
        is_minimiser = np.array_equal(x.term.prox(point, self._step(0.0)), point) and not x_tangent.gradient.any()
        return rest + x.term.inside(point) if is_minimiser else -math.inf

    def estimate(self, length: float) -> tuple[float, float]:
        """For want of a bound: one that holds if a solution lies within ||x|| of x, and the relative dual residual."""
        blocks, (point, mismatch) = self._blocks, self._stationarity
        radius = self._x_size + norm(self._x - point)
        # At a solution every force on x may vanish, so those of the terms on the way there count too.
        multiplier_size = max(norm(self._multiplier), blocks.multiplier_size(length))
        force = max(norm(self._x_tangent.gradient), blocks.x.gain * multiplier_size)
        return self._lagrangian(point, self._multiplier) - norm(mismatch) * radius, norm(mismatch) / (force or 1.0)

    @cached_property
    def _force(self) -> Array:
        return self._blocks.x.operator.adjoint(self._multiplier)

    def _from_conjugate(self) -> float:
        if not self._knows_conjugate:
            return -math.inf
        block, v = self._blocks.x, self._x_tangent.gradient + self._force
        # Where the conjugate is infinite, shrink the multiplier and the tangent into its domain.
        scale = conjugate.scale(-v) if (conjugate := block.term.offers.conjugate) else 1.0
        if scale < 1 and not (scale and _is_nonnegative(block)):
            return -math.inf
        return scale * self._x_tangent.offset + least(block, scale * v) + self._y_part(scale * self._multiplier)

    def _lagrangian(self, x: Array, multiplier: Array) -> float:
        """Its value at x, least over y."""
        block, (gradient, offset) = self._blocks.x, self._x_tangent
        x_part = offset + inner(gradient, x) + block.term.inside(x) + inner(multiplier, block.operator(x))
        return x_part + self._y_part(multiplier)

    def _y_part(self, multiplier: Array) -> float:
        block, (gradient, offset) = self._blocks.y, self._y_tangent
        minimum = least(block, gradient + block.operator.adjoint(multiplier))
        rounding = _ROUNDING * (abs(offset) + abs(minimum)) + self._rounding(multiplier)
        return offset + minimum - inner(multiplier, self._blocks.c) - rounding

    def _rounding(self, multiplier: Array) -> float:
        """What a huge multiplier may add to a bound by cancellation alone."""
        blocks = self._blocks
        return _ROUNDING * norm(multiplier) * (norm(blocks.c) + blocks.x.gain * self._x_size)

    @cached_property
    def _stationarity(self) -> tuple[Array, Array]:
        """A point near x, and a subgradient there of the Lagrangian, which is zero at a solution."""
        gradient = self._x_tangent.gradient
        step = self._step(max(norm(gradient), norm(self._force)))
        v = gradient + self._force
        argument = self._x - step * v
        point = self._blocks.x.term.prox(argument, step)
        return point, v + (argument - point) / step

    def _step(self, force: float) -> float:
        """The step over which a force of this size, or that of f itself, moves x by its own length."""
        size = self._x_size
        return size / (max(force, self._blocks.x.variation(self._x, size) / size) or 1.0)


def least(block: Block[Any], v: Array) -> float:
    """The minimum of <v, .> + term."""
    guard, term = block.term, block.term.term
    if conjugate := guard.offers.conjugate:
        return -conjugate.value(-v)
    atom = dense((guard if isinstance(guard, OracleTerm) else OracleTerm(term, "f")).lmo(v))
    return inner(v, atom) + guard.inside(atom)


def _is_nonnegative(block: Block[Any]) -> bool:
    return isinstance(block.smooth, NoSmoothTerm) or block.smooth.offers.residuals is not None
