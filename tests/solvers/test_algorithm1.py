"""Algorithm 1 against a literal transcription of the paper's box."""

import numpy as np
import pytest
from support import gaussian

from proxcg import Problem, solve
from proxcg import functions as fn


def transcription(f2, g2, f1, g1, A, B, c, x, y, beta0, H0, delta, steps):
    lambda_A = np.linalg.eigvalsh(A.conj().T @ A)[-1]
    mu, M_f = f1.exponent, f1.constant
    beta, H = beta0, H0
    for t in range(steps):
        alpha = 2 / (t + 2)
        R = A @ x + B @ y - c
        weight = H + lambda_A * beta
        x = f2.prox(x - (f1.grad(x) + beta * A.conj().T @ R) / weight, 1 / weight)
        R_tilde = A @ x + B @ y - c
        u = g2.lmo(g1.grad(y) + beta * B.conj().T @ R_tilde)
        y = y + alpha * (u - y)
        H = max(H0, 2 * M_f / (mu + 1)) * (t + 1) ** (1 - mu)
        beta = beta0 * (t + 2) ** delta
    return x, y


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(("mu", "nu", "delta", "h0"), [(1, 1, None, 0.5), (0.3, 1, None, 1e3), (0.7, 0.6, 0.2, 2.0)])
@pytest.mark.parametrize("steps", [0, 1, 2, 30])
def test_iterates_are_those_of_the_box(dtype, mu, nu, delta, h0, steps):
    rng = np.random.default_rng(0)
    A, B, c = gaussian(rng, (4, 7), dtype), gaussian(rng, (4, 5), dtype), gaussian(rng, 4, dtype)
    f, g = fn.Restricted(fn.L1(0.2), fn.Ball(3.0)), fn.LpBall(1.5, 2.0)
    f1, g1 = fn.PowerSum(1 + mu, b=gaussian(rng, 7, dtype)), fn.PowerSum(1 + nu, b=gaussian(rng, 5, dtype))
    x0, y0 = 0.1 * gaussian(rng, 7, dtype), 0.1 * gaussian(rng, 5, dtype)
    problem = Problem(f=f, g=g, A=A, B=B, c=c, f_smooth=f1, g_smooth=g1)

    result = solve(problem, method="proxcg", tol=0, max_iter=steps, x0=x0, y0=y0, beta0=0.7, h0=h0, delta=delta)

    x, y = transcription(f, g, f1, g1, A, B, c, x0, y0, 0.7, h0, delta or max(0.5, 1 - min(mu, nu)), steps)
    assert result.nit == steps
    np.testing.assert_allclose(result.x, x, atol=1e-9)
    np.testing.assert_allclose(result.y, y, atol=1e-9)
    assert result.fun == pytest.approx(f(x) + f1(x) + g1(y))


@pytest.mark.parametrize("p", [2.0, 1.4])
def test_an_unknown_constant_is_found_by_backtracking(p):
    rng = np.random.default_rng(1)
    loss = fn.PowerSum(p, 3 * rng.normal(size=(12, 6)), 5 * rng.normal(size=12))
    unknown = Problem(
        f=fn.Box(-1, 1), g=fn.Ball(0.5), f_smooth=fn.Smooth(loss, loss.grad, exponent=p - 1), c=np.zeros(6)
    )
    best = solve(Problem(f=fn.Box(-1, 1), g=fn.Ball(0.5), f_smooth=loss), tol=1e-8)

    result = solve(unknown, method="proxcg", tol=0, max_iter=1500, beta0=200)

    assert result.fun == pytest.approx(best.fun, rel=1e-2)
    assert result.feasibility < 3e-2


def test_success_is_earned_by_the_same_rule():
    problem = Problem(f=fn.L2(center=[3.0, 4.0]), g=fn.Ball(1.0))
    result = solve(problem, method="proxcg", tol=1e-2, beta0=5)
    assert result.success
    assert result.fun == pytest.approx(4, rel=1e-2)
    assert result.lower_bound <= 4 + 1e-12


def test_a_matrix_iterate_stays_factored():
    rng, n = np.random.default_rng(2), 40
    top = np.linalg.qr(rng.normal(size=(n, 2))).Q
    target, ranks = top * [0.6, 0.4] @ top.T, []
    problem = Problem(f=fn.Point(target), g=fn.Spectrahedron(1.0, max_rank=4))
    result = solve(problem, method="proxcg", tol=0, max_iter=300, callback=lambda state: ranks.append(state.y.rank))
    assert max(ranks) <= 4 + 16  # The cap, and the atoms that wait to be folded in.
    u, s, vh = result.y.u, result.y.s, result.y.vh
    np.testing.assert_allclose(u.T @ u, np.eye(len(s)), atol=1e-10)
    np.testing.assert_allclose(u * s @ vh, target, atol=0.02)
