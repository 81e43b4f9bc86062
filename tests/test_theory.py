"""The paper's bounds and rates: against arithmetic, against each other, and against real runs."""

import dataclasses
import pickle

import cvxpy as cp
import numpy as np
import pytest

import proxcg
from proxcg import functions as fn
from proxcg import theory

SIMPLE = theory.Bounds(
    D_f=2, D_g=4, D_2=3, lambda_A=5, lambda_B=7, multiplier_norm=6, first_gap=-1.5, beta0=2, h0=8, M_f=3, M_g=9
)


@pytest.mark.parametrize(
    ("changes", "omega3_term", "omega4_term"),
    [
        ({}, 2 * 9 * 16 / 16, 2 * 8 * 4 / 16),
        ({"M_f": 10}, 2 * 9 * 16 / 16, 2 * 10 * 4 / 16),
        ({"nu": 0.5}, 2**1.5 / 1.5 * 9 * 8 / 4, 2 * 8 * 4 / 16),
        ({"mu": 0.5}, 2 * 9 * 16 / 16, (2 * 8 * 4 + 2 * 4 * 8 * 0.5**4) / 4),
        ({"mu": 0.5, "h0": 1}, 2 * 9 * 16 / 16, (2 * 4 * 4 + 2 * 4 * 4) / 4),
    ],
)
def test_bounds_at_t_15_term_by_term(changes, omega3_term, omega4_term):
    bounds = dataclasses.replace(SIMPLE, delta=0.75, **changes)
    omega1, omega2 = 2**3.75 * 2 * 3 - 3, 2 * 5 * 4 * 2 + 2 * 7 * 16 * 2 + 44 / 1.75 * 3 * 2
    tau = omega1 / 240 + omega2 / 2 + omega3_term + omega4_term
    assert bounds.tau(15) == pytest.approx(tau)
    # G_t is the positive root of the quadratic inequality in the proof.
    root = np.roots([2 * 15**0.75 / 2, -6, -tau]).max()
    assert bounds.feasibility(15) == pytest.approx(root)
    assert bounds.objective(15) == pytest.approx(max(tau, 6 * root))


@pytest.mark.parametrize("delta", [None, 0.1, 0.4, 0.9])
@pytest.mark.parametrize(("mu", "nu"), [(1, 1), (0.6, 1), (0.2, 0.7), (1, 0.3)])
def test_rates_are_the_slopes_of_the_bounds(mu, nu, delta):
    bounds = dataclasses.replace(SIMPLE, mu=mu, nu=nu, delta=delta)
    slopes = [-np.diff(np.log10(bound([1e99, 1e100])))[0] for bound in (bounds.objective, bounds.feasibility)]
    assert theory.rates(mu, nu, delta=delta) == pytest.approx(slopes, abs=1e-4)


@pytest.mark.parametrize("roughest", [0.1, 0.3, 0.5, 0.8, 1])
def test_no_delta_beats_the_default(roughest):
    assert theory.default_delta(1, roughest) == theory.default_delta(roughest, 1) == 1 - min(roughest, 0.5)
    best = theory.rates(roughest)
    assert best == pytest.approx((min(roughest, 0.5), 0.5))
    for delta in np.linspace(0.01, 0.99, 50):
        assert np.all(np.subtract(theory.rates(roughest, delta=delta), best) < 1e-12)


def test_local_rates_of_the_examples():
    assert theory.local_rate(theory.basis_pursuit_kl_exponent()) == 0.25
    assert theory.local_rate(0.5, mu=0.2) == pytest.approx(0.1)
    assert theory.hankel_kl_exponent(2) == 1 - 1 / 16
    assert theory.hankel_kl_exponent(64, faces=2) == 0.5


def test_the_hankel_rate_is_positive_where_its_exponent_rounds_to_one():
    for n in 2, 26, 27, 500:
        assert theory.local_rate(theory.hankel_kl_exponent(n)) == 2.0 ** (-2 * n - 1)
    exponent = pickle.loads(pickle.dumps(theory.hankel_kl_exponent(1024)))
    assert theory.local_rate(exponent, log10=True) == pytest.approx(-2049 * np.log10(2))
    larger = theory.lagrangian_kl_exponent(theory.hankel_kl_exponent(40), exponent, polyhedral=True)
    assert theory.local_rate(larger, log10=True) == theory.local_rate(exponent, log10=True)


