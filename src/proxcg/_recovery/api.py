"""The public `recover`: arguments and labels around the pipeline."""

import dataclasses
import sys
import warnings
from collections.abc import Hashable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, Seed, as_array, as_count, as_number, as_samples
from .batch import recover_each
from .result import Recovery, RecoveryWarning, stack, unrecovered

_MOST_WARNINGS = 10  # To issue for many signals. The result holds them all.


def recover(
    data: ArrayLike,
    *,
    mask: ArrayLike | None = None,
    dt: float | Sequence[float] | None = None,
    rank: int | None = None,
    max_time: float | None = None,
    keep_outliers: bool = False,
    axis: int | None = None,
    executor: Any = None,
    progress: bool = False,
    rng: Seed = None,
) -> Recovery:
    """Fill the gaps in a signal and remove its outliers, with nothing to tune.

    Parameters
    ----------
    data : array_like, Series or DataFrame
        Real or complex samples on a regular grid, with NaN or the mask of a masked array in the gaps.
        An array of 1 to 3 dimensions is one signal unless `axis` is given. Each column of a DataFrame
        is a signal. A pandas index must be regular, so absent rows need a NaN (see ``asfreq``).
    mask : bool array_like, optional
        True where a sample was observed, in the shape of `data`.
    dt : float or sequence of float, optional
        The sampling interval, or one for each axis of an n-D signal. It sets the units of
        `Recovery.modes` only. The default is the step of a pandas index, in seconds for dates and
        durations (so frequencies are in Hz), and otherwise 1.
    rank : int, optional
        Fit this many complex exponentials and nothing else; a real tone takes two. By default the
        models are chosen on held-out samples.
    max_time : float, optional
        Seconds after which to stop refining and return the best model so far. Many signals share it.
    keep_outliers : bool
        Flag outliers and fit without them, but leave every measurement in `filled` as it is.
    axis : int, optional
        Recover each 1-D slice along this axis by itself, in parallel on the local cores.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Where to run the signals instead. The results are the same, and it is not shut down.
    progress : bool
        Show a progress bar on standard error.
    rng : int or Generator, optional
        Seeds the choice of held-out samples. The default is a fixed seed.

    Returns
    -------
    Recovery
        `filled` is the repaired measurement, `signal` the model, and `validation_error` the error to
        expect in the gaps; `interval()` bounds each of them.
        Real data give real results, and pandas objects give pandas objects.

    Raises
    ------
    ValueError, TypeError
        For an invalid argument, or if no signal can be recovered. One unusable signal among many only
        warns: it keeps its samples, and `Recovery.errors` says what is wrong with it.

    Warns
    -----
    RecoveryWarning
        For each reason to doubt the result, such as data that have no structure to recover from.

    See Also
    --------
    complete_hankel : The paper's convex program, for a known bound on the nuclear norm.

    Examples
    --------
    >>> import numpy as np, proxcg
    >>> clean = np.sin(0.3 * np.arange(200))
    >>> damaged = clean.copy()
    >>> damaged[80:100], damaged[30] = np.nan, 9.0
    >>> recovery = proxcg.recover(damaged)
    >>> np.allclose(recovery.filled, clean, atol=1e-4), np.flatnonzero(recovery.outliers).tolist()
    (True, [30])
    """
    if axis is not None and (isinstance(axis, bool) or not isinstance(axis, Integral)):
        raise TypeError(f"axis must be an integer, not {type(axis).__name__}")
    if not isinstance(keep_outliers, bool | np.bool_):
        raise TypeError(f"keep_outliers must be True or False, not {type(keep_outliers).__name__}")
    options = {
        "rank": None if rank is None else as_count(rank, "rank", minimum=1),
        "max_time": None if max_time is None else as_number(max_time, "max_time", strict=True),
        "keep_outliers": bool(keep_outliers),
        "executor": executor,
        "progress": progress,
        "rng": rng,
    }
    pandas = sys.modules.get("pandas")  # If it is not loaded, the data are not its own.
    if pandas and isinstance(data, pandas.Series | pandas.DataFrame):
        recovery = _recover_labelled(data, mask, dt, axis, options)
    else:
        recovery = _recover_array(data, mask, dt, axis, options)

    for message in recovery.warnings[:_MOST_WARNINGS]:
        warnings.warn(message, RecoveryWarning, stacklevel=2)
    if (further := len(recovery.warnings) - _MOST_WARNINGS) > 0:
        warnings.warn(f"{further} more warnings are in the result's `warnings`", RecoveryWarning, stacklevel=2)
    return recovery


