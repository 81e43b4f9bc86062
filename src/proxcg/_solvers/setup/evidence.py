"""What the terms of a block say of the unit of each entry of its variable.

Every estimate is covariant: measure an entry in a unit k times smaller, and the estimate grows k times.
"""

import math
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import peak
from ..._linalg.operators import Between
from ..._linalg.squares import Squares
from ..._linalg.units import Unit
from ..terms import NO_STEP, OracleError, OracleTerm, ProxTerm
from .blocks import Block

_FEW = 100  # For up to so many entries, a width each is worth two oracle calls.
_AGREE = 4  # Estimates within this factor are as good as equal.
_PASSES, _PROBES = 10, 4  # Each pass halves the logarithm of the error, so ten turn 1e18 into 1.04.
_SEARCHES, _LEAP = 2, 1e8  # A move that changes no digit of the gradient is tried again, so much longer.


T = TypeVar("T")


class Evidence(NamedTuple, Generic[T]):
    """Flat arrays of estimates, each up to a common factor, with NaN where there is none.

    Attributes
    ----------
    curvature
        One over the root of the diagonal of the smooth term's Hessian.
    widths
        Of the domain.
    slopes, linear
        One over the weights of a norm, and one over the gradient where there is no curvature.
    center
        The size of a minimiser.
    """

    curvature: T
    widths: T
    slopes: T
    linear: T
    center: T


def evidence_of(block: Block[Any]) -> Evidence[Array]:
    term, scales = block.term, block.term.offers.scales
    widths, center = scales.widths, scales.center
    if not term.offers.builtin and isinstance(term, OracleTerm):
        widths = _widths(block)
        center = np.where(widths > 0, 0.0, block.origin)
    elif not term.offers.builtin:
        center = _minimiser(block)

    def known(sizes: Any, power: int = 1) -> Array:
        sizes = np.broadcast_to(np.abs(sizes), block.space.shape).ravel()
        return np.where((sizes > 1e-150) & (sizes < 1e150), sizes, math.nan) ** power

    curvature = known(_column_norms(block, widths), -1)
    linear = np.where(np.isnan(curvature), known(block.gradient(block.origin), -1), math.nan)
    return Evidence(curvature, known(widths), known(scales.slopes, -1), linear, known(center))


def _widths(block: Block[OracleTerm]) -> Array:
    """The widths of a domain that is known by its oracle, or zeros if they would be too dear."""
    rng, space = np.random.default_rng(0), block.space

    def spans(v: Array) -> Array:
        return np.abs(block.term.extreme(space.element(-v)) - block.term.extreme(space.element(v)))

    widths = spans(rng.choice([-1.0, 1.0], space.shape))
    if widths.all():
        # In the right units, a second direction of random signs shows the same.
        ratios = spans(rng.choice([-1.0, 1.0], space.shape) / widths) / widths
        if ratios.max() <= _AGREE * ratios.min():
            return widths
    if widths.size > _FEW:
        return 0 * widths
    axes = np.eye(widths.size).reshape(-1, *space.shape)
    return np.array([np.vdot(axis, spans(axis)) for axis in axes]).reshape(space.shape)


def _minimiser(block: Block[ProxTerm]) -> Array:
    try:
        with np.errstate(all="ignore"):
            return block.term.prox(block.space.zeros(), 1 / NO_STEP)
    except (ArithmeticError, OracleError):
        return block.origin


def _column_norms(block: Block[Any], widths: Array | float) -> Array | float:
    """Those of an M for which the smooth term's Hessian is about M*M."""
    smooth, shape = block.smooth, block.space.shape
    if loss := smooth.offers.residuals:
        operator = Between(loss.operator, shape, loss.operator.output_shape or shape, block.space.real)
        weights = np.broadcast_to(loss.row_weights, operator.output_shape).ravel()
        return np.sqrt(Squares(operator).column_sums(weights)).reshape(shape)
    if smooth.offers.builtin:
        return 0.0
    if isinstance(block.term, ProxTerm):
        return _ruiz(block)
    # Moves to atoms are about as long as the domain is wide, so they need no search for the right scale.
    known = np.broadcast_to(widths, shape) > 0
    lengths = np.where(known, widths, 1.0)
    changes = _gradient_changes(block, lambda direction: block.term.extreme(direction / lengths), 0)
    return np.where(known, np.sqrt(changes / lengths), 0.0 if known.any() else changes)


def _gradient_changes(block: Block[Any], point_along: Callable[[Array], Array], seed: int) -> Array:
    """The root mean square change of each entry of the gradient, from the origin to points in random directions."""
    rng, gradient = np.random.default_rng(seed), block.gradient(block.origin)
    points = (block.finite_towards(point_along(block.space.direction(rng))) for _ in range(_PROBES))
    return np.sqrt(np.mean([np.abs(block.gradient(point) - gradient) ** 2 for point in points], axis=0))


def _ruiz(block: Block[ProxTerm]) -> Array:
    """Ruiz's symmetric scaling of the Hessian, whose row norms are the changes of the gradient along random moves."""
    unit, reach = np.ones(block.space.shape), peak(block.probe - block.origin) or 1.0
    gradient = block.gradient(block.origin)

    def point_along(direction: Array) -> Array:
        return block.term.project(block.origin + reach * unit * direction)

    for attempt in range(_PASSES):
        rows = unit * _gradient_changes(block, point_along, attempt)
        curved = rows > 0
        lost = ~curved & (gradient != 0) & (attempt < _SEARCHES)  # Linear, or moved too little for rounding to tell.
        if not curved.any() or (rows.max() <= _AGREE**2 * rows[curved].min() and not lost.any()):
            break
        unit[curved] /= np.sqrt(rows[curved] / np.median(rows[curved]))
        unit[lost] *= _LEAP
    return curved / unit


def is_separable(block: Block[ProxTerm], unit: Unit) -> bool:
    """Whether no entry of a user's prox seems to depend on another, at any scale of its argument and its step."""
    rng, space = np.random.default_rng(0), block.space
    for size in 1.0, 1e9, 1e-9:
        for step in 1.0, 1e-12, 1e12, 1e-24, 1e24:
            first, other = (block.origin + size * unit.to_user(space.direction(rng)) for _ in range(2))
            kept = rng.permutation(first.size).reshape(space.shape) % 2 == 0
            try:
                with np.errstate(all="ignore"):
                    points = block.term.prox(first, step), block.term.prox(np.where(kept, first, other), step)
            except (ArithmeticError, OracleError):
                return False
            if not np.array_equal(points[0][kept], points[1][kept]):
                return False
    return True
