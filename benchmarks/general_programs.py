"""Generated semidefinite and nuclear-norm programs of many kinds. Each function takes a size and gives a Problem."""

import math

import numpy as np
from scipy import fft, sparse
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import LinearOperator

from proxcg import LowRank, Problem, entries, rank_one
from proxcg import functions as fn


def random_edges(rng, n, degree):
    i, j = np.sort(rng.integers(n, size=(2, int(n * degree / 2))), axis=0)
    return np.divmod(np.unique((i * n + j)[i < j]), n)


def graph(i, j, n, weights=1.0):
    upper = sparse.csr_array((weights * np.ones(len(i)), (i, j)), shape=(n, n))
    return upper + upper.conj().T


def diagonal(n):
    return entries(range(n), range(n), (n, n))


def unit_diagonal(cost):
    n = cost.shape[0]
    return Problem(f=fn.Point(1.0), g=fn.Spectrahedron(n, n=n), g_smooth=fn.Linear(cost), B=-diagonal(n))


def maxcut(rng, n):
    return unit_diagonal(-laplacian(graph(*random_edges(rng, n, 5), n)) / 4)


def torus(rng, n):
    """MaxCut on a toroidal grid with weights of 1 and -1."""
    grid = np.arange(math.isqrt(n) ** 2).reshape(math.isqrt(n), -1)
    i, j = np.tile(grid.ravel(), 2), np.r_[np.roll(grid, 1, 0).ravel(), np.roll(grid, 1, 1).ravel()]
    return unit_diagonal(-laplacian(graph(i, j, grid.size, rng.choice([-1.0, 1.0], len(i)))) / 4)


def weighted(rng, n):
    """MaxCut with a few hubs, and weights spread over four orders of magnitude."""
    i, j = (n * rng.random((2, 4 * n)) ** [[3], [1]]).astype(int)
    return unit_diagonal(-laplacian(graph(i, j, n, rng.lognormal(0, 1.5, len(i)))) / 4)


def bisection(rng, n):
    """Minimum bisection: the entries of Y also sum to zero."""
    cost = fn.Linear(laplacian(graph(*random_edges(rng, n, 5), n)) / 4)
    B = [-diagonal(n), rank_one(np.ones((1, n)))]
    return Problem(f=fn.Point(np.r_[np.ones(n), 0]), g=fn.Spectrahedron(n, n=n), g_smooth=cost, B=B)


def theta(rng, n):
    """The Lovász number: the largest sum of the entries of a Y of trace one that is zero on the edges."""
    ones = LowRank(np.ones((n, 1)), [-1.0], np.ones((1, n)))
    B = entries(*random_edges(rng, n, 10), (n, n))
    return Problem(f=fn.Point(0.0), g=fn.Spectrahedron(n=n), g_smooth=fn.Linear(ones), B=B)


def three_cut(rng, n):
    """Frieze and Jerrum's relaxation, in which Y is at least -1/2 on the edges."""
    i, j = random_edges(rng, n, 10)
    box = fn.Box(np.r_[np.ones(n), np.full(len(i), -0.5)], np.r_[np.ones(n), np.full(len(i), np.inf)])
    B = -sparse.vstack([diagonal(n), entries(i, j, (n, n))])
    return Problem(f=box, g=fn.Spectrahedron(n, n=n), g_smooth=fn.Linear(-laplacian(graph(i, j, n)) / 3), B=B)


def synchronisation(rng, n):
    """Phases from their noisy differences along edges. Y is complex."""
    (i, j), phases = random_edges(rng, n, 10), rng.uniform(0, 2 * np.pi, n)
    return unit_diagonal(-graph(i, j, n, np.exp(1j * (phases[i] - phases[j] + 0.8 * rng.normal(size=len(i))))))


def phase_retrieval(rng, n, masks=8):
    """The least trace that explains coded diffraction patterns."""
    signal, codes = rng.normal(size=2 * n).view(complex), np.exp(2j * np.pi * rng.random((masks, n)))
    P = LinearOperator(
        (masks * n, n),
        lambda u: fft.fft(codes * u.ravel()).ravel(),
        lambda v: np.sum(codes.conj() * fft.ifft(v.reshape(masks, n), norm="forward"), axis=0),
        dtype=complex,
    )
    g = fn.Spectrahedron(4 * n, n=n, at_most=True)
    return Problem(f=fn.Point(abs(P @ signal) ** 2), g=g, g_smooth=fn.Linear(sparse.eye_array(n)), B=-rank_one(P))


def samples(rng, n, rank=5, radius=0.9):
    """Entries of an n x 2n matrix, their values, and a ball of this share of its nuclear norm."""
    shape = n, 2 * n
    left, right = rng.normal(size=(n, rank)), rng.normal(size=(2 * n, rank))
    i, j = np.divmod(np.unique(rng.integers(2 * n * n, size=20 * rank * n)), 2 * n)
    radius *= np.linalg.svdvals(np.linalg.qr(left).R @ np.linalg.qr(right).R.T).sum()
    return entries(i, j, shape), np.vecdot(left[i], right[j]), fn.NuclearBall(radius, shape=shape)


def completion(rng, n):
    """Least squares on noisy entries of an n x 2n matrix of rank 5."""
    B, values, ball = samples(rng, n)
    return Problem(f_smooth=fn.LeastSquares(b=values + 0.1 * rng.normal(size=len(values))), g=ball, B=-B)


def robust_completion(rng, n):
    """The same with outliers and Huber's loss."""
    B, values, ball = samples(rng, n)
    values = values + 10 * rng.normal(size=len(values)) * (rng.random(len(values)) < 0.05)
    return Problem(f_smooth=fn.Huber(b=values), g=ball, B=-B)


PROGRAMS = {
    program.__name__: program
    for program in (
        *(maxcut, torus, weighted, bisection, theta, three_cut),
        *(synchronisation, phase_retrieval, completion, robust_completion),
    )
}
