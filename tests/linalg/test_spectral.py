import pickle

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from support import gaussian

from proxcg import LowRank
from proxcg._linalg.lowrank import thin_svd, update_svd, zeros
from proxcg._linalg.matrix import as_matrix
from proxcg._linalg.operators import as_operator
from proxcg._linalg.spectral import power_step, spectral_norm_bound, top_triplet

pytestmark = pytest.mark.parametrize("dtype", [float, complex])


def with_spectrum(rng, values, shape, dtype):
    u, v = (np.linalg.qr(gaussian(rng, (size, len(values)), dtype))[0] for size in shape)
    return LowRank(u, values, v.T)


def test_many_updates_keep_an_exact_svd(dtype):
    rng = np.random.default_rng(0)
    svd, total = zeros((12, 9), np.dtype(dtype)), np.zeros((12, 9))
    base = gaussian(rng, (12, 1), dtype), gaussian(rng, (1, 9), dtype)
    for step in range(200):  # Nearly parallel atoms, as a converging solver makes them.
        u, vh = (factor + 0.8**step * gaussian(rng, factor.shape, dtype) for factor in base)
        svd, total = update_svd(svd, LowRank(u, [1.0], vh)), total + u @ vh
    np.testing.assert_allclose(svd.toarray(), total, atol=1e-9)
    np.testing.assert_allclose(svd.u.conj().T @ svd.u, np.eye(svd.rank), atol=1e-11)
    np.testing.assert_allclose(svd.s, np.linalg.svdvals(total), atol=1e-9)


def test_truncation_is_the_best_approximation(dtype):
    rng = np.random.default_rng(1)
    matrix = LowRank(gaussian(rng, (30, 8), dtype), rng.normal(size=8), gaussian(rng, (8, 20), dtype))
    cut = pickle.loads(pickle.dumps(thin_svd(matrix + matrix, lambda values: 3)))
    u, s, vh = np.linalg.svd(2 * matrix.toarray())
    np.testing.assert_allclose(cut.toarray(), u[:, :3] * s[:3] @ vh[:3], atol=1e-10)


@pytest.mark.parametrize("scale", [0, 1e-30, 1, 1e30])
@pytest.mark.parametrize("shape", [(1, 1), (1, 4), (3, 1), (40, 30)])
def test_top_triplet_at_any_scale_and_shape(shape, scale, dtype):
    rng = np.random.default_rng(2)
    array = scale * gaussian(rng, shape, dtype)
    u, s, vh = np.linalg.svd(array)
    top = top_triplet(as_matrix(array), gaussian(rng, (1, shape[1]), dtype), 1e-13)
    np.testing.assert_allclose(top.toarray(), s[0] * np.outer(u[:, 0], vh[0]), atol=1e-10 * scale)


def test_power_steps_converge_and_survive_a_deficient_rank(dtype):
    rng = np.random.default_rng(3)
    matrix = with_spectrum(rng, [5, 1, 1e-4], (50, 40), dtype)
    svd = zeros(matrix.shape, matrix.dtype)
    for _ in range(3):
        svd = power_step(matrix, svd.vh, 6, rng)
    np.testing.assert_allclose(svd.s[:3], matrix.s, rtol=1e-9)
    assert power_step(0 * matrix, svd.vh, 6, rng).rank == 0


@pytest.mark.parametrize("guess", ["good", "missed"])
def test_norm_bound_holds_on_a_cluster(guess, dtype):
    rng = np.random.default_rng(4)
    values = np.concatenate([1 - 1e-4 * np.arange(6), np.linspace(0.95, 0, 140)])
    matrix = with_spectrum(rng, values, (160, 150), dtype)
    right = matrix.vh[:8] + 1e-5 * gaussian(rng, (8, 150), dtype) if guess == "good" else matrix.vh[6:9]
    bound = spectral_norm_bound(matrix, right, 1e-7, rng)
    assert 1 - 1e-13 <= bound <= 1 + (1e-6 if guess == "good" else 0.05)


@pytest.mark.parametrize("wrap", [np.asarray, scipy.sparse.coo_matrix, aslinearoperator])
@pytest.mark.parametrize(("shape", "slack"), [((1, 1), 1), ((7, 30), 1), ((300, 210), 1.05)])
def test_operator_norm_is_bounded_from_above(shape, slack, wrap, dtype):
    array = gaussian(np.random.default_rng(5), shape, dtype)
    ratio = as_operator(wrap(array), "A").squared_norm / np.linalg.norm(array, 2) ** 2
    assert 1 - 1e-12 <= ratio <= slack + 1e-12


def test_a_wrong_or_missing_adjoint_is_named(dtype):
    array = gaussian(np.random.default_rng(6), (5, 5), dtype)
    with pytest.raises(ValueError, match=r"B\.rmatvec is not the adjoint"):
        as_operator(LinearOperator((5, 5), array.dot, array.dot, dtype=dtype), "B")
    with pytest.raises(TypeError, match="A needs an rmatvec"):
        as_operator(LinearOperator((5, 5), array.dot, dtype=dtype), "A")
