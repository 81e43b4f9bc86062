"""A range of general problems, against CVXPY and copt at equal accuracy.

Usage: python benchmarks/general_problems.py [--size FACTOR] [--tol TOL] [--limit SECONDS] [--only NAME ...]

proxcg and CVXPY's solvers are asked for `tol` and stop by their own rules. copt is told the optimum and stopped as
soon as it is that close, which favours it. Errors are measured against a run to tol / 100. A solver that failed
or reached the time limit is marked "unfinished".
"""

import argparse
import time
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any, NamedTuple

import numpy as np
from common import environment, table, timed
from scipy import sparse
from scipy.sparse.csgraph import laplacian

import proxcg
from proxcg import functions as fn


class Case(NamedTuple):
    name: str
    ours: Callable  # Builds the Problem.
    model: Callable  # From the cvxpy module to a cost and a list of constraints.
    smooth: Any = None  # For copt, where the problem is a smooth function on an l1 ball: (f_grad, size, radius).


def tolerances(solver, tol):
    if solver == "SCS":
        return {"eps_abs": tol, "eps_rel": tol}
    return {"tol_gap_abs": tol, "tol_gap_rel": tol, "tol_feas": tol}


def lasso(rng, size):
    m, n, radius = size(300), size(1000), size(30)
    A = rng.normal(size=(m, n))
    b = A[:, : size(40)] @ rng.normal(size=size(40)) + rng.normal(size=m)

    def f_grad(x):
        residual = A @ x - b
        return residual @ residual / 2, A.T @ residual

    return Case(
        f"Least squares in an l1 ball, {m} x {n}",
        lambda: proxcg.Problem(g_smooth=fn.LeastSquares(A, b), g=fn.L1Ball(radius)),
        lambda cp: (cp.sum_squares(A @ (x := cp.Variable(n)) - b) / 2, [cp.norm1(x) <= radius]),
        (f_grad, n, radius),
    )


def logistic(rng, size):
    m, n = size(1000), size(200)
    A = rng.normal(size=(m, n)) + rng.normal(size=(m, 1))
    labels = np.sign(A[:, :10] @ rng.normal(size=10) + rng.normal(size=m))

    def f_grad(x):
        margins = labels * (A @ x)
        return np.logaddexp(0, -margins).sum(), A.T @ (-labels * np.exp(-np.logaddexp(0, margins)))

    return Case(
        f"Logistic loss in an l1 ball, {m} x {n}",
        lambda: proxcg.Problem(g_smooth=fn.Logistic(A, labels), g=fn.L1Ball(10.0)),
        lambda cp: (cp.sum(cp.logistic(-cp.multiply(labels, A @ (x := cp.Variable(n))))), [cp.norm1(x) <= 10]),
        (f_grad, n, 10.0),
    )


def holder(rng, size):
    m, n = size(400), size(100)
    A = rng.normal(size=(m, n))
    b = A @ rng.normal(size=n) + rng.standard_t(2, size=m)
    radius = 0.6 * n ** (2 / 3)
    return Case(
        f"1.3-th powers in a box and an l1.5 ball, {m} x {n}",
        lambda: proxcg.Problem(f=fn.Box(-1, 1), f_smooth=fn.PowerSum(1.3, A, b), g=fn.LpBall(1.5, radius)),
        lambda cp: (
            cp.sum(cp.abs(A @ (x := cp.Variable(n)) - b) ** 1.3) / 1.3,
            [cp.abs(x) <= 1, cp.pnorm(x, 1.5) <= radius],
        ),
    )


def chebyshev(rng, size):
    m, n = size(100), size(300)
    A, b = rng.normal(size=(m, n)) / np.sqrt(m), rng.normal(size=m)
    return Case(
        f"Linear program: l1 norm, misfit in a box, {m} x {n}",
        lambda: proxcg.Problem(f=fn.L1(), g=fn.Box(-0.3, 0.3), A=A, c=b),
        lambda cp: (cp.norm1(x := cp.Variable(n)), [cp.abs(A @ x - b) <= 0.3]),
    )


def birkhoff(rng, size):
    n = size(30)
    target = 4 / n * rng.random((n, n)) ** 3
    return Case(
        f"Nearest doubly stochastic matrix in l1, {n} x {n}",
        lambda: proxcg.Problem(f=fn.L1(center=target), g=fn.Birkhoff(n)),
        lambda cp: (
            cp.sum(cp.abs((X := cp.Variable((n, n))) - target)),
            [X >= 0, cp.sum(X, axis=0) == 1, cp.sum(X, axis=1) == 1],
        ),
    )


