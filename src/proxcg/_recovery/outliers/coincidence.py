"""Faults strike each channel by itself. What several channels show at once is an event."""

import numpy as np
from scipy import ndimage, special

from ..._checks import Array, Mask

_BY_CHANCE = 0.03  # More lenient than for one channel's patterns, since a few channels can never give a smaller chance.
_WILD = 1000  # In mean absolute deviations of the good samples. No event is that large.


def shared(faults: Mask, raised: Mask, values: Array, owners: Array) -> Mask:
    """Among (k, n) `faults`, those at which more other channels are `raised` than chance explains.

    Rows with one owner are parts of one channel. One exact value in several channels is a marker or a dropout.
    """
    found, channels = np.zeros_like(faults), np.unique(owners)
    raised = np.array([raised[owners == owner].any(axis=0) for owner in channels])
    for near in raised, ndimage.maximum_filter1d(raised, 3, axis=1):  # At once, or within a sample.
        own = near[np.searchsorted(channels, owners)]
        rows, times = np.nonzero(faults)
        others = near.sum(axis=0)[times] - own[rows, times]
        expected = (near.sum() - own.sum(axis=1)[rows] - others) / near.shape[1]
        found[rows, times] |= (others > 0) & (special.pdtrc(np.maximum(others - 1, 0), expected) < _BY_CHANCE)
    for row in np.flatnonzero(found.any(axis=1)):
        times, good = np.flatnonzero(found[row]), values[row, ~faults[row] & ~np.isnan(values[row])]
        is_marker = np.any((values[:, times] == values[row, times])[owners != owners[row]], axis=0)
        is_wild = np.abs(values[row, times] - good.mean()) > _WILD * np.abs(good - good.mean()).mean()
        found[row, times] = ~is_marker & ~is_wild
    return found
