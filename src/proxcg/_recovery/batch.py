"""Many signals, each recovered by itself: on local cores, an executor or a Dask cluster."""

import math
from collections.abc import Generator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import closing
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._checks import Array, Seed, as_generator, as_samples
from .._linalg.threads import borrowed_threads
from .._progress import progress_bar
from .pipeline import recover_signal
from .result import Recovery
from .selection.select import Report

Outcome: TypeAlias = Recovery | str  # A recovery, or why there is none.

_WORTH_WORKERS = 2048  # Fewer samples in all are done before worker processes have started.


@dataclass(frozen=True)
class _Task:
    """The settings that all the signals share. Calling it recovers one."""

    dt: Any
    rank: int | None
    max_time: float | None
    seed: int | None
    keep_outliers: bool

    def __call__(self, number: int, signal: Array, report: Report = lambda stage: None) -> tuple[int, Outcome]:
        try:
            values, observed = as_samples(signal, None, "the signal")
            with borrowed_threads():  # So that the result does not depend on the worker's BLAS threads.
                return number, recover_signal(
                    values,
                    observed,
                    rank=self.rank,
                    max_time=self.max_time,
                    dt=self.dt,
                    rng=self.seed,
                    keep_outliers=self.keep_outliers,
                    report=report,
                )
        except (ValueError, ArithmeticError) as error:
            return number, str(error)


def recover_each(
    signals: Sequence[Array],
    *,
    dt: Any = 1.0,
    rank: int | None = None,
    max_time: float | None = None,
    keep_outliers: bool = False,
    executor: Any = None,
    progress: bool = False,
    rng: Seed = None,
) -> list[Outcome]:
    """The outcome for each signal (NaN in its gaps), the same as if it were recovered alone.

    `max_time` is for all the signals together, and is shared out evenly.
    """
    seed = int(rng.integers(2**63)) if isinstance(rng, np.random.Generator) else rng
    as_generator(seed)
    workers = _workers(signals, executor)
    share = None if max_time is None else max_time / math.ceil(len(signals) / workers)
    task, outcomes = _Task(dt, rank, share, seed, keep_outliers), dict[int, Outcome]()
    executor = None if executor is None else as_executor(executor)
    with progress_bar("Recovering", len(signals), enabled=progress) as update:

        def show(stage: str = "") -> None:
            update(len(outcomes), f"{len(outcomes)} of {len(signals)}{stage and ': '}{stage}")

        if executor is not None:
            finishing = _on_executor(task, signals, executor)
        elif workers > 1:
            finishing = _on_local_cores(task, signals, workers)
        else:
            finishing = (task(number, signal, show) for number, signal in enumerate(signals))
        with closing(finishing):
            for number, outcome in finishing:
                outcomes[number] = outcome
                show()
    return [outcomes[number] for number in range(len(signals))]


def as_executor(executor: Any) -> Executor:
    """A Dask client's view as an executor, or the executor itself."""
    if hasattr(executor, "get_executor"):
        return executor.get_executor(pure=False)
    if not callable(getattr(executor, "submit", None)) or isinstance(executor, type):
        raise TypeError(f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}")
    return executor


def _workers(signals: Sequence[Array], executor: Any) -> int:
    """How many signals are worked on at a time. Executors have no public way to tell."""
    if executor is not None:
        threads = sum(executor.nthreads().values()) if hasattr(executor, "nthreads") else None
        return threads or getattr(executor, "_max_workers", 1)
    if len(signals) == 1 or (len(signals) < 16 and sum(signal.size for signal in signals) < _WORTH_WORKERS):
        return 1
    from joblib import cpu_count

    return min(cpu_count(), len(signals))


def _on_local_cores(task: _Task, signals: Sequence[Array], workers: int) -> Generator[tuple[int, Outcome], None, None]:
    # Unlike multiprocessing's workers, joblib's neither fork nor run the user's script again.
    from joblib import Parallel, delayed

    parallel = Parallel(workers, backend="loky", return_as="generator_unordered", max_nbytes=None)
    yield from parallel(delayed(task)(number, signal) for number, signal in enumerate(signals))


def _on_executor(
    task: _Task, signals: Sequence[Array], executor: Executor
) -> Generator[tuple[int, Outcome], None, None]:
    futures = [executor.submit(task, number, signal) for number, signal in enumerate(signals)]
    try:
        for future in as_completed(futures):
            yield future.result()
    finally:
        for future in futures:  # The executor is the user's and lives on, but not with our work queued.
            future.cancel()
