"""A problem that depends on a large matrix y only through a list of measurements."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..._checks import Array, as_array
from ..._linalg.lowrank import LowRank, checked_copy, thin_svd
from ..._linalg.matrix import Matrix, dense
from ..._linalg.measurements import Combination, Measurement, Stack
from ..._linalg.operators import Between, MatrixOperator, Operator
from ..._linalg.rows import InnerProduct, as_measurement, is_measurement
from ..._linalg.spectral import dense_svd
from ...functions import Linear
from ...functions._base import Term
from ..setup.arguments import Arguments
from ..setup.general import GeneralProblem
from ..terms import OracleTerm, SmoothTerm
from .image import Image, Support
from .lifting import Lifting

_SMALL = 150**2  # Up to this many entries, steps on arrays are about as quick, and surer where the rank is high.


def factored_shape(arguments: Arguments, x0: Any, y0: Any) -> tuple[int, int] | None:
    """The shape of y, if that is a large matrix in a matrix set and g_smooth can be had from measurements of it."""
    region, smooth = arguments.g.offers.spectral, arguments.g_smooth.offers
    loss = smooth.residuals and smooth.residuals.operator
    if not (region and (is_measurement(loss) if loss else smooth.slope is not None or arguments.g_smooth.term is None)):
        return None
    x0, y0 = _with_shape(x0, "x0"), _with_shape(y0, "y0")
    if not (shapes := arguments.shapes(x0, y0)) or len(shape := shapes[1]) != 2:
        return None
    # A matrix-free measurement of an array takes a product for each column, so it is worth avoiding at any size.
    is_large = math.prod(shape) > _SMALL or any(isinstance(each, Measurement) for each in (arguments.B, loss))
    return (shape[0], shape[1]) if is_large and not (region.hermitian and shape[0] != shape[1]) else None


class FactoredProblem(GeneralProblem):
    """Its `blocks` have in place of y the vector z of its measurements: the rows of B and then those of g_smooth,
    each scaled to norm one. Units, criteria and bounds are those of that small problem.

    What it inherits from `PreparedProblem` takes y as a `LowRank`, and gives gradients as lazy matrices.
    """

    def __init__(self, arguments: Arguments, shape: tuple[int, int], x0: Any, y0: Any, deadline: float) -> None:
        region, start = arguments.g.offers.spectral, None if y0 is None else _as_low_rank(y0)
        assert region is not None
        B = as_measurement(arguments.B, shape)
        self._readings, reduced = _reduced(arguments, B)
        keep_real = start is not None and start.dtype.kind != "c" and B.dtype.kind == "c"
        image = OracleTerm(Image(region, self._readings, keep_real=keep_real))
        z0 = None if start is None else self._readings(start).astype(np.result_type(start.dtype, B.dtype))
        super().__init__(replace(reduced, g=image), x0, z0)

        self.lifting = Lifting(region, self._readings, real=keep_real or self.blocks.y.space.real)
        self.deadline, self.start = deadline, start
        self.remark += " y was kept real, like y0." * keep_real
        self.g = arguments.g.on_space(real=self.lifting.dtype.kind == "f")
        self.B = _OfReadings(B, self._plain.y.operator, self)
        if isinstance(self.g_smooth, SmoothTerm):
            self.g_smooth = SmoothTerm(_SmoothOfReadings(self.g_smooth, self), "g_smooth")
        self.y0 = self.g.lmo(self.spread(self.blocks.y.space.zeros())) if start is None else start
        self._given = self._given[0], start

    def y_array(self, y: LowRank) -> Array:
        return self.blocks.y.space.element(self._readings(y))

    def spread(self, slopes: Array) -> Matrix:
        """The gradient in y of <slopes, z>, as far as the set can see it."""
        return Combination(self._readings, slopes, self.lifting.dtype, hermitian=self.lifting.region.hermitian)

    def support(self, point: Array, slack: float) -> Callable[[Array], float]:
        return Support(self.lifting, point, slack, self.deadline)


def _reduced(arguments: Arguments, B: Measurement) -> tuple[Measurement, Arguments]:
    """The map from y to z, and the arguments with B and g_smooth acting on z."""
    shape, offers = B.matrix_shape, arguments.g_smooth.offers
    if offers.residuals:
        rest = as_measurement(offers.residuals.operator, shape)
    else:  # For want of a cost, the trace shows the size of y where all the rows of B vanish.
        rest = InnerProduct(sparse.eye_array(*shape) if offers.slope is None else _as_cost(offers.slope, shape))
    norms = np.concatenate([B.norms, rest.norms])
    rows, unscale = B.output_shape[0], sparse.diags_array(norms, format="csr")
    smooth = arguments.g_smooth
    if offers.residuals:
        smooth = SmoothTerm(offers.residuals.with_operator(MatrixOperator(unscale[rows:])), "g_smooth")
    elif offers.slope is not None:
        smooth = SmoothTerm(Linear(unscale[rows:].toarray()[0]), "g_smooth")
    readings = Stack([B, rest], 1 / np.where(norms > 0, norms, 1.0))
    return readings, replace(arguments, B=MatrixOperator(unscale[:rows]), g_smooth=smooth)


def _as_cost(slope: Any, shape: tuple[int, int]) -> Any:
    """A number stands for a matrix of rank one."""
    return slope if slope.shape else LowRank(np.full((shape[0], 1), slope), [1.0], np.ones((1, shape[1])))


def _with_shape(start: Any, name: str) -> Any:
    return start if start is None or hasattr(start, "toarray") else as_array(start, name)


def _as_low_rank(y0: Any) -> LowRank:
    if isinstance(y0, LowRank):
        return checked_copy(y0, "y0")
    return thin_svd(dense_svd(as_array(dense(y0), "y0")))


class _OfReadings(Operator):
    """B, by way of z: a `LowRank` carries that through sums, so a step reads only its new atom."""

    def __init__(self, B: Measurement, operator: Between, problem: FactoredProblem) -> None:
        self._B, self._operator, self._problem = B, operator, problem

    def __call__(self, element: LowRank) -> Array:
        return self._operator(self._problem.y_array(element))

    def adjoint(self, element: Array) -> Matrix:
        return self._problem.spread(self._operator.adjoint(element))

    @property
    def squared_norm(self) -> float:
        return self._B.squared_norm


class _SmoothOfReadings(Term):
    """A smooth term of z, as one of y."""

    constant = None

    def __init__(self, smooth: SmoothTerm, problem: FactoredProblem) -> None:
        self._smooth, self._problem, self.exponent = smooth, problem, smooth.exponent

    def __call__(self, x: Any) -> float:
        return self._smooth(self._problem.y_array(x))

    def grad(self, x: LowRank) -> Matrix:
        return self._problem.spread(self._smooth.grad(self._problem.y_array(x)))
