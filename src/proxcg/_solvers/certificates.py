"""Proofs that a problem has no solution."""

from .._checks import Array
from .._linalg.matrix import inner, norm
from .duality import least
from .survey import Survey

_REACH = 1e7  # Where dom f is unbounded, a proof covers this many times the size of x.


def separates(survey: Survey, x: Array, y: Array, direction: Array) -> bool:
    """Whether <direction, Ax + By - c> is positive all over the domains, so that the residual is never zero."""
    pull, push = survey.x.operator.adjoint(direction), survey.y.operator.adjoint(direction)
    g = survey.y.term
    y_part = (least(survey.y, push) if g.is_set else inner(push, g.extreme(push))) - inner(direction, survey.c)
    rounding = 1e-10 * (norm(pull) * norm(x) + norm(push) * norm(y) + norm(direction) * norm(survey.c))
    if (margin := y_part + inner(pull, x) - rounding) <= 0 or not pull.any():
        return margin > 0
    # The projection of a distant point all but minimises <pull, x>. How far it got bounds the rest.
    reach = _REACH * survey.x_size(x)
    step = 20 * reach * survey.x_size(x) / margin
    if not survey.x.term.ours:  # A user's projection may lose digits in proportion to the distance.
        rounding += 1e-15 * step * norm(pull) ** 2
    point = survey.x.term.project(x - step * pull)
    return y_part + inner(pull, point) - norm(x - point) / step * (reach + norm(x - point)) > rounding


def recedes(survey: Survey, x: Array, drift: Array) -> bool:
    """Whether the objective keeps falling along `drift`, far beyond x, and the constraint does not notice."""
    side, length = survey.x, norm(drift)
    if side.gain * norm(x) > 1e20 * survey.length:  # So far out, rounding hides the constraint.
        return side.value(x) < min(side.value(side.term.project(x - drift)), 0.0)
    if not length or norm(side.operator(drift)) > 1e-6 * side.gain * length:
        return False
    times = _REACH * survey.x_size(x) / length
    far = side.term.project(x + times * drift)
    fall = side.value(side.term.project(x - drift)) - side.value(x)
    unnoticed = norm(side.operator(far - x)) <= 1e-12 * side.gain * norm(far - x)
    return unnoticed and fall > 0 and side.value(x) - side.value(far) > 0.5 * times * fall
