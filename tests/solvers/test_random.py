"""Random pairs of terms, operators and units against CVXPY. PROXCG_FUZZ sets how many."""

import os

import numpy as np
import pytest
from solvers.random_problems import random_problem

from proxcg import Status, solve

REFERENCE = 2e-7  # CVXPY's own error.


@pytest.mark.filterwarnings("ignore::UserWarning:cvxpy")
@pytest.mark.parametrize("seed", range(int(os.environ.get("PROXCG_FUZZ", 50))))
def test_against_cvxpy(seed):
    problem, optimum, unit = random_problem(seed)
    tol = 1e-4 if seed % 2 else 1e-6
    result = solve(problem, tol=tol)
    if optimum == np.inf:
        assert result.status is Status.INFEASIBLE
        return
    slack = REFERENCE * (1 + abs(optimum))
    assert result.success, result.message
    assert result.feasibility <= tol
    assert abs(result.fun / unit - optimum) <= 1.5 * tol * abs(optimum) + slack
    assert result.lower_bound / unit <= optimum + slack
    assert solve(problem, method="proxcg", max_iter=20).lower_bound / unit <= optimum + slack
