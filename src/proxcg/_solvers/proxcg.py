"""Algorithm 1 of Zhang, Zeng and Pong: the single-loop proximal-conditional-gradient penalty method."""

from collections.abc import Iterator
from itertools import count

from ..theory import default_delta
from .options import Settings
from .problem import Problem
from .state import State


def proxcg(problem: Problem, settings: Settings) -> Iterator[State]:
    """Yield (x^t, y^t) for t = 0, 1, ..., with beta * residual as the estimate of the multiplier.

    In the paper, `penalty` is beta_t, `curvature` is H_t, `atom` is u^t and the weight of the atom is alpha_t.
    """
    f, f_smooth, g_smooth = problem._f, problem._f_smooth, problem._g_smooth
    g = problem._g.for_run(settings)
    A, B, c = problem._A, problem._B, problem._c
    mu = f_smooth.exponent
    delta = settings.delta or default_delta(mu, g_smooth.exponent)
    beta0 = settings.beta0 or 1.0
    h0 = settings.h0 or max(1e-6, 2 * f_smooth.constant / (mu + 1))

    x, y, curvature = settings.x0, settings.y0, h0
    Ax = A(x)
    for t in count():
        penalty = beta0 * (t + 1) ** delta
        By_c = B(y) - c
        force = penalty * (Ax + By_c)
        yield State(problem, x, y, force)

        step = 1 / (curvature + problem._lambda_A * penalty)
        x = f.prox(x - step * (f_smooth.grad(x) + A.adjoint(force)), step)
        Ax = A(x)
        atom = g.lmo(g_smooth.grad(y) + B.adjoint(penalty * (Ax + By_c)))
        y = g.blend(y, atom, 2 / (t + 2))
        curvature = max(h0, 2 * f_smooth.constant / (mu + 1)) * (t + 1) ** (1 - mu)
