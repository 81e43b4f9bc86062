"""Condition numbers of 2e4, which no choice of units removes."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear
from support import gaussian

from proxcg import Problem, solve
from proxcg import functions as fn

TIMES = np.linspace(0, 1, 50)
V, WAVE = np.vander(TIMES, 7), np.cos(8 * TIMES)


def ill_conditioned(rng, rows, columns, dtype):
    u, v = (np.linalg.qr(gaussian(rng, (size, columns), dtype)).Q for size in (rows, columns))
    return u * np.geomspace(1, 5e-5, columns) @ v


def assert_solves(problem, optimum):
    result = solve(problem, max_iter=600)
    assert result.success, result.message
    assert result.fun == pytest.approx(optimum, rel=1e-4)
    assert result.lower_bound <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("own", [False, True])
@pytest.mark.parametrize("digits", [0, 9])
def test_a_polynomial_fit(own, digits):
    unit = 10 ** np.random.default_rng(0).uniform(-digits, digits, 7)
    loss = fn.LeastSquares(V / unit, WAVE)
    problem = Problem(f_smooth=fn.Smooth(loss, loss.grad) if own else loss, g=fn.Box(-2, 2), A=V[:1] / unit)
    assert_solves(problem, np.linalg.lstsq(V, WAVE)[1][0] / 2)


@pytest.mark.parametrize("where", ["f", "g", "both"])
def test_bounded_coefficients(where):
    loss, box = fn.LeastSquares(V, WAVE), fn.Box(-200, 200)
    problem = {
        "f": Problem(f=box, f_smooth=loss, g=fn.Box(-2, 2), A=V[:1]),
        "g": Problem(g=box, g_smooth=loss),
        "both": Problem(f_smooth=loss, g=box),
    }[where]
    assert_solves(problem, lsq_linear(V, WAVE, (-200, 200), method="bvls", tol=1e-14, max_iter=1000).cost)


@pytest.mark.parametrize("dtype", [float, complex])
def test_an_ill_conditioned_constraint(dtype):
    rng = np.random.default_rng(1)
    square, x = ill_conditioned(rng, 25, 25, dtype), gaussian(rng, 25, dtype)
    assert_solves(Problem(f=fn.L1(), g=fn.Point(0), A=square, c=square @ x), np.abs(x).sum())
    tall, b = ill_conditioned(rng, 60, 25, dtype), gaussian(rng, 60, dtype)
    assert_solves(Problem(g=fn.Ball(100), g_smooth=fn.LeastSquares(), A=tall, c=b), np.linalg.lstsq(tall, b)[1][0] / 2)
