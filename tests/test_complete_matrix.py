"""Matrix completion against CVXPY and known answers."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse
from support import gaussian

from proxcg import LowRank, complete_matrix
from proxcg._linalg.sampling import SparseMatrix


def instance(shape, rank, observed, dtype=float, noise=0.0, seed=0):
    rng = np.random.default_rng(seed)
    clean = gaussian(rng, (shape[0], rank), dtype) @ gaussian(rng, (rank, shape[1]), dtype)
    return clean, np.where(rng.random(shape) < observed, clean + noise * gaussian(rng, shape, dtype), np.nan)


def cvxpy_optimum(matrix, sigma, misfit):
    seen = np.isfinite(matrix)
    y = cp.Variable(matrix.shape, complex=np.iscomplexobj(matrix))
    objective = cp.norm(y[seen] - matrix[seen], {"l1": 1, "l2": 2}[misfit])
    return cp.Problem(cp.Minimize(objective), [cp.normNuc(y) <= sigma]).solve(solver="SCS", eps=1e-8)


@pytest.mark.parametrize("misfit", ["l1", "l2"])
@pytest.mark.parametrize(("shape", "dtype"), [((14, 18), float), ((9, 6), complex), ((1, 7), float), ((1, 1), float)])
def test_against_cvxpy_at_any_scale(shape, dtype, misfit):
    clean, matrix = instance(shape, 2, 0.7 if shape[1] > 1 else 1, dtype, noise=0.1)
    sigma = 0.6 * np.linalg.norm(clean, "nuc")
    optimum = cvxpy_optimum(matrix, sigma, misfit)
    for scale in (1, 1e-9, 1e9):
        result = complete_matrix(scale * matrix, scale * sigma, misfit=misfit)
        assert result.success
        assert result.fun / scale == pytest.approx(optimum, rel=2e-4)
        assert result.lower_bound / scale <= optimum * (1 + 1e-6)
        assert np.linalg.norm(result.y.toarray(), "nuc") / scale <= sigma * (1 + 1e-9)
        np.testing.assert_allclose(result.x, result.y.toarray()[np.isfinite(matrix)], atol=1e-9 * scale)


@pytest.mark.parametrize("misfit", ["l1", "l2"])
def test_exact_recovery_from_sparse_input(misfit):
    clean, matrix = instance((150, 120), 3, 0.3)
    rows, columns = np.nonzero(np.isfinite(matrix))
    order = np.random.default_rng(0).permutation(len(rows))
    sparse = scipy.sparse.coo_array((matrix[rows, columns][order], (rows[order], columns[order])), shape=matrix.shape)
    result = complete_matrix(sparse, np.linalg.norm(clean, "nuc"), misfit=misfit)
    assert result.success
    assert isinstance(result.y, LowRank)
    np.testing.assert_allclose(result.y.toarray(), clean, atol=1e-3)


def test_stored_zeros_are_observed():
    sparse = scipy.sparse.csr_array(([0.0, 4.0, 4.0, 4.0], ([0, 0, 1, 1], [0, 1, 0, 1])))
    np.testing.assert_array_equal(complete_matrix(sparse, 5).x, complete_matrix(sparse.toarray(), 5).x)


def test_algorithm_1_approaches_the_same_optimum():
    clean, matrix = instance((14, 18), 2, 0.7, noise=0.1)
    sigma = 0.6 * np.linalg.norm(clean, "nuc")
    optimum = cvxpy_optimum(matrix, sigma, "l2")
    result = complete_matrix(matrix, sigma, method="proxcg", max_iter=1600)
    errors = np.abs(result.history["fun"] - optimum)
    assert errors[-1] < 0.3 * errors[100]  # The theorem's rate makes that a quarter.
    assert result.lower_bound <= optimum
    assert not result.success


@pytest.mark.parametrize(("sigma", "fun", "y"), [(0, 5, [[0, 0], [0, 0]]), (100, 0, [[3, 0], [0, 4]])])
def test_closed_form_cases(sigma, fun, y):
    result = complete_matrix([[3, np.nan], [np.nan, 4]], sigma)
    assert result.success
    assert result.fun == fun
    np.testing.assert_array_equal(result.y.toarray(), y)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"matrix": [1.0, 2.0]}, "matrix"),
        ({"matrix": scipy.sparse.csr_array((3, 3))}, "matrix"),
        ({"matrix": scipy.sparse.eye_array(2), "mask": np.eye(2, dtype=bool)}, "mask"),
        ({"misfit": "huber"}, "misfit"),
        ({"sigma": -1}, "sigma"),
        ({"method": "admm"}, "admm"),
    ],
)
def test_bad_input_is_named(change, named):
    with pytest.raises((ValueError, TypeError), match=named):
        complete_matrix(**{"matrix": np.eye(2), "sigma": 1} | change)


@pytest.mark.parametrize(("share", "is_too_large"), [(0.8, False), (0.95, False), (1.3, True)])
def test_advice_on_sigma_is_true(share, is_too_large):
    clean, matrix = instance((60, 60), 5, 0.25)
    message = complete_matrix(matrix, share * np.linalg.norm(clean, "nuc"), tol=1e-3).message
    assert "rank" in message
    assert ("too large" in message) == is_too_large


@pytest.mark.parametrize("method", ["auto", "proxcg"])
def test_the_matrix_is_never_formed(method, monkeypatch):
    clean, matrix = instance((300, 200), 2, 0.3)
    for kind in LowRank, SparseMatrix:
        monkeypatch.setattr(kind, "toarray", None)
    result = complete_matrix(matrix, 0.9 * np.linalg.norm(clean, "nuc"), method=method, max_iter=100)
    assert result.success == (method == "auto")
