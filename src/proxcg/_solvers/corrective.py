"""The y-step of the multiplier method: the proximal map of g, as exactly as it can be had cheaply."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .._checks import Array
from ..functions import L1, Ball, Box, L1Ball, LpBall, NuclearBall, Point, Restricted, SeparableSum, Spectrahedron
from ..functions._base import Step
from .bundle import Bundle
from .oracles import OracleTerm, ProxTerm, is_ours
from .powers import LpProjection
from .subspace import Subspace

_FLAT = 50  # From this p on, powers overflow, and an lp ball is left to its oracle.
_SMALL = 300  # Up to this size, a bundle keeps up with a projection.

# Takes the argument and step of a proximal map, the present point, and the effort to spend on an inexact map.
ProxMap: TypeAlias = Callable[[Array, Step, Array, int], Any]


def exact_map(f: ProxTerm) -> ProxMap:
    return lambda z, step, point, effort: f.prox(z, step)


def prox_map(g: OracleTerm, start: Array, rng: np.random.Generator, *, entrywise: bool) -> ProxMap:
    """The best map for g, from a point of its domain. With `entrywise`, it must take a step for each entry."""
    term = _simplified(g.term)
    if isinstance(term, NuclearBall | Spectrahedron):
        return Subspace(term, start, rng)
    if isinstance(term, SeparableSum):
        return _blockwise(term, g.real, start, rng, entrywise)
    if type(term) is LpBall and term.p < _FLAT:
        return LpProjection(term)
    # A user's g is asked only for its linear oracle: any prox that it has is presumably dear.
    if is_ours(term) and hasattr(term, "prox") and (has_entrywise_prox(term) or not entrywise):
        return exact_map(ProxTerm(term, "g").on_space(real=g.real))
    return Bundle(g, start)


def has_entrywise_prox(term: Any) -> bool:
    """Whether the term's proximal map stays exact with a step for each entry."""
    term = term.term if isinstance(term, Restricted) else term
    return is_ours(term) and isinstance(term, L1 | Box | Ball | Point | _Discs)


def has_entrywise_map(g: Any, size: int) -> bool:
    """Whether `prox_map` can take a step for each entry, without giving up a much faster map."""
    term = _simplified(g)
    if isinstance(term, SeparableSum):
        return all(has_entrywise_map(part, size) for part in term.terms)
    if isinstance(term, NuclearBall | Spectrahedron):
        return False
    return has_entrywise_prox(term) or size <= _SMALL or not (is_ours(term) and hasattr(term, "prox"))


def _simplified(term: Any) -> Any:
    """An lp ball as the special ball that it is, if that one has a projection."""
    if type(term) is LpBall and not term.radius:
        return Point(term.center)
    if type(term) is LpBall and term.p in (1, 2):
        return (L1Ball if term.p == 1 else Ball)(term.radius, center=term.center)
    return _Discs(term) if type(term) is LpBall and term.p == math.inf else term


class _Discs(LpBall):
    """The ball of the largest modulus, with its projection."""

    def __init__(self, ball: LpBall) -> None:
        super().__init__(math.inf, ball.radius, center=ball.center)

    def prox(self, x: Array, step: Step) -> Array:
        offset = x - self.center
        return self.center + np.sign(offset) * np.minimum(np.abs(offset), self.radius)


def _blockwise(term: SeparableSum, real: bool, start: Array, rng: np.random.Generator, entrywise: bool) -> ProxMap:
    """A map for each block, since the atoms of a product would have to list all combinations of its blocks' atoms."""
    maps = [
        prox_map(OracleTerm(part).on_space(real=real), block, rng, entrywise=entrywise)
        for part, block in term._split(start)
    ]

    def split(array: Any) -> list[Any]:
        return [block for _, block in term._split(array)]

    def apply(z: Array, step: Step, point: Array, effort: int) -> Array:
        steps = split(step) if entrywise else [step] * len(maps)
        blocks = zip(split(z), steps, split(point), strict=True)
        return np.concatenate([np.ravel(each(*parts, effort)) for each, parts in zip(maps, blocks, strict=True)])

    return apply
