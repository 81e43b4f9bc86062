"""Scaling an entry of a variable, or a row, changes neither the answer nor the verdict."""

import numpy as np
import pyproximal
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.linalg import aslinearoperator
from solvers.random_problems import OnlyProx
from solvers.random_units import Stretched, random_problem
from solvers.verdicts import share_solved
from support import gaussian

from proxcg import Problem, Status, solve
from proxcg import functions as fn
from proxcg._solvers.setup import equilibration


@pytest.mark.filterwarnings("ignore::UserWarning:cvxpy")
def test_random_problems_in_random_units():
    assert share_solved(random_problem, 40, max_iter=2000, reference_error=2e-7) >= 0.95


def sparse_recovery(rng, units, form, dtype=float, shape=(30, 80), density=1.0):
    A = gaussian(rng, shape, dtype) * (rng.random(shape) < density)
    rows, columns = units(shape[0]), units(shape[1])
    b = rows * A[:, :4].sum(axis=1)
    return Problem(f=fn.L1(1 / columns), g=fn.Point(0), A=form(rows[:, None] * A / columns), c=b)


def recursion(rng, units):
    """Its matrix could be made even by units that double from each entry to the next."""
    A, rows, columns = np.eye(60)[1:] - np.eye(60)[:-1] / 2, units(59), units(60)
    f = fn.L1(1 / columns, center=columns * rng.normal(size=60))
    return Problem(f=f, g=fn.Point(0), A=sparse.csr_array(rows[:, None] * A / columns))


def blocks(rng, units):
    a, b, rows, (A, B) = units(3), units(3), units(7), rng.normal(size=(2, 7, 12))
    f = fn.SeparableSum([fn.L2(1 / a[0]), fn.Simplex(a[1]), fn.L1(1 / a[2])], [4, 4, 4])
    g = fn.Product([fn.Ball(b[0]), fn.Spectrahedron(b[1], n=2), fn.LpBall(1.5, b[2])], [4, None, 4])
    A, B = rows[:, None] * A / a.repeat(4), rows[:, None] * B / b.repeat(4)
    return Problem(f=f, g=g, A=A, B=B, c=5 * rows * rng.normal(size=7))


def group_lasso(rng, units):
    groups, rows = units(4), units(5)
    f = fn.GroupL2(np.arange(12).reshape(4, 3), 1 / groups)
    return Problem(f=f, g=fn.Point(0), A=rows[:, None] * rng.normal(size=(5, 12)) / groups.repeat(3), c=rows)


def semidefinite(rng, units):
    rows, (unit,), B = units(8), units(1), rng.normal(size=(8, 36))
    c, cost = B @ np.eye(6).ravel() / 6, fn.Linear(rng.normal(size=(6, 6)) / unit)
    f = fn.Box(rows * (c - 0.1), rows * (c + 0.1))
    return Problem(f=f, g=fn.Spectrahedron(unit, n=6), g_smooth=cost, B=-rows[:, None] * B / unit)


def large_set_of_a_user(rng, units):
    unit = units(150)
    loss = fn.LeastSquares(b=unit * rng.normal(size=150), weights=unit**-2)
    return Problem(f_smooth=fn.Smooth(loss, loss.grad), g=Stretched(fn.Box(0, 1), unit), c=np.zeros(150))


FAMILIES = {
    "complex": lambda rng, units: sparse_recovery(rng, units, np.asarray, complex),
    "sparse": lambda rng, units: sparse_recovery(rng, units, sparse.csr_array, density=0.15),
    "too large to read": lambda rng, units: sparse_recovery(rng, units, aslinearoperator, shape=(510, 700)),
} | {family.__name__: family for family in (recursion, blocks, group_lasso, semidefinite, large_set_of_a_user)}


@pytest.mark.parametrize("name", FAMILIES)
def test_structured_problems_take_about_as_long_in_any_units(name):
    def run(digits):
        rng = np.random.default_rng(0)
        return solve(FAMILIES[name](rng, lambda n: 10 ** (digits * rng.uniform(-1, 1, n))), max_iter=2000)

    plain, scaled = run(0), run(9)
    assert (plain.success, scaled.success) == (True, True)
    assert scaled.fun == pytest.approx(plain.fun, rel=2e-4)
    assert scaled.nit <= 4 * plain.nit + 20


def regression(unit):
    rng = np.random.default_rng(0)
    M = rng.normal(size=(30, 3))
    b = M.sum(axis=1) + 0.1 * rng.normal(size=30)
    return fn.LeastSquares(M * [1, 1, unit], b), np.linalg.lstsq(M, b)[1][0] / 2


@pytest.mark.parametrize("unit", [1e-4, 1e-9, 1e9])
@pytest.mark.parametrize("own", [False, True])
def test_a_feature_that_only_the_loss_sees(unit, own):
    loss, optimum = regression(unit)
    result = solve(Problem(f_smooth=fn.Smooth(loss, loss.grad) if own else loss, g=fn.Box(-5, 5), A=[[1, 1, 0]]))
    assert result.success
    assert result.fun == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-6, 1e-9])
