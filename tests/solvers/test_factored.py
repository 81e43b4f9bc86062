"""Large problems in a matrix set: right answers, a rank that adapts, and no dense array."""

import runpy
import time
import tracemalloc
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import laplacian
from solvers.random_programs import random_program
from solvers.verdicts import share_solved

from proxcg import LowRank, Problem, Status, entries, rank_one, solve
from proxcg import functions as fn
from proxcg._solvers.factored import problem as factored_problem
from proxcg._solvers.factored.lagrangian import Lagrangian

GENERATED = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "general_programs.py"))


def program(name, n):
    return GENERATED[name](np.random.default_rng(0), n)


@pytest.fixture
def evaluations(monkeypatch):
    """A list that grows by one for each evaluation of the Lagrangian."""
    calls, evaluate = [], Lagrangian.__call__
    monkeypatch.setattr(Lagrangian, "__call__", lambda *arguments: calls.append(None) or evaluate(*arguments))
    return calls


@pytest.mark.filterwarnings("ignore::UserWarning")  # CVXPY's.
def test_random_programs_in_random_units(monkeypatch):
    monkeypatch.setattr(factored_problem, "_SMALL", 0)
    assert share_solved(random_program, 10, max_iter=50, reference_error=1e-6) >= 0.9


def without_a_constraint(n):
    rng = np.random.default_rng(0)
    seen = entries(*rng.integers(n, size=(2, 3 * n)), (n, n))
    return Problem(g=fn.NuclearBall(5.0, shape=(n, n)), g_smooth=fn.LeastSquares(seen, 1.0))


LARGE = {name: lambda n, name=name: program(name, n) for name in ("bisection", "theta", "three_cut", "synchronisation")}
LARGE["phase_retrieval"] = lambda n: GENERATED["phase_retrieval"](np.random.default_rng(0), n, masks=1)
LARGE["without_a_constraint"] = without_a_constraint


@pytest.mark.parametrize(("method", "max_iter"), [("augmented", 1), ("proxcg", 3)])
@pytest.mark.parametrize("name", LARGE)
def test_nothing_is_made_dense(name, method, max_iter):
    """From the set-up to the certificate, and on from that result, all takes under half the room of one array."""
    n = 3000
    tracemalloc.start()
    try:
        problem = LARGE[name](n)
        result = solve(problem, method=method, max_iter=max_iter, callback=lambda state: (state.x, state.gap))
        again = solve(problem, method=method, max_iter=0, x0=result.x, y0=result.y)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < n * n * result.y.dtype.itemsize / 2
    assert np.isfinite(result.lower_bound)
    assert again.fun == pytest.approx(result.fun)


@pytest.mark.parametrize("name", sorted(GENERATED["PROGRAMS"].keys() - {"bisection", "theta"}))
def test_factors_and_arrays_agree(name, monkeypatch):
    problem = program(name, 36)
    monkeypatch.setattr(factored_problem, "_SMALL", 0)
    result = solve(problem)
    monkeypatch.setattr("proxcg._solvers.solve.factored_shape", lambda *arguments: None)
    reference = solve(problem)
    assert (result.certified, reference.certified) == (True, True)
    assert result.fun == pytest.approx(reference.fun, rel=2e-4)
    assert problem.g(result.y) == 0


def cycle(n):
    return np.arange(n), (np.arange(n) + 1) % n


def test_maxcut_of_an_odd_cycle_has_rank_two():
    n = 161
    result = solve(GENERATED["unit_diagonal"](-laplacian(GENERATED["graph"](*cycle(n), n)) / 4), tol=1e-7)
    known = -n / 2 * (1 + np.cos(np.pi / n))
    assert result.certified
    assert result.lower_bound <= known <= result.fun * (1 - 1e-7)
    assert result.y.s[2:].sum() < 1e-3 * n
    np.testing.assert_allclose(np.diag(result.y.toarray()), 1, atol=1e-5)


def test_the_bisection_of_a_cycle():
    n = 40
    problem = program("bisection", n)
    problem.g_smooth = fn.Linear(laplacian(GENERATED["graph"](*cycle(n), n)) / 4)
    result, known = solve(problem), n / 2 * (1 - np.cos(2 * np.pi / n))
    assert result.certified
    assert result.lower_bound <= known
    assert result.fun == pytest.approx(known, rel=1e-4)


@pytest.mark.parametrize("n", [21, 201], ids=["arrays", "factors"])
def test_the_lovasz_number_of_an_odd_cycle(n):
    """Both sides of its constraint are zero."""
    result = solve(
        Problem(f=fn.Point(0), g=fn.Spectrahedron(n=n), g_smooth=fn.Linear(-1), B=entries(*cycle(n), (n, n)))
    )
    known = -n * np.cos(np.pi / n) / (1 + np.cos(np.pi / n))
    assert result.certified
    assert result.lower_bound <= known
    assert result.fun == pytest.approx(known, rel=1e-4)


