"""Remove the clicks from a passage that is known to be sound, far sooner than a model could be chosen for it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from ..._linalg.threads import borrowed_threads
from ..bands import Band
from ..deadline import Deadline
from ..models.sound import Sound
from ..result import Recovery
from ..selection.intervals import SURPRISES
from ..signals import Signal
from .burg import burg
from .clicks import find_clicks
from .interpolation import interpolate

_ORDERS = (64, 256)  # A click is short, and higher orders gain little in it.
_NOISE_ORDER = 32
_GAUSSIAN = -special.ndtri(np.exp(-SURPRISES) / 2)  # The multiples of a deviation that make each interval.


def declick_record(signals: Sequence[Signal], *, max_time: float | None, **unused: Any) -> list[Recovery | str]:
    """In the place of `recover_record`."""
    with borrowed_threads():
        return [signal.fault() or declick(signal, Deadline(max_time)) for signal in signals]


def declick(signal: Signal, deadline: Deadline) -> Recovery:
    """The samples have no gaps. None is hidden, so there is no validation error, and intervals are the model's own."""
    samples = signal.samples
    unit = float(np.abs(samples).max()) or 1.0
    centre = np.median(samples)
    sound = (samples - centre) / unit
    clicks = find_clicks(sound, deadline)
    mean, variance = interpolate(sound, ~clicks, _ORDERS, deadline)
    repaired = np.where(clicks, np.clip(centre + unit * mean, *signal.bounds), samples)
    order = min(_NOISE_ORDER, len(samples) // 4)
    return Recovery(
        signal=repaired,
        filled=samples if signal.keep_outliers else repaired,
        outliers=clicks,
        missing=np.zeros_like(clicks),
        rank=0,
        noise=unit * burg(mean, order).noise ** 0.5 if order and mean.any() else 0.0,
        validation_error=np.nan,
        data=samples,
        warnings=("max_time ran out, and clicks may have been left in.",) * deadline.was_hit,
        dt=signal.dt,
        _weights={Sound.name: 1.0},
        _band=Band(repaired, unit * np.sqrt(variance), SURPRISES, _GAUSSIAN, signal.bounds),
    )
