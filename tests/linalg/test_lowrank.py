"""The public arithmetic of LowRank, against that of arrays."""

import operator

import numpy as np
import pytest
from scipy import sparse
from support import gaussian

from proxcg import LowRank


@pytest.fixture(params=[float, complex])
def matrix(request):
    rng = np.random.default_rng(0)
    return LowRank(gaussian(rng, (5, 2), request.param), [2.0, -1.0], gaussian(rng, (2, 4), request.param))


@pytest.mark.parametrize("number", [2, -0.5, 0, 1j, 0j, 2 - 1j, np.complex64(1j), np.float32(2), np.array(3.0)])
def test_multiples(matrix, number):
    array = matrix.toarray()
    for multiple in number * matrix, matrix * number:
        assert multiple.s.dtype == float
        np.testing.assert_allclose((multiple + matrix).toarray(), (number + 1) * array, atol=1e-12)
        np.testing.assert_allclose(multiple @ np.ones(4), number * array.sum(axis=1), atol=1e-12)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("shape", [(5,), (3, 5)])
def test_an_array_on_the_left(matrix, shape, dtype):
    array = gaussian(np.random.default_rng(1), shape, dtype)
    np.testing.assert_allclose(array @ matrix, array @ matrix.toarray())


def test_sparse_matrices_on_either_side(matrix):
    np.testing.assert_allclose(sparse.eye_array(5) @ matrix, matrix.toarray())
    np.testing.assert_allclose(matrix @ sparse.eye_array(4), matrix.toarray())


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.matmul])
@pytest.mark.parametrize("other", [LowRank(np.ones((3, 0)), [], np.ones((0, 7))), np.ones((3, 7))], ids=type)
def test_shapes_that_do_not_fit(matrix, other, operation):
    for pair in (matrix, other), (other, matrix):
        with pytest.raises(ValueError, match="shapes"):
            operation(*pair)


def test_what_is_no_multiple_is_refused(matrix):
    with pytest.raises(TypeError, match="only by a number"):
        matrix * np.ones(2)
    with pytest.raises(TypeError, match="s must be real"):
        LowRank(matrix.u, [1j, 1], matrix.vh)
