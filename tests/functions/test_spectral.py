"""The two matrix oracles at sizes where they use Lanczos and never form a matrix."""

import numpy as np
import pytest
from functions.catalogue import dot
from scipy import sparse
from support import gaussian

import proxcg
from proxcg import LowRank
from proxcg import functions as fn
from proxcg.functions._base import capabilities

N = 130


def lowest(v):
    return np.linalg.eigvalsh((v + v.conj().T) / 2)[0]


def directions(dtype):
    rng = np.random.default_rng(0)
    skew = gaussian(rng, (N, N), dtype)
    factor = gaussian(rng, (N, 3), dtype)
    return {
        "dense": gaussian(rng, (N, N), dtype),
        "sparse": sparse.csr_array(gaussian(rng, (N, N), dtype) * (rng.random((N, N)) < 0.05)),
        "factored": LowRank(factor, [3, 2, 1], gaussian(rng, (3, N), dtype)),
        "singular": factor @ factor.conj().T,
        "tied": np.diag(np.arange(N) // 10 - 2).astype(dtype),
        "identity": np.eye(N, dtype=dtype),
        "skew": skew - skew.conj().T,
        "zero": np.zeros((N, N), dtype),
    }


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("kind", directions(float))
def test_oracles_match_dense_algebra(kind, dtype):
    v = directions(dtype)[kind]
    array = v.toarray() if hasattr(v, "toarray") else v
    for term, least in [
        (fn.NuclearBall(2), -2 * np.linalg.norm(array, 2)),
        (fn.Spectrahedron(2), 2 * lowest(array)),
        (fn.Spectrahedron(2, at_most=True), 2 * min(lowest(array), 0)),
    ]:
        y = term.lmo(v)
        assert y.rank <= 1
        assert term(y) == 0
        assert dot(array, y.toarray()) == pytest.approx(least, abs=1e-9)
        assert capabilities(term).conjugate.value(-v) == pytest.approx(-least, abs=1e-9)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
@pytest.mark.parametrize("n", [3, N])
def test_spectrahedron_has_no_preferred_scale(n, scale):
    v, term = gaussian(np.random.default_rng(1), (n, n)), fn.Spectrahedron(scale)
    y = term.lmo(scale * v)
    assert dot(v, y.toarray()) / scale == pytest.approx(lowest(v))
    assert (term(y), term(1.00001 * y), term(0.99999 * y)) == (0, np.inf, np.inf)


def test_spectrahedron_of_a_matrix_too_large_to_form():
    n = 100_000
    v = sparse.diags_array(np.r_[np.linspace(0, 1, n - 1), -1.0])
    y = fn.Spectrahedron(3).lmo(v)
    assert fn.Linear(v)(y) == pytest.approx(-3)
    assert fn.Spectrahedron(3)(y) == 0


def test_a_factored_matrix_is_in_the_spectrahedron_only_if_hermitian_and_semidefinite():
    term, basis = fn.Spectrahedron(1), np.eye(5)[:2]
    assert term(LowRank(2 * basis.T, [0.25, 0.25], basis)) == 0
    assert term(LowRank(basis.T, [1.5, -0.5], basis)) == np.inf
    assert term(LowRank(basis[:1].T, [1], basis[:1] + basis[1:])) == np.inf
    with pytest.raises(ValueError, match="square matrix"):
        term.lmo(np.ones(4))


@pytest.mark.parametrize("dtype", [float, complex])
def test_algorithm_1_keeps_a_cut_iterate_in_the_spectrahedron(dtype):
    rng = np.random.default_rng(2)
    basis = np.linalg.qr(gaussian(rng, (N, 3), dtype)).Q
    target = basis * [0.5, 0.3, 0.2] @ basis.conj().T
    region = fn.Spectrahedron(1, n=N, max_rank=6)
    problem = proxcg.Problem(f=fn.Point(target), g=region)
    result = proxcg.solve(problem, method="proxcg", tol=0, max_iter=150, x0=target)
    y = result.y.toarray()
    assert result.y.rank < 6 + 12
    assert region(y) == 0
    assert np.linalg.norm(y - target) < 0.03
