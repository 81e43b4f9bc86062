"""The solver options, checked once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np

from .._checks import Seed

if TYPE_CHECKING:
    from .state import State


class SolverOptions(TypedDict, total=False):
    """The keyword arguments of `solve`, for the functions that pass them on."""

    method: str
    tol: float
    max_iter: int | None
    max_time: float | None
    x0: Any
    y0: Any
    beta0: float | None
    delta: float | None
    h0: float | None
    exact: bool
    callback: "Callable[[State], object] | None"
    progress: bool
    rng: Seed


@dataclass(frozen=True)
class Settings:
    """What a method needs to know. None leaves the choice to the method."""

    tol: float
    x0: Any
    y0: Any
    beta0: float | None
    delta: float | None
    h0: float | None
    exact: bool
    rng: np.random.Generator
