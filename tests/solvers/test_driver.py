"""Stopping, history, callbacks, progress and Ctrl-C."""

import pickle
from functools import partial

import numpy as np
import pytest
from solvers.random_problems import OnlyProx, random_problem

from proxcg import Problem, State, Status, complete_hankel, complete_matrix, solve
from proxcg import functions as fn
from proxcg._solvers.stopping import rule
from proxcg.synthetic import tones

both_methods = pytest.mark.parametrize("method", ["augmented", "proxcg"])


@pytest.fixture
def problem():
    rng = np.random.default_rng(0)
    return Problem(f=fn.L1(), g=fn.LpBall(1.5, 0.3), A=rng.normal(size=(8, 20)), c=rng.normal(size=8))


@both_methods
def test_max_iter_k_returns_iterate_k(problem, method):
    seen = {}
    solve(problem, method=method, tol=0, max_iter=12, callback=lambda state: seen.update({state.nit: state.x}))
    assert list(seen) == list(range(1, 13))
    for k in (1, 7):
        result = solve(problem, method=method, max_iter=k)
        assert (result.nit, result.status, result.success) == (k, Status.MAX_ITER, False)
        assert "max_iter" in result.message
        np.testing.assert_array_equal(result.x, seen[k])


def test_tol_zero_runs_to_max_iter_and_stays_at_the_solution(problem):
    solved, result = solve(problem, tol=1e-8), solve(problem, tol=0, max_iter=600)
    assert solved.nit < result.nit == 600
    assert not result.success
    assert result.fun == pytest.approx(solved.fun, rel=1e-7)


def test_a_solution_at_the_last_iteration_counts(problem):
    assert solve(problem, max_iter=solve(problem).nit).success


def test_max_time(problem):
    result = solve(problem, max_time=0)
    assert (result.status, result.nit) == (Status.MAX_TIME, 0)


def test_a_callback_sees_what_the_result_has_and_nothing_else(problem):
    states = []
    result = solve(problem, max_iter=3, callback=states.append)
    names = {name for name in dir(states[-1]) if not name.startswith("_")}
    assert isinstance(states[-1], State)
    assert names == {"nit", "x", "y", "multiplier", "fun", "feasibility", "lower_bound", "gap"}
    for name in names:
        np.testing.assert_array_equal(getattr(states[-1], name), getattr(result, name))


def stop_by_raising(state):
    if state.nit == 3:
        raise StopIteration


@pytest.mark.parametrize("callback", [lambda state: state.nit == 3, stop_by_raising])
def test_a_callback_stops_the_run(problem, callback):
    result = solve(problem, callback=callback)
    assert (result.status, result.nit) == (Status.STOPPED, 3)


def nuclear_run(kind):
    if kind == "hankel":
        instance = tones(200, count=3, rng=1)
        return partial(complete_hankel, instance.damaged, instance.sigma)
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(80, 2)) @ rng.normal(size=(2, 70))
    return partial(complete_matrix, np.where(rng.random(matrix.shape) < 0.5, matrix, np.nan), 100.0)


@both_methods
@pytest.mark.parametrize("kind", ["hankel", "matrix", *range(4)])
def test_a_callback_that_reads_every_measure_changes_nothing(kind, method):
    run = nuclear_run(kind) if isinstance(kind, str) else partial(solve, random_problem(kind)[0])
    run = partial(run, method=method, max_iter=40 if method == "augmented" else 220, tol=1e-7)
    plain, watched = run(), run(callback=lambda state: [state.fun, state.gap, state.feasibility])
    assert (watched.nit, watched.message, watched.lower_bound) == (plain.nit, plain.message, plain.lower_bound)
    np.testing.assert_array_equal(watched.x, plain.x)


@pytest.mark.parametrize("stop", ["max_iter", "callback"])
def test_the_last_iterate_is_always_tested(stop):
    instance, gaps = tones(128, count=3, rng=1), {}
    run = partial(complete_hankel, instance.damaged, instance.sigma)
    run(callback=lambda state: gaps.update({state.nit: state.gap}))
    for nit in range(max(gaps) - 3, max(gaps) + 1):
        result = run(max_iter=nit) if stop == "max_iter" else run(callback=lambda state, nit=nit: state.nit == nit)
        assert result.success == (gaps[nit] <= 1e-4)


