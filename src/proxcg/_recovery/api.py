"""The public `recover`: arguments and labels around the pipeline."""

import dataclasses
from collections.abc import Hashable, Mapping, Sequence
from datetime import timedelta
from typing import Any, TypeAlias, TypedDict, TypeVar, Unpack, overload

import numpy as np

from .._checks import Array, Seed, as_mask, as_samples
from .batch import Work, is_client, recover_each
from .containers import Container, opened
from .containers.arrays import is_lazy
from .options import Options, as_interval
from .result import FIGURE_FIELDS, SAMPLE_FIELDS, Recovery, issue
from .slices import flattened, recover_slices

T = TypeVar("T")
_BySignal: TypeAlias = T | Mapping[Any, T] | None
_Bounds: TypeAlias = tuple[float | None, float | None]
_Plain: TypeAlias = Array | Sequence[Any]


class _Keywords(TypedDict, total=False):
    mask: Any
    dt: float | Sequence[float] | None
    rank: int | None
    max_time: float | None
    keep_outliers: bool
    bounds: _BySignal[_Bounds]
    max_gap: _BySignal[int | str | timedelta]
    circular: _BySignal[float]
    joint: bool
    executor: Any
    progress: bool
    rng: Seed


@overload
def recover(data: _Plain, *, axis: None = None, **options: Unpack[_Keywords]) -> Recovery[Array, int, float]: ...
@overload
def recover(data: _Plain, *, axis: int, **options: Unpack[_Keywords]) -> Recovery[Array, Array, Array]: ...
@overload
def recover(data: T, *, axis: int | str | None = None, **options: Unpack[_Keywords]) -> Recovery[T, Any, Any]: ...
def recover(
    data: Any,
    *,
    mask: Any = None,
    dt: float | Sequence[float] | None = None,
    rank: int | None = None,
    max_time: float | None = None,
    keep_outliers: bool = False,
    bounds: _BySignal[_Bounds] = None,
    max_gap: _BySignal[int | str | timedelta] = None,
    circular: _BySignal[float] = None,
    axis: int | str | None = None,
    joint: bool = False,
    executor: Any = None,
    progress: bool = False,
    rng: Seed = None,
) -> Recovery:
    """Fill the gaps in a signal and remove its outliers, with nothing to tune.

    Parameters
    ----------
    data : array_like, or an object of pandas, polars, xarray or Dask
        Real or complex samples on a regular grid, with NaN, null or a mask in the gaps. An array of 1 to 3
        dimensions is one signal unless `axis` is given. Each column of a table is a signal. An index,
        coordinate or time column must be regular, so absent rows need a NaN (see ``asfreq``).
    mask : bool array_like, optional
        True where a sample was observed, in the shape of `data`.
    dt : float or sequence of float, optional
        The sampling interval, or one for each axis of an n-D signal. It sets the units of
        `Recovery.modes` only. The default is the step of the data's labels, in seconds for dates and
        durations (so frequencies are in Hz), and otherwise 1.
    rank : int, optional
        Fit this many complex exponentials and nothing else; a real tone takes two. By default the
        models are chosen on held-out samples.
    max_time : float, optional
        Seconds after which to stop refining and return the best model so far. Many signals share it.
    keep_outliers : bool
        Flag outliers and fit without them, but leave every measurement in `filled` as it is.
    bounds : (lowest, highest), optional
        The range of the fill and of its interval, with None for no limit. Measurements stay as they are.
    max_gap : int, or a duration such as "3h" for samples with dates, optional
        Longer gaps stay NaN in `filled`.
    circular : float, optional
        The samples are angles of this period, such as 360. Like `bounds` and `max_gap`, it may be a
        dictionary by column.
    axis : int or str, optional
        Each 1-D slice along this axis, or xarray dimension, is a signal. They run in parallel on the local
        cores. With a Dask array the result is lazy, and they run chunk by chunk when it is computed.
    joint : bool
        The signals are channels of one record, and help to fill each other.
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
        Real data give real results, and the objects of a library give the same kind.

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
    complete_hankel : The paper's convex program, with a certificate.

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
    container, work = opened(data, axis), Work.checked(joint, max_time, executor, progress, rng)
    samples, along = _masked(container, mask), container.axis
    if is_lazy(samples) and (along is None or not (executor is None or is_client(executor))):
        samples = samples.compute()
    is_many, step = along is not None and samples.ndim > 1, container.step()
    if work.joint and not is_many and samples.ndim > 1:
        raise ValueError("joint needs to know along which axis the channels run; pass axis=")
    if not is_lazy(samples) and not is_many:
        as_samples(samples, None, "data")
    interval = step if dt is None else as_interval(dt, 1 if is_many else samples.ndim)
    options = Options.checked(interval, rank, keep_outliers, bounds, max_gap, circular, _seconds(container, step))
    options.check_labels(_names(container) if is_many else [container.name])

    if along is not None and is_lazy(samples):
        from .lazy import recover_lazily

        recovery = recover_lazily(samples, along, container.labels, options, work)
    elif along is not None and is_many:
        recovery = recover_slices(samples, along, flattened(container.labels), options, work, container.passed)
        if not recovery.models:
            raise ValueError(
                f"data has no usable signal along axis {along}; {next(iter(recovery.warnings), 'it has only times')}"
            )
    else:
        recovery = _recover_one(samples, options, container.name, work)
    issue(recovery.warnings, stacklevel=2, rest="are in the result's `warnings`")
    return _labelled(recovery, container, is_many)


def _masked(container: Container, mask: Any) -> Any:
    samples = container.samples
    if not samples.size:
        raise ValueError("data is empty")
    if mask is None:
        return samples
    mask = container.aligned(mask)
    if np.shape(mask) != samples.shape:
        raise ValueError(f"mask has shape {np.shape(mask)}, but data has shape {samples.shape}")
    is_deferred = is_lazy(mask) and is_lazy(samples) and mask.dtype == bool
    return np.where(mask if is_deferred else as_mask(mask, "where a sample was observed"), samples, np.nan)


def _seconds(container: Container, step: Any) -> float | None:
    """The step, if the samples have dates or durations."""
    if container.times is None or np.ndim(step):
        return None
    from .containers.regularity import stamps_of

    stamps = stamps_of(container.times)
    return step if stamps is not None and stamps.dtype.kind in "mM" else None


def _names(container: Container) -> list[Hashable]:
    return [*container.labels[0], *flattened(container.labels)]


def _recover_one(samples: Array, options: Options, name: str, work: Work) -> Recovery:
    if samples.ndim > 3:
        raise ValueError(f"data has {samples.ndim} dimensions, but a signal has at most 3; pass axis= for 1-D slices")
    (outcome,) = recover_each([options.signal(samples, name)], work)
    if isinstance(outcome, str):
        raise ValueError(outcome)
    return outcome


def _labelled(recovery: Recovery, container: Container, is_many: bool) -> Recovery:
    """The result in objects of the data's kind."""
    changes = {name: container.like(getattr(recovery, name), name) for name in SAMPLE_FIELDS}
    if is_many:
        changes |= {name: container.figures(getattr(recovery, name), name) for name in FIGURE_FIELDS}
        changes["_weights"] = {name: container.figures(each, name) for name, each in recovery.models.items()}
        changes["_axis"] = container.axis_name
    return dataclasses.replace(recovery, **changes)
