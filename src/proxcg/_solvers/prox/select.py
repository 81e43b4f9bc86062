"""Which proximal map the multiplier method takes of a term: as exact a one as can be had cheaply."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import dense
from ..._linalg.units import PLAIN, Unit
from ...functions import Ball, L1Ball, LpBall, Point
from ...functions._base import Step, capabilities
from ...functions._protocols import Capabilities, Split
from ..space import Space
from ..terms import OracleTerm, ProxTerm
from .active_set import ActiveSet
from .lp import LpProjection
from .spectral import SpectralProjection

_FLAT = 50  # From this p on, powers overflow, and an lp ball is left to its oracle.
_SMALL = 300  # Up to this size, an active set keeps up with a projection.

# Takes the argument and step of a proximal map, the present point, and the effort to spend on an inexact map.
ProxMap: TypeAlias = Callable[[Array, Any, Array, int], Any]


def prox_map(term: ProxTerm | OracleTerm, space: Space, rng: np.random.Generator) -> ProxMap:
    """The best map for a term, in its unit."""
    if term.unit.mixes and (oracle := term.as_oracle()):
        return _active_set(oracle, space)
    if isinstance(term, ProxTerm):
        return lambda z, step, point, effort: term.prox(z, step)
    return _oracle_map(term, space, rng)


def _oracle_map(g: OracleTerm, space: Space, rng: np.random.Generator) -> ProxMap:
    offers = capabilities(term := _simplified(g.term))
    is_even = g.unit.factors is None or not np.ptp(g.unit.factors)
    if offers.split:
        return _blockwise(offers.split, g, space, rng)
    if offers.spectral:
        return _in_unit(SpectralProjection(offers.spectral, (space.shape[0], space.shape[1]), space.dtype, rng), g.unit)
    if offers.lp_ball and offers.lp_ball.p < _FLAT:
        return _in_unit(LpProjection(offers.lp_ball), g.unit)
    # A user's g is asked only for its linear oracle: any prox that it has is presumably dear.
    if offers.builtin and hasattr(term, "prox") and (offers.entrywise_prox or is_even):
        return prox_map(ProxTerm(term, "g").on_space(real=g.real, unit=g.unit), space, rng)
    return _active_set(g, space)


def _active_set(g: OracleTerm, space: Space) -> ProxMap:
    return ActiveSet(g, space.element(g.lmo(space.zeros())))


def step_groups(term: ProxTerm | OracleTerm, point: Array) -> Array | None:
    """Flat labels for the entries that have to share a step size, or None if they all do."""
    return _groups(term.term, point, by_oracle=isinstance(term, OracleTerm))


def _groups(term: Any, point: Array, *, by_oracle: bool) -> Array | None:
    offers = capabilities(term := _simplified(term))
    if offers.split:
        parts, first = [], 0
        for part, block in offers.split(point):
            groups = _groups(part, block, by_oracle=by_oracle)
            parts.append(first + (np.zeros(block.size, int) if groups is None else groups))
            first = parts[-1].max() + 1
        return np.concatenate(parts)
    if offers.groups:
        return offers.groups(point).ravel()
    # An active set works in any metric, but is not worth giving up a much faster projection for.
    has_faster_map = offers.spectral or (offers.builtin and hasattr(term, "prox") and point.size > _SMALL)
    return np.arange(point.size) if offers.entrywise_prox or (by_oracle and not has_faster_map) else None


def _in_unit(prox: ProxMap, unit: Unit) -> ProxMap:
    if (factors := unit.factors) is None:
        return prox
    return lambda z, step, y, effort: dense(prox(factors * z, factors**2 * step, factors * y, effort)) / factors


def _simplified(term: Any) -> Any:
    """An lp ball as the special ball that it is, if that one has a projection."""
    if (ball := capabilities(term).lp_ball) is None:
        return term
    if not ball.radius:
        return Point(ball.center)
    if ball.p in (1, 2):
        return (L1Ball if ball.p == 1 else Ball)(ball.radius, center=ball.center)
    return _Discs(math.inf, ball.radius, center=ball.center) if ball.p == math.inf else term


class _Discs(LpBall):
    """The ball of the largest modulus, with its projection."""

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), entrywise_prox=True)

    def prox(self, x: Array, step: Step) -> Array:
        offset = x - self.center
        return self.center + np.sign(offset) * np.minimum(np.abs(offset), self.radius)


def _blockwise(split: Split, g: OracleTerm, space: Space, rng: np.random.Generator) -> ProxMap:
    """A map for each block, since the atoms of a product would have to list all combinations of its blocks' atoms."""
    maps = []
    for (term, factors), (_, interior) in zip(
        split(g.unit.to_user(np.ones(space.shape))), split(g.interior), strict=True
    ):
        part = OracleTerm(term).on_space(real=space.real, unit=Unit(factors) if g.unit else PLAIN)
        part.calibrate(interior)
        maps.append(prox_map(part, Space(factors.shape, space.real), rng))

    def apply(z: Array, step: float, point: Array, effort: int) -> Array:
        blocks = zip(maps, split(z), split(point), strict=True)
        return np.concatenate([np.ravel(each(z_k, step, y_k, effort)) for each, (_, z_k), (_, y_k) in blocks])

    return apply
