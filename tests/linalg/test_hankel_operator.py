import itertools

import numpy as np
import pytest
from support import gaussian

from proxcg import LowRank
from proxcg._linalg.hankel import Hankel, HankelCore
from proxcg._linalg.matrix import inner, norm
from proxcg._linalg.threads import borrowed_threads

SHAPES = [
    ((1,), None),
    ((2,), None),
    ((13,), None),
    ((16,), (3,)),
    ((5, 6), None),
    ((7, 4), (7, 1)),
    ((3, 4, 5), None),
]


def by_definition(x, window):
    shifts = [n - w + 1 for n, w in zip(x.shape, window, strict=True)]
    rows, columns = (list(itertools.product(*map(range, box))) for box in (window, shifts))
    return np.array([[x[tuple(np.add(i, j))] for j in columns] for i in rows])


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(("shape", "window"), SHAPES)
def test_products_adjoint_and_norms_match_the_dense_matrix(shape, window, dtype):
    rng = np.random.default_rng(0)
    hankel, x = Hankel(shape, window, dtype=dtype), gaussian(rng, shape, dtype)
    matrix = by_definition(x, hankel.window)
    m, q = matrix.shape
    factored = LowRank(gaussian(rng, (m, 3), dtype), [2.0, -1.0, 0.5], gaussian(rng, (3, q), dtype))
    lazy, formed = hankel(x) - 2 * factored, matrix - 2 * factored.toarray()
    left, right = gaussian(rng, (4, m), dtype), gaussian(rng, (q, 4), complex)

    np.testing.assert_array_equal(hankel(x).toarray(), matrix)
    np.testing.assert_allclose(lazy @ right, formed @ right, atol=1e-11)
    np.testing.assert_allclose(lazy._rows(left), left.conj() @ formed, atol=1e-11)
    np.testing.assert_allclose(hankel.adjoint(lazy), hankel.adjoint(formed), atol=1e-11)
    assert inner(x, hankel.adjoint(formed)) == pytest.approx(np.vdot(matrix, formed).real)
    assert norm(lazy) == pytest.approx(np.linalg.norm(formed))
    assert (
        hankel.squared_norm == np.bincount(by_definition(np.arange(x.size).reshape(shape), hankel.window).ravel()).max()
    )


def test_threads_do_not_change_a_single_bit():
    rng = np.random.default_rng(0)
    hankel = Hankel((40_001,), dtype=complex)
    block = gaussian(rng, (5, 20_001), complex)
    matrix = hankel(gaussian(rng, (40_001,), complex)) + LowRank(block.T, np.ones(5), block)
    with borrowed_threads():
        threaded = matrix._columns(block)
    np.testing.assert_array_equal(threaded, matrix._columns(block))
    row = matrix._terms[0].signal[7 : 7 + 20_001] + block[:, 7] @ block
    np.testing.assert_allclose(threaded[:, 7], block.conj() @ row)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize(("shape", "window"), [*SHAPES, ((15,), None), ((4500,), (3,))])
def test_the_maps_between_fixed_factors_match_the_dense_matrix(shape, window, dtype):
    rng = np.random.default_rng(2)
    hankel, x, core = Hankel(shape, window, dtype=dtype), gaussian(rng, shape, dtype), gaussian(rng, (3, 3), dtype)
    u, vh = gaussian(rng, (hankel.output_shape[0], 3), dtype), gaussian(rng, (3, hankel.output_shape[1]), dtype)
    between = HankelCore(hankel, LowRank(u, np.ones(3), vh))
    np.testing.assert_allclose(between.core(x), u.conj().T @ by_definition(x, hankel.window) @ vh.conj().T, atol=1e-9)
    np.testing.assert_allclose(between.sums(core), hankel.adjoint(u @ core @ vh), atol=1e-9)
