"""What a multiplier proves about the optimum.

With the smooth terms replaced by tangents, which lie below them, the Lagrangian splits into one linear oracle for y
and one conjugate for x. Its minimum is a lower bound on the optimum, for any multiplier at all.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._checks import Array
from .._linalg.matrix import dense, inner, norm
from .._linalg.operators import Scaling
from ..functions import Spectrahedron
from ..functions._smooth import Loss
from .oracles import NoSmoothTerm, OracleTerm
from .survey import Side, Survey

_ROUNDING = 2e-15


class Tangent(NamedTuple):
    """The function <gradient, .> + offset, which lies below a smooth term."""

    gradient: Array
    offset: float

    def scaled(self, factor: float) -> "Tangent":
        """With a factor in [0, 1], this still lies below a term that is never negative."""
        return Tangent(factor * self.gradient, factor * self.offset)


def tangent_at(side: Side[Any], point: Array) -> Tangent:
    gradient = side.gradient(point) + np.zeros_like(point)
    return Tangent(gradient, side.smooth(point) - inner(gradient, point))


class Dual:
    """The dual function near one iterate."""

    def __init__(self, survey: Survey, x: Array, multiplier: Array, x_tangent: Tangent, y_tangent: Tangent) -> None:
        self._survey, self._x, self._multiplier = survey, x, multiplier
        self._x_tangent, self._y_tangent = x_tangent, y_tangent
        f = survey.x.term
        self._knows_conjugate = hasattr(f.term, "_conjugate") if f.ours else callable(getattr(f.term, "lmo", None))

    def bound(self) -> float:
        """A value that the optimum cannot be below, or -inf."""
        bound, operator = self._from_conjugate(), self._survey.x.operator
        if isinstance(operator.base, Scaling) and operator.base.factor:
            # Here a multiplier can be solved for, to match a subgradient of f. That needs no conjugate.
            point, mismatch = self._stationarity
            matched = self._multiplier - operator(mismatch) / operator.squared_norm
            bound = max(bound, self._lagrangian(point, matched) - self._rounding(self._multiplier))
        return bound

    def separate_bound(self) -> float:
        """The bound at the multiplier zero, where the sides do not see each other. It settles an optimum of 0."""
        x, y = self._survey.x, self._survey.y
        x_tangent, y_tangent = (
            tangent.scaled(0.0) if _is_nonnegative(side) else tangent
            for side, tangent in ((x, self._x_tangent), (y, self._y_tangent))
        )
        rest = x_tangent.offset + y_tangent.offset + least(y, y_tangent.gradient)
        if self._knows_conjugate:
            return rest + least(x, x_tangent.gradient)
        point = x.term.prox(self._x, self._step(0.0))
        is_minimiser = np.array_equal(x.term.prox(point, self._step(0.0)), point) and not x_tangent.gradient.any()
        return rest + x.term.inside(point) if is_minimiser else -math.inf

    def estimate(self) -> tuple[float, float]:
        """For want of a bound: one that holds if a solution lies within ||x|| of x, and the relative dual residual."""
        survey, (point, mismatch) = self._survey, self._stationarity
        radius = survey.x_size(self._x) + norm(self._x - point)
        # At a solution every force on x may vanish, so those of the terms on the way there count too.
        price = max(norm(self._multiplier), survey.price(survey.reached))
        force = max(norm(self._x_tangent.gradient), survey.x.gain * price)
        return self._lagrangian(point, self._multiplier) - norm(mismatch) * radius, norm(mismatch) / (force or 1.0)

    @cached_property
    def _force(self) -> Array:
        return self._survey.x.operator.adjoint(self._multiplier)

    def _from_conjugate(self) -> float:
        if not self._knows_conjugate:
            return -math.inf
        side, pull = self._survey.x, self._x_tangent.gradient + self._force
        # Where the conjugate is infinite, shrink the multiplier and the tangent into its domain.
        scale = side.term.term._conjugate_scale(-pull) if side.term.ours else 1.0
        if scale < 1 and not (scale and _is_nonnegative(side)):
            return -math.inf
        return scale * self._x_tangent.offset + least(side, scale * pull) + self._y_part(scale * self._multiplier)

    def _lagrangian(self, x: Array, multiplier: Array) -> float:
        """Its value at x, least over y."""
        side, (gradient, offset) = self._survey.x, self._x_tangent
        x_part = offset + inner(gradient, x) + side.term.inside(x) + inner(multiplier, side.operator(x))
        return x_part + self._y_part(multiplier)

    def _y_part(self, multiplier: Array) -> float:
        side, (gradient, offset) = self._survey.y, self._y_tangent
        minimum = least(side, gradient + side.operator.adjoint(multiplier))
        rounding = _ROUNDING * (abs(offset) + abs(minimum)) + self._rounding(multiplier)
        return offset + minimum - inner(multiplier, self._survey.c) - rounding

    def _rounding(self, multiplier: Array) -> float:
        """What a huge multiplier may add to a bound by cancellation alone."""
        survey = self._survey
        return _ROUNDING * norm(multiplier) * (norm(survey.c) + survey.x.gain * survey.x_size(self._x))

    @cached_property
    def _stationarity(self) -> tuple[Array, Array]:
        """A point near x, and a subgradient there of the Lagrangian, which is zero at a solution."""
        gradient = self._x_tangent.gradient
        step = self._step(max(norm(gradient), norm(self._force)))
        pull = gradient + self._force
        argument = self._x - step * pull
        point = self._survey.x.term.prox(argument, step)
        return point, pull + (argument - point) / step

    def _step(self, force: float) -> float:
        """The step over which a force of this size, or that of f itself, moves x by its own length."""
        size = self._survey.x_size(self._x)
        return size / (max(force, self._survey.x.variation(self._x, size) / size) or 1.0)


def least(side: Side[Any], pull: Array) -> float:
    """The minimum of <pull, .> + term."""
    guard, term = side.term, side.term.term
    if isinstance(term, Spectrahedron):
        # Not by Lanczos: near a solution the lowest eigenvalues cluster, and a Ritz value would lie above them.
        lowest = float(np.linalg.eigvalsh(pull + pull.conj().T)[0]) / 2
        return term.trace * (min(lowest, 0.0) if term.at_most else lowest)
    if guard.ours and hasattr(term, "_conjugate"):
        return -term._conjugate(-pull)
    atom = dense((guard if isinstance(guard, OracleTerm) else OracleTerm(term, "f")).lmo(pull))
    return inner(pull, atom) + guard.inside(atom)


def _is_nonnegative(side: Side[Any]) -> bool:
    return isinstance(side.smooth, NoSmoothTerm) or (side.smooth.ours and isinstance(side.smooth.term, Loss))
