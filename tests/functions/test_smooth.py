"""Smooth terms: values, gradients and constants."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from functions.catalogue import dot
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from support import gaussian

from proxcg import LowRank
from proxcg import functions as fn


def losses(rows, columns, dtype):
    rng = np.random.default_rng(0)
    A, b = gaussian(rng, (rows, columns), dtype), gaussian(rng, rows, dtype)
    c, w = gaussian(rng, columns, dtype), rng.uniform(0, 2, rows)
    cases = {
        "Linear": (fn.Linear(c), lambda x: np.sum(c.real * x.real + c.imag * x.imag)),
        "LeastSquares": (fn.LeastSquares(A, b, weights=w), lambda x: w @ abs(A @ x - b) ** 2 / 2),
        "no matrix": (fn.LeastSquares(b=c), lambda x: np.linalg.norm(x - c) ** 2 / 2),
        "scalar": (fn.LeastSquares(-3, c), lambda x: np.linalg.norm(3 * x + c) ** 2 / 2),
        "Huber": (
            fn.Huber(sparse.csr_array(A), b, threshold=1.5, weights=w),
            lambda x: w @ cp.huber(abs(A @ x - b), 1.5).value / 2,
        ),
    }
    for p in (1.2, 1.7, 2):
        term = fn.PowerSum(p, aslinearoperator(A), b, weights=w)
        cases[f"PowerSum {p}"] = term, lambda x, p=p: w @ abs(A @ x - b) ** p / p
    if dtype is float:
        labels = np.sign(b)
        term = fn.Logistic(A, labels > 0, weights=w)
        cases["Logistic"] = term, lambda x: w @ cp.logistic(-labels * (A @ x)).value
    return [
        pytest.param(term, formula, columns, dtype, id=f"{name} {A.shape} {A.dtype}")
        for name, (term, formula) in cases.items()
    ]


every_loss = pytest.mark.parametrize(
    ("term", "formula", "size", "dtype"), losses(7, 4, float) + losses(3, 5, complex) + losses(1, 1, float)
)


def needed_constant(term, x, y):
    """The least M for which Assumption 2 holds at this pair."""
    power = 1 + term.exponent
    return (term(y) - term(x) - dot(term.grad(x), y - x)) * power / np.linalg.norm(y - x) ** power


@every_loss
def test_value_matches_the_formula_and_gradient_its_differences(term, formula, size, dtype):
    rng = np.random.default_rng(1)
    x = gaussian(rng, size, dtype)
    x.flags.writeable = False
    assert term.shape == (size,)
    assert pickle.loads(pickle.dumps(term))(x) == pytest.approx(formula(x))
    for d in gaussian(rng, (4, size), dtype):
        difference = (formula(x + 1e-6 * d) - formula(x - 1e-6 * d)) / 2e-6
        assert dot(term.grad(x), d) == pytest.approx(difference, rel=1e-6, abs=1e-7)


@every_loss
def test_constant_bounds_the_curvature(term, formula, size, dtype):
    rng = np.random.default_rng(2)
    for scale in 10 ** rng.uniform(-2, 2, 40):
        x, y = scale * gaussian(rng, (2, size), dtype)
        assert -1e-8 <= needed_constant(term, x, y) <= term.constant + 1e-8


@pytest.mark.parametrize(
    "term",
    [
        fn.LeastSquares(2 * np.eye(9)),
        fn.Huber(2 * np.eye(9)),
        fn.Logistic(2 * np.eye(9)),
        fn.PowerSum(1.2, 2 * np.eye(9)),
        fn.PowerSum(1.6, b=np.zeros(9), weights=3),
    ],
    ids=type,
)
def test_constant_is_nearly_attained_across_the_origin(term):
    x = np.full(9, 0.01)
    worst = max(needed_constant(term, x, -ratio * x) for ratio in np.linspace(0.1, 5, 30))
    assert 0.75 * term.constant <= worst <= term.constant * (1 + 1e-9)


def test_a_constant_that_cannot_be_known_is_none():
    assert fn.PowerSum(1.5).constant is None
    assert fn.PowerSum(2).constant == 1
    own = fn.Smooth(np.sum, np.ones_like, exponent=0.5)
    assert (own(np.ones(3)), own.grad(np.zeros(1)), own.exponent, own.constant) == (3, 1, 0.5, None)


@pytest.mark.parametrize("term", [fn.PowerSum(1.1), fn.Huber(), fn.LeastSquares()], ids=type)
@pytest.mark.parametrize("dtype", [float, complex])
def test_gradient_is_zero_at_a_zero_residual(term, dtype):
    np.testing.assert_array_equal(term.grad(np.zeros((2, 3), dtype)), np.zeros((2, 3)))


def test_logistic_does_not_overflow():
    term, x = fn.Logistic(labels=[1, -1]), np.array([1e4, 1e4])
    assert term(x) == 1e4
    np.testing.assert_array_equal(term.grad(x), [0, 1])


@pytest.mark.parametrize("store", [np.asarray, sparse.coo_matrix])
def test_terms_of_a_factored_matrix(store):
    rng = np.random.default_rng(3)
    c, y = (
        gaussian(rng, (4, 5), complex),
        LowRank(gaussian(rng, (4, 2), complex), [2, 1], gaussian(rng, (2, 5), complex)),
    )
    term = fn.Linear(store(c))
    assert term(y) == pytest.approx(dot(c, y.toarray())) == term(y.toarray())
    np.testing.assert_array_equal(np.asarray(term.grad(y)), c)
    np.testing.assert_allclose(fn.LeastSquares(b=c).grad(y), y.toarray() - c)
