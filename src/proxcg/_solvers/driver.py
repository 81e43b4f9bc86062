"""The one driver: it runs a method's iterator, and owns stopping, history, callbacks, progress and Ctrl-C."""

import copy
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._checks import Seed, as_count, as_generator, as_number
from .._linalg.lowrank import LowRank, thin_svd
from .._progress import progress_bar
from .methods import choose_method
from .options import Settings
from .problem import Problem
from .result import Result, Status
from .state import State


def solve(
    problem: Problem,
    *,
    method: str = "auto",
    tol: float = 1e-4,
    max_iter: int | None = None,
    max_time: float | None = None,
    x0: Any = None,
    y0: Any = None,
    beta0: float | None = None,
    delta: float | None = None,
    h0: float | None = None,
    exact: bool = False,
    callback: Callable[[State], object] | None = None,
    progress: bool = False,
    rng: Seed = None,
) -> Result:
    """Minimise f_smooth(x) + f(x) + g_smooth(y) + g(y) subject to Ax + By = c.

    Parameters
    ----------
    problem : Problem
    method : {"auto", "augmented", "proxcg", "admm"}
        "proxcg" is Algorithm 1 of the paper, with its guarantee. "augmented" adds a multiplier: far faster, but
        outside the paper's theorem. "admm" is the paper's dense baseline, for Hankel problems only. "auto" is
        "augmented".
    tol : float
        Relative accuracy of the objective and of the constraint. 0 runs to `max_iter`.
    max_iter : int, optional
        With `max_iter=k`, an unconverged run returns x^k. By default 50,000 for "proxcg" and 10,000 otherwise.
    max_time : float, optional
        Seconds after which no further iteration is begun.
    x0, y0 : array, optional
        Where to start. They should lie in the domains of f and g.
    beta0 : float, optional
        The first penalty parameter, by default chosen from the size of the data. "augmented" goes on to adapt it.
    delta : float in (0, 1), optional
        "proxcg" uses the penalty beta0 * (t + 1)^delta. By default, the paper's choice for the problem's exponents.
    h0 : float, optional
        The paper's H_0: the least curvature that "proxcg" adds to its proximal step.
    exact : bool
        Let "proxcg" solve its oracles to machine precision and cut no rank.
    callback : callable, optional
        Called with the `State` after each iteration. It may return True or raise StopIteration to stop the run.
    progress : bool
        Show a progress bar on standard error.
    rng : int or Generator, optional
        Seeds the random starts of eigenvalue solvers. By default the same call gives the same result.

    Returns
    -------
    Result
        Check its `success`: running out of iterations or time, or Ctrl-C, returns the last iterate.
    """
    start = time.perf_counter()
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a proxcg.Problem, not {type(problem).__name__}")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    method, iterate = choose_method(problem, method)
    run = _Run(
        tol=as_number(tol, "tol"),
        max_iter=(50_000 if method == "proxcg" else 10_000) if max_iter is None else as_count(max_iter, "max_iter"),
        max_time=math.inf if max_time in (None, math.inf) else as_number(max_time, "max_time"),
        callback=callback,
        start=start,
    )
    problem = copy.copy(problem)  # A run fits it to the start, and the user's stays as it is.
    settings = Settings(
        run.tol,
        *problem._starting_point(x0, y0),
        beta0=None if beta0 is None else as_number(beta0, "beta0", strict=True),
        delta=None if delta is None else as_number(delta, "delta", maximum=1, strict=True),
        h0=None if h0 is None else as_number(h0, "h0", strict=True),
        exact=bool(exact),
        rng=as_generator(rng),
    )
    states = iterate(problem, settings)
    run.state = next(states)
    with progress_bar(method, 1.0, enabled=progress) as show:
        try:
            status = run.until_done(states, show)
            bound, gap = run.state.lower_bound, run.state.gap
        except KeyboardInterrupt:
            status, bound, gap = Status.INTERRUPTED, -math.inf, math.inf
        run.record(show)

    state = run.state
    return Result(
        x=_tidy(state.x),
        y=_tidy(state.y),
        fun=state.fun,
        success=status is Status.CONVERGED,
        status=status,
        message=f"{_explain(status, state, gap, run.tol, method)} {state._advice}".rstrip() + problem._remark,
        nit=state.nit,
        feasibility=state.feasibility,
        lower_bound=bound,
        gap=gap,
        multiplier=state.multiplier,
        history={key: np.array([row[key] for row in run.history]) for key in run.history[0]},
        method=method,
    )


