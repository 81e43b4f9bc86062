"""BLAS gets its threads back, however a computation overlaps with other users of them."""

import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own.)
from threadpoolctl import threadpool_info, threadpool_limits

import proxcg
from proxcg import functions as fn
from proxcg._linalg.threads import _blas, borrowed_threads, spread


def limit():
    return max(library.num_threads for library in _blas().lib_controllers)  # Some builds have one thread only.


def set_limits(limits):
    threadpool_limits(limits)
    with threadpool_limits():  # Lets other threads set limits too.
        pass


@pytest.fixture(autouse=True)
def three_threads():
    if not _blas().lib_controllers:
        pytest.skip("this BLAS has no adjustable limit")
    before = threadpool_info()
    set_limits(3)
    yield
    set_limits(before)


@pytest.mark.parametrize("theirs", [1, 2])
def test_a_limit_that_ends_during_the_loan(theirs):
    with ExitStack() as other:
        other.enter_context(threadpool_limits(theirs))
        with borrowed_threads():
            assert limit() == 1
            other.close()
    assert limit() == 3


def test_the_last_borrower_is_another_thread():
    with ThreadPoolExecutor(1) as worker:
        second = borrowed_threads()
        with borrowed_threads():
            worker.submit(second.__enter__).result()
        assert limit() == 1
        worker.submit(second.__exit__, None, None, None).result()
    assert limit() == 3


@pytest.mark.parametrize(
    "compute",
    [
        lambda case: proxcg.recover(case.damaged).signal,
        lambda case: proxcg.complete_hankel(case.damaged, case.sigma, max_iter=2).x,
    ],
    ids=["recover", "complete_hankel"],
)
def test_results_do_not_depend_on_the_number_of_threads(compute):
    case = proxcg.synthetic.tones(2**15, count=2)
    with_three = compute(case)
    set_limits(1)
    np.testing.assert_array_equal(compute(case), with_three)


def test_a_solve_in_factors_borrows_the_threads():
    n, seen = 200, []
    diagonal = proxcg.entries(range(n), range(n), (n, n))
    problem = proxcg.Problem(f=fn.Point(1.0), g=fn.Spectrahedron(n, n=n), B=-diagonal)
    proxcg.solve(problem, max_iter=1, callback=lambda state: seen.append(limit()))
    assert (seen, limit()) == ([1], 3)


def in_a_child():
    after_fork, parts = limit(), list(spread(lambda part: part.start, 4, 2))
    with borrowed_threads():
        during = limit()
    return after_fork, parts, during, limit()


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_fork_during_the_loan():
    with borrowed_threads():
        list(spread(lambda part: part, 8, 1))
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert pool.apply_async(in_a_child).get(60) == (3, [0, 2], 1, 3)
        assert limit() == 1
    assert limit() == 3
