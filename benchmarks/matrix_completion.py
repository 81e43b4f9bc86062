"""Matrix completion: 10,000 x 10,000, and smaller ones against copt's Frank-Wolfe.

python benchmarks/matrix_completion.py [large] [copt]
"""

import sys
import time

import numpy as np
import scipy.sparse
from common import environment, peak_memory, table, timed

import proxcg


def instance(n, rank, observed, noise):
    """The observed entries of a Gaussian matrix of low rank, and the whole of it."""
    rng = np.random.default_rng(0)
    u, v = rng.normal(size=(2, n, rank))
    rows, columns = np.divmod(rng.choice(n * n, round(observed * n * n), replace=False), n)
    values = np.einsum("ik,ik->i", u[rows], v[columns]) + noise * rng.normal(size=len(rows))
    nuclear_norm = np.linalg.norm(np.linalg.qr(u, "r") @ np.linalg.qr(v, "r").T, "nuc")
    return scipy.sparse.coo_array((values, (rows, columns)), shape=(n, n)), u, v, nuclear_norm


def large():
    for misfit, noise, share, tol in (
        ("l2", 0, 1, 1e-4),
        ("l2", 0.1, 0.95, 1e-4),
        ("l1", 0, 1, 1e-4),
        ("l1", 0.1, 0.9, 1e-3),
    ):
        entries, u, v, nuclear_norm = instance(10_000, 10, 0.01, noise)
        result, seconds = timed(
            proxcg.complete_matrix, entries, share * nuclear_norm, misfit=misfit, tol=tol, max_time=120
        )
        y, truth = result.y, u[:500] @ v.T
        error = np.linalg.norm(y.u[:500] * y.s @ y.vh - truth) / np.linalg.norm(truth)
        case = {"misfit": misfit, "noise": noise, "sigma / true norm": share, "tol": tol, "success": result.success}
        yield case | {"rank": y.rank, "error": error, "seconds": seconds, "MB so far": round(peak_memory())}


def copt():
    """Frank-Wolfe is stopped from outside at the accuracy, while proxcg has to certify it."""
    for n, accuracy in ((100, 1e-2), (500, 1e-2), (500, 1e-3)):
        entries, _, _, nuclear_norm = instance(n, 5, 0.2, 0.1)
        sigma = 0.8 * nuclear_norm
        optimum = proxcg.complete_matrix(entries, sigma, tol=1e-7).fun
        result, ours = timed(proxcg.complete_matrix, entries, sigma, tol=accuracy)
        theirs, reached = min(
            frank_wolfe(entries, sigma, optimum * (1 + accuracy), s) for s in ("sublinear", "backtracking")
        )
        row = {"n": n, "accuracy": accuracy, "Default method, s": ours, "its error": result.fun / optimum - 1}
        yield row | {"copt, s": theirs, "copt's error": reached / optimum - 1, "ratio": theirs / ours}


def frank_wolfe(entries, sigma, goal, step, limit=30):
    """The seconds until the misfit is at most `goal` or the limit is reached, and that misfit."""
    import copt
    import copt.constraint

    index = np.ravel_multi_index(entries.coords, entries.shape)
    start, misfits = time.perf_counter(), []

    def value_and_gradient(x):
        gradient = np.zeros_like(x)
        gradient[index] = residual = x[index] - entries.data
        return residual @ residual / 2, gradient

    def carry_on(state):
        misfits.append(np.linalg.norm(state["x"][index] - entries.data))
        return bool(misfits[-1] > goal and time.perf_counter() - start < limit)

    ball = copt.constraint.TraceBall(sigma, entries.shape)
    x0 = np.zeros(np.prod(entries.shape))
    copt.minimize_frank_wolfe(
        value_and_gradient, x0, ball.lmo, jac=True, step=step, lipschitz=1.0, tol=0, max_iter=10**6, callback=carry_on
    )
    return time.perf_counter() - start, min(misfits)


if __name__ == "__main__":
    print(environment("copt"))
    for part in (large, copt):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(f"\n{table(list(part()))}", flush=True)
