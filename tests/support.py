"""Small helpers that several test files share."""

import numpy as np


def gaussian(rng, shape, dtype=float):
    """Standard normal entries, real or complex."""
    real = rng.normal(size=shape)
    return real + 1j * rng.normal(size=shape) if np.dtype(dtype).kind == "c" else real
