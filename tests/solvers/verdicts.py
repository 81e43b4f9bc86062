"""Both methods on random problems, against the optimum of a CVXPY twin."""

import os

import numpy as np

from proxcg import Status, solve


def share_solved(draw, count, *, max_iter, reference_error):
    """The share that the default method solves. No verdict may be false, and no bound invalid.

    PROXCG_FUZZ overrides `count`. With `-s`, the counts are printed.
    """
    count, solved, certified = int(os.environ.get("PROXCG_FUZZ", count)), 0, 0
    for seed in range(count):
        problem, optimum, unit = draw(seed)
        slack = reference_error * (1 + abs(optimum)) if np.isfinite(optimum) else 0
        right = {np.inf: Status.INFEASIBLE, -np.inf: Status.DIVERGED}.get(optimum, Status.CONVERGED)
        results = solve(problem, max_iter=max_iter), solve(problem, method="proxcg", max_iter=10)
        for result in results:
            report = f"seed {seed}: the optimum is {optimum * unit}, but {result}"
            assert result.status in (right, Status.MAX_ITER), report
            assert result.lower_bound / unit <= optimum + slack, report
            if result.success:
                assert abs(result.fun / unit - optimum) <= 1.5e-4 * abs(optimum) + slack, report
        solved, certified = solved + (results[0].status is right), certified + results[0].certified
    print(f"{solved} of {count} solved, {certified} certified; no false verdict and no invalid bound")
    return solved / count
