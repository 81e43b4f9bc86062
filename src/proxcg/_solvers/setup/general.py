"""A user's `Problem`, prepared for one run."""

from typing import Any

import numpy as np

from ..._checks import Array, as_array
from ..._linalg.lowrank import LowRank
from ..._linalg.matrix import dense
from ..prepared import PreparedProblem
from .arguments import Arguments
from .blocks import Block, as_blocks
from .checks import check_terms
from .spaces import infer_spaces


class GeneralProblem(PreparedProblem):
    """A problem of which nothing is known but what its terms offer.

    Attributes
    ----------
    blocks : TwoBlocks
    """

    def __init__(self, arguments: Arguments, x0: Any, y0: Any) -> None:
        x0 = None if x0 is None else as_array(x0, "x0")
        y0_array = None if y0 is None else as_array(dense(y0) if hasattr(y0, "toarray") else y0, "y0")
        self.blocks = blocks = as_blocks(arguments, infer_spaces(arguments, x0, y0_array))
        self.f, self.f_smooth, self.A = blocks.x.term, blocks.x.smooth, blocks.x.operator
        self.g, self.g_smooth, self.B = blocks.y.term, blocks.y.smooth, blocks.y.operator
        self.c, self.remark, self._lambda_A = blocks.c, check_terms(blocks), arguments.lambda_A
        if self._lambda_A is not None and self._lambda_A < 0.999 * blocks.x.gain**2:
            raise ValueError(f"lambda_A is {self._lambda_A:g}, but ||A||^2 is at least {blocks.x.gain**2:g}")

        self.x0, self.y0 = self._start("x", x0, blocks.x), self._start("y", y0_array, blocks.y)
        if self.g.offers.spectral and (y0 is None or isinstance(y0, LowRank)):
            self.y0 = self.g.lmo(blocks.y.space.zeros()) if y0 is None else y0
        self._given = None if x0 is None else self.x0, None if y0 is None else self.y0

    def _start(self, name: str, start: Array | None, block: Block[Any]) -> Array:
        if start is None:
            return block.origin
        if block.space.real and np.iscomplexobj(start):
            raise TypeError(f"{name}0 is complex, but {block.term.name} is for real arrays")
        if block.space.real and block.operator.dtype.kind == "c":
            self.remark += f" {name} was kept real, like {name}0."
        return block.space.element(start)

    @property
    def lambda_A(self) -> float:
        return super().lambda_A if self._lambda_A is None else self._lambda_A

    @property
    def default_beta0(self) -> float:
        return self.blocks.penalty

    def least_h0(self, beta0: float) -> float:
        return 1e-6 * beta0 * (self.lambda_A or 1.0)

    def is_given(self, point: Any) -> bool:
        """Whether this is the user's start, which unlike an oracle's answer may lie outside the domain."""
        return any(point is given for given in self._given)

    def objective(self, x: Any, y: Any) -> float:
        f = self.f if self.is_given(x) else self.f.inside
        g = self.g if self.is_given(y) else self.g.inside
        return self.f_smooth(x) + f(x) + self.g_smooth(y) + g(y)
