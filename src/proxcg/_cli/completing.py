"""`proxcg complete`."""

import time
from typing import Any

import numpy as np

from .. import Result, Status, complete_hankel
from .._checks import Array, as_number
from .._io import Estimate
from .job import Answer, Job
from .terminal import wants_progress

_HEADINGS = {"method": "method", "nit": "iterations", "fun": "objective", "gap": "gap", "feasibility": "feasibility"}


def run(job: Job, sigma: float | None, max_time: float | None, settings: dict[str, Any]) -> int:
    """Complete each signal of the job in turn, and give the exit code. Ctrl-C keeps what there is."""
    if sigma is not None:
        as_number(sigma, "--sigma")
    deadline = None if max_time is None else time.monotonic() + as_number(max_time, "--max-time", strict=True)
    job.announce()
    answers: dict[str, Answer] = {}
    errors, interrupted = [], False
    for name, signal in job.signals.items():
        share = deadline and max(deadline - time.monotonic(), 1e-3) / (len(job.signals) - len(answers))
        try:
            if interrupted:
                raise ValueError("interrupted before its turn")
            result = complete_hankel(signal, sigma, max_time=share, progress=wants_progress(), **settings)
        except ValueError as error:
            errors.append((name, str(error)))
            answers[name] = Answer.failed(signal, {"success": False, "error": str(error)}, "not solved")
            continue
        if not result.success:
            job.warn(result.message, name)
        interrupted = result.status is Status.INTERRUPTED
        answers[name] = _answer(signal, result)
        if not job.as_json:  # The table's three digits would be too few to give back as --sigma.
            answers[name].figures["sigma"] = f"{result.sigma:.7g}"
    if len(errors) == len(answers):
        raise ValueError(errors[0][1])
    for name, reason in errors:
        job.warn(f"not solved: {reason}", name)
    success = all(answer.figures["success"] for answer in answers.values())
    return job.finish(answers, _HEADINGS if sigma is not None else {"sigma": "sigma"} | _HEADINGS, success)


def _answer(signal: Array, result: Result) -> Answer:
    figures = {
        "success": bool(result.success),
        "certified": bool(result.certified),
        "status": result.status.name.lower(),
        "message": result.message,
        "method": result.method,
        "nit": int(result.nit),
        "rank": int(result.y.rank) if hasattr(result.y, "rank") else None,
    } | {name: float(getattr(result, name)) for name in ("fun", "lower_bound", "gap", "feasibility", "sigma")}
    filled = np.where(np.isnan(signal), result.x, signal)
    caption = f"{result.method}, {result.nit} iterations, gap {result.gap:.1e}"
    return Answer(Estimate(result.x, filled, result.x, np.zeros(signal.shape, dtype=bool)), figures, caption)
