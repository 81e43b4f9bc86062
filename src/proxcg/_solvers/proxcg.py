"""Algorithm 1 of Zhang, Zeng and Pong: the single-loop proximal-conditional-gradient penalty method."""

from collections.abc import Iterator
from itertools import count

from ..theory import default_delta
from .backtracking import HolderConstant
from .options import Settings
from .prepared import PreparedProblem
from .state import Iterate


def proxcg(problem: PreparedProblem, settings: Settings) -> Iterator[Iterate]:
    """Yield (x^t, y^t) for t = 0, 1, ..., with beta * residual as the estimate of the multiplier.

    In the paper, `penalty` is beta_t, `curvature` is H_t, `atom` is u^t and the weight of the atom is alpha_t.
    The paper knows M_f. Where it is not given, an x-step that shows it to be too small is taken again.
    """
    f, f_smooth, g_smooth = problem.f, problem.f_smooth, problem.g_smooth
    g = problem.g.for_run(settings.rng, exact=settings.exact)
    A, B, c, lambda_A = problem.A, problem.B, problem.c, problem.lambda_A
    mu = f_smooth.exponent
    M_f = HolderConstant(f_smooth.grad, mu, f_smooth.constant)
    delta = settings.delta or default_delta(mu, g_smooth.exponent)
    beta0 = settings.beta0 or problem.default_beta0
    h0 = settings.h0 or max(problem.least_h0(beta0), 2 * M_f.value / (mu + 1))

    def least_curvature() -> float:
        return max(h0, 2 * M_f.value / (mu + 1))

    x, y, curvature = problem.x0, problem.y0, h0
    Ax = A(x)
    for t in count():
        penalty = beta0 * (t + 1) ** delta
        By_c = B(y) - c
        multiplier = penalty * (Ax + By_c)
        yield Iterate(x, y, multiplier)

        gradient = M_f.gradient(x) + A.adjoint(multiplier)
        while True:
            step = 1 / (curvature + lambda_A * penalty)
            if M_f.covers(x, following := f.prox(x - step * gradient, step)):
                break
            curvature = least_curvature() * max(t, 1) ** (1 - mu)
        x, Ax = following, A(following)
        atom = g.lmo(g_smooth.grad(y) + B.adjoint(penalty * (Ax + By_c)))
        y = g.blend(y, atom, 2 / (t + 2))
        curvature = least_curvature() * (t + 1) ** (1 - mu)
