"""The loop of the multiplier method: linearised ADMM, accelerated, with a penalty that adapts."""

import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import inner
from ...functions._base import Step
from ..options import Settings
from ..prox.select import exact_map, prox_map
from ..setup.general import GeneralProblem
from ..state import Iterate
from .anderson import Anderson, Arrays
from .block_step import BlockStep
from .equilibration import equilibrate
from .smooth import balanced

_MOST_EFFORT = 10


def augmented(problem: GeneralProblem, settings: Settings) -> Iterator[Iterate]:
    """Yield the iterates of linearised ADMM, accelerated, and retuned at the end of each epoch.

    An epoch ends when the residual has fallen tenfold, or when it has lasted a quarter of the whole run.
    """
    splitting = _Splitting(problem, settings)
    point = anchor = splitting.start
    yield Iterate(problem.x0, problem.y0, point.multiplier)

    tuning, anderson = splitting.tuning(), Anderson(point, splitting.metric())
    began, first_residual = 0, math.inf
    for nit in count(1):
        point = _Point(*anderson.step(splitting.advance, splitting.can_advance))
        tangents = splitting.x.model.tangent(), splitting.y.model.tangent()
        yield Iterate(point.x, splitting.y.factored, point.multiplier, (point.Ax, point.By), point.y, tangents)

        age = nit - began
        if age == 1:
            first_residual = anderson.residual
        if age >= 5 and (anderson.residual <= first_residual / 10 or age >= nit / 4):
            splitting.retune(anchor, point, stalled=age > 20 and anderson.residual > first_residual / 2)
            anchor, began = point, nit
        if tuning != (tuning := splitting.tuning()):
            anderson.restart(splitting.metric())


class _Point(NamedTuple):
    """What one iteration hands to the next."""

    x: Array
    y: Array
    multiplier: Array
    x_slopes: Array
    y_slopes: Array
    Ax: Array
    By: Array


class _Splitting:
    """One iteration, and the numbers that it depends on."""

    def __init__(self, problem: GeneralProblem, settings: Settings) -> None:
        blocks = problem.blocks
        self._c = blocks.c
        self._rows, x_columns, y_columns = equilibrate(blocks)
        y_map = prox_map(blocks.y.term, blocks.y.origin, settings.rng, entrywise=np.ndim(y_columns) > 0)
        self.x = BlockStep(blocks.x, exact_map(blocks.x.term), self._rows, x_columns)
        self.y = BlockStep(blocks.y, y_map, self._rows, y_columns)
        self._penalty = settings.beta0 or blocks.penalty
        x, y = problem.x0, blocks.y.space.element(problem.y0)
        slopes = self.x.model.start, self.y.model.start
        self.start = _Point(x, y, np.zeros_like(self._c), *slopes, blocks.x.operator(x), blocks.y.operator(y))

    def advance(self, point: Arrays) -> _Point:
        x, y, multiplier, x_slopes, y_slopes, Ax, By = point
        beta, By_c = self._penalty * self._rows, By - self._c
        x, x_slopes, Ax = self.x.step(x, x_slopes, Ax, multiplier + beta * (Ax + By_c), self._penalty)
        y, y_slopes, By = self.y.step(y, y_slopes, By, multiplier + beta * (Ax + By_c), self._penalty)
        return _Point(x, y, multiplier + beta * (Ax + By - self._c), x_slopes, y_slopes, Ax, By)

    def can_advance(self, point: Arrays) -> bool:
        return self.x.model.is_defined_at(point[0]) and self.y.model.is_defined_at(point[1])

    def metric(self) -> list[Step]:
        """The weights in which moves of the variables, in the order of `_Point`, are comparable."""
        penalties = self._penalty * self._rows, self.x.model.penalty, self.y.model.penalty
        return [self.x.stiffness(self._penalty), self.y.stiffness(self._penalty), *(1 / each for each in penalties)]

    def tuning(self) -> tuple[float, ...]:
        """The numbers that define the iteration."""
        return self._penalty, self.x.gain.value, self.x.model.curvature, self.y.gain.value, self.y.model.curvature

    def retune(self, anchor: _Point, point: _Point, *, stalled: bool) -> None:
        """Adapt to the epoch that led from `anchor` to `point`."""
        if stalled:  # A full dual step is safe with an exact y-step, so come closer to one.
            self.y.effort = min(self.y.effort + 1, _MOST_EFFORT)
        move = _Point(*map(np.subtract, point, anchor))
        primal = self.x.squared_length(move.x) + self.y.squared_length(move.y)
        # Far below the smooth terms' curvature, a smaller penalty no longer lengthens their steps.
        least = 1e-6 * max(block.model.curvature / block.gain.value for block in (self.x, self.y))
        self._penalty = balanced(
            self._penalty, primal, inner(move.multiplier, move.multiplier / self._rows), least=least
        )
        self.x.retune(move.x, move.x_slopes)
        self.y.retune(move.y, move.y_slopes)
