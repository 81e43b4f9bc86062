"""Which iterator runs under which name."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from .augmented import augmented
from .options import Settings
from .problem import Problem
from .proxcg import proxcg
from .state import State

Method: TypeAlias = Callable[[Any, Settings], Iterator[State]]

_GENERAL: dict[str, Method] = {"augmented": augmented, "proxcg": proxcg}


def choose_method(problem: Problem, name: str) -> tuple[str, Method]:
    """The name and the iterator of a method. A structured problem's own version goes before the general one."""
    methods = _GENERAL | problem._methods
    name = "augmented" if name == "auto" else name
    if name == "admm" and name not in methods:
        raise ValueError('method "admm" is for Hankel problems only; use "auto"')
    if not isinstance(name, str) or name not in methods:
        raise ValueError(f"method must be one of {', '.join(map(repr, ['auto', *methods]))}, got {name!r}")
    return name, methods[name]
