"""Algorithm 1 of Zhang, Zeng and Pong: the single-loop proximal-conditional-gradient penalty method."""

from collections.abc import Iterator
from itertools import count

from ..theory import default_delta
from .backtracking import HolderConstant
from .options import Settings
from .problem import Problem
from .state import State
from .verdict import make_state


def proxcg(problem: Problem, settings: Settings) -> Iterator[State]:
    """Yield (x^t, y^t) for t = 0, 1, ..., with beta * residual as the estimate of the multiplier.

    In the paper, `penalty` is beta_t, `curvature` is H_t, `atom` is u^t and the weight of the atom is alpha_t.
    The paper knows M_f. Where it is not given, an x-step that shows it to be too small is taken again.
    """
    f, f_smooth, g_smooth = problem._f, problem._f_smooth, problem._g_smooth
    g = problem._g.for_run(settings)
    A, B, c = problem._A, problem._B, problem._c
    mu = f_smooth.exponent
    M_f = HolderConstant(f_smooth.grad, mu, f_smooth.constant)
    delta = settings.delta or default_delta(mu, g_smooth.exponent)
    beta0, least_h0 = _scaled_defaults(problem, settings.beta0)
    h0 = settings.h0 or max(least_h0, 2 * M_f.value / (mu + 1))

    def least_curvature() -> float:
        return max(h0, 2 * M_f.value / (mu + 1))

    x, y, curvature = settings.x0, settings.y0, h0
    Ax = A(x)
    for t in count():
        penalty = beta0 * (t + 1) ** delta
        By_c = B(y) - c
        force = penalty * (Ax + By_c)
        yield make_state(problem, x, y, force)

        pull = M_f.gradient(x) + A.adjoint(force)
        while True:
            step = 1 / (curvature + problem._lambda_A * penalty)
            if M_f.covers(x, following := f.prox(x - step * pull, step)):
                break
            curvature = least_curvature() * max(t, 1) ** (1 - mu)
        x, Ax = following, A(following)
        atom = g.lmo(g_smooth.grad(y) + B.adjoint(penalty * (Ax + By_c)))
        y = g.blend(y, atom, 2 / (t + 2))
        curvature = least_curvature() * (t + 1) ** (1 - mu)


def _scaled_defaults(problem: Problem, beta0: float | None) -> tuple[float, float]:
    """beta_0, and an H_0 too small to matter. The paper leaves both free, but they have units."""
    if problem._survey is None:
        return beta0 or 1.0, 1e-6
    beta0 = beta0 or problem._survey.penalty
    return beta0, 1e-6 * beta0 * (problem._lambda_A or 1.0)
