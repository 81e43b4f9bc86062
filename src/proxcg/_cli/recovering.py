"""`proxcg recover`."""

import logging
import math
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from .._checks import as_number
from .._io.dataset import Estimate, require
from .._recovery.batch import Work
from .._recovery.result import Recovery
from .instruments import recover_parts
from .job import Answer, Job
from .signals import are_channels, joint_hint, signals_of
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


def check_options(given: Mapping[str, Any]) -> None:
    """Refuse what can be told to be wrong before the input is read."""
    if given["max_time"] is not None:
        as_number(given["max_time"], "--max-time", strict=True)
    if given["interval"] is not None:
        as_number(given["interval"], "--interval", maximum=1, strict=True)
    if given["scheduler"] is not None:
        require("distributed", "--scheduler")


def run(job: Job, given: Mapping[str, Any]) -> int:
    """Recover every signal of the job with the command's options, and give the exit code."""
    level, max_time, joint = given["interval"], given["max_time"], given["joint"]
    if joint and not are_channels(job):
        raise ValueError(
            "--joint needs 1-D signals at the same times, such as the columns of a table or slices of --axis"
        )
    signals = signals_of(job, given)
    with _cluster(given["scheduler"]) as client:
        job.announce()
        outcomes = recover_parts(job, signals, Work(joint, max_time, client, wants_progress()))
    failures = [outcome for outcome in outcomes if isinstance(outcome, str)]
    if len(failures) == len(outcomes):
        raise ValueError(f"{job.source}: {failures[0]}")

    answers = {}
    for (name, signal), outcome in zip(job.signals.items(), outcomes, strict=True):
        if isinstance(outcome, str):
            job.warn(f"not recovered: {outcome}", name)
            answers[name] = Answer.failed(signal, {"error": outcome}, "not recovered")
            continue
        for warning in outcome.warnings:
            job.warn(warning, name)
        answers[name] = _answer(outcome, level, drawn=job.plot is not None)
    if not joint and (hint := joint_hint(job)):
        job.hints.append(hint)
    return job.finish(answers, _HEADINGS, success=not failures)


def _answer(recovery: Recovery, level: float | None, drawn: bool) -> Answer:
    figures = {
        "outliers": int(recovery.outliers.sum()),
        "rank": int(recovery.rank),
        "noise": float(recovery.noise),
        "validation_error": float(recovery.validation_error),
        "models": recovery.models,
    }
    caption = "" if math.isnan(recovery.validation_error) else f"expected error {recovery.validation_error:.2g}"
    band = (level or _LEVEL, *recovery.interval(level or _LEVEL)) if level or drawn else None
    more = {"lower": band[1], "upper": band[2]} if level and band else {}
    estimate = Estimate(recovery.filled, recovery.filled, recovery.signal, recovery.outliers, more)
    return Answer(estimate, figures, caption, band)


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    """A Dask client, or None for the local cores."""
    if address is None:
        yield None
        return
    import distributed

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
