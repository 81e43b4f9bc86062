"""The runs of consecutive True entries in a 1-D mask."""

import numpy as np

from ._checks import Array, Mask


def run_spans(mask: Mask) -> Array:
    """(runs, 2): where each starts and stops, as a slice would."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def run_lengths(mask: Mask) -> Array:
    """For each entry, the length of the run that it is in, or 0."""
    runs = np.cumsum(~mask)
    return (mask * np.bincount(runs, mask)[runs]).astype(np.int32)
