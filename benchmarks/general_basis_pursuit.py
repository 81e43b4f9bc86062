"""Basis pursuit with heavy-tailed noise (Example 3.1 of the paper), against CVXPY.

Usage: python benchmarks/general_basis_pursuit.py [--rows M] [--columns N] [--p P] [--peers ...] [--limit S]

Every solver is asked for the same tolerance, and timed from the arrays to the answer. Clarabel takes minutes at the
default size. Errors are measured against a run to 1e-10, which its own dual bound certifies.
"""

import argparse
import warnings

import numpy as np
from common import environment, table, timed
from general_problems import tolerances

import proxcg
from proxcg.synthetic import generalized_gaussian


def instance(rows, columns, p):
    """A Gaussian matrix with unit columns, a vector with rows / 9 non-zeros, and 1.1 times the noise's norm."""
    rng = np.random.default_rng(0)
    A = rng.normal(size=(rows, columns))
    A /= np.linalg.norm(A, axis=0)
    truth = np.zeros(columns)
    truth[rng.choice(columns, max(rows // 9, 1), replace=False)] = rng.normal(size=max(rows // 9, 1))
    noise = generalized_gaussian(rows, p, scale=0.01, rng=rng)
    return A, A @ truth + noise, 1.1 * np.linalg.norm(noise, p)


def with_cvxpy(cp, solver, A, b, sigma, p, tol, limit):
    x = cp.Variable(A.shape[1])
    with warnings.catch_warnings(action="ignore"):
        problem = cp.Problem(cp.Minimize(cp.norm1(x)), [cp.pnorm(A @ x - b, p) <= sigma])
        problem.solve(
            solver, **tolerances(solver, tol), **{"time_limit_secs" if solver == "SCS" else "time_limit": limit}
        )
    return x.value, problem.status


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=720)
    parser.add_argument("--columns", type=int, default=2560)
    parser.add_argument("--p", type=float, default=1.5)
    parser.add_argument("--tol", type=float, default=1e-6)
    parser.add_argument("--peers", nargs="*", choices=["CLARABEL", "SCS"], default=["CLARABEL", "SCS"])
    parser.add_argument("--limit", type=float, default=600.0, help="seconds for a peer")
    options = parser.parse_args()
    p, tol = options.p, options.tol
    A, b, sigma = instance(options.rows, options.columns, p)

    best = proxcg.basis_pursuit(A, b, sigma, p=p, tol=1e-10)
    runs = [timed(proxcg.basis_pursuit, A, b, sigma, p=p, tol=tol) for _ in range(5)]
    result, seconds = runs[0][0], float(np.median([seconds for _, seconds in runs]))
    if not (best.success and result.success):
        raise SystemExit(f"{result.message}\n{best.message}")

    def row(name, x, time):
        return {
            "Solver": name,
            "Seconds": time,
            "Objective error": abs(np.abs(x).sum() - best.fun) / best.fun,
            "Error of x": np.linalg.norm(x - best.x) / np.linalg.norm(best.x),
            "Misfit / sigma - 1": np.linalg.norm(A @ x - b, p) / sigma - 1,
            "Time / ours": time / seconds,
        }

    rows = [row(f"Default method ({result.nit} iterations, median of 5)", result.x, seconds)]
    if options.peers:
        import cvxpy as cp
    for solver in options.peers:
        (x, status), time = timed(with_cvxpy, cp, solver, A, b, sigma, p, tol, options.limit)
        rows.append(row(f"CVXPY, {solver} ({status})", x, time))

    print(f"Basis pursuit, {options.rows} x {options.columns}, p = {p:g}, tol = {tol:g}")
    print(environment("cvxpy", "clarabel", "scs"), end="\n\n")
    print(table(rows))


if __name__ == "__main__":
    main()
