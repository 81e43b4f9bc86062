"""The bound on the lowest eigenvalue holds at every step, on spectra that fool a Ritz value."""

from itertools import takewhile

import numpy as np
import pytest
from support import gaussian

from proxcg._linalg.ritz import RitzPairs, lowest_eigenvalue_brackets

N = 2000
SPECTRA = {
    "even": np.linspace(0, 1, N),
    "just below a cluster": np.r_[-1e-3, np.zeros(N // 2), np.linspace(0.01, 1, N // 2 - 1)],
    "a huge outlier": np.r_[np.linspace(-1, 1, N - 1), 1e6],
    "two values": np.r_[-1.0, np.ones(N - 1)],
    "tiny": 1e-200 * np.linspace(1, 2, N),
    "zero": np.zeros(N),
}


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("name", SPECTRA)
def test_brackets_hold_and_close(name, dtype):
    values = SPECTRA[name][:, None]
    start = gaussian(np.random.default_rng(0), (N, 1), dtype)
    start[0] = 1e-4  # So unlucky a start comes once in ten thousand.
    brackets = takewhile(lambda bracket: bracket[0] < 1200, lowest_eigenvalue_brackets(lambda v: values * v, start))
    _, lower, upper = np.transpose(list(brackets))
    size = np.median(np.abs(values)) + abs(values.min())
    assert (lower <= values.min()).all()
    assert (upper >= values.min() - 1e-8 * size).all()
    assert upper[-1] - lower[-1] <= 2e-3 * size


def test_ritz_vectors_span_the_lowest_eigenvectors():
    values = np.r_[-3.0, -2.0, np.linspace(0, 1, N - 2)][:, None]
    ritz = RitzPairs(lambda v: values * v, gaussian(np.random.default_rng(0), (N, 1), complex), 12)
    np.testing.assert_allclose(ritz.values[:2], [-3, -2])
    np.testing.assert_allclose(np.linalg.svdvals(ritz.vectors(0, 2)[:2]), 1)
