"""Measurements taken from factors, against the matrices that they stand for."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from support import gaussian

from proxcg import LowRank, Problem, entries, rank_one
from proxcg import functions as fn
from proxcg._linalg.rows import SparseRows, as_rows

N = 30


def sparse_rows(rng, dtype, density):
    matrix = gaussian(rng, (7, N * N), dtype) * (rng.random((7, N * N)) < density)
    return SparseRows(sparse.csr_array(matrix), (N, N)), matrix


def outer_rows(rng, dtype, form, same):
    P, Q = gaussian(rng, (2, 7, N), dtype)
    operator = rank_one(form(P)) if same else rank_one(form(P), form(Q))
    return operator, np.einsum("ki,kj->kij", P, (P if same else Q).conj()).reshape(7, -1)


def stacked(rng, dtype):
    (first, top), diagonal = outer_rows(rng, dtype, np.asarray, True), entries(range(N), range(N), (N, N))
    return as_rows([np.float64(-2) * first, diagonal], "B"), np.vstack([-2 * top, np.eye(N * N)[:: N + 1]])


KINDS = {
    "thin": lambda rng, dtype: sparse_rows(rng, dtype, 0.002),
    "crowded": lambda rng, dtype: sparse_rows(rng, dtype, 0.02),
    "full": lambda rng, dtype: sparse_rows(rng, dtype, 0.5),
    "empty": lambda rng, dtype: sparse_rows(rng, dtype, 0),
    "intensities": lambda rng, dtype: outer_rows(rng, dtype, aslinearoperator, True),
    "bilinear": lambda rng, dtype: outer_rows(rng, dtype, sparse.csr_array, False),
    "stacked": stacked,
}


@pytest.mark.parametrize("data", [float, complex])
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("kind", KINDS)
def test_products_are_those_of_the_matrix(kind, dtype, data):
    rng = np.random.default_rng(0)
    operator, matrix = KINDS[kind](rng, data)
    (left, right), weights = gaussian(rng, (2, N, 3), dtype), gaussian(rng, len(matrix), dtype)
    Y, G = LowRank(left, [1, -2, 3], right.T), (matrix.conj().T @ weights).reshape(N, N)
    values, pull = operator.at(left)

    np.testing.assert_allclose(operator @ Y, matrix @ Y.toarray().ravel(), atol=1e-10)
    np.testing.assert_allclose(operator @ Y.toarray(), matrix @ Y.toarray().ravel(), atol=1e-10)
    np.testing.assert_allclose(operator.adjoint(weights).toarray(), G, atol=1e-10)
    np.testing.assert_allclose(left.T @ (2 * operator.adjoint(weights)), 2 * left.T @ G, atol=1e-10)
    np.testing.assert_allclose(values, matrix @ (left @ left.conj().T).ravel(), atol=1e-10)
    np.testing.assert_allclose(pull(weights), (G + G.conj().T) @ left / 2, atol=1e-10)
    np.testing.assert_allclose(
        operator.norms, np.linalg.norm(matrix, axis=1), rtol=0.6 if kind == "intensities" else 1e-9
    )
    assert operator.squared_norm == pytest.approx(np.linalg.norm(matrix, 2) ** 2)


def test_entries_broadcast_and_count_from_the_end():
    Y = np.arange(12.0).reshape(3, 4)
    np.testing.assert_array_equal(entries([[0], [-1]], [1, 3], Y.shape) @ Y.ravel(), [1, 3, 9, 11])


def test_entries_of_a_matrix_too_large_for_32_bits():
    last = np.array([99_999], np.int32)
    assert entries(last, last, (100_000, 100_000)).indices.tolist() == [10**10 - 1]


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: entries([0], [4], (3, 4)), ValueError, "Y has 4 columns"),
        (lambda: entries([0.0], [0], (3, 4)), TypeError, "rows must hold integers"),
        (lambda: entries([True], [0], (3, 4)), TypeError, "nonzero"),
        (lambda: entries([], [], (3, 4)), ValueError, "rows is empty"),
        (lambda: entries([0, 1], [0, 1, 2], (3, 4)), ValueError, "do not match"),
        (lambda: entries([0], [0], 3), ValueError, "shape must be a pair"),
        (lambda: rank_one(2.0), TypeError, "P must be a matrix"),
        (lambda: rank_one(np.eye(2), np.eye(3)), ValueError, "Q has 3"),
        (lambda: rank_one([[np.nan]]), ValueError, "P must be finite"),
        (lambda: 1j * rank_one(np.eye(2)), TypeError, "real number"),
        (lambda: rank_one(np.eye(2)) @ np.eye(3), ValueError, "got shape"),
        (lambda: Problem(g=fn.Spectrahedron(n=3), B=rank_one(np.eye(2))), ValueError, "shapes do not fit"),
        (lambda: Problem(g=fn.Spectrahedron(), B=[rank_one(np.eye(2)), np.eye(4)]), TypeError, r"B\[1\] must be"),
        (lambda: Problem(g=fn.Spectrahedron(), B=[rank_one(np.eye(2)), sparse.eye_array(9)]), ValueError, r"B\[1\]"),
    ],
)
def test_bad_input_is_named(call, error, words):
    with pytest.raises(error, match=words):
        call()
