"""One iterate: as a method yields it, and as a callback sees it."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

from .._checks import Array
from .result import Status


class Tangent(NamedTuple):
    """The function <gradient, .> + offset, which lies below a smooth term."""

    gradient: Array
    offset: float

    def scaled(self, factor: float) -> "Tangent":
        """With a factor in [0, 1], this still lies below a term that is never negative."""
        return Tangent(factor * self.gradient, factor * self.offset)


class Iterate(NamedTuple):
    """What a method yields, in the user's units. All after `multiplier` is for the stopping rule.

    Attributes
    ----------
    images : (Ax, By), optional
    y_array : array, optional
        A factored y, if the method has formed it anyway.
    tangents : pair of Tangent or None
        Of f_smooth and g_smooth, if the method knows better ones than those at x and y.
    multiplier_svd : matrix, optional
        Has about the leading singular vectors of a multiplier that is a matrix.
    multiplier_norm : float, optional
        The spectral norm of such a multiplier.
    failure : Status, optional
        Set by a method that cannot go on.
    """

    x: Any
    y: Any
    multiplier: Any
    images: tuple[Any, Any] | None = None
    y_array: Array | None = None
    tangents: tuple[Tangent | None, Tangent | None] = None, None
    multiplier_svd: Any = None
    multiplier_norm: float | None = None
    failure: Status | None = None


class State(ABC):
    """An iterate, as a callback sees it. Its measures are computed when first read. Do not modify its arrays.

    Attributes
    ----------
    nit, x, y, multiplier, fun, feasibility, lower_bound, gap
        As in `Result`. `lower_bound` and `gap` may cost several iterations.
    """

    nit: int
    x: Any
    y: Any
    multiplier: Any

    @property
    @abstractmethod
    def fun(self) -> float: ...

    @property
    @abstractmethod
    def feasibility(self) -> float: ...

    @property
    @abstractmethod
    def lower_bound(self) -> float: ...

    @property
    @abstractmethod
    def gap(self) -> float: ...


class View(State):
    """A state without the measures that only its stopping rule needs."""

    def __init__(self, state: State) -> None:
        self._state, self.nit, self.y = state, state.nit, state.y

    @cached_property
    def x(self) -> Any:
        return self._state.x

    @cached_property
    def multiplier(self) -> Any:
        return self._state.multiplier

    @property
    def fun(self) -> float:
        return self._state.fun

    @property
    def feasibility(self) -> float:
        return self._state.feasibility

    @property
    def lower_bound(self) -> float:
        return self._state.lower_bound

    @property
    def gap(self) -> float:
        return self._state.gap