def maxcut(rng, size):
    n = size(100)
    edges = np.triu(rng.random((n, n)) < 8 / n, 1)
    cost = -laplacian(sparse.csr_array(1.0 * (edges | edges.T))) / 4
    diagonal = sparse.eye_array(n * n, format="csr")[:: n + 1]
    return Case(
        f"MaxCut relaxation, {n} vertices",
        lambda: proxcg.Problem(f=fn.Point(1.0), g=fn.Spectrahedron(n, n=n), g_smooth=fn.Linear(cost), B=-diagonal),
        lambda cp: (cp.trace(cost.toarray() @ (Y := cp.Variable((n, n), PSD=True))), [cp.diag(Y) == 1]),
    )


CASES = {case.__name__: case for case in (lasso, logistic, holder, chebyshev, birkhoff, maxcut)}


def with_proxcg(case, tol, limit):
    result = proxcg.solve(case.ours(), tol=tol, max_time=limit, max_iter=10**6)
    return result.fun, result.success


def with_cvxpy(cp, solver, case, tol, limit):
    cost, constraints = case.model(cp)
    problem = cp.Problem(cp.Minimize(cost), constraints)
    stop = {"time_limit_secs" if solver == "SCS" else "time_limit": limit}
    try:
        return problem.solve(solver, **tolerances(solver, tol), **stop), problem.status == "optimal"
    except cp.SolverError:
        return np.nan, False


def with_copt(copt, variant, case, good_enough, limit):
    (f_grad, n, radius), end = case.smooth, time.perf_counter() + limit
    ball, calls = copt.constraint.L1Ball(radius), iter(range(10**9))

    def go_on(names):  # Looking costs half an iteration, so look at every tenth.
        return bool(next(calls) % 10 or (f_grad(names["x"])[0] > good_enough and time.perf_counter() < end))

    common = {"jac": True, "tol": 0, "max_iter": 10**8, "callback": go_on}
    if variant == "Frank-Wolfe":
        x = copt.minimize_frank_wolfe(f_grad, np.zeros(n), ball.lmo, **common).x
    else:
        x = copt.minimize_proximal_gradient(f_grad, np.zeros(n), ball.prox, accelerated=variant == "FISTA", **common).x
    return f_grad(x)[0], f_grad(x)[0] <= good_enough


def compare(case, tol, limit):
    import copt
    import cvxpy as cp

    reference = proxcg.solve(case.ours(), tol=tol / 100, max_iter=10**5)
    if not reference.success:
        raise SystemExit(f"{case.name}: {reference.message}")
    best = reference.fun
    runs = {"Default method": timed(with_proxcg, case, tol, limit)}
    for solver in ("CLARABEL", "SCS"):
        runs[f"CVXPY, {solver}"] = timed(with_cvxpy, cp, solver, case, tol, limit)
    for variant in ("Frank-Wolfe", "proximal gradient", "FISTA") if case.smooth else ():
        runs[f"copt, {variant}"] = timed(with_copt, copt, variant, case, best + tol * abs(best), limit)
    ours = runs["Default method"][1]
    for name, ((value, finished), seconds) in runs.items():
        yield {
            "Problem": case.name if name == "Default method" else None,
            "Solver": name,
            "Seconds": seconds,
            "Objective error": abs(value - best) / abs(best),
            "Time / ours": seconds / ours,
            "Note": "unfinished" if not finished else "faster than ours" if seconds < ours else None,
        }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--size", type=float, default=1.0, help="multiplies every dimension")
    parser.add_argument("--tol", type=float, default=1e-6)
    parser.add_argument("--limit", type=float, default=20.0, help="seconds for one solver on one problem")
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    options = parser.parse_args()
    rows = []
    for name in options.only:
        case = CASES[name](np.random.default_rng(0), lambda count: max(round(count * options.size), 10))
        with warnings.catch_warnings(action="ignore"), redirect_stdout(None):  # The peers are talkative.
            rows += compare(case, options.tol, options.limit)
    print(f"General problems, tol = {options.tol:g}")
    print(environment("cvxpy", "clarabel", "scs", "copt"), end="\n\n")
    print(table(rows))


if __name__ == "__main__":
    main()
