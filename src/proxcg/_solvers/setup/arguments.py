"""The arguments of a `Problem`, checked one by one and against each other."""

from dataclasses import dataclass
from typing import Any

from ..._checks import Array, as_array, as_number
from ..._linalg.operators import Operator, as_operator
from ..._linalg.rows import as_rows
from ...functions import Zero
from ..terms import NoSmoothTerm, OracleTerm, ProxTerm, SmoothTerm
from .shapes import Shape, infer_shapes, variable_clues


@dataclass(frozen=True)
class Arguments:
    """The terms behind their guards, and the matrices as operators."""

    f: ProxTerm
    g: OracleTerm
    f_smooth: SmoothTerm | NoSmoothTerm
    g_smooth: SmoothTerm | NoSmoothTerm
    A: Operator
    B: Operator
    c: Array
    lambda_A: float | None

    def shapes(self, x0: Any, y0: Any) -> tuple[Shape, Shape, Shape] | None:
        """The shapes of x, y and c, or None if nothing shows them."""
        x_clues = variable_clues("A", self.A, x0, {"f": self.f.term, "f_smooth": self.f_smooth.term})
        y_clues = variable_clues("B", self.B, y0, {"g": self.g.term, "g_smooth": self.g_smooth.term})
        return infer_shapes(self.A, self.B, self.c, x_clues, y_clues)


def as_arguments(*, f: Any, g: Any, f_smooth: Any, g_smooth: Any, A: Any, B: Any, c: Any, lambda_A: Any) -> Arguments:
    return Arguments(
        ProxTerm(Zero() if f is None else f),
        OracleTerm(g),
        NoSmoothTerm() if f_smooth is None else SmoothTerm(f_smooth, "f_smooth"),
        NoSmoothTerm() if g_smooth is None else SmoothTerm(g_smooth, "g_smooth"),
        as_operator(A, "A"),
        as_rows(B, "B"),
        as_array(c.toarray() if hasattr(c, "toarray") else c, "c"),
        None if lambda_A is None else as_number(lambda_A, "lambda_A"),
    )
