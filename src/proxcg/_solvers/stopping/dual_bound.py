"""What a multiplier proves about the optimum.

With the smooth terms replaced by tangents, which lie below them, the Lagrangian splits into one linear oracle for y
and one conjugate for x. Its minimum is a lower bound on the optimum, for any multiplier at all.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import inner, norm
from ..._linalg.units import Unit
from ..setup.blocks import Block, TwoBlocks
from ..state import Tangent
from ..terms import NoSmoothTerm, least

_ROUNDING = 2e-15
_PROX_ROUNDING = 1e-12  # An exact prox still loses digits over the longest of the steps below.
# A user's prox is tried at these multiples of the natural step, and of the subgradient.
_STEPS, _TILTS = 10.0 ** np.arange(-6, 3), (0.7, 1.0, 1.3)


def tangent_at(block: Block[Any], point: Array, known: Tangent | None) -> Tangent:
    """The tangent at a point, or the one that the method knows, in the block's units."""
    if known:
        return Tangent(block.term.unit.gradient_to_solver(known.gradient), known.offset)
    gradient = block.gradient(point) + np.zeros_like(point)
    return Tangent(gradient, block.smooth(point) - inner(gradient, point))


class Bound(NamedTuple):
    """The least value of the Lagrangian at `multiplier`."""

    value: float
    multiplier: Array


