"""The one driver: it runs a method's iterator, and owns limits, history, callbacks, progress and Ctrl-C."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from .._progress import progress_bar
from .options import Settings, SolverOptions, as_settings
from .prepared import PreparedProblem
from .result import Result, Status
from .state import Iterate, State, View
from .stopping.rule import SPACING, Criterion, StoppingRule

P_contra = TypeVar("P_contra", bound=PreparedProblem, contravariant=True)


@dataclass(frozen=True)
class Method(Generic[P_contra]):
    """How to step, and how to stop at a given tolerance."""

    iterates: Callable[[P_contra, Settings], Iterator[Iterate]]
    rule: Callable[[P_contra, float], StoppingRule[Any]]


def run(
    prepare: Callable[[Any, Any], P_contra], methods: Mapping[str, Method[P_contra]], options: SolverOptions
) -> Result:
    """Solve the problem `prepare(x0, y0)` by the one of `methods` that the options name."""
    settings = as_settings(options)
    name = settings.method
    if name == "admm" and name not in methods:
        raise ValueError('method "admm" is for Hankel problems only; use "auto"')
    if not isinstance(name, str) or name not in methods:
        raise ValueError(f"method must be one of {', '.join(map(repr, ['auto', *methods]))}, got {name!r}")
    problem = prepare(settings.x0, settings.y0)
    rule = methods[name].rule(problem, settings.tol)
    course = _Run(methods[name].iterates(problem, settings), rule, settings)
    with progress_bar(name, 1.0, enabled=settings.progress) as show:
        try:
            status = course.until_done(show)
            bound, gap = course.state.lower_bound, course.state.gap
        except KeyboardInterrupt:
            status, bound, gap = Status.INTERRUPTED, -math.inf, math.inf
        course.record(show)

    state = course.state
    message = f"{_explain(status, state, gap, rule.unmet, settings)} {rule.advice(state, status)}"
    return Result(
        x=state.x,
        y=problem.output(state.y),
        fun=state.fun,
        success=status is Status.CONVERGED,
        status=status,
        message=message.rstrip() + problem.remark,
        nit=state.nit,
        feasibility=state.feasibility,
        lower_bound=bound,
        gap=gap,
        multiplier=state.multiplier,
        history={key: np.array([row[key] for row in course.history]) for key in course.history[0]},
        method=name,
        certified=status is Status.CONVERGED and bound > -math.inf,
    )


class _Run:
    """How far one solve has come."""

    def __init__(self, iterates: Iterator[Iterate], rule: StoppingRule[Any], settings: Settings) -> None:
        self._iterates, self._rule, self._settings = iterates, rule, settings
        self.state = rule.measure(next(iterates), 0)
        self.history: list[dict[str, float]] = []

    @property
    def _elapsed(self) -> float:
        return time.perf_counter() - self._settings.began

    def until_done(self, show: Callable[[float, str], None]) -> Status:
        checkpoint = 0
        while True:
            state, limit = self.state, self._limit_reached()
            if state.nit >= checkpoint:
                checkpoint = state.nit + max(1, state.nit // SPACING)
                self.record(show)
            if (verdict := self._rule.verdict(state, last=limit is not None)) is not None:
                return verdict
            if limit is not None:
                return limit
            try:
                following = next(self._iterates)
            except FloatingPointError:
                return Status.DIVERGED
            self.state = self._rule.measure(following, state.nit + 1)

    def _limit_reached(self) -> Status | None:
        state, settings = self.state, self._settings
        if settings.callback is not None and state.nit:
            try:
                answer = settings.callback(View(state))
            except StopIteration:
                answer = True
            if answer is True or answer is np.True_:
                return Status.STOPPED
        if state.failure is not None:
            return state.failure
        if state.nit >= settings.max_iter:
            return Status.MAX_ITER
        return Status.MAX_TIME if self._elapsed >= settings.max_time else None

    def record(self, show: Callable[[float, str], None]) -> None:
        state, settings, elapsed = self.state, self._settings, self._elapsed
        if self.history and self.history[-1]["nit"] == state.nit:
            return
        self.history.append({"nit": state.nit, "time": elapsed, "fun": state.fun, "feasibility": state.feasibility})
        spent = max(state.nit / max(settings.max_iter, 1), elapsed / settings.max_time if settings.max_time else 1)
        tol = settings.tol
        digits = math.log(state.feasibility) / math.log(tol) if 0 < tol < 1 and state.feasibility else 0
        note = f"iteration {state.nit}, objective {state.fun:.6g}, feasibility {state.feasibility:.1e}"
        show(max(spent, min(0.7 * digits, 0.95)), note)


def _explain(status: Status, state: State, gap: float, unmet: Criterion | None, settings: Settings) -> str:
    reached = f"feasibility {state.feasibility:.1e}" + (f", gap {gap:.1e}" if math.isfinite(gap) else "")
    unconverged = f"Not converged after {state.nit} iterations ({reached}, tol {settings.tol:g})"
    # Where the figures above look good, say which other one does not.
    other = unmet and unmet.name not in ("feasibility", "gap") and state.feasibility <= settings.tol
    reason = f": {unmet.name} is {unmet.value:.1e}" if unmet and other else ""
    faster = ', or use method="auto", which is much faster' if settings.method != "augmented" else ""
    remedy = f" or tol{faster}" if settings.tol else ", or give a tol above 0"
    constant = ", and that the constant of f_smooth is not too small" if settings.method == "proxcg" else ""
    return {
        Status.CONVERGED: f"Converged in {state.nit} iterations ({reached}).",
        Status.MAX_ITER: f"{unconverged}{reason}. Raise max_iter{remedy}.",
        Status.MAX_TIME: f"{unconverged}: out of time. Raise max_time{remedy}.",
        Status.INTERRUPTED: f"{unconverged}: interrupted. To go on from here, pass x and y as x0 and y0.",
        Status.STOPPED: f"{unconverged}: stopped by the callback.",
        Status.INFEASIBLE: f"The problem is infeasible ({reached}). Check A, B, c and the domains of f and g.",
        Status.DIVERGED: f"{unconverged}: the iterates diverge. Check that the objective is bounded below{constant}.",
        Status.STALLED: f"{unconverged}.",
    }[status]
