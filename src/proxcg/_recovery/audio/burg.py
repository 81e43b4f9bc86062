"""Burg's estimate of an autoregression. It is always stable, and resolves close tones in a short stretch."""

import numpy as np

from ..._checks import Array
from ..markov.smoother import Autoregression

_DITHER = 1e-6  # Of the root mean square. Without any noise, the precision matrix of pure tones is singular.


def burg(signal: Array, order: int) -> Autoregression:
    """Each step adds the reflection coefficient that leaves the least forward and backward error."""
    level = float(np.sqrt(np.mean(signal**2))) or 1.0
    signal = signal / level + _DITHER * np.random.default_rng(0).standard_normal(len(signal))
    taps, forward, backward = np.eye(1, order + 1)[0], signal[1:].copy(), signal[:-1]
    for step in range(order):
        reflection = -2 * (forward @ backward) / (forward @ forward + backward @ backward)
        taps[: step + 2] += reflection * taps[step + 1 :: -1]
        change = reflection * backward
        backward += reflection * forward
        forward += change
        forward, backward = forward[1:], backward[:-1]
    return Autoregression(taps / (level * np.sqrt(np.mean(forward**2))))