def test_a_state_between_two_tests_is_tested_if_it_is_the_last(problem, monkeypatch):
    nit = solve(problem).nit
    monkeypatch.setattr(rule, "_WAIT_PER_DIGIT", 1e6)
    assert solve(problem, max_iter=nit + 1).success


def test_the_message_names_what_is_missing(problem):
    assert "give a tol above 0" in solve(problem, tol=0, max_iter=3).message
    free = Problem(f_smooth=fn.LeastSquares(problem.A.T, np.ones(20)), g=fn.Point(0), A=np.zeros((1, 8)))
    assert "estimate of the gap is" in solve(free, max_iter=2).message


def test_certified_tells_a_proof_from_an_estimate(problem):
    proved, unfinished = solve(problem), solve(problem, max_iter=3)
    problem.f = OnlyProx(problem.f)
    estimated = solve(problem)
    assert (proved.success, proved.certified) == (True, True)
    assert (unfinished.success, unfinished.certified) == (False, False)
    assert (estimated.success, estimated.certified, estimated.lower_bound) == (True, False, -np.inf)
    assert estimated.fun == pytest.approx(proved.fun, rel=1e-4)


@both_methods
def test_ctrl_c_inside_an_oracle_returns_the_last_iterate(problem, method):
    class Interrupted(fn.L1):
        calls = 0

        def prox(self, x, step):
            self.calls += 1
            if self.calls == 20:
                raise KeyboardInterrupt
            return super().prox(x, step)

    result = solve(Problem(f=Interrupted(), g=problem.g, A=problem.A, c=problem.c), method=method, tol=0)
    assert (result.status, result.success) == (Status.INTERRUPTED, False)
    assert result.nit > 0
    np.testing.assert_array_equal(result.x, solve(problem, method=method, tol=0, max_iter=result.nit).x)


def test_history(problem):
    result = solve(problem, method="proxcg", tol=0, max_iter=1000)
    history = result.history
    assert list(history["nit"][:202]) == [*range(201), 202]
    assert (history["nit"][-1], history["fun"][-1]) == (1000, result.fun)
    assert history["feasibility"][-1] == result.feasibility
    assert (np.diff(history["time"]) >= 0).all()
    assert len(history["nit"]) < 500


def test_progress_goes_to_standard_error_on_request(problem, capsys):
    solve(problem)
    assert capsys.readouterr() == ("", "")
    solve(problem, progress=True)
    out, err = capsys.readouterr()
    assert not out
    assert "iteration" in err


@both_methods
def test_the_same_call_gives_the_same_result_and_modifies_nothing(problem, method):
    x0, y0 = np.ones(20), np.zeros(8)
    for array in (x0, y0, problem.A, problem.c):
        array.flags.writeable = False
    first, second = (solve(problem, method=method, max_iter=50, x0=x0, y0=y0) for _ in range(2))
    np.testing.assert_array_equal(first.x, second.x)
    assert not np.shares_memory(solve(problem, method=method, max_iter=0, x0=x0).x, x0)


def test_problems_and_results_can_be_pickled(problem):
    result = pickle.loads(pickle.dumps(solve(problem)))
    np.testing.assert_array_equal(solve(pickle.loads(pickle.dumps(problem))).x, result.x)


@pytest.mark.parametrize(
    "option",
    [
        {"method": "newton"},
        {"method": "admm"},
        {"method": ["auto"]},
        {"tol": -1},
        {"tol": np.nan},
        {"max_iter": 2.5},
        {"max_time": -1},
        {"beta0": 0},
        {"delta": 1},
        {"h0": -1},
        {"callback": 3},
        {"rng": "seed"},
        {"x0": np.zeros(19)},
        {"y0": np.zeros((2, 3))},
        {"x0": np.full(20, np.nan)},
        {"x0": 0.0},
    ],
    ids=lambda option: next(iter(option)),
)
def test_a_bad_option_is_named(problem, option):
    with pytest.raises((TypeError, ValueError), match=next(iter(option))):
        solve(problem, **option)
