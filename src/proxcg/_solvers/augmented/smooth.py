"""How a smooth term enters a step of the multiplier method: by its gradient, or by a multiplier of its own."""

import math
from typing import Any

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import inner, norm
from ..._linalg.operators import Between
from ...functions._protocols import Residuals
from ..backtracking import Constant, HolderConstant, is_significant
from ..prox.lp import shrunk_lengths
from ..setup.blocks import Block
from ..state import Tangent
from ..terms import NoSmoothTerm, OracleError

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
    start : array
        The model's own variables, which the method carries along as `slopes`. Most models have none.
    penalty : float
        The reciprocal of their weight in the method's metric.
    """

    start: Array = np.empty(0)
    penalty = 1.0

    @property
    def curvature(self) -> float:
        """What the term adds to the reciprocal of the step size."""
        return 0.0

    def gradient(self, point: Array, slopes: Array) -> tuple[Any, Array]:
        """The term's share of the direction in which to step from `point`, and the next `slopes`."""
        return 0.0, slopes

    def covers(self, point: Array, new: Array) -> bool:
        """Whether `curvature` was enough for the step from `point` to `new`. If not, it has grown."""
        return True

    def is_defined_at(self, point: Array) -> bool:
        """An extrapolated point may lie outside the domain, where a user's gradient need not exist."""
        return True

    def tangent(self) -> Tangent | None:
        """A tangent that gives a better lower bound than the one at the iterate does."""
        return None

    def retune(self, move: Array, slopes_move: Array) -> None:
        """Adapt to an epoch with these moves."""


class GradientModel(Model):
    """Any smooth term, with the Lipschitz constant that its gradient shows. A Hölder gradient has one locally."""

    def __init__(self, block: Block[Any]) -> None:
        self._constant = HolderConstant(block.gradient, 1.0, None)

    @property
    def curvature(self) -> float:
        return self._constant.value / 2  # Of a quadratic, the search finds twice the constant.

    def gradient(self, point: Array, slopes: Array) -> tuple[Any, Array]:
        return self._constant.gradient(point), slopes

    def covers(self, point: Array, new: Array) -> bool:
        return self._constant.covers(point, new)

    def is_defined_at(self, point: Array) -> bool:
        try:
            with np.errstate(all="ignore"):
                self._constant.gradient(point)
        except (ArithmeticError, OracleError):
            return False
        return True

    def retune(self, move: Array, slopes_move: Array) -> None:
        self._constant.relax()


class SplitPowerSum(Model):
    """A sum of p-th powers, whose slopes are variables of their own, updated by a proximal step.

    Its curvature is infinite where a residual is zero, so one small residual would stall gradient steps.
    """

    def __init__(self, block: Block[Any], term: Residuals, p: float) -> None:
        self._p = p
        shape = term.operator.output_shape or block.origin.shape
        self._term, self._matrix = term, Between(term.operator, block.origin.shape, shape, block.term.real)
        predictions = [self._matrix(point) for point in (block.origin, block.probe)]
        self.start = term.weights * term.slope(predictions[0])
        slopes = max(norm(term.weights * term.slope(prediction)) for prediction in predictions)
        self.penalty = (slopes or 1.0) / (max(norm(prediction - term.targets) for prediction in predictions) or 1.0)
        self._gain = Constant((norm(self._matrix(block.direction)) or 1.0) ** 2, growth=1.2)

    @property
    def curvature(self) -> float:
        return self.penalty * self._gain.value

    def gradient(self, point: Array, slopes: Array) -> tuple[Any, Array]:
        term = self._term
        shifted = self._matrix(point) - term.targets + slopes / self.penalty
        self._lengths, self._sizes = shrunk_lengths(np.abs(shifted), term.weights / self.penalty, self._p)
        self._slopes = term.weights * self._sizes * np.sign(shifted)
        return self._matrix.adjoint(2 * self._slopes - slopes), self._slopes

    def covers(self, point: Array, new: Array) -> bool:
        move = new - point
        return not is_significant(move, new) or self._gain.admits((norm(self._matrix(move)) / norm(move)) ** 2)

    def retune(self, move: Array, slopes_move: Array) -> None:
        self.penalty = balanced(self.penalty, self._gain.value * inner(move, move), norm(slopes_move) ** 2)
        self._gain.relax()

    def tangent(self) -> Tangent:
        term = self._term
        conjugate = (1 - 1 / self._p) * float(np.sum(term.weights * self._sizes * self._lengths))
        offset = -conjugate - float(np.sum(self._slopes.conj() * term.targets).real)
        return Tangent(self._matrix.adjoint(self._slopes), offset)


def balanced(penalty: float, primal: float, dual: float, *, least: float = 0.0) -> float:
    """A penalty nearer to the one that balances these squared distances, as in PDLP (Applegate et al., 2021)."""
    if not (primal or dual):
        return penalty
    imbalance = math.sqrt(dual / primal) / penalty if primal else math.inf
    factor = max(min(max(imbalance, 1e-3), 1e3) ** 0.8, min(least / penalty, 1.0))
    # A change costs the history of the acceleration, so a small one is not worth making.
    return penalty if 1 / 1.5 < factor < 1.5 or not 1e-200 < penalty * factor < 1e200 else penalty * factor
