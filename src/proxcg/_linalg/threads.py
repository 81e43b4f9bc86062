"""One set of threads for FFTs and matrix products alike.

BLAS does not parallelise the short, wide products used here, and its idle threads spin against those of an FFT.
So a computation borrows BLAS's threads: it holds BLAS to one, and splits its own work over as many as BLAS had.
`OMP_NUM_THREADS` and threadpoolctl therefore limit this package too.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")

_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


class _Loan:
    """BLAS's limit is global to the process: the first borrower lowers it, and the last one restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._limit = ExitStack()
        self._borrowers = 0
        self._threads = 1

    def __enter__(self) -> int:
        with self._lock:
            if not self._borrowers:
                self._threads = min((library["num_threads"] for library in _blas().info()), default=1)
                self._limit.enter_context(_blas().limit(limits=1))
            self._borrowers += 1
            return self._threads if self._borrowers == 1 else 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._borrowers -= 1
            if not self._borrowers:
                self._limit.close()


_loan = _Loan()


@contextmanager
def borrowed_threads() -> Iterator[None]:
    """Let `spread` use BLAS's threads. Nested or concurrent uses start no further threads."""
    with _loan as threads, ExitStack() as stack:
        if threads > 1:
            stack.callback(_pool.reset, _pool.set(stack.enter_context(ThreadPoolExecutor(threads))))
        yield


def spread(task: Callable[[slice], T], length: int, step: int) -> Iterator[T]:
    """The results of `task` on each slice of `step` indices, in order, whatever the number of threads."""
    if length <= step:
        return iter([task(slice(None))])
    parts = [slice(start, start + step) for start in range(0, length, step)]
    return pool.map(task, parts) if (pool := _pool.get()) else map(task, parts)
