"""How a smooth term enters a step of the multiplier method: by its gradient, or by a multiplier of its own."""

import math
from typing import Any

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import inner, norm
from ..._linalg.operators import Between
from ..._linalg.units import PLAIN, Unit
from ...functions._base import TINY
from ...functions._protocols import Residuals
from ..backtracking import Constant
from ..prox.lp import shrunk_lengths
from ..setup.blocks import Block
from ..state import Tangent
from ..terms import NoSmoothTerm

_NOTHING: Array = np.empty(0)
_ROUGH = 1.8  # Below this power, small residuals stall gradient steps.


def model_of(block: Block[Any]) -> "Model":
    if isinstance(block.smooth, NoSmoothTerm):
        return Model()
    loss = block.smooth.offers.residuals
    return (
        SplitPowerSum(block, loss, loss.power) if loss and loss.power and loss.power < _ROUGH else GradientModel(block)
    )


class Model:
    """The model of no term at all.

    Attributes
    ----------
    first_slopes : array
        The start of the model's own variables, which the method carries along. Most models have none.
    penalty : float
        The reciprocal of their weight in the method's metric.
    reevaluates : bool
        Whether an extrapolated point gets a gradient of its own.
    extrapolates_exactly : bool
        Whether the gradient that it then has is the true one.
    """

    first_slopes: Array = _NOTHING
    penalty = 1.0
    is_linear, reevaluates, extrapolates_exactly = True, False, True

    @property
    def curvature(self) -> float:
        """What the term adds to the reciprocal of the step size."""
        return 0.0

    def gradient(self, point: Array) -> Array:
        """The gradient at a point of the domain, if the model steps by it."""
        return _NOTHING

    def direction(self, point: Array, slopes: Array, gradient: Array) -> tuple[Any, Array]:
        """The term's share of the direction against which to step from `point`, and the next `slopes`."""
        return 0.0, slopes

    def covers(self, move: Array, gradient_change: Array) -> bool:
        """Whether `curvature` was enough for this move. If not, it has grown."""
        return True

    def stiffen(self, stiffness: float) -> None:
        """Halve a step of this stiffness, at whose end there was no gradient."""

    def tangent(self) -> Tangent | None:
        """A tangent, in the user's units, that gives a better lower bound than the one at the iterate does."""
        return None

    def retune(self, move: Array, slopes_move: Array) -> None:
        """Adapt to an epoch with these moves."""


class GradientModel(Model):
    """Any smooth term, with the Lipschitz constant that its gradient shows. A Hölder gradient has one locally.

    An extrapolated point may lie outside the domain, where a user's gradient need not exist, so the gradient is
    extrapolated with it. For least squares that is exact. The other built-in losses are defined everywhere.
    """

    def __init__(self, block: Block[Any]) -> None:
        self._block, self._constant = block, Constant(0.0, growth=1.5)
        loss = block.smooth.offers.residuals
        self.is_linear = block.is_linear
        self._fixed = block.gradient(block.origin) if self.is_linear else None
        self.reevaluates = loss is not None and loss.power != 2
        self.extrapolates_exactly = block.smooth.offers.builtin

    @property
    def curvature(self) -> float:
        return self._constant.value

    def gradient(self, point: Array) -> Array:
        if self.is_linear:
            return _NOTHING
        with np.errstate(all="ignore"):  # The guard raises an error for what matters.
            return self._block.space.element(self._block.gradient(point))

    def direction(self, point: Array, slopes: Array, gradient: Array) -> tuple[Any, Array]:
        return self._fixed if self.is_linear else gradient, slopes

    def covers(self, move: Array, gradient_change: Array) -> bool:
        return self.is_linear or self._constant.admits(inner(gradient_change, move) / inner(move, move))

    def stiffen(self, stiffness: float) -> None:
        self._constant.value += stiffness

    def retune(self, move: Array, slopes_move: Array) -> None:
        self._constant.relax()


class SplitPowerSum(Model):
    """A sum of p-th powers, whose slopes are variables of their own, updated by a proximal step.

    Its curvature is infinite where a residual is zero, so one small residual would stall gradient steps.
    The weights are folded into the rows of the matrix, which frees the slopes of the rows' units.
    """

    is_linear = False

    def __init__(self, block: Block[Any], loss: Residuals, p: float) -> None:
        space, shape = block.space, loss.operator.output_shape or block.space.shape
        rows = Unit(np.maximum(loss.weights, TINY) ** (-1 / p)) if np.any(loss.weights != 1) else PLAIN
        self._matrix = Between(loss.operator, space.shape, shape, space.real, block.term.unit, rows)
        self._p, self._targets = p, rows.to_solver(loss.targets)
        residuals = [self._matrix(point) - self._targets for point in (block.origin, block.probe)]
        slopes = [np.sign(residual) * np.abs(residual) ** (p - 1) for residual in residuals]
        self.first_slopes = slopes[0]
        self.penalty = (max(map(norm, slopes)) or 1.0) / (max(map(norm, residuals)) or 1.0)
        self._gain = Constant((norm(self._matrix(block.direction)) or 1.0) ** 2, growth=1.2)

    @property
    def curvature(self) -> float:
        return self.penalty * self._gain.value

    def direction(self, point: Array, slopes: Array, gradient: Array) -> tuple[Any, Array]:
        shifted = self._matrix(point) - self._targets + slopes / self.penalty
        self._lengths, self._sizes = shrunk_lengths(np.abs(shifted), 1 / self.penalty, self._p)
        self._slopes = self._sizes * np.sign(shifted)
        return self._matrix.adjoint(2 * self._slopes - slopes), self._slopes

    def covers(self, move: Array, gradient_change: Array) -> bool:
        return self._gain.admits((norm(self._matrix(move)) / norm(move)) ** 2)

    def retune(self, move: Array, slopes_move: Array) -> None:
        self.penalty = balanced(self.penalty, self._gain.value * inner(move, move), norm(slopes_move) ** 2)
        self._gain.relax()

    def tangent(self) -> Tangent:
        conjugate = (1 - 1 / self._p) * inner(self._sizes, self._lengths)
        offset = -conjugate - float(np.sum(self._slopes.conj() * self._targets).real)
        return Tangent(self._matrix.columns.gradient_to_user(self._matrix.adjoint(self._slopes)), offset)


def balanced(penalty: float, primal: float, dual: float, *, least: float = 0.0) -> float:
    """A penalty nearer to the one that balances these squared distances, as in PDLP (Applegate et al., 2021)."""
    if not (primal or dual):
        return penalty
    imbalance = math.sqrt(dual / primal) / penalty if primal else math.inf
    factor = max(min(max(imbalance, 1e-3), 1e3) ** 0.8, min(least / penalty, 1.0))
    # A change costs the history of the acceleration, so a small one is not worth making.
    return penalty if 1 / 1.5 < factor < 1.5 or not 1e-200 < penalty * factor < 1e200 else penalty * factor
