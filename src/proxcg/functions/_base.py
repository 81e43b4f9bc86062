"""What the terms share: the meaning of "inside", and the checks of their arguments."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._checks import Array, as_array, as_number
from .._linalg.matrix import inner, peak
from ._protocols import Capabilities, Conjugate

Shape: TypeAlias = tuple[int, ...] | None
Step: TypeAlias = float | Array
_Size = TypeVar("_Size", float, Array)

TOLERANCE = 1e-9  # How far outside a set, relative to the set's size, still counts as inside.
ROUNDING = 1e-12  # The same, relative to the size of the numbers that describe the point.
TINY = float(np.finfo(float).tiny)

_ORACLES = frozenset({"__call__", "prox", "lmo", "grad"})


class Term(ABC):
    """A convex function. `shape` is that of its variable, or None if any shape will do."""

    shape: Shape = None

    @abstractmethod
    def __call__(self, x: Array) -> float:
        """The value at `x`."""

    def _capabilities(self) -> Capabilities:
        return Capabilities(builtin=True)


def capabilities(term: Any) -> Capabilities:
    """What a solver may use of a term."""
    return term._capabilities() if is_builtin(term) else Capabilities()


def is_builtin(term: Any) -> bool:
    """Whether the term's oracles are this package's. A subclass with one of its own may be another function."""
    return isinstance(term, Term) and _keeps_oracles(type(term)) and _ORACLES.isdisjoint(vars(term))


@lru_cache
def _keeps_oracles(kind: type) -> bool:
    return all(base.__module__.startswith("proxcg.") or _ORACLES.isdisjoint(vars(base)) for base in kind.__mro__[:-1])


class Indicator(Term):
    """A closed convex set, as the function that is 0 on it and infinite elsewhere."""

    def __call__(self, x: Array) -> float:
        """0 if `x` is in the set, up to a relative tolerance, and infinity if not."""
        x = np.asarray(x)
        return 0.0 if np.isfinite(x).all() and self._contains(x) else math.inf

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), is_set=True)

    @abstractmethod
    def _contains(self, x: Array) -> bool: ...


class CompactSet(Indicator):
    """A bounded set, whose linear oracle also gives its conjugate."""

    @abstractmethod
    def lmo(self, v: Array) -> Array:
        """A point y of the set that minimises Re<v, y>."""

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), conjugate=Conjugate(self._conjugate, lambda v: 1.0))

    def _conjugate(self, v: Array) -> float:
        return inner(v, self.lmo(-v))


def slack(size: _Size, x: Array) -> _Size:
    """How far `x` may lie outside a set of the given size and count as inside."""
    return TOLERANCE * size + ROUNDING * peak(x)


def is_real(x: Array) -> bool:
    """Whether the imaginary part is only rounding."""
    return not np.iscomplexobj(x) or peak(x.imag) <= ROUNDING * peak(x)


def hermitian_part(x: Array) -> Array:
    return (x + x.conj().T) / 2


def as_exponent(value: float, name: str) -> float:
    """A Hölder exponent."""
    if not (exponent := as_number(value, name, maximum=1.0)):
        raise ValueError(f"{name} must be in (0, 1], got 0")
    return exponent


def as_real(value: ArrayLike, name: str, *, finite: bool = True) -> Array:
    """A float64 copy of `value`."""
    array = as_array(value, name, finite=finite)
    if np.iscomplexobj(array):
        raise TypeError(f"{name} must be real, not complex")
    return array


def as_weights(value: ArrayLike, name: str) -> Array:
    """A finite, non-negative float64 copy of `value`."""
    weights = as_real(value, name)
    if (weights < 0).any():
        raise ValueError(f"{name} must not be negative, got {weights.min():g}")
    return weights


def common_shape(**shapes: Shape) -> Shape:
    """The shape that the named arguments broadcast to, or None if none of them is an array."""
    fixed = {name: shape for name, shape in shapes.items() if shape}
    try:
        return np.broadcast_shapes(*fixed.values()) or None
    except ValueError:
        listed = ", ".join(f"{name} has shape {shape}" for name, shape in fixed.items())
        raise ValueError(f"shapes do not match: {listed}") from None