def _recover_array(data: Any, mask: Any, dt: Any, axis: int | None, options: dict[str, Any]) -> Recovery:
    if axis is not None:
        samples = _with_nan_in_gaps(data, mask)
        axis = _as_axis(axis, samples.ndim)
        if samples.ndim > 1:
            others = samples.shape[:axis] + samples.shape[axis + 1 :]
            signals = list(np.moveaxis(samples, axis, -1).reshape(-1, samples.shape[axis]))
            labels = [place if len(place) > 1 else place[0] for place in np.ndindex(others)]
            return _recover_many(signals, labels, samples.shape, axis, _as_interval(dt, 1), options, {})
    values, observed = as_samples(data, mask, "data")
    if values.ndim > 3:
        raise ValueError(f"data has {values.ndim} dimensions, but a signal has at most 3; pass axis= for 1-D slices")
    (outcome,) = recover_each([np.where(observed, values, np.nan)], dt=_as_interval(dt, values.ndim), **options)
    if isinstance(outcome, str):
        raise ValueError(outcome)
    return outcome


def _recover_labelled(data: Any, mask: Any, dt: Any, axis: int | None, options: dict[str, Any]) -> Recovery:
    from . import containers

    axis, mask = _as_axis(axis or 0, data.ndim), containers.aligned_mask(mask, data)
    step = containers.sampling_interval(data.axes[axis])
    dt = step if dt is None else _as_interval(dt, 1)
    if data.ndim == 1:
        return containers.labelled(_recover_array(containers.samples_of(data, "data"), mask, dt, None, options), data)
    if data.empty:
        raise ValueError("data is empty")

    signals, faults = [], {}
    for number, (_, column) in enumerate((data.T if axis else data).items()):
        try:
            signals.append(containers.samples_of(column, "the signal"))
        except TypeError as fault:
            signals.append(np.where(column.isna(), np.nan, 0.0))
            faults[number] = str(fault)
    gaps = np.isnan(_with_nan_in_gaps(np.stack(signals, axis=1 - axis), mask))
    signals = [np.where(gap, np.nan, signal) for signal, gap in zip(signals, gaps if axis else gaps.T, strict=True)]
    recovery = _recover_many(signals, list(data.axes[1 - axis]), data.shape, axis, dt, options, faults)
    return containers.labelled(recovery, data, axis)


def _recover_many(
    signals: list[Array],
    labels: Sequence[Hashable],
    shape: tuple[int, ...],
    axis: int,
    dt: Any,
    options: dict[str, Any],
    faults: dict[int, str],
) -> Recovery:
    """One result for all the slices of an array. Those in `faults` are known to be unusable."""
    usable = [number for number in range(len(signals)) if number not in faults]
    found = recover_each([signals[number] for number in usable], dt=dt, **options) if usable else []
    outcomes = faults | dict(zip(usable, found, strict=True))
    recoveries, errors = [], {}
    notes: list[str] = []
    for number, label in enumerate(labels):
        if isinstance(outcome := outcomes[number], str):
            errors[label] = outcome
            outcome = unrecovered(signals[number])
        recoveries.append(outcome)
        notes += [f"signal {label!r}: {warning}" for warning in outcome.warnings]
    failures = [f"signal {label!r} was not recovered: {error}" for label, error in errors.items()]
    if all(isinstance(outcome, str) for outcome in outcomes.values()):
        raise ValueError(f"data has no usable signal along axis {axis}; {failures[0]}")
    stacked = stack(recoveries, shape, axis, labels)
    return dataclasses.replace(stacked, dt=dt, warnings=(*failures, *notes), errors=errors)


def _with_nan_in_gaps(data: Any, mask: Any) -> Array:
    """The samples of many signals. An infinite one stays, since it spoils its own signal only."""
    values = as_array(data, "data", finite=False)
    masked = np.ma.getmaskarray(data) if isinstance(data, np.ma.MaskedArray) else False
    _, observed = as_samples(np.where(np.isnan(values) | masked, np.nan, 0.0), mask, "data")
    return np.where(observed, values, np.nan)


def _as_axis(axis: int, ndim: int) -> int:
    if not -ndim <= axis < ndim:
        raise ValueError(f"axis {axis} is out of range for data of {ndim} dimensions")
    return int(axis) % ndim


def _as_interval(dt: Any, ndim: int) -> float | tuple[float, ...]:
    """A positive interval, or one for each axis."""
    if dt is None:
        return 1.0
    if not isinstance(dt, list | tuple) and np.ndim(dt) == 0:
        return as_number(dt, "dt", strict=True)
    if len(dt) != ndim:
        raise ValueError(f"dt must be one number, or one for each of the signal's {ndim} axes")
    steps = tuple(as_number(step, "dt", strict=True) for step in dt)
    return steps if ndim > 1 else steps[0]
