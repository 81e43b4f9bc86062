"""The solver options, checked once."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np

from .._checks import Seed, as_count, as_generator, as_number
from .state import State

DEFAULT_TOL = 1e-4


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
    callback: Callable[[State], object] | None
    progress: bool
    rng: Seed


@dataclass(frozen=True)
class Settings:
    """The options of one run, and when it `began`. None leaves a choice to the method.

    `x0` and `y0` are still as the user gave them: only the problem can check them.
    """

    method: str
    tol: float
    max_iter: int
    max_time: float
    x0: Any
    y0: Any
    beta0: float | None
    delta: float | None
    h0: float | None
    exact: bool
    callback: Callable[[State], object] | None
    progress: bool
    rng: np.random.Generator
    began: float


def as_settings(options: SolverOptions) -> Settings:
    """The options with their defaults, or an error that names a bad one."""
    if unknown := options.keys() - SolverOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    method, callback = options.get("method", "auto"), options.get("callback")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, not {type(callback).__name__}")
    max_iter, max_time = options.get("max_iter"), options.get("max_time")

    def positive(name: str, maximum: float = math.inf) -> float | None:
        value = options.get(name)
        return None if value is None else as_number(value, name, maximum=maximum, strict=True)

    return Settings(
        method="augmented" if method == "auto" else method,
        tol=as_number(options.get("tol", DEFAULT_TOL), "tol"),
        max_iter=(50_000 if method == "proxcg" else 10_000) if max_iter is None else as_count(max_iter, "max_iter"),
        max_time=math.inf if max_time in (None, math.inf) else as_number(max_time, "max_time"),
        x0=options.get("x0"),
        y0=options.get("y0"),
        beta0=positive("beta0"),
        delta=positive("delta", 1),
        h0=positive("h0"),
        exact=bool(options.get("exact")),
        callback=callback,
        progress=bool(options.get("progress")),
        rng=as_generator(options.get("rng")),
        began=time.perf_counter(),
    )
