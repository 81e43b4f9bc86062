"""A user's `Problem`, prepared for one run."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._checks import Array, as_array
from ..._linalg.lowrank import LowRank, thin_svd
from ..._linalg.matrix import dense
from ..._linalg.operators import Between, Operator
from ..._linalg.spectral import dense_svd
from ..._linalg.units import PLAIN, Unit, Units
from ...functions import NuclearBall, Spectrahedron
from ..prepared import PreparedProblem
from ..space import Space
from ..terms import Guarded, least
from .arguments import Arguments
from .blocks import as_blocks
from .checks import check_terms
from .equilibration import equilibrate, natural_x_unit
from .spaces import infer_spaces

_NEGLIGIBLE = 1e-6  # H_0 as a share of the rest of the first step's curvature.


class GeneralProblem(PreparedProblem):
    """A problem of which nothing is known but what its terms offer.

    What it inherits is in the user's units, in which Algorithm 1 runs and every method reports.

    Attributes
    ----------
    in_units : callable
        From `Units` to the `TwoBlocks` of the problem in those.
    blocks : TwoBlocks
        The problem equilibrated, for the multiplier method and the stopping rule.
    """

    A: Between

    def __init__(self, arguments: Arguments, x0: Any, y0: Any) -> None:
        x = None if x0 is None else as_array(x0, "x0")
        y = None if y0 is None else as_array(dense(y0) if hasattr(y0, "toarray") else y0, "y0")
        spaces = infer_spaces(arguments, x, y)
        x = self._checked_start("x", x, spaces.x, arguments.f, arguments.A)
        y = self._checked_start("y", y, spaces.y, arguments.g, arguments.B)
        self.in_units = partial(as_blocks, arguments, spaces, x0=x, y0=y)
        self._plain = plain = self.in_units(Units())
        self.f, self.f_smooth, self.A = plain.x.term, plain.x.smooth, plain.x.operator
        self.g, self.g_smooth, self.B = plain.y.term, plain.y.smooth, plain.y.operator
        self.c, self._lambda_A = plain.c, arguments.lambda_A
        if self._lambda_A is not None and self._lambda_A < 0.999 * plain.x.gain**2:
            raise ValueError(f"lambda_A is {self._lambda_A:g}, but ||A||^2 is at least {plain.x.gain**2:g}")

        self.blocks = self.in_units(units) if any(units := equilibrate(plain)) else plain
        self.remark = check_terms(self.blocks) + self.remark

        self.x0, self.y0 = plain.x.origin if x is None else x, plain.y.origin if y is None else y
        is_factored = self.g.offers.spectral and len(spaces.y.shape) == 2
        if is_factored and isinstance(y0, LowRank):
            self.y0 = y0
        elif is_factored and y0 is None:
            atom = self.g.lmo(spaces.y.zeros())  # The origin, unless that has had to move, but factored.
            self.y0 = atom if np.array_equal(dense(atom), self.y0) else self.y0
        self._given = None if x0 is None else self.x0, None if y0 is None else self.y0

    def _checked_start(
        self, name: str, start: Array | None, space: Space, term: Guarded, operator: Operator
    ) -> Array | None:
        if start is None:
            return None
        if space.real and np.iscomplexobj(start):
            raise TypeError(f"{name}0 is complex, but {term.name} is for real arrays")
        if space.real and operator.dtype.kind == "c":
            self.remark += f" {name} was kept real, like {name}0."
        return space.element(start)

    @cached_property
    def natural_x_unit(self) -> Unit:
        """How uneven the entries of x still are in `blocks`, where a proximal map has kept them in one unit."""
        x, y = self.blocks.x, self.blocks.y
        if x.term.offers.entrywise_prox and (x.operator.factor is None or y.term.offers.entrywise_prox):
            return PLAIN
        natural = natural_x_unit(self._plain)
        return Unit(self.blocks.units.x.to_solver(natural.factors)) if natural else PLAIN

    @property
    def lambda_A(self) -> float:
        return self.A.base.squared_norm if self._lambda_A is None else self._lambda_A

    @property
    def default_beta0(self) -> float:
        return self._plain.penalty

    def least_h0(self, beta0: float) -> float:
        return _NEGLIGIBLE * beta0 * (self.lambda_A or 1.0)

    def y_array(self, y: Any) -> Array:
        """y as `blocks` hold it, but in the user's units."""
        return self.blocks.y.space.element(y)

    def support(self, point: Array, slack: float) -> Callable[[Array], float]:
        """v -> a lower bound on <v, y> + g(y) in `blocks`. It may fall short by `slack` if `point` is a minimiser."""
        return partial(least, self.blocks.y.term)

    def is_start(self, x: Any, y: Any) -> bool:
        """Whether either is the user's start, which unlike an oracle's answer may lie outside the domain."""
        return x is self._given[0] or y is self._given[1]

    def objective(self, x: Any, y: Any) -> float:
        f = self.f if x is self._given[0] else self.f.inside
        g = self.g if y is self._given[1] else self.g.inside
        return self.f_smooth(x) + f(x) + self.g_smooth(y) + g(y)

    def output(self, y: Any) -> Any:
        if isinstance(self.g.term, NuclearBall | Spectrahedron) and not self.g.offers.spectral:
            return thin_svd(dense_svd(y))  # A subclass with its own oracle has run on arrays.
        return super().output(y)
