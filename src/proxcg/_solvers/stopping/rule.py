"""What all stopping rules share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

from ..._linalg.matrix import inner, norm
from ..prepared import PreparedProblem
from ..result import Status
from ..state import Iterate, State

SPACING = 100  # Even the cheap measures cost as much as a cheap iteration, so a run is measured every nit / SPACING.
# After a dear test, the next waits for this share of the run for each digit that was missing, up to so many digits.
_WAIT_PER_DIGIT, _MOST_DIGITS = 0.02, 2


class Measures(State):
    """A state with all that a stopping rule reads of it. Each measure depends on the constructor's arguments alone."""

    def __init__(self, problem: PreparedProblem, iterate: Iterate, nit: int) -> None:
        self._problem, self._iterate, self.nit = problem, iterate, nit
        self.x, self.y, self.multiplier, self.failure = iterate.x, iterate.y, iterate.multiplier, iterate.failure

    @cached_property
    def fun(self) -> float:
        return self._problem.objective(self.x, self.y)

    @cached_property
    def sides(self) -> tuple[Any, Any, Any]:
        """Ax, By and c."""
        Ax, By = self._iterate.images or (self._problem.A(self.x), self._problem.B(self.y))
        return Ax, By, self._problem.c

    @cached_property
    def residual(self) -> Any:
        Ax, By, c = self.sides
        return Ax + By - c

    @cached_property
    def feasibility(self) -> float:
        size = max(map(norm, self.sides))
        return norm(self.residual) / size if size else 0.0

    @cached_property
    def residual_cost(self) -> float:
        """To first order, the share of `fun` by which the residual lets it lie below the optimum."""
        return self.relative(inner(self.multiplier, self.residual))

    @property
    def gap(self) -> float:
        return self.gap_to(self.lower_bound)

    def gap_to(self, bound: float) -> float:
        return self.relative(self.fun - bound) if math.isfinite(bound) and math.isfinite(self.fun) else math.inf

    def relative(self, difference: float) -> float:
        """The size of a change in the objective, as a share of it."""
        return share(difference, self.fun)


def share(part: float, whole: float) -> float:
    """|part / whole|, where nothing is no share of nothing."""
    return abs(part / whole) if whole else math.inf if part else 0.0


class Criterion(NamedTuple):
    """A measure that has to be at most `tol`. A `dear` one costs an iteration or more."""

    name: str
    value: float
    dear: bool = False


M = TypeVar("M", bound=Measures)


class StoppingRule(ABC, Generic[M]):
    """Decides when one run ends. Whatever it remembers is kept here, and only `verdict` changes that.

    Attributes
    ----------
    unmet : Criterion or None
        The one that failed at the last test.
    """

    def __init__(self, tol: float) -> None:
        self.tol, self._next_test = tol, 0.0
        self.unmet: Criterion | None = None

    @abstractmethod
    def measure(self, iterate: Iterate, nit: int) -> M:
        """The state of an iterate. Nothing is computed until it is read."""

    @abstractmethod
    def criteria(self, state: M) -> Iterator[Criterion]:
        """What a solution must meet, cheapest first. It is read no further than the first failure."""

    def review(self, state: M) -> Status | None:
        """Take note of a state that is no solution, and say if the run has proved that there is none."""
        return None

    def advice(self, state: M, status: Status) -> str:
        """What the message of the result should add."""
        return ""

    def verdict(self, state: M, *, last: bool) -> Status | None:
        """Why the run should end at this state, if it should. Tests are spaced out, but the `last` state gets one."""
        if state.nit < self._next_test and not last:
            return None
        self._next_test = state.nit + max(1, state.nit // SPACING)
        if self.tol and not state.failure:
            self.unmet = next((each for each in self.criteria(state) if not each.value <= self.tol), None)
            if self.unmet is None:
                return Status.CONVERGED
            if self.unmet.dear:
                digits = min(_MOST_DIGITS, math.log10(self.unmet.value / self.tol))
                self._next_test = max(self._next_test, state.nit * (1 + _WAIT_PER_DIGIT * digits))
        return self.review(state)
