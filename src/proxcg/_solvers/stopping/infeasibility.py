"""Proofs that a problem has no solution."""

from collections.abc import Callable

from ..._checks import Array
from ..._linalg.matrix import inner, norm
from ..setup.blocks import TwoBlocks

_REACH = 1e7  # Where dom f is unbounded, a proof covers this many times the size of x.


def separates(
    blocks: TwoBlocks, x: Array, x_size: float, y: Array, direction: Array, support: Callable[[Array], float]
) -> bool:
    """Whether <direction, Ax + By - c> is positive all over the domains, so that the residual is never zero."""
    v, push = blocks.x.operator.adjoint(direction), blocks.y.operator.adjoint(direction)
    g = blocks.y.term
    y_part = (support(push) if g.offers.is_set else inner(push, g.extreme(push))) - inner(direction, blocks.c)
    rounding = 1e-10 * (norm(v) * norm(x) + norm(push) * norm(y) + norm(direction) * norm(blocks.c))
    if (margin := y_part + inner(v, x) - rounding) <= 0 or not v.any():
        return margin > 0
    # The projection of a distant point all but minimises <v, x>. How far it got bounds the rest.
    reach = _REACH * x_size
    step = 20 * reach * x_size / margin
    if not blocks.x.term.offers.builtin:  # A user's projection may lose digits in proportion to the distance.
        rounding += 1e-15 * step * norm(v) ** 2
    point = blocks.x.term.project(x - step * v)
    return y_part + inner(v, point) - norm(x - point) / step * (reach + norm(x - point)) > rounding


def recedes(blocks: TwoBlocks, x: Array, x_size: float, drift: Array) -> bool:
    """Whether the objective keeps falling along `drift`, far beyond x, and the constraint does not notice."""
    block, length = blocks.x, norm(drift)
    if block.gain * norm(x) > 1e20 * blocks.length:  # So far out, rounding hides the constraint.
        return block.value(x) < min(block.value(block.term.project(x - drift)), 0.0)
    if not length or norm(block.operator(drift)) > 1e-6 * block.gain * length:
        return False
    times = _REACH * x_size / length
    far = block.term.project(x + times * drift)
    fall = block.value(block.term.project(x - drift)) - block.value(x)
    unnoticed = norm(block.operator(far - x)) <= 1e-12 * block.gain * norm(far - x)
    return unnoticed and fall > 0 and block.value(x) - block.value(far) > 0.5 * times * fall
