"""The y-step of the multiplier method: the proximal map of g, as exactly as it can be had cheaply."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ..._checks import Array
from ...functions import Ball, L1Ball, LpBall, Point
from ...functions._base import Step, capabilities
from ...functions._protocols import Capabilities, Split
from ..terms import OracleTerm, ProxTerm
from .active_set import ActiveSet
from .lp import LpProjection
from .spectral import SpectralProjection

_FLAT = 50  # From this p on, powers overflow, and an lp ball is left to its oracle.
_SMALL = 300  # Up to this size, an active set keeps up with a projection.

# Takes the argument and step of a proximal map, the present point, and the effort to spend on an inexact map.
ProxMap: TypeAlias = Callable[[Array, Step, Array, int], Any]


def exact_map(f: ProxTerm) -> ProxMap:
    return lambda z, step, point, effort: f.prox(z, step)


def prox_map(g: OracleTerm, start: Array, rng: np.random.Generator, *, entrywise: bool) -> ProxMap:
    """The best map for g, from a point of its domain. With `entrywise`, it must take a step for each entry."""
    term = _simplified(g.term)
    offers = capabilities(term)
    if offers.spectral:
        return SpectralProjection(offers.spectral, start.shape, start.dtype, rng)
    if offers.split:
        return _blockwise(offers.split, g.real, start, rng, entrywise)
    if offers.lp_ball and offers.lp_ball.p < _FLAT:
        return LpProjection(offers.lp_ball)
    # A user's g is asked only for its linear oracle: any prox that it has is presumably dear.
    if offers.builtin and hasattr(term, "prox") and (offers.entrywise_prox or not entrywise):
        return exact_map(ProxTerm(term, "g").on_space(real=g.real))
    return ActiveSet(g, start)


def has_entrywise_map(g: Any, point: Array) -> bool:
    """Whether `prox_map` can take a step for each entry, without giving up a much faster map."""
    offers = capabilities(term := _simplified(g))
    if offers.split:
        return all(has_entrywise_map(part, point) for part in term.terms)
    if offers.spectral:
        return False
    return offers.entrywise_prox or point.size <= _SMALL or not (offers.builtin and hasattr(term, "prox"))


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


def _blockwise(split: Split, real: bool, start: Array, rng: np.random.Generator, entrywise: bool) -> ProxMap:
    """A map for each block, since the atoms of a product would have to list all combinations of its blocks' atoms."""
    maps = [
        prox_map(OracleTerm(part).on_space(real=real), block, rng, entrywise=entrywise) for part, block in split(start)
    ]

    def blocks_of(array: Any) -> list[Any]:
        return [block for _, block in split(array)]

    def apply(z: Array, step: Step, point: Array, effort: int) -> Array:
        steps = blocks_of(step) if entrywise else [step] * len(maps)
        blocks = zip(blocks_of(z), steps, blocks_of(point), strict=True)
        return np.concatenate([np.ravel(each(*parts, effort)) for each, parts in zip(maps, blocks, strict=True)])

    return apply