class Dual:
    """The dual function near one iterate. `x_size` is the norm of x, or what the data suggest if that is larger.

    `support(v)` is a lower bound on <v, y> + g(y).
    """

    def __init__(
        self,
        blocks: TwoBlocks,
        x: Array,
        x_size: float,
        multiplier: Array,
        tangents: tuple[Tangent, Tangent],
        support: Callable[[Array], float],
    ) -> None:
        self._blocks, self._x, self._x_size, self._multiplier = blocks, x, x_size, multiplier
        self._x_tangent, self._y_tangent, self._support = *tangents, support
        self._f = blocks.x.term
        self.knows_conjugate = bool(self._f.offers.conjugate or self._f.as_oracle())

    def by_conjugate(self) -> Bound:
        """The bound from the conjugate of f, or from its linear oracle. Its value may be -inf."""
        block, v = self._blocks.x, self._x_gradient
        # Where the conjugate is infinite, shrink the multiplier and the tangent into its domain.
        scale = conjugate.scale(self._f.unit.gradient_to_user(-v)) if (conjugate := self._f.offers.conjugate) else 1.0
        if not self.knows_conjugate or (scale < 1 and not (scale and _is_nonnegative(block))):
            return Bound(-math.inf, self._multiplier)
        multiplier = scale * self._multiplier
        return Bound(scale * self._x_tangent.offset + least(self._f, scale * v) + self._y_part(multiplier), multiplier)

    def by_prox(self) -> Bound:
        """With a number as A, a multiplier can be solved for that matches a subgradient. This trusts the prox of f."""
        operator = self._blocks.x.operator
        if not operator.factor:
            return Bound(-math.inf, self._multiplier)
        point, mismatch = self._stationarity
        matched = self._multiplier - operator(mismatch) / abs(operator.factor) ** 2
        return Bound(self._lagrangian(point, matched) - self._rounding(self._multiplier), matched)

    def at_zero(self) -> float:
        """The bound at the multiplier zero, where the blocks do not see each other. It settles an optimum of 0.

        Without a conjugate, this trusts the prox of f.
        """
        x, y = self._blocks.x, self._blocks.y
        x_tangent, y_tangent = (
            tangent.scaled(0.0) if _is_nonnegative(block) else tangent
            for block, tangent in ((x, self._x_tangent), (y, self._y_tangent))
        )
        rest = x_tangent.offset + y_tangent.offset + self._support(y_tangent.gradient)
        if self.knows_conjugate:
            return rest + least(self._f, x_tangent.gradient)
        point = self._f.prox(self._x, self._step(0.0))
        is_minimiser = np.array_equal(self._f.prox(point, self._step(0.0)), point) and not x_tangent.gradient.any()
        return rest + self._f.inside(point) if is_minimiser else -math.inf

    def estimate(self, natural: Unit) -> float:
        """A bound that holds if a solution lies within ||x|| of x, in the solver's units and in the `natural` ones."""
        point, mismatch = self._stationarity
        shortfall = norm(mismatch) * (self._x_size + norm(self._x - point))
        if natural:
            shortfall = max(shortfall, norm(natural.gradient_to_solver(mismatch)) * norm(natural.to_solver(self._x)))
        return self._lagrangian(point, self._multiplier) - shortfall

    def residual(self, length: float) -> float:
        """The violation of the optimality condition for x, relative to the terms that should cancel in it."""
        blocks, (_, mismatch) = self._blocks, self._stationarity
        # At a solution all those terms may vanish, so their size within `length` of the origins counts too.
        multiplier_size = max(norm(self._multiplier), blocks.multiplier_size(length))
        slope = blocks.x.variation(blocks.x.origin, self._x_size) / self._x_size if not blocks.x.gain else 0.0
        return norm(mismatch) / (max(norm(self._x_tangent.gradient), blocks.x.gain * multiplier_size, slope) or 1.0)

    def prox_error(self) -> float:
        """How far f falls below the tangent that its prox implies near x, at other answers of that prox.

        An exact prox gives 0. One that stops early gives different answers for different steps, and is caught by them.
        """
        point, mismatch = self._stationarity
        subgradient, value = mismatch - self._x_gradient, self._f.inside(point)
        error = 0.0
        for step in self._step(norm(subgradient)) * _STEPS:
            for tilt in _TILTS:
                other = self._f.prox(point + step * tilt * subgradient, step)
                rise = inner(subgradient, other - point)
                rounding = _PROX_ROUNDING * (abs(value) + abs(rise) + norm(subgradient) * self._x_size)
                error = max(error, value + rise - self._f.inside(other) - rounding)
        return error

    @cached_property
    def _adjoint_multiplier(self) -> Array:
        return self._blocks.x.operator.adjoint(self._multiplier)

    @cached_property
    def _x_gradient(self) -> Array:
        """The gradient in x of the Lagrangian without f."""
        return self._x_tangent.gradient + self._adjoint_multiplier

    def _lagrangian(self, x: Array, multiplier: Array) -> float:
        """Its value at x, least over y."""
        gradient, offset = self._x_tangent
        x_part = offset + inner(gradient, x) + self._f.inside(x) + inner(multiplier, self._blocks.x.operator(x))
        return x_part + self._y_part(multiplier)

    def _y_part(self, multiplier: Array) -> float:
        block, (gradient, offset) = self._blocks.y, self._y_tangent
        minimum = self._support(gradient + block.operator.adjoint(multiplier))
        rounding = _ROUNDING * (abs(offset) + abs(minimum)) + self._rounding(multiplier)
        return offset + minimum - inner(multiplier, self._blocks.c) - rounding

    def _rounding(self, multiplier: Array) -> float:
        """What a huge multiplier may add to a bound by cancellation alone."""
        blocks = self._blocks
        return _ROUNDING * norm(multiplier) * (norm(blocks.c) + blocks.x.gain * self._x_size)

    @cached_property
    def _stationarity(self) -> tuple[Array, Array]:
        """A point near x, and a subgradient there of the Lagrangian, which is zero at a solution."""
        step = self._step(max(norm(self._x_tangent.gradient), norm(self._adjoint_multiplier)))
        argument = self._x - step * self._x_gradient
        point = self._f.prox(argument, step)
        return point, self._x_gradient + (argument - point) / step

    def _step(self, slope: float) -> float:
        """The step over which a gradient of this norm, or that of f itself, moves x by its own length."""
        size = self._x_size
        return size / (max(slope, self._blocks.x.variation(self._x, size) / size) or 1.0)


def _is_nonnegative(block: Block[Any]) -> bool:
    return isinstance(block.smooth, NoSmoothTerm) or block.smooth.offers.residuals is not None
