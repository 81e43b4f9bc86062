"""Sampling patterns that cannot determine a signal, whatever the method."""

import itertools

import numpy as np

from .observations import Observations


def ambiguity(samples: Observations) -> str | None:
    """A message if the samples all lie on a coarser grid, on which different frequencies look the same."""
    offsets = samples.positions - samples.positions[:, :1]
    long_axes = np.array(samples.shape) > 1
    # Along each axis, and along the diagonals, which a chequerboard skips.
    for direction in sorted(itertools.product((0, 1, -1), repeat=len(offsets)), key=np.count_nonzero)[1:]:
        axes = np.flatnonzero(direction)
        step = int(np.gcd.reduce(direction @ offsets))
        if step == 1 or not long_axes[axes].all():
            continue
        where = "" if len(offsets) == 1 else f" along axis {axes[0]}" if len(axes) == 1 else " along a diagonal"
        if step == 0:
            return f"The answer is ambiguous: all observed samples have the same index{where}."
        return (
            f"The answer is ambiguous: only one sample in every {step}{where} was observed, so frequencies 1/{step} of "
            "the sampling rate apart cannot be told apart (aliasing). The fill and its validation error assume one of "
            "them, the lowest along each axis. A few samples off this regular pattern would settle it."
        )
    return None
