"""One iterate of a method, and the test that it must pass to be called a solution."""

import math
from functools import cached_property
from typing import Any

from .._linalg.matrix import inner, norm
from .problem import Problem
from .result import Status


class State:
    """An iterate, as a callback sees it. Its measures are computed when first read. Do not modify its arrays.

    Attributes
    ----------
    nit, x, y, multiplier, fun, feasibility, lower_bound, gap
        As in `Result`. `lower_bound` and `gap` may cost several iterations.
    """

    nit = 0
    _failure: Status | None = None  # Set by a method that knows it cannot succeed.
    _advice = ""  # What a method has noticed that the message of the result should pass on.

    def __init__(self, problem: Problem, x: Any, y: Any, multiplier: Any) -> None:
        self._problem, self.x, self.y, self.multiplier = problem, x, y, multiplier

    @cached_property
    def fun(self) -> float:
        return self._problem._objective(self.x, self.y)

    @cached_property
    def feasibility(self) -> float:
        size = max(map(norm, self._sides))
        return norm(self._residual) / size if size else 0.0

    @cached_property
    def lower_bound(self) -> float:
        return self._problem._lower_bound(self.x, self.y, self.multiplier)

    @property
    def gap(self) -> float:
        return self._gap_to(self.lower_bound)

    def _gap_to(self, bound: float) -> float:
        return self._relative(self.fun - bound) if math.isfinite(bound) and math.isfinite(self.fun) else math.inf

    @cached_property
    def _sides(self) -> tuple[Any, Any, Any]:
        return self._problem._A(self.x), self._problem._B(self.y), self._problem._c

    @cached_property
    def _residual(self) -> Any:
        ax, by, c = self._sides
        return ax + by - c

    @cached_property
    def _price(self) -> float:
        """What the residual is worth: to first order, how far below the optimum it lets `fun` lie."""
        return self._relative(inner(self.multiplier, self._residual))

    def _relative(self, difference: float) -> float:
        size = max(abs(self.fun), self._problem._negligible)
        return abs(difference) / size if size else math.inf if difference else 0.0

    def _is_solution(self, tol: float) -> bool:
        """Nearly feasible, by a margin worth little, and near a bound on the optimum. The cheap tests go first."""
        return self.feasibility <= tol and self._price <= tol and self.gap <= tol

    def _diagnose(self, earlier: "State") -> Status | None:
        """Whether the way from an earlier iterate to this one proves that there is no solution."""
        return None
