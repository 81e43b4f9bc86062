"""A better dual bound for Hankel completion, from a multiplier whose leading singular values have not yet settled.

At the optimum U* L V is a multiple of the identity, for the singular vectors U and V of Y. The bound loses sigma times
any spread of its singular values, and that spread is the last thing to converge. It can be removed within the r x r
core. Move Y by U M V*, and let L take the proximal step that answers that move:

    H*(L) = the feasible point nearest to H*(L) + step * (counts * (data - x) - H*(U M V*))
    the part of L that is not Hankel falls by a multiple of that of U M V*

U* L V is then minus the gradient of a convex function of M, whose minimiser over trace(M) = 0 makes it level.
"""

import math

import numpy as np

from ..._checks import Array
from ..._linalg.blocks import combine
from ..._linalg.hankel import Hankel, HankelCore
from ..._linalg.lowrank import LowRank
from ..._linalg.matrix import inner
from ..nuclear.dual import DualPoint
from ..nuclear.problem import NuclearProblem
from ..nuclear.steps import estimated_penalty

_MOST_STEPS = 20  # Each costs two FFTs and two products of the core with the factors' spectra.
_STEP = 2.0  # In penalties. A longer one tilts the leading singular vectors of L away from U and V.
_LEAST_RESPONSE = 1e-3


def levelled(problem: NuclearProblem, dual: DualPoint, x: Array, y: LowRank, accuracy: float) -> DualPoint:
    """A point with an estimate at least that of `dual`. A spread that costs less than `accuracy` is left."""
    hankel = problem.structure
    assert isinstance(hankel, Hankel)
    between, first_core = HankelCore(hankel, y), dual.core(y)
    step = _STEP * estimated_penalty(problem, y, x)
    unmoved = dual.sums + step * hankel.counts * (problem.data - x)
    # Only some samples answer a move. So that all directions of M have one curvature, the rest of L answers as much.
    free_step = step * max(problem.response(problem.clipping(unmoved)), _LEAST_RESPONSE)

    best, best_value = None, dual.estimate(y)
    move = change = spread = np.zeros_like(first_core)
    for _ in range(_MOST_STEPS):
        moved = between.sums(move) if move.any() else 0.0
        sums = unmoved - step * moved
        sums *= problem.clipping(sums)
        signal = (sums - dual.sums + free_step * moved) / hankel.counts
        core = first_core - free_step * move + between.core(signal)
        top, level = float(np.linalg.norm(core, 2)), np.trace(core).real / y.rank
        if (value := inner(problem.data, sums) - problem.sigma * top) > best_value:
            best, best_value = (move, signal, sums, core), value
        if problem.sigma * (top - level) <= accuracy:
            break
        last, spread = spread, core - level * np.eye(y.rank)
        change = _barzilai_borwein(change, last - spread, 1 / free_step) * spread
        move = move + change
    if best is None:
        return dual
    move, signal, sums, core = best
    shift = LowRank(combine(move.T, y.u.T).T, np.full(y.rank, -free_step), y.vh)
    return DualPoint(problem, dual.matrix + hankel(signal) + shift, sums, {y: core})


def _barzilai_borwein(move: Array, gradient_change: Array, otherwise: float) -> float:
    """The step length that best explains the last change of the gradient."""
    length = inner(move, gradient_change) / (inner(gradient_change, gradient_change) or math.inf)
    return length if length > 0 else otherwise
