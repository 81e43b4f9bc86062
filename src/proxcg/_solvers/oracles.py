"""Users' terms behind a guard that names the culprit when one misbehaves."""

import math
from typing import Any

import numpy as np

from .._checks import as_number
from .._linalg.matrix import Matrix
from .options import Settings


class _Guarded:
    def __init__(self, term: Any, role: str, *methods: str) -> None:
        self.term, self._name = term, f"{role} ({type(term).__name__})"
        for method in ("__call__", *methods):
            if not callable(getattr(term, method, None)):
                raise TypeError(f"{self._name} needs a {method} method")

    def __call__(self, point: Any) -> float:
        value = self.term(point)
        if isinstance(value, bool | np.bool_):  # PyProximal's indicators answer "is it feasible?".
            return 0.0 if value else math.inf
        if math.isnan(value := float(np.real(value))):
            raise ValueError(f"{self._name} returned NaN as its value")
        return value

    def _checked(self, output: Any, argument: Any, method: str) -> Any:
        if not isinstance(output, Matrix):
            output = np.asarray(output)
            if not np.isfinite(output).all():
                raise ValueError(f"{method} of {self._name} returned NaN or infinite values")
        if output.shape != argument.shape:
            raise ValueError(f"{method} of {self._name} returned shape {output.shape} for shape {argument.shape}")
        return output


class ProxTerm(_Guarded):
    def __init__(self, term: Any) -> None:
        super().__init__(term, "f", "prox")

    def prox(self, x: Any, step: Any) -> Any:
        return self._checked(self.term.prox(x, step), x, "prox")


class OracleTerm(_Guarded):
    def __init__(self, term: Any) -> None:
        super().__init__(term, "g", "lmo")
        self._oracle = term

    def for_run(self, settings: Settings) -> "OracleTerm":
        """A copy that may keep a warm start. The user's object stays stateless."""
        run = OracleTerm(self.term)
        if hasattr(self.term, "_for_run"):
            run._oracle = self.term._for_run(settings.rng, exact=settings.exact)
        return run

    def lmo(self, v: Any) -> Any:
        return self._checked(self._oracle.lmo(v), v, "lmo")

    def blend(self, y: Any, atom: Any, step: float) -> Any:
        """y + step * (atom - y)."""
        if step == 1:
            return atom
        return y + step * (atom - y) if self._oracle is self.term else self._oracle.blend(y, atom, step)


class SmoothTerm(_Guarded):
    def __init__(self, term: Any, role: str) -> None:
        super().__init__(term, role, "grad")
        self.exponent = as_number(term.exponent, f"{role}.exponent", maximum=1)
        self.constant = as_number(term.constant, f"{role}.constant")

    def grad(self, point: Any) -> Any:
        return self._checked(self.term.grad(point), point, "grad")


class NoSmoothTerm:
    exponent, constant = 1.0, 0.0

    def __call__(self, point: Any) -> float:
        return 0.0

    def grad(self, point: Any) -> Any:
        return 0.0
