"""The augmented Lagrangian as a smooth function of the factor alone: x is minimised out."""

from collections import deque
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas

from ..._checks import Array
from ..._linalg.matrix import inner, norm
from ..._linalg.measurements import Times
from ...functions._base import Step
from ..setup.blocks import Block, TwoBlocks
from ..terms import OracleError, ProxTerm
from .lifting import Lifting

_ROUNDING = 1e-13  # Of a value, beside its terms.
_STATIONARY = 1e-12  # The same for a gradient.
_SECANTS = 40  # One is exact on a quadratic. Otherwise each at least halves the step.
_ANCHOR = 1e-3  # The weight of x's distance from where it was, beside the penalty's. It bounds the condition number.
_REDUCTION, _MOST_STEPS = 1e-3, 100  # The search for x ends when its steps have shrunk so much, or after so many.


class Response(NamedTuple):
    """What the Lagrangian makes of the measurements z. `multiplier` is the next one, and `slopes` the gradient in z."""

    z: Array
    x: Array
    residual: Array
    multiplier: Array
    slopes: Array
    value: float
    rounding: float


class Point(NamedTuple):
    """A factor. `level` is the value of the linear model at it, which no atom can beat at a solution."""

    point: Array
    value: float
    rounding: float
    gradient: Array
    level: float
    response: Response
    pull: Times


class Lagrangian:
    """The least over x of f_smooth(x) + f(x) + g_smooth(z) + <multiplier, R> + penalty / 2 * ||R||^2."""

    def __init__(self, blocks: TwoBlocks, lifting: Lifting, x: Array, multiplier: Array, penalty: Step) -> None:
        self._blocks, self._lifting, self._multiplier, self._penalty = blocks, lifting, multiplier, penalty
        self._best_x = _BestX(blocks.x, x, penalty)

    def __call__(self, factor: Array) -> Point:
        z, pull = self._lifting.read(factor)
        response = self._respond(z)
        level = inner(response.slopes, response.z)
        gradient = _gradient(factor, pull, response.slopes, level)
        return Point(factor, response.value, response.rounding, gradient, level, response, pull)

    def change(self, here: Point) -> Array:
        """From this multiplier to the next."""
        return here.response.multiplier - self._multiplier

    def gradient_of(self, multiplier: Array, here: Point) -> Array:
        """That of <multiplier, By> in the factor."""
        slopes = self._blocks.y.operator.adjoint(multiplier)
        return _gradient(here.point, here.pull, slopes, inner(slopes, here.response.z))

    def step_towards(self, z: Array, here: Point) -> float:
        """The conditional-gradient step: about the best share of the way to the measurements z, by secants."""
        move, step = z - here.response.z, 0.5
        if not (first := inner(here.response.slopes, move)) < 0:
            return 0.0
        for _ in range(_SECANTS):
            there = self._respond(here.response.z + step * move)
            if (slope := inner(there.slopes, move)) <= -first / 2 and there.value <= here.value + here.rounding:
                return step
            step *= first / (first - max(slope, -first))
        return 0.0

    def share_of_penalty(self, first: Point, last: Point) -> float:
        """How much of the curvature in z between two points is the penalty's, as against that of g_smooth."""
        a, b = first.response, last.response
        total = inner(b.slopes - a.slopes, b.z - a.z)
        return inner(b.multiplier - a.multiplier, self._blocks.y.operator(b.z - a.z)) / total if total > 0 else 1.0

    def is_stationary(self, here: Point) -> bool:
        """Whether the gradient is only the rounding of its terms."""
        response = here.response
        terms = self._lifting.region.total * (norm(response.slopes) + self._blocks.y.gain * norm(response.multiplier))
        return norm(here.gradient) * norm(here.point) <= _STATIONARY * terms

    def _respond(self, z: Array) -> Response:
        x_block, y_block, penalty = self._blocks.x, self._blocks.y, self._penalty
        z = y_block.space.element(z)
        By_c = y_block.operator(z) - self._blocks.c
        x, anchoring = self._best_x(shift := By_c + self._multiplier / penalty)
        Ax = x_block.operator(x)
        residual, multiplier = Ax + By_c, penalty * (Ax + shift)
        terms = x_block.value(x), y_block.smooth(z), anchoring, inner(self._multiplier + multiplier, residual) / 2
        rounding = _ROUNDING * (sum(map(abs, terms)) + norm(multiplier) * norm(By_c))
        slopes = y_block.operator.adjoint(multiplier) + y_block.gradient(z)
        return Response(z, x, residual, multiplier, slopes, sum(terms), rounding)


