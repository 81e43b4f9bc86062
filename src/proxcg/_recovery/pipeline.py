"""The stages of a recovery, in order."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from .._complex import median
from .._linalg.threads import borrowed_threads
from . import angles
from .bands import Band
from .constraints import limits
from .deadline import Deadline
from .diagnostics import changes, doubts_about
from .likelihoods import local_spread, spread
from .models import joint_models, models_for, quick_models, specialists_for
from .observations import Observations
from .result import Recovery
from .selection.intervals import SURPRISES, calibrate
from .selection.joint import Models, select_jointly
from .selection.select import Report, Selection, select
from .signals import Signal

Outcome: TypeAlias = Recovery | str  # A recovery, or why there is none.


def recover_record(
    signals: Sequence[Signal], *, max_time: float | None = None, seed: int = 0, report: Report = lambda stage: None
) -> list[Outcome]:
    """Recover one signal, or several that are channels of one record. Warnings are returned, not issued."""
    deadline, faults = Deadline(max_time), [signal.fault() for signal in signals]
    split = [[] if fault else angles.components(signal) for signal, fault in zip(signals, faults, strict=True)]
    parts, owners = [part for each in split for part in each], np.repeat(range(len(split)), list(map(len, split)))
    normalised, models = [_normalised(part) for part in parts], models_for(signals[0].rank)
    channels, units = [data for data, _ in normalised], [unit for _, unit in normalised]
    with borrowed_threads():  # So that the result does not depend on BLAS's threads.
        if len(set(owners)) > 1:
            measured = np.array([part.samples for part in parts])
            models_by_role = Models(joint_models(), quick_models(), models)
            selections = select_jointly(models_by_role, channels, owners, measured, deadline, seed, report)
        else:
            if len(channels) == 1 and signals[0].rank is None:
                models = specialists_for(channels[0]) or models
            selections = [
                select(models, data, deadline.share(1 / (len(parts) - k)), np.random.default_rng(seed), report)
                for k, data in enumerate(channels)
            ]
        report("intervals")
        results = map(_result, parts, selections, units)
        return [
            fault or angles.merged(signal, [next(results) for _ in each])
            for signal, fault, each in zip(signals, faults, split, strict=True)
        ]


def _result(signal: Signal, selection: Selection, unit: float) -> tuple[Recovery, Band]:
    """A selection in the signal's own unit, with its intervals and the reasons for doubt."""
    data, trusted, modes, calibration = selection.data, selection.trusted, selection.modes, calibrate(selection)
    model = unit * selection.signal
    repaired = np.where(trusted.mask, signal.samples, np.where(data.mask | data.gaps, model, np.nan))
    doubts = doubts_about(selection, calibration.validation_error)
    if not signal.keep_outliers:
        doubts += changes(signal.samples[data.mask], repaired[data.mask])
    bounds = limits(Observations(signal.samples, trusted.mask, bounds=signal.bounds))
    band = Band(repaired, unit * calibration.deviation * ~trusted.mask, SURPRISES, calibration.multiples, bounds)
    recovery: Recovery = Recovery(
        signal=model,
        filled=np.where(data.mask, signal.samples, repaired) if signal.keep_outliers else repaired.copy(),
        outliers=selection.faults,
        missing=~data.mask,
        rank=int(modes.ranks.sum()),
        noise=unit * float(selection.fits[selection.leader].noise),
        validation_error=calibration.validation_error,
        data=signal.samples,
        warnings=doubts,
        dt=signal.dt,
        _modes=modes.table(np.broadcast_to(signal.dt, model.ndim), unit),
        _weights={model.name: weight for model, weight in selection.weights.items()},
        _band=band,
    )
    return recovery, band


def _normalised(signal: Signal) -> tuple[Observations, float]:
    """The samples in a unit that makes the loudest stretch about one, whatever the outliers, and that unit."""
    observed = ~np.isnan(signal.samples)
    values = np.ascontiguousarray(np.where(observed, signal.samples, 0))
    given = Observations(values, observed)
    loudest = float(local_spread(given.values, given).max()) or float(np.abs(values).max()) or 1.0
    unit = 2.0 ** np.frexp(loudest / 2)[1]  # Dividing by a power of two rounds nothing.
    # A wild value, such as 1e300 for "no reading", is as much an outlier at 1e15 and overflows nothing.
    with np.errstate(over="ignore"):
        grid = np.clip(values.view(float) / unit, -1e15, 1e15).view(values.dtype)
    variation = spread(grid[observed] - median(grid[observed]))
    resolution, (low, high) = max(1e-11 * variation, 1e-14), signal.bounds
    return Observations(grid, observed, resolution, bounds=(low / unit, high / unit), unfilled=signal.unfilled()), unit