def test_the_rank_grows_to_what_the_solution_needs():
    """A block of Y is held at the identity."""
    n, (i, j) = 200, np.triu_indices(45)
    problem = Problem(f=fn.Point(1.0 * (i == j)), g=fn.Spectrahedron(60, n=n, at_most=True), B=-entries(i, j, (n, n)))
    problem.g_smooth = fn.Linear(sparse.eye_array(n))
    result = solve(problem)
    assert result.certified
    np.testing.assert_allclose(result.y.toarray(), np.diag(np.arange(n) < 45), atol=1e-2)


def test_the_rank_falls_to_what_the_solution_needs():
    assert solve(program("synchronisation", 300), tol=1e-6).y.rank == 1


def test_the_rank_stays_low_where_the_multiplier_tends_to_zero():
    seen, values, ball = GENERATED["samples"](np.random.default_rng(0), 150, radius=1.05)
    result = solve(Problem(f=fn.Point(values), g=ball, B=-seen))
    assert result.success
    assert result.y.rank <= 40


def test_a_real_start_keeps_y_real():
    rng = np.random.default_rng(0)
    P, u = rng.normal(size=(60, 24)).view(complex), rng.normal(size=12)
    g, cost = fn.Spectrahedron(100, at_most=True), fn.Linear(np.eye(12))
    result = solve(Problem(f=fn.Point(abs(P @ u) ** 2), g=g, g_smooth=cost, B=-rank_one(P)), y0=np.eye(12))
    assert result.y.dtype == float
    np.testing.assert_allclose(result.y.toarray(), np.outer(u, u), atol=1e-2)


def test_algorithm_1_takes_the_same_steps_in_factors(monkeypatch):
    problem, start = program("three_cut", 40), LowRank(np.eye(40)[:, :1], [40.0], np.eye(40)[:1])
    options = {"method": "proxcg", "exact": True, "max_iter": 12, "beta0": 0.1, "y0": start}
    on_arrays = solve(problem, **options)
    monkeypatch.setattr(factored_problem, "_SMALL", 0)
    in_factors = solve(problem, **options)
    np.testing.assert_allclose(in_factors.y.toarray(), on_arrays.y.toarray(), atol=1e-6)
    np.testing.assert_allclose(in_factors.x, on_arrays.x, atol=1e-6)


def test_a_free_x_is_a_copy_of_y():
    problem, seen = without_a_constraint(160), []
    problem.A = 2
    result = solve(problem, callback=lambda state: seen.append((state.x.shape, state.multiplier.shape)))
    assert result.certified
    assert set(seen) == {((160, 160), (160, 160))}
    np.testing.assert_allclose(2 * result.x, result.y.toarray())


def test_infeasibility_is_proved():
    problem = program("maxcut", 200)
    problem.f = fn.Point(1.01)
    assert solve(problem).status is Status.INFEASIBLE


def test_the_time_limit_cuts_an_iteration_short(monkeypatch, evaluations):
    """The clock here counts evaluations."""
    monkeypatch.setattr(time, "perf_counter", lambda: float(len(evaluations)))
    result = solve(program("torus", 400), tol=1e-12, max_time=500)
    assert result.status is Status.MAX_TIME
    assert 500 <= len(evaluations) <= 505
    assert result.gap < 1e-2


def test_a_callback_that_reads_the_bound_changes_nothing():
    problem, ticks = program("maxcut", 200), count()
    plain, watched = solve(problem), solve(problem, callback=lambda state: (next(ticks), state.gap))
    assert next(ticks) == plain.nit
    assert (watched.fun, watched.lower_bound) == (plain.fun, plain.lower_bound)


def exactly_completable(n):
    seen, values, ball = GENERATED["samples"](np.random.default_rng(0), n, radius=1.0)
    return Problem(f_smooth=fn.LeastSquares(b=values), g=ball, B=-seen)


@pytest.mark.parametrize(
    ("make", "options", "budget"),
    [
        pytest.param(lambda: program("bisection", 1000), {"tol": 1e-3}, 300, id="a multiplier without bound"),
        pytest.param(lambda: program("theta", 300), {"tol": 1e-3}, 370, id="columns of uneven weight"),
        pytest.param(lambda: exactly_completable(110), {}, 2500, id="a solution on the boundary that costs nothing"),
        pytest.param(lambda: program("maxcut", 200), {"beta0": 1e9}, 3000, id="a first penalty far too large"),
        pytest.param(lambda: program("maxcut", 200), {"beta0": 1e-9}, 600, id="a first penalty far too small"),
    ],
)
def test_hard_cases_take_few_evaluations(make, options, budget, evaluations):
    assert solve(make(), max_iter=50, **options).certified
    assert len(evaluations) <= budget
