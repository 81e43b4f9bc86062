"""What all stopping rules share."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Generic, TypeVar

from ..._linalg.matrix import inner, norm
from ..prepared import PreparedProblem
from ..result import Status
from ..state import Iterate, State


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


M = TypeVar("M", bound=Measures)


class StoppingRule(ABC, Generic[M]):
    """Decides when one run ends. Whatever it remembers is kept here, and only `verdict` changes that."""

    def __init__(self, tol: float) -> None:
        self.tol = tol

    @abstractmethod
    def measure(self, iterate: Iterate, nit: int) -> M:
        """The state of an iterate. Nothing is computed until it is read."""

    def verdict(self, state: M, *, last: bool) -> Status | None:
        """Why the run should end at this state, if it should."""
        return Status.CONVERGED if self.tol and self.is_met(state, last) else None

    @abstractmethod
    def is_met(self, state: M, last: bool) -> bool: ...

    def advice(self, state: M, status: Status) -> str:
        """What the message of the result should add."""
        return ""
