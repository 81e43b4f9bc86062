"""The multiplier method and its stopping rule, on the cases that random problems seldom reach."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from solvers.random_problems import OnlyLmo, OnlyProx
from support import gaussian

from proxcg import LowRank, Problem, Status, solve
from proxcg import functions as fn
from proxcg._solvers.prox import active_set
from proxcg._solvers.prox.lp import LpProjection

RNG = np.random.default_rng(0)
WIDE, TALL, POINT = RNG.normal(size=(5, 12)), RNG.normal(size=(12, 5)), RNG.normal(size=12)


@pytest.mark.parametrize("g", [fn.Simplex(), fn.Box(-0.5, 0.4), fn.L1Ball(2.0), fn.Ball(), fn.GroupBall(3, 2.0)])
@pytest.mark.parametrize("capacity", [None, 10])
def test_an_oracle_alone_finds_the_projection(g, capacity, monkeypatch):
    if capacity:
        monkeypatch.setattr(active_set, "_ENTRIES", 0)
    target = np.random.default_rng(1).normal(size=30)
    result = solve(Problem(f_smooth=fn.LeastSquares(b=target), g=OnlyLmo(g)), tol=1e-6)
    assert result.success
    assert result.fun == pytest.approx(np.sum((g.prox(target, 1.0) - target) ** 2) / 2, rel=2e-6)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("g", [fn.NuclearBall(60.0), fn.Spectrahedron(30.0), fn.Spectrahedron(30.0, at_most=True)])
def test_large_matrix_sets_are_projected_from_a_subspace(g, dtype):
    target = gaussian(np.random.default_rng(2), (120, 120), dtype)
    result = solve(Problem(g_smooth=fn.LeastSquares(b=target), g=g), tol=1e-8)
    assert result.success
    assert isinstance(result.y, LowRank)
    np.testing.assert_allclose(result.y.toarray(), g.prox(target, 1.0), atol=1e-3)


@pytest.mark.parametrize("p", [1.001, 1.1, 1.5, 2.5, 10, 49])
def test_projection_onto_an_lp_ball(p):
    rng = np.random.default_rng(4)
    ball = fn.LpBall(p, 2.0, center=gaussian(rng, 40, complex))
    project = LpProjection(ball)
    for distance in (1 + 1e-9, 1e9, 1.01, 3, 3.001, 1e4, 1 + 1e-15):
        offset = gaussian(rng, 40, complex) * (rng.random(40) < 0.8)
        z = ball.center + offset * (2 * distance / np.linalg.norm(offset, p))
        step = rng.choice([1.0, 10 ** rng.uniform(-2, 2)]) ** rng.normal(size=40)
        y = project(z, step, z, 1)
        normal = (y - z) / step
        assert ball(y) == 0
        assert np.vdot(normal, y - ball.lmo(normal)).real <= 1e-9 * np.linalg.norm(normal) + 1e-11


def test_maxcut_of_an_odd_cycle():
    n = 61
    shift = sparse.eye_array(n, k=1) + sparse.eye_array(n, k=1 - n)
    laplacian = 2 * sparse.eye_array(n) - shift - shift.T
    diagonal = sparse.eye_array(n * n, format="csr")[:: n + 1]
    problem = Problem(f=fn.Point(1.0), g=fn.Spectrahedron(n, n=n), g_smooth=fn.Linear(-laplacian / 4), B=-diagonal)
    result = solve(problem, tol=1e-6)
    known = -n / 2 * (1 + np.cos(np.pi / n))
    assert result.success
    assert result.fun == pytest.approx(known, rel=1e-6)
    assert result.lower_bound <= known + 1e-10


@pytest.mark.parametrize("scale", [1e-9, 1e9])
@pytest.mark.parametrize("gain", [1e-6, 1e6])
def test_units_do_not_matter(scale, gain):
    def run(scale, gain):
        return solve(Problem(f=fn.L1(), g=fn.LpBall(1.5, 0.2 * scale), A=gain * WIDE, c=scale * POINT[:5]), tol=1e-7)

    plain, scaled = run(1, 1), run(scale, gain)
    assert scaled.success
    assert scaled.nit < 2 * plain.nit
    np.testing.assert_allclose(scaled.x * gain / scale, plain.x, atol=1e-4)


@pytest.mark.parametrize("beta0", [1e-9, 1e9])
def test_a_bad_first_penalty_is_corrected(beta0):
    problem = Problem(f=fn.L1(), g=fn.Ball(0.2), A=WIDE, c=POINT[:5])
    result = solve(problem, beta0=beta0, max_iter=500)
    assert result.success
    assert result.fun == pytest.approx(solve(problem, tol=1e-8).fun, rel=1e-4)


@pytest.mark.filterwarnings("ignore:Power atom")
@pytest.mark.parametrize("p", [1.05, 1.3])
@pytest.mark.parametrize("dtype", [float, complex])
def test_power_sums_with_residuals_near_their_kink(p, dtype):
    rng = np.random.default_rng(3)
    A, b, weights = gaussian(rng, (14, 10), dtype), gaussian(rng, 14, dtype), np.arange(14.0)
    x = cp.Variable(10, complex=dtype is complex)
    value = cp.Problem(cp.Minimize(weights @ cp.abs(A @ x - b) ** p / p), [cp.norm1(x) <= 3]).solve(cp.CLARABEL)
    result = solve(Problem(f_smooth=fn.PowerSum(p, A, b, weights=weights), g=fn.L1Ball(3.0)), tol=1e-6)
    assert result.success
    assert result.fun == pytest.approx(value, rel=2e-6)
    assert result.lower_bound <= value * (1 + 1e-7)


def users(loss):
    return fn.Smooth(loss, loss.grad)


ZERO_OPTIMUM = {
    "the data fit": lambda g, s: Problem(f=fn.L1(center=s * POINT / 20), g=g),
    "least squares fits": lambda g, s: Problem(f_smooth=fn.LeastSquares(WIDE, s * WIDE @ POINT / 20), g=g),
    "a user's least squares fits": lambda g, s: Problem(
        g_smooth=users(fn.LeastSquares(WIDE, s * WIDE @ POINT / 20)), g=g, c=0 * POINT
    ),
    "x = 0 fits": lambda g, s: Problem(f=fn.L1(), g=g, A=TALL, c=s * POINT / 20),
    "no objective": lambda g, s: Problem(f=fn.NonNegative(), g=g, A=TALL, c=s * TALL @ np.ones(5)),
    "no objective, a user's f": lambda g, s: Problem(
        f=OnlyProx(fn.NonNegative()), g=g, A=TALL, c=s * TALL @ np.ones(5)
    ),
    "everything vanishes": lambda g, s: Problem(f=fn.L1(), g=g, A=TALL),
    "y is pulled to zero and held": lambda g, s: Problem(f=fn.L1(5.0), g=g, g_smooth=fn.Linear(POINT)),
    "a quadratic at its minimum": lambda g, s: Problem(f=fn.ElasticNet(0.0, 1 / s), g=g, A=TALL),
}


@pytest.mark.parametrize("name", ZERO_OPTIMUM)
@pytest.mark.parametrize("scale", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize("own", [False, True])
def test_an_optimum_of_zero_is_reached(name, scale, own):
    g = fn.L1Ball(scale)
    result = solve(ZERO_OPTIMUM[name](OnlyLmo(g) if own else g, scale), tol=1e-6, max_iter=2000)
    assert result.success, result.message
    assert abs(result.fun) <= 1e-9 * scale ** (2 if "least squares" in name else 1)


@pytest.mark.parametrize("noise", [1e-3, 1e-4])
def test_a_small_optimum_is_not_taken_for_zero(noise):
    b = TALL @ np.ones(5) + noise * POINT
    result = solve(Problem(f_smooth=fn.LeastSquares(TALL, b), g=fn.Ball(100.0), A=WIDE[:, :5]))
    assert result.success
    assert result.fun == pytest.approx(np.linalg.lstsq(TALL, b)[1][0] / 2, rel=1e-3, abs=0)


@pytest.mark.parametrize("g", [fn.LpBall(1.5, 0.5), OnlyLmo(fn.LpBall(1.5, 0.5)), fn.L1Ball(0.5)])
def test_complex_rows_and_columns_of_very_different_sizes(g):
    rng = np.random.default_rng(5)
    A = gaussian(rng, (6, 15), complex) * np.geomspace(1e-2, 1e2, 6)[:, None] * np.geomspace(1e-2, 1e2, 15)
    b, x = A @ gaussian(rng, 15, complex), cp.Variable(15, complex=True)
    fits = cp.norm(cp.abs(A @ x - b), 1 if isinstance(g, fn.L1Ball) else 1.5) <= 0.5
    result = solve(Problem(f=fn.L1(), g=g, A=A, c=b), tol=1e-5)
    assert result.success
    assert result.fun == pytest.approx(cp.Problem(cp.Minimize(cp.norm1(x)), [fits]).solve(cp.CLARABEL), rel=2e-5)


@pytest.mark.parametrize("offset", [1e3, 1e6])
@pytest.mark.parametrize("role", ["f", "f_smooth", "g_smooth"])
def test_a_large_offset_does_not_loosen_the_rule(offset, role):
    distance = np.linalg.norm(POINT) - 1
    term = fn.L2(center=offset + POINT) if role == "f" else fn.LeastSquares(b=offset + POINT)
    result = solve(Problem(g=fn.Ball(center=offset), **{role: term}))
    assert result.success
    assert result.fun == pytest.approx(distance if role == "f" else distance**2 / 2, rel=2e-4)


def test_a_residual_that_is_small_beside_c_but_not_beside_y_is_priced():
    forced, loss = POINT / 10, fn.LeastSquares(b=1.0)
    result = solve(Problem(f=fn.Point(1e5), g=fn.Box(-1, 1), g_smooth=loss, c=1e5 - forced), beta0=1e-6)
    assert result.success
    assert result.fun == pytest.approx(loss(forced), rel=1e-4)


def test_a_homogeneous_equation():
    result = solve(Problem(f_smooth=fn.LeastSquares(b=POINT), g=fn.Point(0.0), A=WIDE), tol=1e-6)
    assert result.success
    np.testing.assert_allclose(result.x, POINT - np.linalg.pinv(WIDE) @ WIDE @ POINT, atol=1e-6)


@pytest.mark.parametrize(("radius", "is_provable"), [(1e3, True), (1e12, False)])
@pytest.mark.parametrize("own", [False, True])
def test_a_domain_far_larger_than_needed_does_not_loosen_the_rule(radius, is_provable, own):
    g = fn.Box(-radius, radius)
    result = solve(Problem(f_smooth=fn.LeastSquares(TALL, POINT), g=OnlyLmo(g) if own else g), max_iter=300)
    optimum = np.linalg.lstsq(TALL, POINT)[1][0] / 2
    assert result.success == is_provable  # The gap is the radius times the rounding of the gradient.
    assert result.fun == pytest.approx(optimum, rel=1e-4)
    assert result.lower_bound <= optimum


def test_a_start_outside_the_domain_is_not_a_solution():
    careless = type("Careless", (), {"__call__": lambda self, y: 0.0, "lmo": lambda self, v: -np.sign(v)})()
    result = solve(Problem(g=careless), x0=np.full(3, 5.0), y0=np.full(3, 5.0))
    assert result.success
    assert np.abs(result.y).max() <= 1 + 1e-12


INFEASIBLE = {
    "disjoint sets": Problem(f=fn.Box(2, 3), g=fn.LpBall(1.5), c=np.zeros(4)),
    "barely disjoint sets": Problem(f=fn.Ball(center=[2.001, 0]), g=fn.Ball()),
    "out of the range of A": Problem(f=fn.L1(), g=fn.Ball(0.1), A=TALL, c=POINT),
    "a user's terms": Problem(f=OnlyProx(fn.NonNegative()), g=OnlyLmo(fn.Simplex()), B=1, c=-np.ones(3)),
    "g is no indicator": Problem(f=fn.Point(2.0), g=OnlyLmo(fn.Restricted(fn.L1(1e3), fn.Box(-1, 1))), c=np.zeros(2)),
    "A is zero": Problem(f=fn.L1(), g=fn.Ball(), A=np.zeros((2, 3)), c=[3, 0]),
}


@pytest.mark.parametrize("name", INFEASIBLE)
def test_infeasibility_is_proved(name):
    result = solve(INFEASIBLE[name])
    assert (result.status, result.success) == (Status.INFEASIBLE, False)
    assert result.nit < 500
    assert "infeasible" in result.message


def test_algorithm_1_proves_infeasibility_too():
    assert solve(INFEASIBLE["disjoint sets"], method="proxcg").status is Status.INFEASIBLE


def test_a_costly_g_is_not_mistaken_for_a_small_domain():
    g = OnlyLmo(fn.Restricted(fn.L1(1e9), fn.Box(-1, 1)))
    result = solve(Problem(f=fn.Point([0.5, -0.25]), g=g), beta0=1e-6)
    assert result.success
    assert result.fun == pytest.approx(0.75e9, rel=1e-4)


@pytest.mark.parametrize("f", [None, fn.L1(0.01), fn.NonNegative()])
def test_an_unbounded_problem_diverges(f):
    result = solve(Problem(f=f, f_smooth=fn.Linear(-1 - np.abs(POINT)), g=fn.Ball(), A=WIDE - WIDE.mean(1)[:, None]))
    assert (result.status, result.success) == (Status.DIVERGED, False)
    assert result.nit < 1000


def test_a_constant_that_is_far_too_small_does_not_pass_for_success():
    lie = fn.Smooth(lambda x: 500 * (x - 1) @ (x - 1), lambda x: 1e3 * (x - 1), constant=1.0)
    problem = Problem(f_smooth=lie, g=fn.Ball(), c=np.zeros(4))
    assert solve(problem, method="proxcg", beta0=1).status is Status.DIVERGED
    assert solve(problem).fun == pytest.approx(500, rel=1e-4)
