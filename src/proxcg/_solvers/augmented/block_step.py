"""One variable's step in the multiplier method: a proximal gradient step on the augmented Lagrangian."""

from typing import Any, NamedTuple

from ..._checks import Array
from ..._linalg.matrix import inner, norm
from ..backtracking import Constant, is_significant
from ..prox.select import ProxMap
from ..setup.blocks import Block
from ..terms import OracleError
from .smooth import model_of

_NO_MOVE = 1e-30  # A step this short has failed for another reason than its length.
_OVERSHOOT = 10  # Times the stiffness of a step, which the curvature along it may not exceed.


class Variable(NamedTuple):
    """x or y, with its model's own variables, its image under A or B, and the gradient that its model keeps."""

    point: Array
    slopes: Array
    image: Array
    gradient: Array


class BlockStep:
    """Steps x or y. The step size follows the curvature along the moves made, which is often far below its bound.

    Attributes
    ----------
    gain : Constant
        Stands in for the squared norm of the operator.
    model : Model
        Of the smooth term.
    effort : int
        What to spend on an inexact proximal map.
    was_blocked : bool
        Whether a step of this epoch has run into a point without a gradient.
    factored : array or LowRank
        The last point, as the proximal map gave it.
    """

    def __init__(self, block: Block[Any], prox: ProxMap) -> None:
        self._space, self._operator, self._prox = block.space, block.operator, prox
        move = block.operator.adjoint(block.operator(block.direction))
        self.gain = Constant(_gain_along(move, block.operator(move)) if move.any() else 1.0, growth=1.2)
        self._gain_is_known = block.operator.factor is not None
        self.model = model_of(block)
        self._is_exact = self._gain_is_known and self.model.is_linear  # Then there is no constant to learn.
        self.effort, self.was_blocked = 1, False
        self.factored: Any = None

    def start(self, point: Array) -> Variable:
        return Variable(point, self.model.first_slopes, self._operator(point), self.model.gradient(point))

    def stiffness(self, penalty: float) -> float:
        """The reciprocal of the step size."""
        return penalty * self.gain.value + self.model.curvature

    def step(self, old: Variable, multiplier: Array, penalty: float, extrapolated: bool) -> Variable | None:
        """The step for this estimate of the multiplier. From an extrapolated point there may be none."""
        if extrapolated and self.model.reevaluates:
            old = Variable(old.point, old.slopes, old.image, self.model.gradient(old.point))
        direction, slopes = self.model.direction(old.point, old.slopes, old.gradient)
        direction = direction + self._operator.adjoint(multiplier)
        while True:
            step = 1 / self.stiffness(penalty)
            self.factored = self._prox(old.point - step * direction, step, old.point, self.effort)
            point = self._space.element(self.factored)
            image = self._operator(point)
            try:
                gradient = self.model.gradient(point)
            except (ArithmeticError, OracleError):
                if extrapolated:
                    return None
                if step * norm(direction) <= _NO_MOVE * norm(old.point):
                    raise
                self.model.stiffen(1 / step)
                self.was_blocked = True
                continue
            if self._is_exact or not is_significant(move := point - old.point, point):
                break
            stands = self._gain_is_known or self.gain.admits(_gain_along(move, image - old.image))
            change = gradient - old.gradient
            if extrapolated and not self.model.extrapolates_exactly:
                # So rough a gradient cannot measure the curvature, but it can show a step that went far wrong.
                if step * inner(change, move) > _OVERSHOOT * inner(move, move):
                    return None
            elif not self.model.covers(move, change):
                continue
            if stands:
                break
        return Variable(point, slopes, image, gradient)

    def retune(self, move: Array, slopes_move: Array) -> None:
        """Adapt to an epoch with these moves."""
        self.was_blocked = False
        self.model.retune(move, slopes_move)
        if not self._gain_is_known:
            self.gain.relax()


def _gain_along(move: Array, image: Array) -> float:
    return inner(image, image) / inner(move, move)
