"""Many signals: in turn, on local cores, on an executor or on a Dask cluster."""

import dataclasses
import math
import os
import time
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import closing
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from .._checks import Seed, as_generator, as_number
from .._progress import progress_bar
from .options import as_flag
from .pipeline import Outcome, recover_record
from .selection.select import Report
from .signals import Signal

_Record: TypeAlias = Sequence[Signal]  # One signal, or the channels that are recovered together.
_Finishing: TypeAlias = Generator[tuple[int, list[Outcome]], None, None]

_WORTH_WORKERS, _FEW_SIGNALS = 2048, 16  # Fewer samples in all, and signals, are done before workers have started.


@dataclass(frozen=True)
class Work:
    """How to go about it. `max_time` is for all the signals together."""

    joint: bool = False
    max_time: float | None = None
    executor: Any = None
    progress: bool = False
    seed: int = 0
    may_spread: bool = True
    method: Callable[..., list[Outcome]] = recover_record

    @classmethod
    def checked(cls, joint: Any, max_time: Any, executor: Any, progress: bool, rng: Seed) -> "Work":
        as_generator(rng)
        if executor is not None and (isinstance(executor, type) or not callable(getattr(executor, "submit", None))):
            raise TypeError(f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}")
        seed = int(rng.integers(2**63)) if isinstance(rng, np.random.Generator) else 0 if rng is None else rng
        max_time = None if max_time is None else as_number(max_time, "max_time", strict=True)
        return cls(as_flag(joint, "joint"), max_time, executor, progress, seed)

    def in_turn(self) -> "Work":
        """The same, for a task that is itself one of many."""
        return dataclasses.replace(self, executor=None, progress=False, may_spread=False)


@dataclass(frozen=True)
class _Task:
    """Calling it recovers one record, in its `share` of the time but not past the `end` on this machine's clock."""

    method: Callable[..., list[Outcome]]
    seed: int
    share: float = math.inf
    end: float = math.inf

    def __call__(self, number: int, record: _Record, report: Report = lambda stage: None) -> tuple[int, list[Outcome]]:
        try:
            seconds = min(self.share, self.end - time.time())
            return number, self.method(record, max_time=seconds, seed=self.seed, report=report)
        except (ValueError, ArithmeticError) as error:
            return number, [str(error)] * len(record)


def recover_each(signals: Sequence[Signal], work: Work) -> list[Outcome]:
    """The outcome for each signal. Unless they are joint, it is the same as if it were recovered alone."""
    if not signals:
        return []
    records = [signals] if work.joint else [[signal] for signal in signals]
    workers, outcomes = min(_workers(records, work), len(records)), dict[int, list[Outcome]]()
    seconds = math.inf if work.max_time is None else work.max_time
    task = _Task(work.method, work.seed, seconds / math.ceil(len(records) / workers), time.time() + seconds)
    with progress_bar("Recovering", len(records), enabled=work.progress) as update:

        def show(stage: str = "") -> None:
            update(len(outcomes), f"{len(outcomes)} of {len(records)}{stage and ': '}{stage}")

        if is_client(work.executor):
            finishing = _on_cluster(dataclasses.replace(task, end=math.inf), records, work.executor)
        elif work.executor is not None:
            finishing = _on_executor(task, records, work.executor)
        elif workers > 1:
            finishing = _on_local_cores(task, records, workers)
        else:
            finishing = _in_turn(task, records, show)
        with closing(finishing):
            for number, outcome in finishing:
                outcomes[number] = outcome
                show()
    return [outcome for number in range(len(records)) for outcome in outcomes[number]]


def is_client(executor: Any) -> bool:
    return hasattr(executor, "nthreads") and hasattr(executor, "cancel")


def dask_threads(client: Any = None) -> int:
    """How many tasks a client, or else the scheduler that Dask would use, runs at once."""
    import dask

    get = None if client else dask.base.get_scheduler()
    if is_client(client := client or getattr(get, "__self__", None)):
        return max(sum(client.nthreads().values()), 1)
    return 1 if get is dask.get else dask.config.get("num_workers", None) or os.cpu_count() or 1


def _workers(records: Sequence[_Record], work: Work) -> int:
    """How many records are worked on at a time. Executors have no public way to tell."""
    if work.executor is not None:
        client = getattr(work.executor, "_client", work.executor)
        return dask_threads(client) if is_client(client) else getattr(work.executor, "_max_workers", 1)
    is_little = len(records) < _FEW_SIGNALS and sum(record[0].samples.size for record in records) < _WORTH_WORKERS
    if len(records) == 1 or is_little or not work.may_spread:
        return 1
    import joblib

    with joblib.parallel_config("loky"):  # It starts none from a thread or a daemon that is a worker itself.
        return joblib.effective_n_jobs(-1)


def _in_turn(task: _Task, records: Sequence[_Record], report: Report) -> _Finishing:
    """The time that one record leaves goes to the next."""
    for number, record in enumerate(records):
        share = (task.end - time.time()) / (len(records) - number)
        yield dataclasses.replace(task, share=share)(number, record, report)


def _on_local_cores(task: _Task, records: Sequence[_Record], workers: int) -> _Finishing:
    # Unlike multiprocessing's workers, joblib's neither fork nor run the user's script again.
    from joblib import Parallel, delayed

    parallel = Parallel(workers, backend="loky", return_as="generator_unordered", max_nbytes=None)
    yield from parallel(delayed(task)(number, record) for number, record in enumerate(records))


def _on_executor(task: _Task, records: Sequence[_Record], executor: Executor) -> _Finishing:
    futures = []
    try:
        for number, record in enumerate(records):
            futures.append(executor.submit(task, number, record))
        for future in as_completed(futures):
            yield future.result()
    finally:
        for future in futures:  # The executor is the user's and lives on, but not with our work queued.
            future.cancel()


def _on_cluster(task: _Task, records: Sequence[_Record], client: Any) -> _Finishing:
    import distributed

    futures = []
    try:
        for number, record in enumerate(records):
            futures.append(client.submit(task, number, record, pure=False))
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()
    finally:
        if unfinished := [future for future in futures if not future.done()]:
            client.cancel(unfinished)
