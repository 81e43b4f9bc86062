"""The stages of a recovery, in order."""

import numpy as np

from .._checks import Array, Mask, Seed, as_generator
from .._linalg.threads import borrowed_threads
from .constraints import limits
from .deadline import Deadline
from .diagnostics import changes, doubts_about
from .likelihoods import local_spread, spread
from .models import models_for
from .observations import Observations, median
from .result import Band, Recovery
from .selection.intervals import SURPRISES, calibrate
from .selection.select import Report, select

_FEWEST_SAMPLES = 4


def recover_signal(
    values: Array,
    observed: Mask,
    *,
    rank: int | None = None,
    max_time: float | None = None,
    dt: float | tuple[float, ...] = 1.0,
    rng: Seed = None,
    keep_outliers: bool = False,
    report: Report = lambda stage: None,
) -> Recovery:
    """Recover one signal of one to three dimensions from its `values` where `observed`, with zeros elsewhere.

    Warnings are returned in the result, not issued. Too few samples, or too few for `rank`, raise ValueError.
    """
    _check_enough(observed, rank)
    deadline = Deadline(max_time)
    data, unit = _normalised(values, observed)
    with borrowed_threads():
        selection = select(models_for(rank), data, deadline, as_generator(rng), report)
        report("intervals")
        calibration = calibrate(selection)
    trusted, modes, signal = selection.trusted, selection.modes, unit * selection.signal
    repaired = np.where(trusted.mask, values, signal)
    doubts = doubts_about(selection, calibration.validation_error, deadline)
    if not keep_outliers:
        doubts += changes(values[observed], repaired[observed])
    bounds = limits(Observations(values, trusted.mask))
    band = Band(repaired, unit * calibration.deviation * ~trusted.mask, SURPRISES, calibration.multiples, bounds)
    return Recovery(
        signal=signal,
        filled=np.where(observed, values, signal) if keep_outliers else repaired.copy(),
        outliers=selection.faults,
        missing=~observed,
        rank=int(modes.ranks.sum()),
        noise=unit * selection.fits[selection.leader].noise,
        validation_error=calibration.validation_error,
        data=np.where(observed, values, np.nan),
        warnings=doubts,
        dt=dt,
        _modes=modes.table(np.broadcast_to(dt, values.ndim), unit),
        _weights={model.name: weight for model, weight in selection.weights.items()},
        _bands=(band,),
    )


def _check_enough(observed: Mask, rank: int | None) -> None:
    count = int(observed.sum())
    if count < _FEWEST_SAMPLES:
        raise ValueError(f"data has {count} observed sample{'s' * (count != 1)}; at least {_FEWEST_SAMPLES} are needed")
    highest = (count - 1) // (1 + observed.ndim)  # A mode has an amplitude, and a rate along each axis.
    if rank is not None and rank > highest:
        raise ValueError(f"rank is {rank}, but {count} observed samples determine a rank of at most {highest}")


def _normalised(values: Array, observed: Mask) -> tuple[Observations, float]:
    """The samples in a unit that makes the loudest stretch about one, whatever the outliers, and that unit."""
    given = Observations(values, observed)
    loudest = float(local_spread(given.values, given).max()) or float(np.abs(values).max()) or 1.0
    unit = 2.0 ** np.frexp(loudest / 2)[1]  # Dividing by a power of two rounds nothing.
    # A wild value, such as 1e300 for "no reading", is as much an outlier at 1e15 and overflows nothing.
    with np.errstate(over="ignore"):
        grid = np.clip(values.view(float) / unit, -1e15, 1e15).view(values.dtype)
    variation = spread(grid[observed] - median(grid[observed]))
    return Observations(grid, observed, resolution=max(1e-11 * variation, 1e-14)), unit
