"""The loop of the multiplier method: linearised ADMM, accelerated, with a penalty that adapts."""

import math
from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import inner
from ..options import Settings
from ..prox.select import prox_map
from ..setup.blocks import TwoBlocks
from ..setup.general import GeneralProblem
from ..state import Iterate
from .anderson import Anderson, Arrays
from .block_step import BlockStep, Variable
from .smooth import balanced
from .whitening import patience, whitened

_MOST_EFFORT = 10
_RECOVERY = 1.5  # Once a step has met a barrier, the penalty grows by at most this factor an epoch.


def augmented(problem: GeneralProblem, settings: Settings) -> Iterator[Iterate]:
    """Yield the iterates, in the equilibrated units. A run that proves slow goes on in a whitened basis."""
    last = Iterate(problem.x0, problem.y0, np.zeros_like(problem.c))
    yield last
    iterates = _iterates(_Splitting(problem.blocks, last, settings.beta0, settings.rng))
    for last in islice(iterates, patience(problem.blocks)):
        yield last
    if (blocks := whitened(problem)) is not None:
        iterates = _iterates(_Splitting(blocks, last, None, settings.rng))
    yield from iterates


def _iterates(splitting: "_Splitting") -> Iterator[Iterate]:
    """Linearised ADMM, accelerated, and retuned at the end of each epoch.

    An epoch ends when the residual has fallen tenfold, or when it has lasted a quarter of the whole run.
    """
    point = anchor = splitting.start
    tuning, anderson = splitting.tuning(), Anderson(point, splitting.metric())
    began, first_residual = 0, math.inf
    for nit in count(1):
        point = _Point(*anderson.step(splitting.advance))
        yield splitting.reported(point)

        age = nit - began
        if age == 1:
            first_residual = anderson.residual
        if age >= 5 and (anderson.residual <= first_residual / 10 or age >= nit / 4):
            splitting.retune(anchor, point, stalled=age > 20 and anderson.residual > first_residual / 2)
            anchor, began = point, nit
        if tuning != (tuning := splitting.tuning()):
            anderson.restart(splitting.metric())


class _Point(NamedTuple):
    """What one iteration hands to the next, in the solver's units. The last four follow from x and y."""

    x: Array
    y: Array
    multiplier: Array
    x_slopes: Array
    y_slopes: Array
    Ax: Array
    By: Array
    x_gradient: Array
    y_gradient: Array


class _Splitting:
    """One iteration, and the numbers that it depends on."""

    def __init__(self, blocks: TwoBlocks, start: Iterate, penalty: float | None, rng: np.random.Generator) -> None:
        self._c, self._units, self._penalty = blocks.c, blocks.units, penalty or blocks.penalty
        self._ceiling = math.inf  # Of the penalty.
        self.x, self.y = (BlockStep(block, prox_map(block.term, block.space, rng)) for block in blocks.both)
        x, y = blocks.units.x.to_solver(start.x), blocks.units.y.to_solver(blocks.y.space.element(start.y))
        self.start = _joined(self.x.start(x), self.y.start(y), blocks.units.rows.gradient_to_solver(start.multiplier))

    def advance(self, arrays: Arrays, extrapolated: bool) -> _Point | None:
        """The next point, or None if there is no step from an extrapolated one."""
        old, beta = _Point(*arrays), self._penalty
        old_x = Variable(old.x, old.x_slopes, old.Ax, old.x_gradient)
        old_y = Variable(old.y, old.y_slopes, old.By, old.y_gradient)
        By_c = old.By - self._c
        if not (x := self.x.step(old_x, old.multiplier + beta * (old.Ax + By_c), beta, extrapolated)):
            return None
        if not (y := self.y.step(old_y, old.multiplier + beta * (x.image + By_c), beta, extrapolated)):
            return None
        return _joined(x, y, old.multiplier + beta * (x.image + y.image - self._c))

    def reported(self, point: _Point) -> Iterate:
        """The last point in the user's units."""
        x_unit, y_unit, rows = self._units
        y = y_unit.to_user(point.y)
        return Iterate(
            x_unit.to_user(point.x),
            y if y_unit else self.y.factored,
            rows.gradient_to_user(point.multiplier),
            images=(rows.to_user(point.Ax), rows.to_user(point.By)),
            y_array=y,
            tangents=(self.x.model.tangent(), self.y.model.tangent()),
        )

    def metric(self) -> list[float]:
        """The weights in which moves of the variables, in the order of `_Point`, are comparable."""
        penalties = self._penalty, self.x.model.penalty, self.y.model.penalty
        return [self.x.stiffness(self._penalty), self.y.stiffness(self._penalty), *(1 / each for each in penalties)]

    def tuning(self) -> tuple[float, ...]:
        """The numbers that define the iteration."""
        return self._penalty, self.x.gain.value, self.x.model.curvature, self.y.gain.value, self.y.model.curvature

    def retune(self, anchor: _Point, point: _Point, *, stalled: bool) -> None:
        """Adapt to the epoch that led from `anchor` to `point`."""
        if stalled:  # A full dual step is safe with an exact y-step, so come closer to one.
            self.y.effort = min(self.y.effort + 1, _MOST_EFFORT)
        move = _Point(*map(np.subtract, point, anchor))
        primal = self.x.gain.value * inner(move.x, move.x) + self.y.gain.value * inner(move.y, move.y)
        # Far below the smooth terms' curvature, a smaller penalty no longer lengthens their steps.
        least = 1e-6 * max(block.model.curvature / block.gain.value for block in (self.x, self.y))
        penalty = balanced(self._penalty, primal, inner(move.multiplier, move.multiplier), least=least)
        # A variable that is held up at a barrier seems to need a larger penalty, which would only press it harder.
        self._ceiling = self._penalty if self.x.was_blocked or self.y.was_blocked else _RECOVERY * self._ceiling
        self._penalty = min(penalty, self._ceiling)
        self.x.retune(move.x, move.x_slopes)
        self.y.retune(move.y, move.y_slopes)


def _joined(x: Variable, y: Variable, multiplier: Array) -> _Point:
    return _Point(x.point, y.point, multiplier, x.slopes, y.slopes, x.image, y.image, x.gradient, y.gradient)
