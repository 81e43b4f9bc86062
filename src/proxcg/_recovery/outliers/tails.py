"""Which of many errors lie beyond the tail that the others lead one to expect."""

from functools import cache

import numpy as np
from scipy import special

from ..._checks import Array, Mask

_FALSE_DISCOVERIES = 0.02  # The share of good samples among those that are flagged, if the tail is Student's.
_EDGES = np.append(0, np.geomspace(1, 1e4, 97))  # Of the histogram. The centre says nothing about the tail: one bin.
_FREEDOMS = np.array([1, 1.5, 2, 2.5, 3, 4, 5, 7, 10, 15, 30])
_LOG_PRIOR = 4 * np.log(np.minimum(_FREEDOMS / 4, 1))  # The heaviest tails must be shown by the data.
_SCALES = np.geomspace(0.25, 4, 41)
_FIRST_CUT = 5  # No smaller score is ever flagged.

_FEWEST_BELOW, _MOST_BELOW = 8, 30  # The values under a gap that show the tail.
_AT_MOST = 10  # One value in this many is set apart by a gap.
_IMPROBABLE = 7  # Minus the log of the probability of a gap that sets values apart.
_NARROWEST_GAP = 1.3  # As a ratio. Among many values a narrower one is improbable too, but sets nothing apart.
_LEAST_INDEX = 0.1  # A tail that ends abruptly is taken to be like Gauss's.


def beyond_the_tail(scores: Array) -> Mask:
    """The standardised errors that Student's law, fitted to the smaller ones, does not explain.

    Real errors are judged on each side of zero by itself, since a skewed quantity has one long tail. The threshold is
    that of Benjamini and Hochberg: high when nothing stands out, and lower when much does. It starts low, so that
    faults cannot pass for a heavy tail, and rises while the samples that it lets in make the tail heavier.
    """
    sizes, flagged = np.abs(scores), np.zeros(len(scores), dtype=bool)
    is_complex = np.iscomplexobj(scores)
    for side in [sizes >= 0] if is_complex else [scores > 0, scores < 0]:
        flagged[side] = sizes[side] > _threshold(sizes[side], 1 + is_complex)
    return flagged


def above_a_gap(values: Array) -> Mask:
    """The largest values, down to the last gap below them that is too wide for the tail under it.

    In a tail with Pareto index g, k log(x_k / x_k+1) is exponential with mean g, where x_k is the k-th largest value
    (Renyi). Hill's estimate of g comes from the values below the gap. Each side of zero is tried, and both together.
    """
    sizes, flagged = np.abs(values), np.zeros(len(values), dtype=bool)
    for side in [sizes > 0] + ([] if np.iscomplexobj(values) else [values > 0, values < 0]):
        ordered = np.sort(sizes[side])[::-1]
        logs, steps = np.log(ordered), -np.diff(ordered, append=0)
        depth = int(np.clip(len(logs) // 5, _FEWEST_BELOW, _MOST_BELOW))
        ranks = np.arange(1, min(len(logs) - depth, len(logs) // _AT_MOST + 1))
        sums, gaps = np.cumsum(logs), logs[ranks - 1] - logs[ranks]
        hill = (sums[ranks + depth - 1] - sums[ranks - 1]) / depth - logs[ranks + depth]
        bar = depth * np.expm1(_IMPROBABLE / depth) * np.maximum(hill, _LEAST_INDEX)  # Allows for the error in `hill`.
        widest_below = np.maximum.accumulate(steps[::-1])[::-1][ranks]  # Counts have gaps everywhere.
        wide = (ranks * gaps > bar) & (np.minimum(np.exp(gaps), steps[ranks - 1] / widest_below) > _NARROWEST_GAP)
        if wide.any():
            flagged |= side & (sizes > ordered[ranks[wide][-1]])
    return flagged


def _threshold(sizes: Array, dimension: int) -> float:
    """The tail is the posterior mean over a grid of laws, from a histogram that is truncated at the threshold."""
    counts, survival = np.histogram(sizes, _EDGES)[0], _survival(dimension)
    cut = int(np.searchsorted(_EDGES, _FIRST_CUT))
    largest = np.sort(sizes[sizes > _EDGES[cut]])[::-1]
    while len(largest):
        kept, shares = counts[:cut], -np.diff(survival[..., : cut + 1]) / (1 - survival[..., cut, None])
        likelihood = np.log(shares + 1e-300) @ kept + _LOG_PRIOR[:, None]
        posterior = np.exp(likelihood - likelihood.max())
        tail = np.tensordot(posterior / posterior.sum(), survival, 2)
        expected = kept.sum() * np.exp(np.interp(np.log(largest), np.log(_EDGES[1:]), np.log(tail[1:])))
        passed = (expected <= _FALSE_DISCOVERIES * np.arange(1, len(largest) + 1)) | (largest > _EDGES[-1])
        count = np.flatnonzero(passed).max(initial=-1) + 1
        if count == len(largest):
            return float(_EDGES[cut])
        cut = int(np.searchsorted(_EDGES, largest[count]))
        largest = largest[largest > _EDGES[cut]]
    return np.inf


@cache
def _survival(dimension: int) -> Array:
    """By freedom, scale and edge, the probability that the modulus of a Student variable exceeds the edge."""
    return special.fdtrc(dimension, _FREEDOMS[:, None, None], (_EDGES / _SCALES[:, None]) ** 2 / dimension)