class _Run:
    """The limits of one solve, and how far it has come."""

    state: State

    def __init__(
        self, tol: float, max_iter: int, max_time: float, callback: Callable[[State], object] | None, start: float
    ) -> None:
        self.tol, self.max_iter, self.max_time, self.callback, self.start = tol, max_iter, max_time, callback, start
        self.history: list[dict[str, float]] = []

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.start

    def until_done(self, states: Iterator[State], show: Callable[[float, str], None]) -> Status:
        checkpoint, diagnosed = 0, self.state
        while True:
            state = self.state
            limit = self._limit_reached()
            # Measuring costs as much as a cheap iteration, so a long run is measured at steps of 1%.
            if limit is not None or state.nit >= checkpoint:
                checkpoint = state.nit + max(1, state.nit // 100)
                self.record(show)
                if limit is not None:
                    _ = state.lower_bound  # The result needs it anyway, and a test may use it once it is there.
                if self.tol and state._is_solution(self.tol):
                    return Status.CONVERGED
                if self.tol and state.nit >= 10 + 1.25 * diagnosed.nit:
                    limit, diagnosed = state._diagnose(diagnosed) or limit, state
            if limit is not None:
                return limit
            try:
                following = next(states)
            except FloatingPointError:
                return Status.DIVERGED
            following.nit = state.nit + 1
            self.state = following

    def _limit_reached(self) -> Status | None:
        if self.callback is not None and self.state.nit:
            try:
                answer = self.callback(self.state)
            except StopIteration:
                answer = True
            if answer is True or answer is np.True_:
                return Status.STOPPED
        if self.state._failure is not None:
            return self.state._failure
        if self.state.nit >= self.max_iter:
            return Status.MAX_ITER
        return Status.MAX_TIME if self.elapsed >= self.max_time else None

    def record(self, show: Callable[[float, str], None]) -> None:
        state = self.state
        if self.history and self.history[-1]["nit"] == state.nit:
            return
        self.history.append(
            {"nit": state.nit, "time": self.elapsed, "fun": state.fun, "feasibility": state.feasibility}
        )
        spent = max(state.nit / max(self.max_iter, 1), self.elapsed / self.max_time if self.max_time else 1)
        digits = math.log(state.feasibility) / math.log(self.tol) if 0 < self.tol < 1 and state.feasibility else 0
        note = f"iteration {state.nit}, objective {state.fun:.6g}, feasibility {state.feasibility:.1e}"
        show(max(spent, min(0.7 * digits, 0.95)), note)


def _tidy(element: Any) -> Any:
    return (
        thin_svd(element)
        if isinstance(element, LowRank) and (element._orthonormal < element.rank or (element.s < 0).any())
        else element
    )


def _explain(status: Status, state: State, gap: float, tol: float, method: str) -> str:
    reached = f"feasibility {state.feasibility:.1e}" + (f", gap {gap:.1e}" if math.isfinite(gap) else "")
    unconverged = f"Not converged after {state.nit} iterations ({reached}, tol {tol:g})"
    faster = ', or use method="auto", which is much faster' if method != "augmented" else ""
    return {
        Status.CONVERGED: f"Converged in {state.nit} iterations ({reached}).",
        Status.MAX_ITER: f"{unconverged}. Raise max_iter or tol{faster}.",
        Status.MAX_TIME: f"{unconverged}: out of time. Raise max_time or tol{faster}.",
        Status.INTERRUPTED: f"{unconverged}: interrupted. To go on from here, pass x and y as x0 and y0.",
        Status.STOPPED: f"{unconverged}: stopped by the callback.",
        Status.INFEASIBLE: f"The problem is infeasible ({reached}). Check A, B, c and the domains of f and g.",
        Status.DIVERGED: f"{unconverged}: the iterates diverge. Check that the objective is bounded below.",
        Status.STALLED: f"{unconverged}.",
    }[status]
