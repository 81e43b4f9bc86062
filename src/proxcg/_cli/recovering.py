"""`proxcg recover`."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._checks import as_number
from .._io.dataset import require
from .._recovery.batch import recover_each
from .._recovery.result import Recovery, unrecovered
from .job import Answer, Job
from .terminal import complain, wants_progress

_HEADINGS = {
    "outliers": "outliers",
    "rank": "rank",
    "noise": "noise",
    "validation_error": "expected error",
    "models": "models",
}
_LEVEL = 0.9  # Of the interval in a picture, unless another is asked for.
_CONNECT_SECONDS = 10


def run(
    job: Job,
    *,
    rank: int | None,
    max_time: float | None,
    scheduler: str | None,
    keep_outliers: bool,
    level: float | None,
) -> int:
    """Recover every signal of the job, and give the exit code."""
    if max_time is not None:
        as_number(max_time, "--max-time", strict=True)
    if level is not None:
        as_number(level, "--interval", maximum=1, strict=True)
    keep_outliers |= job.dataset.fill_only
    if keep_outliers:
        job.dataset.report.notes.append("measured samples stay as they are, outliers too")
    with _cluster(scheduler) as client:
        job.announce()
        outcomes = recover_each(
            list(job.signals.values()),
            dt=job.dataset.dt,
            rank=rank,
            max_time=max_time,
            keep_outliers=keep_outliers,
            executor=client,
            progress=wants_progress(),
        )
    failures = [outcome for outcome in outcomes if isinstance(outcome, str)]
    if len(failures) == len(outcomes):
        raise ValueError(f"{job.source}: {failures[0]}")

    answers = {}
    for (name, signal), outcome in zip(job.signals.items(), outcomes, strict=True):
        if isinstance(outcome, str):
            job.warn(f"not recovered: {outcome}", name)
            blank = unrecovered(signal)
            answers[name] = Answer(signal, signal, blank.signal, blank.outliers, {"error": outcome}, "not recovered")
            continue
        for warning in outcome.warnings:
            job.warn(warning, name)
        answers[name] = _answer(outcome, name in job.dataset.codes, level, drawn=job.plot is not None)
    return job.finish(answers, _HEADINGS, success=not failures)


def _answer(recovery: Recovery, keep_outliers: bool, level: float | None, drawn: bool) -> Answer:
    filled = np.where(recovery.missing, recovery.filled, recovery.data) if keep_outliers else recovery.filled
    figures = {
        "outliers": int(recovery.outliers.sum()),
        "rank": int(recovery.rank),
        "noise": float(recovery.noise),
        "validation_error": float(recovery.validation_error),
        "models": recovery.models,
    }
    caption = f"expected error {recovery.validation_error:.2g}"
    band = (level or _LEVEL, *recovery.interval(level or _LEVEL)) if level or drawn else None
    more = {"lower": band[1], "upper": band[2]} if level and band else {}
    return Answer(filled, filled, recovery.signal, recovery.outliers, figures, caption, more, band)


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    """A Dask client, or None for the local cores."""
    if address is None:
        yield None
        return
    distributed = require("distributed", "--scheduler")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # It logs a traceback for each error it raises.
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"--scheduler {address}: no Dask scheduler answers there ({error})") from error
    with client:
        if not client.nthreads():
            complain("warning", f"the scheduler at {address} has no workers yet; waiting for one")
        try:
            yield client
        except (distributed.KilledWorker, CancelledError, ImportError, RuntimeError) as error:
            raise ValueError(
                f"--scheduler {address}: the cluster failed ({error}); do its workers have this version of proxcg?"
            ) from error
