"""Weights for several predictions, from their errors on hidden samples (stacked regression)."""

import numpy as np
from scipy import optimize

from ..._checks import Array
from ..._complex import parts

_BAGS = 20
_FAR_BEHIND = 2  # A model with this many times the least error could only help by luck, and may run wild in the gaps.
_LOUD = 4  # A group of hidden samples counts for at most this many typical ones.
_STRETCH = 8  # Samples whose mean square shows how hard their stretch was.
_LEAST_WEIGHT = 0.07  # A smaller one is not worth a refit.


def stack(errors: Array, weights: Array, groups: Array, *, is_series: bool = True) -> Array:
    """The shares, summing to one, that give (models, samples) `errors` the least weighted mean square.

    With few samples the best shares are partly luck, so they are averaged over random weightings of the `groups`
    of samples whose errors go together (the Bayesian bootstrap). A loud group counts for less, unless it is a
    line or a patch of an n-D signal, whose events are as loud in the real gaps.
    """
    loud = _LOUD if is_series or len(groups) < _STRETCH * len(np.unique(groups)) else np.inf
    weights = weights / _group_loudness(errors, groups, loud)
    sizes = np.abs(errors) @ weights
    close = sizes <= _FAR_BEHIND * sizes.min()
    if close.sum() == 1 or not sizes.min():
        return np.eye(len(errors))[np.argmin(sizes)]
    shares = np.zeros(len(errors))
    shares[close] = _bagged(errors[close], weights, groups, loud)
    return shares


def without_slivers(shares: Array) -> Array:
    shares = shares * (shares >= min(_LEAST_WEIGHT, shares.max()))
    return shares / shares.sum()


def _bagged(errors: Array, weights: Array, groups: Array, loud: float) -> Array:
    squares = np.abs(errors) ** 2
    means = squares @ weights + 1e-300
    sizes = np.median(squares / means[:, None], axis=0) * weights.sum()
    sizes = (np.bincount(groups, sizes) / np.maximum(np.bincount(groups), 1))[groups]
    scaled = errors * np.sqrt(weights / np.maximum(sizes / loud, 1) / means.min())
    rng = np.random.default_rng(0)
    chances = (rng.exponential(size=groups.max() + 1)[groups] for _ in range(_BAGS))
    return without_slivers(np.mean([_least_squares(parts(scaled * np.sqrt(chance))) for chance in chances], axis=0))


def _group_loudness(errors: Array, groups: Array, loud: float) -> Array:
    """For each sample, how far beyond `loud` typical stretches its own is: one that hides a jump tells nothing."""
    counts = np.bincount(groups)
    squares = np.min([np.bincount(groups, np.abs(row) ** 2) for row in errors], axis=0) / np.maximum(counts, 1)
    if not (long := counts >= _STRETCH).any():
        return np.ones(len(groups))
    return np.maximum(long * squares / (np.median(squares[long]) + 1e-300) / loud, 1)[groups]


def _least_squares(errors: Array) -> Array:
    """Scaling any shares scales their error, so a row that asks for a sum of one leaves the best direction as it is."""
    matrix = np.vstack([np.linalg.qr(errors.T, mode="r"), np.ones(len(errors))])
    shares = optimize.nnls(matrix, np.eye(len(matrix))[-1], maxiter=100 * len(errors))[0]
    return shares / shares.sum()