def test_an_estimate_is_not_fooled_where_the_prox_forbids_scaling(unit):
    loss, optimum = regression(unit)
    problem = Problem(f=pyproximal.EuclideanBall(0, 1e11), f_smooth=loss, g=fn.Box(-5, 5), A=[[1, 1, 0]])
    result = solve(problem, max_iter=200)
    assert result.fun > 2 * optimum
    assert result.status is Status.MAX_ITER


def test_a_users_loss_whose_gradient_hardly_changes_in_one_entry():
    unit = np.array([1e9, 1e-9])
    loss = fn.LeastSquares(b=unit * [1, 2], weights=unit**-2)
    result = solve(Problem(f_smooth=fn.Smooth(loss, loss.grad), g=fn.Point(0), A=[[0, 1]], c=[1e-9]), max_iter=50)
    assert result.success
    assert result.fun == pytest.approx(0.5, rel=1e-4)


def test_a_prox_that_only_seemed_separable_gives_no_success(monkeypatch):
    monkeypatch.setattr(equilibration, "is_separable", lambda block, unit: True)
    loss = fn.LeastSquares(b=[1.0, 1.0], weights=[1, 1e4])
    problem = Problem(f=OnlyProx(fn.L2(30.0)), f_smooth=loss, g=fn.Box(-5, 5))
    assert not solve(problem, max_iter=300).success


@pytest.mark.parametrize("large", [1e6, 1e9, 1e12, 1e15])
def test_a_large_row_does_not_hide_a_small_one(large):
    f, cost = fn.Box([large, 0.5], [large, 1]), fn.Linear([0, 1.0])
    for problem, optimum in [
        (Problem(f=f, g=fn.Box(0, [large, 1]), g_smooth=cost), 0.5),
        (Problem(f=fn.L1([0, 1]), g=fn.Point([large, 2])), 2),
        (Problem(f=fn.L1(), g=fn.Point(0), A=aslinearoperator(np.array([[large, 0, 0], [0, 1, 2]])), c=[large, 2]), 2),
        (Problem(f=fn.L1(center=[2, 3, -1]), g=fn.Box(0, [large, 1, 1])), 3),  # An idle bound is no unit.
    ]:
        result = solve(problem, max_iter=200)
        assert result.success
        assert result.fun == pytest.approx(optimum, rel=1e-4)
    # Nor is an offset one. Its rounding may put a proof out of reach, but must not excuse the other row.
    result = solve(Problem(f=f, g=fn.Box([large - 1, 0], [large + 1, 1]), g_smooth=cost), max_iter=200)
    assert result.fun == pytest.approx(0.5, rel=1e-4)


def test_an_idle_bound_costs_no_iterations():
    def run(bound):
        return solve(
            Problem(f=fn.L1(), g=fn.Box(-1, [bound, 1, 1, 1]), g_smooth=fn.Linear([-0.5, 2, -2, 0.3]), c=[2, 0, 0, 0])
        )

    assert run(1e20).nit <= 2 * run(2).nit


def test_a_row_that_is_zero_in_a_large_unit():
    rng = np.random.default_rng(0)
    A, target = rng.normal(size=(2, 5)), rng.normal(size=5)
    problem = Problem(f_smooth=fn.LeastSquares(b=target), g=fn.Point(0), A=A * [[1e9], [1e-9]], c=[0, 1e-9])
    result = solve(problem, max_iter=100)
    assert result.success
    np.testing.assert_allclose(result.x, target - np.linalg.pinv(A) @ (A @ target - [0, 1]), atol=1e-4)


def test_a_variable_outside_the_constraint_is_not_taken_for_unbounded():
    loss = fn.LeastSquares(b=[1e9, -2e9], weights=1e-18)
    result = solve(Problem(f=fn.Box(0, 5e9), f_smooth=loss, g=fn.Ball(1e-9), A=np.zeros((1, 2)), c=[5e-10]))
    assert result.success
    assert result.fun == pytest.approx(2, rel=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_the_oracle_of_a_polytope_in_random_units(seed):
    rng = np.random.default_rng(seed)
    G, E = rng.normal(size=(40, 6)) * (rng.random((40, 6)) < (0.5 if seed % 2 else 1)), rng.normal(size=(2, 6))
    unit, rows, bound = 10 ** rng.uniform(-9, 9, 6), 10 ** rng.uniform(-9, 9, 40), 5 if seed % 3 else np.inf
    region = fn.Polytope(
        rows[:, None] * G / unit, rows, A_eq=E / unit, b_eq=[0, 0], lower=-bound * unit, upper=bound * unit
    )
    for v in rng.normal(size=(3, 6)):
        vertex = region.lmo(v / unit)
        np.testing.assert_allclose(vertex / unit, linprog(v, G, np.ones(40), E, [0, 0], (-bound, bound)).x, atol=1e-8)
        assert region(vertex) == 0
        assert [region(vertex + 1e-5 * axis) for axis in np.diag(unit)] == [np.inf] * 6
