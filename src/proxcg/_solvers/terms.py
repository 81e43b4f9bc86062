"""Users' terms behind a guard that names the culprit when one misbehaves."""

import copy
import inspect
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._checks import Array, as_number
from .._linalg.matrix import Matrix, dense, inner, peak
from .._linalg.units import PLAIN, Unit
from ..functions._base import as_exponent, capabilities
from ..functions._protocols import Capabilities, FactoredOracle

NO_STEP = 1e-40  # A proximal map with so short a step is the projection onto the domain.
_OVERWHELMING = 1e40  # A direction so long that the values of g do not sway its oracle.
_IMAGINARY = 1e-6  # An imaginary part above this share of an answer is no rounding.


class OracleError(ValueError):
    """A term failed, or returned something that it must not."""


class Guarded:
    """A term whose answers are checked. A user's term gets copies, and its answers are copied in turn.

    Attributes
    ----------
    offers : Capabilities
        These stay in the user's units.
    real : bool
        Whether the variable is known to be real.
    unit : Unit
        That of the points which the guard takes and returns.
    interior : array
        A point well inside the domain, from `calibrate`.
    varies : bool
        Whether `calibrate` has shown the term to be more than an indicator.
    """

    real, unit, varies = False, PLAIN, False
    interior: Any = None

    def __init__(self, term: Any, role: str, *methods: str) -> None:
        self.term, self.name, self.offers = term, f"{role} ({type(term).__name__})", capabilities(term)
        if isinstance(term, type):
            raise TypeError(f"{role} is the class {term.__name__}; pass an instance, {term.__name__}(...)")
        for needed in methods:
            if not callable(getattr(term, needed, None)):
                raise TypeError(
                    f"{self.name} needs {'an' if needed == 'lmo' else 'a'} {needed} method{_hint(term, needed)}"
                )

    def on_space(self, *, real: bool, unit: Unit = PLAIN) -> Self:
        """A copy for one run."""
        run = copy.copy(self)
        run.real, run.unit = real, unit
        return run

    def calibrate(self, interior: Array, *others: Array) -> None:
        """Tell `inside` of a point well inside the domain, and of others at which to look at the value."""
        self.interior = interior
        self.varies = not self.offers.is_set and any(0 < abs(self(point)) < math.inf for point in (interior, *others))

    def __call__(self, point: Any) -> float:
        value = self._run("__call__", self.term, self.unit.to_user(point))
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
        return value

    def inside(self, point: Any) -> float:
        """The value at a point that the term's own oracle puts in its domain, though rounding may not."""
        if self.offers.is_set:
            return 0.0
        value = self(point)
        if value == math.inf and self.interior is not None:
            value = self(point + 1e-12 * (self.interior - point))
        return 0.0 if value == math.inf and not self.varies else value

    def _run(self, method: str, function: Callable[..., Any], argument: Any, *more: Any) -> Any:
        try:
            return function(argument if self.offers.builtin else np.array(dense(argument)), *more)
        except (IndexError, TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else OracleError
            raise kind(f"{method} of {self.name} failed on an array of shape {argument.shape}: {error}") from error

    def _answer(self, method: str, function: Callable[..., Any], argument: Any, *more: Any) -> Any:
        output = self._run(method, function, argument, *more)
        if not (self.offers.builtin and isinstance(output, (np.ndarray, Matrix))):
            output = dense(output)
            if output.dtype.kind not in "biufc":
                raise TypeError(f"{method} of {self.name} must return an array of numbers, got {output!r:.60}")
            output = output.astype(complex if output.dtype.kind == "c" else float)
            if output.shape == (math.prod(argument.shape),):  # PyProximal flattens what it returns.
                output = output.reshape(argument.shape)
        if output.shape != argument.shape:
            raise OracleError(f"{method} of {self.name} returned shape {output.shape} for shape {argument.shape}")
        if type(output) is not np.ndarray:
            return output
        # The sum of squares is the quicker test, but it may overflow.
        if not (math.isfinite(np.vdot(output, output).real) or np.isfinite(output).all()):
            if _is_huge(argument):
                raise FloatingPointError("the iterates overflowed")
            raise OracleError(f"{self.name} returned NaN or infinite values from {method}")
        return self._real_part(method, output, argument) if self.real and output.dtype.kind == "c" else output

    def _real_part(self, method: str, output: Array, argument: Array) -> Array:
        """That of a gradient is the gradient among real arrays. That of a point need not even be in the domain."""
        if method == "grad":
            return output.real
        size = max(peak(output), peak(argument) if method == "prox" else 0.0)
        if peak(output.imag) > _IMAGINARY * size:
            raise OracleError(f"{self.name} returned a complex point for a real variable; give that a complex start")
        return output.real


class ProxTerm(Guarded):
    """One that has no value, like most of copt's sets, is taken for the indicator of the set that it projects onto."""

    def __init__(self, term: Any, role: str = "f") -> None:
        super().__init__(term, role, "prox")

    def __call__(self, point: Any) -> float:
        return super().__call__(point) if callable(self.term) else 0.0

    def prox(self, x: Any, step: float) -> Any:
        if self.unit.factors is None or self.offers.is_zero:
            return self._answer("prox", self.term.prox, x, step)
        x, steps = self.unit.to_user(x), step * self.unit.factors**2
        if self.offers.entrywise_prox:
            return self.unit.to_solver(self._answer("prox", self.term.prox, x, steps))
        # Entries differ in unit only where the term is separable, so each can take its answer from a call of its own.
        point = np.empty_like(x)
        for level in np.unique(steps):
            np.copyto(point, self._answer("prox", self.term.prox, x, float(level)), where=steps == level)
        return self.unit.to_solver(point)

    def project(self, x: Array, step: float = NO_STEP) -> Array:
        """The nearest point of the domain. In a basis that mixes entries, the nearest in the user's metric."""
        if self.unit.mixes:
            return self.unit.to_solver(self._answer("prox", self.term.prox, self.unit.to_user(x), step))
        return self.prox(x, step)

    def as_oracle(self) -> "OracleTerm | None":
        """The same term by its linear oracle, if it has one that takes the direction alone. copt's take more."""
        try:
            inspect.signature(self.term.lmo).bind(None)
        except (AttributeError, TypeError, ValueError):
            return None
        if not callable(self.term):
            return None
        oracle = OracleTerm(self.term, "f").on_space(real=self.real, unit=self.unit)
        oracle.interior, oracle.varies = self.interior, self.varies
        return oracle


class OracleTerm(Guarded):
    def __init__(self, term: Any, role: str = "g") -> None:
        super().__init__(term, role, "lmo", "__call__")
        self._factored: FactoredOracle | None = None

    def for_run(self, rng: np.random.Generator, *, exact: bool) -> "OracleTerm":
        """A copy that may keep a warm start. The user's object stays stateless."""
        run = copy.copy(self)
        if self.offers.spectral:
            run._factored = self.offers.spectral.oracle(rng, exact)
        return run

    def as_oracle(self) -> "OracleTerm":
        return self

    def lmo(self, v: Any) -> Any:
        if self.offers.builtin or np.any(v):
            return self._lmo(v)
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

    def _lmo(self, v: Any) -> Any:
        atom = self._answer("lmo", (self._factored or self.term).lmo, self.unit.gradient_to_user(v))
        return self.unit.to_solver(dense(atom)) if self.unit else atom

    def _attempt(self, v: Array, *, otherwise: Array) -> Any:
        try:
            with np.errstate(all="ignore"):
                return self._lmo(v)
        except (OracleError, ArithmeticError):
            return self._lmo(otherwise)

    def blend(self, y: Any, atom: Any, step: float) -> Any:
        """y + step * (atom - y)."""
        if step == 1:
            return atom
        return self._factored.blend(y, atom, step) if self._factored else y + step * (atom - y)


class SmoothTerm(Guarded):
    def __init__(self, term: Any, role: str) -> None:
        super().__init__(term, role, "grad", "__call__")
        for attribute in ("exponent", "constant"):
            # Looking at the class first leaves a costly property unevaluated.
            if not (hasattr(type(term), attribute) or hasattr(term, attribute)):
                raise TypeError(f"{self.name} needs an attribute {attribute}{_hint(term, attribute)}")
        self._role = role
        self.exponent = as_exponent(term.exponent, f"{role}.exponent")
        if not self.offers.builtin:
            _ = self.constant

    @cached_property
    def constant(self) -> float | None:
        """The Hölder constant, or None where it is left to backtracking."""
        return None if self.term.constant is None else as_number(self.term.constant, f"{self._role}.constant")

    def grad(self, point: Any) -> Any:
        gradient = self._answer("grad", self.term.grad, self.unit.to_user(point))
        return self.unit.gradient_to_solver(dense(gradient)) if self.unit else gradient

    def is_defined_at(self, point: Array) -> bool:
        """A user's term may be infinite on the boundary of the domain, as a logarithm is."""
        if self.offers.builtin:
            return True
        try:
            with np.errstate(all="ignore"):
                self.grad(point)
                return math.isfinite(self(point))
        except (ArithmeticError, OracleError):
            return False


class NoSmoothTerm:
    term, exponent, constant, offers = None, 1.0, 0.0, Capabilities(builtin=True)

    def on_space(self, *, real: bool, unit: Unit = PLAIN) -> Self:
        return self

    def is_defined_at(self, point: Array) -> bool:
        return True

    def __call__(self, point: Any) -> float:
        return 0.0

    def grad(self, point: Any) -> Any:
        return 0.0


def least(term: ProxTerm | OracleTerm, v: Array) -> float:
    """The minimum of <v, .> + term, which has a conjugate or a linear oracle."""
    if conjugate := term.offers.conjugate:
        return -conjugate.value(term.unit.gradient_to_user(-v))
    oracle = term.as_oracle()
    assert oracle is not None
    atom = dense(oracle.lmo(v))
    return inner(v, atom) + oracle.inside(atom)


def _is_huge(argument: Any) -> bool:
    """Whether a NaN is the fault of the run, not of the term."""
    return isinstance(argument, np.ndarray) and not np.abs(argument).max() < 1e150


def _hint(term: Any, missing: str) -> str:
    if missing in ("grad", "exponent", "constant"):
        return "; proxcg.functions.Smooth(value, grad) wraps plain functions"
    if missing == "lmo" and hasattr(term, "prox"):
        return " (a linear oracle, which only a bounded domain has); a term with only a prox belongs in f"
    return "; a term with only an lmo belongs in g" if missing == "prox" and hasattr(term, "lmo") else ""
