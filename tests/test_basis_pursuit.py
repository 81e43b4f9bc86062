"""Example 3.1 of the paper."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from support import gaussian

from proxcg import Status, basis_pursuit
from proxcg.synthetic import generalized_gaussian


def instance(p, shape=(30, 80), dtype=float):
    rng = np.random.default_rng(0)
    A = gaussian(rng, shape, dtype) / np.sqrt(shape[0])
    noise = 0.02 * generalized_gaussian(shape[0], min(p, 4), rng=rng)
    return A, A[:, :4] @ gaussian(rng, 4, dtype) + noise, 1.1 * np.linalg.norm(noise, p)


def reference(A, b, sigma, p):
    x = cp.Variable(A.shape[1], complex=np.iscomplexobj(A) or np.iscomplexobj(b))
    fits = cp.norm(cp.abs(A @ x - b), p) <= sigma if sigma else A @ x == b
    return cp.Problem(cp.Minimize(cp.norm1(x)), [fits]).solve(cp.CLARABEL), x.value


@pytest.mark.parametrize("p", [1, 1.1, 1.5, 2, 4, np.inf])
@pytest.mark.parametrize("dtype", [float, complex])
def test_matches_cvxpy(p, dtype):
    A, b, sigma = instance(p, dtype=dtype)
    value, x = reference(A, b, sigma, p)
    result = basis_pursuit(A, b, sigma, p=p, tol=1e-6)
    assert result.success
    assert result.fun == pytest.approx(value, rel=2e-6)
    assert result.lower_bound <= value * (1 + 1e-7)
    assert np.linalg.norm(A @ result.x - b, p) <= sigma * (1 + 1e-4)
    assert np.linalg.norm(result.x - x) <= 1e-4 * np.linalg.norm(x)


@pytest.mark.parametrize("form", [sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize("scale", [1e-9, 1j, 1e9])
def test_forms_and_units(form, scale):
    A, b, sigma = instance(1.5)
    result = basis_pursuit(form(A), scale * b, abs(scale) * sigma, p=1.5, tol=1e-7, x0=np.zeros(80))
    assert result.success
    np.testing.assert_allclose(result.x / scale, basis_pursuit(A, b, sigma, p=1.5, tol=1e-7).x, atol=1e-5)


@pytest.mark.parametrize("method", ["auto", "proxcg"])
@pytest.mark.parametrize("factor", [1, 1e6])
def test_zero_is_the_answer_where_it_fits(method, factor):
    A, b, _ = instance(1.5)
    result = basis_pursuit(A, b, factor * (1 + 1e-15) * np.linalg.norm(b, 1.5), p=1.5, method=method)
    assert (result.success, result.fun, result.x.any()) == (True, 0, False)
    assert basis_pursuit(A, 0 * b, 0, method=method).success


@pytest.mark.parametrize("kind", ["no noise", "tall", "rank-deficient", "one entry"])
def test_unusual_systems(kind):
    A, b, sigma = instance(1.5, (30, 8) if kind == "tall" else (30, 80))
    if kind == "no noise":
        b, sigma = A[:, :4].sum(axis=1), 0
    elif kind == "rank-deficient":
        A, b = np.vstack([A[:15], A[:15]]), np.r_[b[:15], b[:15] + 0.01]
    elif kind == "one entry":
        A, b = A[:1, :1], np.ones(1)
    result = basis_pursuit(A, b, sigma, p=1.5, tol=1e-6)
    assert result.success
    assert result.fun == pytest.approx(reference(A, b, sigma, 1.5)[0], rel=2e-6)


def test_data_that_cannot_be_fitted():
    A, b, sigma = instance(1.5, (30, 8))
    assert basis_pursuit(A, b, sigma / 2, p=1.5).status is Status.INFEASIBLE


@pytest.mark.parametrize("dtype", [float, complex])
def test_algorithm_1_runs_in_the_box_and_approaches_the_optimum(dtype):
    A, b, sigma = instance(1.5, dtype=dtype)
    result = basis_pursuit(A, b, sigma, p=1.5, method="proxcg", beta0=3, max_iter=2000)
    assert result.fun == pytest.approx(reference(A, b, sigma, 1.5)[0], rel=5e-2)
    far = basis_pursuit(A, b, sigma, p=1.5, method="proxcg", max_iter=1, x0=np.full(80, 1e6))
    assert np.abs(far.x).max() <= (np.abs(np.linalg.pinv(A) @ b).sum() + 1) * (1 + 1e-9)


@pytest.mark.parametrize(
    "bad", [{"A": [1.0, 2.0]}, {"b": [1.0]}, {"b": [[1.0], [2.0]]}, {"b": [1, np.nan]}, {"sigma": -1}, {"p": 0.5}]
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} "):
        basis_pursuit(**{"A": np.eye(2), "b": [1.0, 2.0], "sigma": 0.1} | bad)
