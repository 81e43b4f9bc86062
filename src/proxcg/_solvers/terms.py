"""Users' terms behind a guard that names the culprit when one misbehaves."""

import copy
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._checks import Array, as_number
from .._linalg.matrix import Matrix, dense
from ..functions._base import capabilities
from ..functions._protocols import Capabilities, FactoredOracle

_NO_STEP = 1e-40  # A proximal map with so short a step is the projection onto the domain.
_OVERWHELMING = 1e20  # A direction so long that the values of g do not sway its oracle.


class OracleError(ValueError):
    """A term failed, or returned something that it must not."""


class Guarded:
    """A term whose answers are checked. A user's term gets copies, and its answers are copied in turn."""

    real = False  # Whether the variable is known to be real.
    interior: Any = None  # A point well inside the domain.

    def __init__(self, term: Any, role: str, method: str) -> None:
        self.term, self.name, self.offers = term, f"{role} ({type(term).__name__})", capabilities(term)
        if isinstance(term, type):
            raise TypeError(f"{role} is the class {term.__name__}; pass an instance, {term.__name__}(...)")
        for needed in (method, "__call__"):
            if not callable(getattr(term, needed, None)):
                raise TypeError(
                    f"{self.name} needs {'an' if needed == 'lmo' else 'a'} {needed} method{_hint(term, needed)}"
                )
        self._varies = False

    def on_space(self, *, real: bool) -> Self:
        """A copy for one run."""
        run = copy.copy(self)
        run.real = real
        return run

    def __call__(self, point: Any) -> float:
        value = self._run("__call__", self.term, point)
        if isinstance(value, bool | np.bool_):  # PyProximal's indicators answer "is it feasible?".
            return 0.0 if value else math.inf
        try:
            value = float(np.real(np.asarray(value).item()))
        except (TypeError, ValueError):
            raise TypeError(f"{self.name} must return one number as its value, got {value!r:.60}") from None
        if math.isnan(value):
            if _is_huge(point):
                return math.inf
            raise OracleError(f"{self.name} returned NaN as its value")
        self._varies |= 0 < abs(value) < math.inf
        return value

    def inside(self, point: Any) -> float:
        """The value at a point that the term's own oracle puts in its domain, though rounding may not."""
        if self.offers.is_set:
            return 0.0
        value = self(point)
        if value == math.inf and self.interior is not None:
            value = self(point + 1e-12 * (self.interior - point))
        return 0.0 if value == math.inf and not self._varies else value

    def _run(self, method: str, function: Callable[..., Any], argument: Any, *more: Any) -> Any:
        try:
            return function(argument if self.offers.builtin else np.array(dense(argument)), *more)
        except (IndexError, TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else OracleError
            raise kind(f"{method} of {self.name} failed on an array of shape {argument.shape}: {error}") from error

    def _answer(self, method: str, function: Callable[..., Any], argument: Any, *more: Any) -> Any:
        output = self._run(method, function, argument, *more)
        if not (self.offers.builtin and isinstance(output, np.ndarray | Matrix)):
            output = dense(output)
            if output.dtype.kind not in "biufc":
                raise TypeError(f"{method} of {self.name} must return an array of numbers, got {output!r:.60}")
            output = output.astype(complex if output.dtype.kind == "c" else float)
            if output.shape == (math.prod(argument.shape),):  # PyProximal flattens what it returns.
                output = output.reshape(argument.shape)
        if output.shape != argument.shape:
            raise OracleError(f"{method} of {self.name} returned shape {output.shape} for shape {argument.shape}")
        if isinstance(output, Matrix):
            return output
        if not np.isfinite(output).all():
            if _is_huge(argument):
                raise FloatingPointError("the iterates overflowed")
            raise OracleError(f"{self.name} returned NaN or infinite values from {method}")
        return output.real if self.real else output


class ProxTerm(Guarded):
    def __init__(self, term: Any, role: str = "f") -> None:
        super().__init__(term, role, "prox")

    def prox(self, x: Any, step: Any) -> Any:
        return self._answer("prox", self.term.prox, x, step)

    def project(self, x: Array) -> Array:
        """The nearest point of the domain."""
        return self.prox(x, _NO_STEP)


class OracleTerm(Guarded):
    def __init__(self, term: Any, role: str = "g") -> None:
        super().__init__(term, role, "lmo")
        self._factored: FactoredOracle | None = None

    def for_run(self, rng: np.random.Generator, *, exact: bool) -> "OracleTerm":
        """A copy that may keep a warm start. The user's object stays stateless."""
        run = copy.copy(self)
        if self.offers.spectral:
            run._factored = self.offers.spectral.oracle(rng, exact)
        return run

    def lmo(self, v: Any) -> Any:
        if self.offers.builtin or np.any(v):
            return self._answer("lmo", (self._factored or self.term).lmo, v)
        # A ball's oracle is often written as -v / norm(v). In the zero direction, any of its points will do.
        return self._attempt(v, otherwise=np.ones_like(v))

    def extreme(self, v: Array) -> Array:
        """A point of the domain that minimises <v, y>, whatever g is there."""
        v = v / (np.abs(v).max() or 1.0)
        point = dense(self.lmo(v))
        if self.offers.is_set:
            return point
        further = dense(self._attempt(_OVERWHELMING * v, otherwise=v))
        return further if np.vdot(v, further - point).real < 0 else point

    def _attempt(self, v: Array, *, otherwise: Array) -> Any:
        try:
            with np.errstate(all="ignore"):
                return self._answer("lmo", self.term.lmo, v)
        except (OracleError, ArithmeticError):
            return self._answer("lmo", self.term.lmo, otherwise)

    def blend(self, y: Any, atom: Any, step: float) -> Any:
        """y + step * (atom - y)."""
        if step == 1:
            return atom
        return self._factored.blend(y, atom, step) if self._factored else y + step * (atom - y)


class SmoothTerm(Guarded):
    def __init__(self, term: Any, role: str) -> None:
        super().__init__(term, role, "grad")
        for attribute in ("exponent", "constant"):
            # Looking at the class first leaves a costly property unevaluated.
            if not (hasattr(type(term), attribute) or hasattr(term, attribute)):
                raise TypeError(f"{self.name} needs an attribute {attribute}{_hint(term, attribute)}")
        self._role = role
        self.exponent = as_number(term.exponent, f"{role}.exponent", maximum=1)
        if not self.exponent:
            raise ValueError(f"{role}.exponent must be in (0, 1], got 0")
        if not self.offers.builtin:
            _ = self.constant

    @cached_property
    def constant(self) -> float | None:
        """The Hölder constant, or None where it is left to backtracking."""
        return None if self.term.constant is None else as_number(self.term.constant, f"{self._role}.constant")

    def grad(self, point: Any) -> Any:
        return self._answer("grad", self.term.grad, point)


class NoSmoothTerm:
    term, exponent, constant, offers = None, 1.0, 0.0, Capabilities(builtin=True)

    def on_space(self, *, real: bool) -> Self:
        return self

    def __call__(self, point: Any) -> float:
        return 0.0

    def grad(self, point: Any) -> Any:
        return 0.0


def _is_huge(argument: Any) -> bool:
    """Whether a NaN is the fault of the run, not of the term."""
    return isinstance(argument, np.ndarray) and not np.abs(argument).max() < 1e150


def _hint(term: Any, missing: str) -> str:
    if missing in ("grad", "exponent", "constant"):
        return "; proxcg.functions.Smooth(value, grad) wraps plain functions"
    if missing == "lmo" and hasattr(term, "prox"):
        return " (a linear oracle, which only a bounded domain has); a term with only a prox belongs in f"
    return "; a term with only an lmo belongs in g" if missing == "prox" and hasattr(term, "lmo") else ""
