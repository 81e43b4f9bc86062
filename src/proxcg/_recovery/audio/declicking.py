"""Remove the clicks from a passage that is known to be sound, far sooner than a model could be chosen for it."""

import numpy as np
from scipy import special

from ..._checks import Array
from ..deadline import Deadline
from ..models.sound import Sound
from ..result import Band, Recovery
from ..selection.intervals import SURPRISES
from .burg import burg
from .clicks import find_clicks
from .interpolation import interpolate

_ORDERS = (64, 256)  # A click is short, and higher orders gain little in it.
_NOISE_ORDER = 32


def declick(samples: Array, *, max_time: float | None = None, keep_outliers: bool = False) -> Recovery:
    """The samples have no gaps. None is hidden, so there is no validation error, and intervals are the model's own."""
    deadline, unit = Deadline(max_time), float(np.abs(samples).max()) or 1.0
    centre = np.median(samples)
    sound = (samples - centre) / unit
    clicks = find_clicks(sound, deadline)
    mean, variance = interpolate(sound, ~clicks, _ORDERS, deadline)
    repaired, order = np.where(clicks, centre + unit * mean, samples), min(_NOISE_ORDER, len(samples) // 4)
    return Recovery(
        signal=repaired,
        filled=samples if keep_outliers else repaired,
        outliers=clicks,
        missing=np.zeros_like(clicks),
        rank=0,
        noise=unit * burg(mean, order).noise ** 0.5 if order and mean.any() else 0.0,
        validation_error=np.nan,
        data=samples,
        warnings=("max_time ran out, and clicks may have been left in.",) * deadline.was_hit,
        _weights={Sound.name: 1.0},
        _bands=(Band(repaired, unit * np.sqrt(variance), SURPRISES, -special.ndtri(np.exp(-SURPRISES) / 2)),),
    )