def _gradient(factor: Array, pull: Times, slopes: Array, level: float) -> Array:
    """That of <S(slopes), W W*> / ||W||^2, whose value is `level`."""
    scale = 2 / inner(factor, factor)
    gradient = pull(scale * slopes)
    blas.daxpy(factor.reshape(-1).view(float), gradient.reshape(-1).view(float), a=-scale * level)
    return gradient


class _BestX:
    """shift -> the x that minimises f_smooth(x) + f(x) + penalty / 2 * ||Ax + shift||^2.

    With a number as A and no curvature in f_smooth, that is one proximal map. Otherwise it takes proximal gradient
    steps of Barzilai and Borwein's length from the last answer, which need gradients only in the domain. A matrix A
    may leave x undetermined, so x is then also drawn lightly to its `anchor`, as in the proximal method of multipliers.
    """

    def __init__(self, block: Block[ProxTerm], anchor: Array, penalty: Step) -> None:
        self._block, self._anchor, self._x, self._penalty = block, anchor, anchor, penalty
        self._stiffness: Any = penalty * (block.gain**2 or 1.0)  # An array only where one proximal map is enough.
        self._weight = 0.0 if block.operator.factor else _ANCHOR * float(self._stiffness)

    def __call__(self, shift: Array) -> tuple[Array, float]:
        """x, and the cost of its distance from the anchor."""
        block, step = self._block, 1 / self._stiffness
        if block.operator.factor and block.is_linear:
            gradient = block.operator.adjoint(self._penalty * shift) + block.gradient(self._x)
            return self._prox(-step * gradient, step), 0.0
        x, first = self._x, 0.0
        value, gradient = self._evaluate(x, shift)
        values = deque([value], maxlen=10)
        for _ in range(_MOST_STEPS):
            move = (new := self._prox(x - step * gradient, step)) - x
            first = first or norm(move) / step
            try:
                value, new_gradient = self._evaluate(new, shift)
            except (ArithmeticError, OracleError):
                value = np.inf
            if not value <= max(values) + _ROUNDING * abs(max(values)):
                step /= 4
                continue
            values.append(value)
            change = new_gradient - gradient
            x, gradient = new, new_gradient
            # This is a subgradient at the new x.
            enough = max(_REDUCTION * first, _ROUNDING * (norm(x) / step + norm(gradient)))
            if norm(change - move / step) <= enough or (curvature := inner(move, change)) <= 0:
                break
            self._stiffness = curvature / inner(move, move)
            step = 1 / self._stiffness
        self._x = x
        return x, self._weight / 2 * norm(x - self._anchor) ** 2

    def _prox(self, argument: Array, step: float) -> Array:
        return self._block.space.element(self._block.term.prox(argument, step))

    def _evaluate(self, x: Array, shift: Array) -> tuple[float, Array]:
        """The value, and the gradient of all but f."""
        block, offset = self._block, x - self._anchor
        rows = block.operator(x) + shift
        with np.errstate(all="ignore"):  # The guard raises an error for what matters.
            value, gradient = block.value(x), block.gradient(x)
        value += (inner(rows, self._penalty * rows) + self._weight * inner(offset, offset)) / 2
        return value, gradient + block.operator.adjoint(self._penalty * rows) + self._weight * offset
