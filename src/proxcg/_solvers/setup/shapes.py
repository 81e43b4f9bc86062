"""The shapes of x, y and the constraint, from whichever arguments show them."""

import math
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias

from ..._checks import Array
from ..._linalg.operators import Operator
from ...functions._smooth import flattens

Shape: TypeAlias = tuple[int, ...]


class Clue(NamedTuple):
    """What one argument says of a shape. A loose clue, such as a matrix's columns, fixes only the size."""

    source: str
    shape: Shape
    loose: bool = False


def variable_clues(name: str, operator: Operator, start: Any, terms: dict[str, Any]) -> list[Clue]:
    """What the operator called `name`, the terms and the start say of one variable."""
    clues = []
    if operator.input_shape and operator.output_shape:
        clues.append(Clue(_describe(name, operator), operator.input_shape, loose=True))
    for role, term in terms.items():
        shape = getattr(term, "shape", None)
        if isinstance(shape, tuple) and shape and all(isinstance(size, Integral) for size in shape):
            clues.append(Clue(f"{role} ({type(term).__name__}) has shape {shape}", shape, flattens(term)))
    if start is not None:
        label = "x0" if name == "A" else "y0"
        if not (start.shape and all(start.shape)):
            raise ValueError(f"{label} must be an array with at least one entry, got shape {start.shape}")
        clues.append(Clue(f"{label} has shape {start.shape}", start.shape))
    return clues


def infer_shapes(
    A: Operator, B: Operator, c: Array, x_clues: list[Clue], y_clues: list[Clue]
) -> tuple[Shape, Shape, Shape] | None:
    """The shapes of x, y and c, or None if nothing shows them."""
    if not c.size:
        raise ValueError("c is empty")
    shared = [Clue(f"c has shape {c.shape}", c.shape)] if c.ndim else []
    for name, operator, clues in (("A", A, x_clues), ("B", B, y_clues)):
        _check_agreement(clues)
        if operator.output_shape:
            shared.append(Clue(_describe(name, operator), operator.output_shape))
        else:  # A number ties its variable to the constraint.
            shared += clues
    _check_agreement([Clue(clue.source, clue.shape, loose=True) for clue in shared])
    if not shared:
        return None
    constraint = max((clue.shape for clue in shared), key=len)

    def shape_of(operator: Operator, clues: list[Clue]) -> Shape:
        fixed = [clue.shape for clue in clues if not clue.loose]
        return fixed[0] if fixed else operator.input_shape or constraint

    return shape_of(A, x_clues), shape_of(B, y_clues), constraint


def _describe(name: str, operator: Operator) -> str:
    return f"{name} has shape {(math.prod(operator.output_shape or ()), math.prod(operator.input_shape or ()))}"


def _check_agreement(clues: list[Clue]) -> None:
    for index, later in enumerate(clues):
        for earlier in clues[:index]:
            flattened = (earlier.loose or later.loose) and 1 in (len(earlier.shape), len(later.shape))
            if earlier.shape != later.shape and not (flattened and math.prod(earlier.shape) == math.prod(later.shape)):
                raise ValueError(f"shapes do not fit Ax + By = c: {later.source}, but {earlier.source}")
