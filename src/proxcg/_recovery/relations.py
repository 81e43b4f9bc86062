"""Which channels of a record move together, on any time scale."""

from collections.abc import Iterator

import numpy as np
from scipy import special
from scipy.cluster import hierarchy
from scipy.spatial import distance

from .._checks import Array, Mask

_FEWEST_PAIRS = 8  # Of coefficients, for a correlation to count.
_CLIP = 3  # In mean absolute coefficients, so that spikes neither make a relation nor hide one.
_FALSE_RELATIONS = 0.1  # The chance that an unrelated channel is tied to any other.
_USEFUL, CLEAR = 0.15, 0.6  # Correlations: below the first, one channel takes 1% off the error of another.
_LARGEST_GROUP, _SAMPLES_A_CHANNEL = 128, 3  # The work of a joint model grows as the fourth power of the first.


def correlations(grid: Array, mask: Mask) -> Array:
    """For each pair of rows, the largest significant correlation of their Haar coefficients, on one scale or all."""
    channels, length = grid.shape
    found = np.zeros((channels, channels))
    bar = special.ndtri(1 - _FALSE_RELATIONS / 2 / channels / np.log2(length + 1))
    scales = list(_haar(grid, mask))
    together = [tuple(map(np.hstack, zip(*scales, strict=True)))] if scales else []
    for details, known in scales + together:
        pairs, energies = known @ known.T, details**2 @ known.T
        sizes = np.minimum(np.abs(details @ details.T) / np.sqrt(energies * energies.T + 1e-300), 1 - 1e-12)
        is_real = (pairs >= _FEWEST_PAIRS) & (np.arctanh(sizes) ** 2 * (pairs - 3) > bar**2)  # Fisher's test.
        found = np.maximum(found, sizes * is_real)
    return found * (1 - np.eye(channels))


def related_groups(grid: Array, mask: Mask) -> tuple[list[Array], Mask]:
    """The indices of rows to model together, in groups that are small enough, and which rows show a relation.

    Where most rows do, the others join them, since a relation can be useful without showing in any one pair.
    """
    strengths = correlations(grid, mask)
    is_related = strengths.max(axis=1) > _USEFUL
    members = np.flatnonzero(is_related | (is_related.mean() > 0.5))
    largest = np.clip(grid.shape[1] // _SAMPLES_A_CHANNEL, 2, _LARGEST_GROUP)
    if len(members) > largest:  # In the order of a dendrogram's leaves, close relatives stay together.
        apart = distance.squareform(1 - strengths[np.ix_(members, members)], checks=False)
        members = members[hierarchy.leaves_list(hierarchy.linkage(apart, "average"))]
    groups = np.array_split(members, max(-(-len(members) // largest), 1))
    return [group for group in groups if len(group) > 1], is_related


def _haar(grid: Array, mask: Mask) -> Iterator[tuple[Array, Array]]:
    """On each scale, the differences of the means of neighbouring blocks, tamed, and where both blocks have samples."""
    sums, counts = np.where(mask, grid, 0), mask.astype(float)
    while (half := sums.shape[1] // 2) >= _FEWEST_PAIRS:
        sums, counts = (each[:, : 2 * half].reshape(len(each), half, 2) for each in (sums, counts))
        known = counts.all(axis=2)
        details = np.ma.array(np.diff(sums / np.maximum(counts, 1))[..., 0], mask=~known)
        details = details - np.ma.median(details, axis=1, keepdims=True)
        limit = _CLIP * np.abs(details).mean(axis=1, keepdims=True)
        details = np.ma.clip(details, -limit, limit)
        details = (details - details.mean(axis=1, keepdims=True)) / details.std(axis=1, keepdims=True)
        yield details.filled(0), known.astype(float)
        sums, counts = sums.sum(axis=2), counts.sum(axis=2)