def test_the_exponent_from_the_lagrangian_bounds_the_distance_to_the_solution():
    # Minimise (x - 1)^4 + (y - 1)^2 subject to x = y. The multiplier is 0, and the halves have exponents 3/4 and 1/2.
    alpha = theory.lagrangian_kl_exponent(0.75, 0.5, polyhedral=True)
    assert alpha == theory.lagrangian_kl_exponent(0.5, 0.75, meets_interior=True) == 0.75
    distance = np.logspace(-8, 0)
    assert np.all(distance <= (distance**4 + distance**2) ** (1 - alpha))


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("mu", lambda: theory.default_delta(0, 1)),
        ("nu", lambda: theory.rates(1, 1.5)),
        ("delta", lambda: theory.rates(delta=1)),
        ("kl_exponent", lambda: theory.local_rate(1.5)),
        ("y_exponent", lambda: theory.lagrangian_kl_exponent(0.5, 2, polyhedral=True)),
        ("polyhedral or meets_interior", lambda: theory.lagrangian_kl_exponent(0.5, 0.5)),
        ("faces", lambda: theory.hankel_kl_exponent(2, faces=6)),
        ("t", lambda: SIMPLE.tau([1, 2])),
        ("beta0", lambda: dataclasses.replace(SIMPLE, beta0=0)),
        ("D_f", lambda: dataclasses.replace(SIMPLE, D_f=np.inf)),
    ],
)
def test_bad_arguments_are_named(name, call):
    with pytest.raises(ValueError, match=f"^{name} must"):
        call()


@pytest.mark.parametrize(("beta0", "delta"), [(1.0, None), (0.01, 0.3), (20.0, 0.8)])
@pytest.mark.parametrize(("mu", "nu"), [(1, 1), (0.25, 1), (1, 0.4), (0.6, 0.2)])
def test_algorithm_1_stays_under_the_bounds_at_every_iteration(mu, nu, beta0, delta):
    rng = np.random.default_rng(0)
    A, a, b = rng.normal(size=(3, 5)) / 2, rng.normal(size=5), rng.normal(size=3)
    c = A @ rng.uniform(-0.3, 0.3, 5)

    x, y = cp.Variable(5), cp.Variable(3)
    coupling = A @ x - y == c
    cost = cp.norm1(x) / 5 + cp.sum(cp.abs(x - a) ** (1 + mu)) / (1 + mu) + cp.sum(cp.abs(y - b) ** (1 + nu)) / (1 + nu)
    optimum = cp.Problem(cp.Minimize(cost), [coupling, cp.norm(x) <= 1, cp.norm(y) <= 0.5]).solve(solver="CLARABEL")

    f_smooth, g_smooth = fn.PowerSum(1 + mu, b=a), fn.PowerSum(1 + nu, b=b)
    f, g = fn.Restricted(fn.L1(0.2), fn.Ball(1)), fn.Ball(0.5)
    problem = proxcg.Problem(f=f, g=g, f_smooth=f_smooth, g_smooth=g_smooth, A=A, B=-1, c=c)
    trace = []

    def record(state):
        trace.append((state.fun - optimum, np.linalg.norm(A @ state.x - state.y - c)))

    options = {"beta0": beta0, "h0": 0.1, "delta": delta}
    proxcg.solve(problem, method="proxcg", tol=0, max_iter=500, callback=record, **options)
    (first_error, first_residual), (error, residual) = trace[0], np.transpose(trace[1:])

    norm = np.linalg.norm(A, 2)
    bounds = theory.Bounds(
        D_f=2,
        D_g=1,
        D_2=0.5 * norm,
        lambda_A=norm**2,
        lambda_B=1,
        multiplier_norm=np.linalg.norm(coupling.dual_value),
        first_gap=first_error + beta0 / 2 * first_residual**2,
        mu=mu,
        M_f=f_smooth.constant,
        nu=nu,
        M_g=g_smooth.constant,
        **options,
    )
    t = np.arange(2, 501)
    penalty = beta0 * t ** (delta or theory.default_delta(mu, nu))
    assert np.all(abs(error) <= bounds.objective(t))
    assert np.all(residual <= bounds.feasibility(t))
    assert np.all(error + penalty / 2 * residual**2 <= bounds.tau(t))
