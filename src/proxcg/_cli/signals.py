"""The command's options for each signal, and whether the signals are channels of one record."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._checks import as_number
from .._io.dataset import Dataset, listing
from .._io.steps import parse_step
from .._recovery.options import as_bounds, whole_steps
from .._recovery.relations import CLEAR, correlations
from .._recovery.signals import Signal
from .job import Job

_MOST_COMPARED, _LONGEST_COMPARED = 50, 1 << 15  # Signals and samples: enough for a hint.


def signals_of(job: Job, given: Mapping[str, Any]) -> dict[str, partial[Signal]]:
    """For each signal, what makes it from its samples. Those of a recording are not all in memory."""
    dataset = job.dataset
    own = {
        "bounds": _by_signal(given["bounds"], "--bounds", _bounds, dataset),
        "circular": _by_signal(given["circular"], "--circular", _period, dataset),
    }
    max_gap = None if given["max_gap"] is None else _length(given["max_gap"], job)
    keeps_all = given["keep_outliers"] or dataset.fill_only
    if keeps_all:
        dataset.report.notes.append("measured samples stay as they are, outliers too")
    signals = {}
    for name in job.signals:
        options = {option: values[name] for option, values in own.items() if name in values}
        keep = keeps_all or name in dataset.codes
        signals[name] = partial(
            Signal, dt=dataset.dt, rank=given["rank"], keep_outliers=keep, max_gap=max_gap, **options
        )
    return signals


def are_channels(job: Job) -> bool:
    """Whether the signals are series with the same times."""
    dataset, (first, *others) = job.dataset, job.signals.values()
    if first.ndim > 1 or any(other.shape != first.shape for other in others):
        return False
    rows = {str(index[0]): index[0] for index in dataset.parts.values()}.values()
    if dataset.table is None or dataset.times is None:
        return dataset.kind not in ("WAV", "FLAC") or len(rows) == 1
    return all(np.array_equal(dataset.times[each], dataset.times[next(iter(rows))]) for each in rows)


def joint_hint(job: Job) -> str | None:
    """Advice if a signal has gaps where a close relative has samples."""
    if job.write:  # A recording that is streamed.
        return None
    real = {name: signal for name, signal in job.signals.items() if signal.dtype.kind == "f"}
    if len(real) < 2 or not are_channels(job):
        return None
    names = list(real)[:_MOST_COMPARED]
    grid = np.array([real[name][:_LONGEST_COMPARED] for name in names])
    mask = np.isfinite(grid)
    could_help = ~mask @ mask.T
    strengths = correlations(grid / np.abs(grid).max(axis=1, where=mask, initial=1e-300)[:, None], mask) * could_help
    if strengths.max() < CLEAR:
        return None
    one, other = (names[k] for k in sorted(np.unravel_index(np.argmax(strengths), strengths.shape)))
    return f"{one!r} and {other!r} move together; with --joint the signals help to fill each other"


def _by_signal(
    texts: Sequence[str] | None, option: str, parse: Callable[[str], Any], dataset: Dataset
) -> dict[str, Any]:
    """From VALUE and COLUMN=VALUE, of which the second wins."""
    values: dict[str, Any] = {}
    for text in sorted(texts or (), key=lambda text: "=" in text):
        column, is_named, value = text.rpartition("=")
        chosen = [name for name in dataset.parts if not is_named or _belongs(name, column, dataset)]
        if not chosen:
            raise ValueError(f"{option} {text}: there is no signal {column!r}, only {listing(dataset.parts)}")
        values |= dict.fromkeys(chosen, parse(value))
    return values


def _belongs(signal: str, column: str, dataset: Dataset) -> bool:
    """A column or variable stands for all its groups or slices."""
    place = dataset.table.columns.get(column) if dataset.table else None
    is_its_group = isinstance(place, tuple) and place[0][1:] == dataset.parts[signal][1:]
    return is_its_group or signal == column or signal.startswith(f"{column}[")


def _bounds(text: str) -> tuple[float, float]:
    try:
        low, high = (float(end) if end.strip() else None for end in text.split(":"))
    except ValueError:
        raise ValueError(f"--bounds {text!r} must be LOW:HIGH, with either left out for no limit, as in 0:") from None
    return as_bounds((low, high), "--bounds")


def _period(text: str) -> float:
    try:
        return as_number(float(text), "--circular", strict=True)
    except ValueError:
        raise ValueError(f"--circular {text!r} must be a positive period, such as 360") from None


def _length(text: str, job: Job) -> int:
    if text.strip().isdecimal():
        return int(text)
    try:
        seconds, has_unit = parse_step(text)
    except ValueError:
        has_unit = False
    if not has_unit:
        raise ValueError(f"--max-gap {text!r} must be a whole number of samples, or a duration such as 3h or 10min")
    if not job.dataset.seconds or np.ndim(job.dataset.dt):
        raise ValueError(f"--max-gap {text}: these samples have no one step in seconds; give a number of samples")
    return whole_steps(seconds, float(np.ravel(job.dataset.dt)[0]))
