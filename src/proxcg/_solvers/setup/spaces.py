"""Where x, y and the constraint live: their shapes, whether they are real, and how their elements are held."""

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import dense, norm
from ..._linalg.operators import Operator
from ..terms import OracleTerm, ProxTerm
from .arguments import Arguments
from .shapes import Shape


@dataclass(frozen=True)
class Space:
    """The arrays of one shape and type. The general solver makes its elements here, and only here makes them dense."""

    shape: Shape
    real: bool

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(float if self.real else complex)

    def zeros(self) -> Array:
        return np.zeros(self.shape, self.dtype)

    def direction(self, rng: np.random.Generator) -> Array:
        """A random element of norm one."""
        element = rng.normal(size=self.shape) + (0 if self.real else 1j * rng.normal(size=self.shape))
        return element / norm(element)

    def element(self, point: Any) -> Array:
        """An oracle's answer, which may be factored or real, as the methods hold it."""
        return dense(point).astype(self.dtype, copy=False)


class Spaces(NamedTuple):
    x: Space
    y: Space
    rows: Space


def infer_spaces(arguments: Arguments, x0: Array | None, y0: Array | None) -> Spaces:
    """With complex data a variable is complex, unless its term, its operator or its start shows it to be real."""
    if (shapes := arguments.shapes(x0, y0)) is None:
        raise ValueError("nothing in the problem shows the shape of x and y: pass x0 or y0, or an array as c")
    parts = [
        (arguments.f, arguments.f_smooth, arguments.A, shapes[0], x0),
        (arguments.g, arguments.g_smooth, arguments.B, shapes[1], y0),
    ]
    own = [_has_complex_data(*part) and _may_be_complex(*part) for part in parts]
    is_complex = any(own) or any(item.dtype.kind == "c" for item in (arguments.A, arguments.B, arguments.c))
    x, y = (
        Space(shape, real=not (known or (is_complex and _may_be_complex(*part))))
        for shape, part, known in zip(shapes, parts, own, strict=False)
    )
    return Spaces(x, y, Space(shapes[2], real=not is_complex))


def some_point(term: ProxTerm | OracleTerm, argument: Array) -> Array:
    """A point of the term's domain, from whichever oracle it has."""
    return dense(term.project(argument) if isinstance(term, ProxTerm) else term.lmo(argument))


def _has_complex_data(term: Any, smooth: Any, operator: Operator, shape: Shape, start: Any) -> bool:
    point = some_point(term, np.zeros(shape))
    return any(map(np.iscomplexobj, (point, smooth.grad(point), operator, start)))


def _may_be_complex(term: Any, smooth: Any, operator: Operator, shape: Shape, start: Any) -> bool:
    """False if the term or the operator is for real arrays only, or a real start meets a complex operator."""
    if operator.dtype.kind == "c":
        if start is not None and not np.iscomplexobj(start):
            return False
        if not np.iscomplexobj(operator.adjoint(np.ones(operator.output_shape or shape, complex))):
            return False
    try:
        with warnings.catch_warnings(action="error", category=np.exceptions.ComplexWarning):
            return np.iscomplexobj(some_point(term, np.full(shape, 1 + 1j)))
    except (TypeError, np.exceptions.ComplexWarning):
        return False
