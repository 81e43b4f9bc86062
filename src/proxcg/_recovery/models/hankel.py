"""Hankel completion by alternating projections: fill the gaps, then shrink the Hankel matrix to a low rank."""

import numpy as np

from ..._checks import Array
from ..._linalg.hankel import Hankel
from ..._linalg.lowrank import leading
from ..._linalg.spectral import power_step
from ..budget import Budget
from ..observations import Observations

_STEPS = 12


def complete(samples: Observations, start: Array, rank: int, budget: Budget, rng: np.random.Generator) -> Array:
    """A signal near the samples whose Hankel matrix is close to having this rank, from a guess on the grid.

    The nuclear norm would lower every singular value s by the first one left out, t, which biases the
    strongest modes as much as the weakest. Here s becomes s - t^2 / s.
    """
    hankel = Hankel(samples.shape, dtype=samples.grid.dtype)
    right = np.empty((0, hankel.output_shape[1]), hankel.dtype)
    signal = previous = start
    for step in range(-2, _STEPS):  # Two steps to find the singular vectors before anything moves.
        if budget.is_spent():
            break
        ahead = signal + max(step, 0) / (step + 3) * (signal - previous)
        svd = power_step(hankel(np.where(samples.mask, samples.grid, ahead)), right, rank + 2, rng)
        right, kept, cut = svd.vh, svd.s[:rank], svd.s[rank:].max(initial=0)
        if step >= 0:
            previous, signal = signal, hankel.adjoint(leading(svd, kept - cut**2 / kept)) / hankel.counts
    return signal
