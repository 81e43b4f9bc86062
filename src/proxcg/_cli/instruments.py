"""The parts of a file to their outcomes, where they are not simply signals of their own: NMR components, and sound."""

import math
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._checks import Array
from .._io import atomically
from .._io.audio.recording import Recording, Repair
from .._io.nmr.experiment import joined
from .._io.nmr.pipe import transformed, untransformed
from .._progress import progress_bar
from .._recovery.audio.declicking import declick
from .._recovery.batch import Outcome, recover_each
from .._recovery.models.spectra import is_nmr
from .._recovery.observations import Observations
from .._recovery.result import SAMPLE_FIELDS, Recovery
from .job import Job

_PASSAGES = 32  # That are in memory at once.
_BRIEF = 300_000  # Fewer samples are searched for clicks before worker processes could start.


def recover_parts(job: Job, **options: Any) -> list[Outcome]:
    """An outcome for each of the job's signals. The options are those of `recover_each`."""
    if isinstance(job.dataset, Recording):
        return _recover_recording(job, job.dataset, options)
    if options["rank"] is None:
        if (rows := joined(job.dataset)) is not None and is_nmr(Observations(rows, ~np.isnan(rows))):
            return _recover_experiment(job, rows, options)
        if (rows := untransformed(job.dataset)) is not None and is_nmr(Observations(rows, ~np.isnan(rows))):
            return _recover_interferograms(job, rows, options)
    return recover_each(list(job.signals.values()), **options)


def _recover_experiment(job: Job, rows: Array, options: dict[str, Any]) -> list[Outcome]:
    """The components together, with the points of the digital filter."""
    dataset = job.dataset
    dataset.parts, options["dt"] = dict(dataset.components), 1.0
    job.signals = dataset.signals()
    (outcome,) = recover_each([rows], **options)
    return _shared_out(outcome, dataset.parts.values(), (*dataset.shape[:-1], -1))


def _recover_interferograms(job: Job, rows: Array, options: dict[str, Any]) -> list[Outcome]:
    """The decays at all points of a spectrum together, by way of the rows that it was made from."""
    data, options["dt"] = np.stack(list(job.signals.values()), axis=1), 1.0
    (outcome,) = recover_each([rows], **options)
    if not isinstance(outcome, str):
        signal, missing, (band,) = transformed(outcome.signal, data.shape[1]), np.isnan(data), outcome._bands
        filled = np.where(missing, signal, data)
        deviation = 2 * np.sqrt(np.mean(band.deviation**2, axis=1).sum(axis=1, keepdims=True)) * missing
        samples = {"signal": signal, "filled": filled, "data": data, "missing": missing, "outliers": missing & False}
        noise, bands = outcome.noise * 2 * rows.shape[-1] ** 0.5, [replace(band, centre=filled, deviation=deviation)]
        outcome = replace(outcome, **samples, noise=noise, _bands=bands)
    return _shared_out(outcome, (np.s_[:, point] for point in range(data.shape[1])), data.shape)


def _shared_out(outcome: Outcome, indices: Iterable[Any], shape: tuple[int, ...]) -> list[Outcome]:
    """Its parts, of which the first has the warnings."""
    first, *others = (_part(outcome, index, shape) for index in indices)
    return [first, *(part if isinstance(part, str) else replace(part, warnings=()) for part in others)]


def _recover_recording(job: Job, recording: Recording, options: dict[str, Any]) -> list[Outcome]:
    """A few passages at a time. If the output is sound and nothing is drawn, an outcome keeps only what was wrong."""
    passages, outcomes, repairs = list(recording.passages.values()), list[Outcome](), list[Repair]()
    is_streamed = job.output.suffix.lower() in recording.endings and not job.plot
    if not recording.fill_only and options["rank"] is None:
        options["method"] = _declick
        if options["executor"] is None and math.prod(recording.shape) < _BRIEF:
            options["executor"] = ThreadPoolExecutor(1)
    limit, started = options.pop("max_time"), time.monotonic()
    with progress_bar("Recovering", len(passages), enabled=options.pop("progress")) as update:
        while len(outcomes) < len(passages):
            update(len(outcomes), f"{len(outcomes)} of {len(passages)} passages")
            batch = passages[len(outcomes) :][:_PASSAGES]
            share = limit and max(limit + started - time.monotonic(), 1e-3) * len(batch) / (
                len(passages) - len(outcomes)
            )
            signals = [recording.excerpt(channel, passage.context) for channel, passage in batch]
            for (channel, (own, context)), whole in zip(
                batch, recover_each(signals, max_time=share, **options), strict=True
            ):
                outcome = _part(whole, slice(own.start - context.start, own.stop - context.start))
                if is_streamed and not isinstance(outcome, str):
                    outcome = _part(outcome, wrong := np.flatnonzero(outcome.missing | outcome.outliers))
                    repairs.append(Repair(channel, own.start + wrong, outcome.filled))
                outcomes.append(outcome)
        update(len(outcomes), f"{len(outcomes)} passages")
    if is_streamed:
        job.write = partial(_write_repaired, job, recording, repairs)
    return outcomes


def _declick(values: Array, observed: Array, *, max_time: float | None, keep_outliers: bool, **others: Any) -> Recovery:
    return declick(values, max_time=max_time, keep_outliers=keep_outliers)


def _write_repaired(job: Job, recording: Recording, repairs: list[Repair]) -> None:
    with atomically(job.output) as draft:
        recording.save_repaired(draft, repairs)


def _part(outcome: Any, index: Any, shape: tuple[int, ...] = (-1,)) -> Any:
    """An outcome for some of its samples, which are indexed as if they had this shape."""
    if isinstance(outcome, str):
        return outcome

    def cut(array: Any) -> Any:
        return array.reshape(shape)[index] if np.ndim(array) else array

    bands = [
        replace(band, centre=cut(band.centre), deviation=cut(band.deviation), limits=tuple(map(cut, band.limits)))
        for band in outcome._bands
    ]
    return replace(outcome, **{name: cut(getattr(outcome, name)) for name in SAMPLE_FIELDS}, _bands=bands)
