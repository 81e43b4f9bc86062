"""One set of threads for FFTs and matrix products alike.

BLAS does not parallelise the short, wide products used here, and its idle threads spin against those of an FFT.
NumPy and SciPy even have a BLAS each, and a loop that takes turns with the two is ten times slower for their threads.
So a computation borrows BLAS's threads: it holds BLAS to one, and splits its own work over as many as BLAS had.
`OMP_NUM_THREADS` and threadpoolctl therefore limit this package too.
"""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

from threadpoolctl import LibController, ThreadpoolController

T = TypeVar("T")

_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


class _Loan:
    """BLAS's limit is global to the process: the first borrower lowers it, and the last one restores it.

    A limit that somebody else has changed in the meantime is theirs, and stays.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._borrowers: set[object] = set()
        self._lowered: dict[LibController, int] = {}

    @contextmanager
    def threads(self) -> Iterator[int]:
        """Hold BLAS to one thread, and give the number that this borrower may use instead."""
        borrower, threads = object(), 1
        with self._lock:
            if not self._borrowers:
                limits = {library: library.num_threads for library in _blas().lib_controllers}
                threads = min(limits.values(), default=1)
                self._lowered = {library: limit for library, limit in limits.items() if limit > 1}
                _set_limits(dict.fromkeys(self._lowered, 1))
            self._borrowers.add(borrower)
        try:
            yield threads
        finally:
            with self._lock:
                self._borrowers.discard(borrower)
                if not self._borrowers:
                    self._repay()

    def end_after_fork(self) -> None:
        """A child process has none of the threads that would return the loan, release its lock or serve its pool."""
        self._lock = threading.Lock()
        self._borrowers.clear()
        self._repay()
        _pool.set(None)

    def _repay(self) -> None:
        _set_limits({library: limit for library, limit in self._lowered.items() if library.num_threads == 1})
        self._lowered = {}


def _set_limits(limits: dict[LibController, int]) -> None:
    for library, limit in limits.items():
        library.set_num_threads(limit)
    if limits:
        # threadpoolctl may now ignore every other thread, the last borrower too, until this one leaves a block.
        with _blas().limit():
            pass


_loan = _Loan()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_loan.end_after_fork)


@contextmanager
def borrowed_threads() -> Iterator[None]:
    """Let `spread` use BLAS's threads. Nested or concurrent uses start no further threads."""
    with _loan.threads() as threads, ExitStack() as stack:
        if threads > 1:
            stack.callback(_pool.reset, _pool.set(stack.enter_context(ThreadPoolExecutor(threads))))
        yield


def spread(task: Callable[[slice], T], length: int, step: int) -> Iterator[T]:
    """The results of `task` on each slice of `step` indices, in order, whatever the number of threads."""
    if length <= step:
        return iter([task(slice(None))])
    parts = [slice(start, start + step) for start in range(0, length, step)]
    return pool.map(task, parts) if (pool := _pool.get()) else map(task, parts)
