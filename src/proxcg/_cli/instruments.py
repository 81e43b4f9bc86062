"""The parts of a file to their outcomes, where they are not simply signals of their own: NMR components, and sound."""

import math
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias, cast

import numpy as np

from .._io import atomically
from .._io.audio.recording import Recording, Repair
from .._io.nmr.experiment import joined
from .._io.nmr.pipe import transformed, untransformed
from .._progress import progress_bar
from .._recovery.audio.declicking import declick_record
from .._recovery.bands import Band
from .._recovery.batch import Work, recover_each
from .._recovery.models.spectra import is_nmr
from .._recovery.observations import Observations
from .._recovery.pipeline import Outcome
from .._recovery.result import SAMPLE_FIELDS, Recovery
from .._recovery.signals import Signal
from .job import Job

_Makers: TypeAlias = Mapping[str, partial[Signal]]

_PASSAGES = 32  # That are in memory at once.
_BRIEF = 300_000  # Fewer samples are searched for clicks before worker processes could start.


def recover_parts(job: Job, makers: _Makers, work: Work) -> list[Outcome]:
    """An outcome for each of the job's signals, whose options are in its maker."""
    dataset, make = job.dataset, next(iter(makers.values()))
    is_plain = make.keywords["rank"] is None and not work.joint
    if isinstance(dataset, Recording) and not work.joint and "circular" not in make.keywords:
        if is_plain and not dataset.fill_only:
            work = replace(work, method=declick_record, may_spread=math.prod(dataset.shape) > _BRIEF)
        return _recover_recording(job, dataset, makers, work)
    if is_plain and make.keywords["max_gap"] is None:
        for arranged, shared_out in (joined, _components), (untransformed, _interferograms):
            if (rows := arranged(dataset)) is not None and is_nmr(Observations(rows, ~np.isnan(rows))):
                (outcome,) = recover_each([make(rows, dt=1.0)], work)
                return [outcome] * len(makers) if isinstance(outcome, str) else shared_out(job, outcome)
    return recover_each([makers[name](samples) for name, samples in job.signals.items()], work)


def _components(job: Job, whole: Recovery) -> list[Outcome]:
    """Of an experiment. They now take in the points of the digital filter."""
    dataset = job.dataset
    dataset.parts = dict(dataset.components)
    job.signals = dataset.signals()
    return _parts(whole, dataset.parts.values(), (*dataset.shape[:-1], -1))


def _interferograms(job: Job, rows: Recovery) -> list[Outcome]:
    """The decay at each point of a spectrum, from the recovery of the rows that the spectrum was made from."""
    data, band = np.stack(list(job.signals.values()), axis=1), cast(Band, rows._band)
    signal, missing = transformed(rows.signal, data.shape[1]), np.isnan(data)
    filled = np.where(missing, signal, data)
    deviation = 2 * np.sqrt(np.mean(band.deviation**2, axis=1).sum(axis=1, keepdims=True)) * missing
    whole = replace(
        rows,
        signal=signal,
        filled=filled,
        data=data,
        missing=missing,
        outliers=np.zeros_like(missing),
        noise=2 * rows.noise * rows.signal.shape[-1] ** 0.5,
        _band=replace(band, centre=filled, deviation=deviation),
    )
    return _parts(whole, (np.s_[:, point] for point in range(data.shape[1])), data.shape)


def _recover_recording(job: Job, recording: Recording, makers: _Makers, work: Work) -> list[Outcome]:
    """A few passages at a time. If the output is sound and nothing is drawn, an outcome keeps only what was wrong."""
    names, outcomes, repairs = list(recording.passages), list[Outcome](), list[Repair]()
    is_streamed = job.output.suffix.lower() in recording.endings and not job.plot
    end = time.monotonic() + (work.max_time or math.inf)
    with progress_bar("Recovering", len(names), enabled=work.progress) as update:
        while left := names[len(outcomes) :]:
            update(len(outcomes), f"{len(outcomes)} of {len(names)} passages")
            batch = {name: recording.passages[name] for name in left[:_PASSAGES]}
            signals = [
                makers[name](recording.excerpt(channel, each.context)) for name, (channel, each) in batch.items()
            ]
            share = (end - time.monotonic()) * len(batch) / len(left)
            found = recover_each(signals, replace(work, max_time=share, progress=False))
            for (channel, (own, context)), outcome in zip(batch.values(), found, strict=True):
                if not isinstance(outcome, str):
                    outcome = _part(outcome, slice(own.start - context.start, own.stop - context.start))
                    if is_streamed:
                        outcome = _part(outcome, wrong := np.flatnonzero(outcome.missing | outcome.outliers))
                        repairs.append(Repair(channel, own.start + wrong, outcome.filled))
                outcomes.append(outcome)
        update(len(names), f"{len(names)} passages")
    if is_streamed:
        job.write = partial(_write_repaired, job, recording, repairs)
    return outcomes


def _write_repaired(job: Job, recording: Recording, repairs: list[Repair]) -> None:
    with atomically(job.output) as draft:
        recording.save_repaired(draft, repairs)


def _parts(whole: Recovery, indices: Iterable[Any], shape: tuple[int, ...]) -> list[Outcome]:
    """The first has the warnings."""
    first, *others = (_part(whole, index, shape) for index in indices)
    return [first, *(replace(part, warnings=()) for part in others)]


def _part(whole: Recovery, index: Any, shape: tuple[int, ...] = (-1,)) -> Recovery:
    """The recovery of some of the samples, which are indexed as if they had this shape."""

    def cut(array: Any) -> Any:
        return array.reshape(shape)[index] if np.ndim(array) else array

    band = cast(Band, whole._band)
    low, high = map(cut, band.limits)
    band = replace(band, centre=cut(band.centre), deviation=cut(band.deviation), limits=(low, high))
    return replace(whole, **{name: cut(getattr(whole, name)) for name in SAMPLE_FIELDS}, _band=band)
