"""Where x, y and the constraint live: their shapes, and whether they are real."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import dense
from ..._linalg.operators import Operator
from ...functions._base import is_real
from ..space import Space
from ..terms import OracleTerm, ProxTerm
from .arguments import Arguments
from .shapes import Shape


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
    # A smooth term that is infinite at this point shows its type at the start, or is reported later.
    finite = next((each for each in (point, start) if each is not None and smooth.is_defined_at(each)), None)
    gradient = 0.0 if finite is None else smooth.grad(finite)
    return any(map(np.iscomplexobj, (point, gradient, start))) or operator.dtype.kind == "c"


def _may_be_complex(term: Any, smooth: Any, operator: Operator, shape: Shape, start: Any) -> bool:
    """False if the term or the operator is for real arrays only.

    So too if a real start meets a complex operator, unless the term has a complex centre.
    """
    if operator.dtype.kind == "c":
        if start is not None and not np.iscomplexobj(start) and is_real(np.asarray(term.offers.scales.center)):
            return False
        if not np.iscomplexobj(operator.adjoint(np.ones(operator.output_shape or shape, complex))):
            return False
    try:
        with warnings.catch_warnings(action="error", category=np.exceptions.ComplexWarning):
            return np.iscomplexobj(some_point(term, np.full(shape, 1 + 1j)))
    except (TypeError, np.exceptions.ComplexWarning):
        return False
