"""Results and terms that version 0.1.0 pickled still load, and work.

`pickles/0.1.0.pkl` is `pickle.dumps(samples(), 4)` under that version.
"""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import proxcg
from proxcg import functions as fn

SIGNAL = np.where(np.arange(24) % 5 == 2, np.nan, np.cos(np.arange(24.0)))
M = np.arange(12.0).reshape(3, 4) % 5 - 2


def samples():
    region = fn.Spectrahedron(n=2)
    results = [
        proxcg.complete_hankel(SIGNAL, 10, tol=1e-2),
        proxcg.complete_hankel(SIGNAL, 10, method="proxcg", max_iter=3),
        proxcg.complete_hankel(SIGNAL, 1e3),
        proxcg.complete_matrix(M, 3, tol=1e-2),
        proxcg.solve(proxcg.Problem(g=region, g_smooth=fn.Linear([[1, 2], [2, 1]]))),
    ]
    terms = {
        "f": [fn.L1(center=M[0]), fn.ElasticNet(), fn.L2(), fn.GroupL2([[0, 1], [2, 3]], [1, 2]), fn.NonNegative()],
        "g": [
            fn.Restricted(fn.L1(), fn.Box(-1, 1)),
            fn.Product([fn.LpBall(1.5), fn.Simplex()], [2, 2]),
            fn.Polytope(M, np.ones(3), lower=-1, upper=1),
            fn.ConvexHull(M),
            fn.GroupBall(2),
            fn.NuclearBall(shape=(2, 2)),
            region,
        ],
        "f_smooth": [fn.LeastSquares(sparse.csr_array(M), 1), fn.PowerSum(1.5, M, 1), fn.Huber(M), fn.Logistic(M)],
    }
    return results, terms


@pytest.fixture(scope="module")
def old():
    return pickle.loads((Path(__file__).parent / "pickles" / "0.1.0.pkl").read_bytes())


def test_results(old):
    for loaded, fresh in zip(old[0], samples()[0], strict=True):
        assert (loaded.status, loaded.certified) == (fresh.status, False)
        assert loaded.fun == pytest.approx(fresh.fun, rel=1e-2)
        assert "Result(fun=" in repr(loaded)
        for matrix in (each for each in (loaded.y, loaded.multiplier) if hasattr(each, "toarray")):
            array = matrix.toarray()
            np.testing.assert_allclose((2 * matrix + matrix) @ array.T, 3 * array @ array.T, atol=1e-9)
            np.testing.assert_allclose(array.T @ matrix, array.T @ array, atol=1e-9)
    assert proxcg.complete_hankel(SIGNAL, 10, x0=old[0][0].x, y0=old[0][0].y, tol=1e-2).success


@pytest.mark.parametrize("role", ["f", "g", "f_smooth"])
def test_terms(old, role):
    rest = {"g": fn.Ball(), "g_smooth": fn.LeastSquares(np.eye(4), [1, 2, 3, -4])}
    for pair in zip(old[1][role], samples()[1][role], strict=True):
        loaded, fresh = (proxcg.solve(proxcg.Problem(**rest | {role: term})) for term in pair)
        assert loaded.success
        assert loaded.fun == pytest.approx(fresh.fun, rel=1e-4)
