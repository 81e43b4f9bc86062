"""A problem whose constraint only names a copy x of y. For a large y that copy would be the one dense array."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..._linalg.lowrank import zeros
from ..._linalg.operators import MatrixOperator, Scaling
from ...functions import Point
from ..result import Result
from ..setup.arguments import Arguments
from ..state import State, View
from ..terms import ProxTerm

LAZY = 2000**2  # From this many entries on, x and the multiplier are reported in factors too.


class Copy:
    """x = ratio * y, with the multiplier zero."""

    def __init__(self, ratio: complex) -> None:
        self._ratio = ratio

    @staticmethod
    def of(arguments: Arguments) -> "Copy | None":
        """The copy, if x costs nothing and numbers tie it to y."""
        A, B = arguments.A, arguments.B
        is_free = arguments.f.offers.is_zero and arguments.f_smooth.term is None and not arguments.c.any()
        if not (is_free and isinstance(A, Scaling) and isinstance(B, Scaling) and A.factor):
            return None
        return Copy(-B.factor / A.factor) if A.dtype.kind == B.dtype.kind == arguments.c.dtype.kind == "f" else None

    @staticmethod
    def dropped(arguments: Arguments, shape: tuple[int, ...]) -> Arguments:
        """The problem with the constraint 0 = 0."""
        B = MatrixOperator(sparse.csr_array((1, math.prod(shape))))
        return replace(arguments, f=ProxTerm(Point(0.0)), A=Scaling(1.0), B=B, c=np.zeros(()), lambda_A=None)

    def x(self, y: Any) -> Any:
        return self._ratio * (y if math.prod(y.shape) >= LAZY else y.toarray())

    def multiplier(self, y: Any) -> Any:
        return zeros(y.shape, y.dtype) if math.prod(y.shape) >= LAZY else np.zeros(y.shape, y.dtype)

    def restored(self, result: Result) -> Result:
        return replace(result, x=self.x(result.y), multiplier=self.multiplier(result.y))


class StateWithCopy(View):
    def __init__(self, state: State, copy: Copy) -> None:
        super().__init__(state)
        self._copy = copy

    @cached_property
    def x(self) -> Any:
        return self._copy.x(self.y)

    @cached_property
    def multiplier(self) -> Any:
        return self._copy.multiplier(self.y)
