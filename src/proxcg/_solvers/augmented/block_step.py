"""One variable's step in the multiplier method: a proximal gradient step on the augmented Lagrangian."""

from typing import Any

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import inner
from ..._linalg.operators import Scaling
from ...functions._base import Step
from ..backtracking import Constant, is_significant
from ..prox.select import ProxMap
from ..setup.blocks import Block
from .smooth import model_of


class BlockStep:
    """Steps x or y. The step size follows the curvature along the moves made, which is often far below its bound.

    Attributes
    ----------
    gain : Constant
        Stands in for the squared norm of the operator, between the weights `columns` and `rows`.
    model : Model
        Of the smooth term.
    effort : int
        What to spend on an inexact proximal map.
    factored : array or LowRank
        The last point, as the proximal map gave it.
    """

    def __init__(self, block: Block[Any], prox: ProxMap, rows: Step, columns: Step) -> None:
        self._space, self._operator = block.space, block.operator
        self._prox, self._rows, self._columns = prox, rows, columns
        move = block.operator.adjoint(rows * block.operator(block.direction / np.sqrt(columns))) / columns
        self.gain = Constant(self._gain_along(move, block.operator(move)) if move.any() else 1.0, growth=1.2)
        self._gain_is_known = isinstance(block.operator.base, Scaling)
        self.model = model_of(block)
        self.effort = 1
        self.factored: Any = None

    def stiffness(self, penalty: float) -> Step:
        """The reciprocal of the step size."""
        return penalty * self.gain.value * self._columns + self.model.curvature

    def squared_length(self, move: Array) -> float:
        """The most that a move can change the constraint, squared."""
        return self.gain.value * inner(move, self._columns * move)

    def step(self, point: Array, slopes: Array, image: Array, multiplier: Array, penalty: float) -> tuple[Array, ...]:
        """The next point, the model's next slopes and the point's image, for this estimate of the multiplier."""
        gradient, slopes = self.model.gradient(point, slopes)
        gradient = gradient + self._operator.adjoint(multiplier)
        while True:
            step = 1 / self.stiffness(penalty)
            self.factored = self._prox(point - step * gradient, step, point, self.effort)
            new = self._space.element(self.factored)
            new_image = self._operator(new)
            stands = self._gain_is_known or not is_significant(move := new - point, new)
            stands = stands or self.gain.admits(self._gain_along(move, new_image - image))
            if self.model.covers(point, new) and stands:
                return new, slopes, new_image

    def retune(self, move: Array, slopes_move: Array) -> None:
        """Adapt to an epoch with these moves."""
        self.model.retune(move, slopes_move)
        if not self._gain_is_known:
            self.gain.relax()

    def _gain_along(self, move: Array, image: Array) -> float:
        return inner(image, self._rows * image) / inner(move, self._columns * move)
