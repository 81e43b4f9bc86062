"""Learn the variances of a process from samples with gaps.

At the maximum of the likelihood, the weights that kriging gives the data have as much power in each wave
as those it gives to simulations of the process. So each variance is multiplied by the ratio of the two
powers. One wave's ratio is mostly chance; it is pooled over neighbourhoods of every size, large ones first,
and acted on only as far as it is significant. That keeps a spectrum smooth except at real lines.
"""

import itertools
import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..._checks import Array
from ..observations import Observations
from .kriging import Kriging, Process
from .stft import Frame, unaliased

_CAUTION = 1.2
_BOLDNESS = 1.5  # The plain update is safe but slow: it is raised to this power.
_NOISE_FLOOR = 1e-4  # As a share of the whole variance. Below it the solves would not converge.
_TOLERANCE = 0.2  # Of a solve for learning, which the simulations blur more than that.
_FIRST_NOISE = 0.3  # The same share, before anything is learnt.
_LARGEST_STEP = 20  # The factor by which a variance may change at once.
_DECAY_LENIENCE = 10


def flat_process(frames: tuple[Frame, ...], samples: Observations) -> Process:
    """A start that favours no frequency, except the lowest among those that the samples cannot tell apart."""
    variances = []
    for frame in frames:
        allowed = unaliased(frame.piece_shape[1::2], samples.strides, frame.real)
        allowed = np.expand_dims(allowed, tuple(axis - 1 for axis in frame.axes))
        variances.append(np.broadcast_to((1 - _FIRST_NOISE) / len(frames) * allowed, frame.shape).astype(np.float32))
    unit = max(float(np.sqrt(np.mean(np.abs(samples.values) ** 2))), samples.resolution)
    return Process(frames, tuple(variances), _FIRST_NOISE, unit)


def improve(kriging: Kriging, simulations: int, rng: np.random.Generator) -> Process:
    """One step towards the variances of greatest likelihood.

    A ratio counts once its chi-square exceeds `_CAUTION` times the log of the number of its kind. Decaying
    waves need little: few samples see them, and a decay is made of lines, not of a smooth spectrum.
    """
    process = kriging.process
    weights = kriging.solve(np.hstack([kriging.data, kriging.simulate(simulations, rng)]), _TOLERANCE)
    variances = []
    for frame, old in zip(kriging.frames, process.variances, strict=True):
        powers = np.abs(frame.analyse(weights)) ** 2 * old[..., None] + 1e-15
        lenience = _DECAY_LENIENCE if any(along.decays for along in frame.windows) else 1
        bar = _CAUTION / lenience ** (1 / len(frame.windows))
        factors = _significant_ratio(powers[..., 0], powers[..., 1:].mean(axis=-1), simulations, bar, frame)
        variances.append(old * _step(factors))
    totals = np.sum(np.abs(weights) ** 2, axis=0) + 1e-15
    noise = process.noise * float(_step(totals[0] / totals[1:].mean()))
    return replace(process, variances=tuple(variances), noise=max(noise, _NOISE_FLOOR))


def _step(ratios: Array) -> Array:
    return np.clip(ratios**_BOLDNESS, 1 / _LARGEST_STEP, _LARGEST_STEP)


def _significant_ratio(found: Array, expected: Array, simulations: int, caution: float, frame: Frame) -> Array:
    """The part of found / expected that chance does not explain."""
    oversampling = [factor for along in frame.windows for factor in (1, along.oversampling)]
    ladders = [_widths(size, finest) for size, finest in zip(found.shape, oversampling, strict=True)]
    neighbourhoods = sorted(itertools.product(*ladders), key=math.prod, reverse=True)
    ratio = np.ones_like(found)
    for widths in neighbourhoods:
        explained, volume = expected * ratio, math.prod(widths)
        level = _pool(explained, widths, frame).clip(1e-15)
        excess = _pool(found, widths, frame).clip(1e-15) / level
        evenness = np.minimum(level**2 / _pool(explained**2, widths, frame).clip(1e-30) * (1 + 1 / simulations), 1)
        count = np.maximum(evenness * (volume / math.prod(oversampling)), 1)
        # The likelihood-ratio statistic for two means of exponential variables.
        logarithm = np.log(excess)
        statistic = 2 * count * ((1 + simulations) * np.log((excess + simulations) / (1 + simulations)) - logarithm)
        bar = caution * math.log(found.size / volume)
        ratio *= np.exp(_pool(logarithm * (1 - bar / np.maximum(statistic, bar + 1e-9)), widths, frame))
    return ratio


def _widths(size: int, finest: float) -> list[int]:
    """Odd widths that grow fourfold from `finest`, and then the whole axis."""
    widths = [int(finest) | 1]
    while 4 * widths[-1] < size:
        widths.append(4 * widths[-1] + 1)
    return [width for width in widths if width < size] + [size]


def _pool(values: Array, widths: tuple[int, ...], frame: Frame) -> Array:
    """Moving means, which wrap around a full circle of frequencies. An axis that is pooled whole shrinks to one."""
    whole = tuple(axis for axis, width in enumerate(widths) if width == frame.shape[axis])
    values = values.mean(axis=whole, keepdims=True)
    for axis, width in enumerate(widths):
        if width > 1 and axis not in whole:
            circular = axis in frame.axes and not (frame.real and axis == values.ndim - 1)
            values = ndimage.uniform_filter1d(values, width, axis, mode="wrap" if circular else "reflect")
    return values
