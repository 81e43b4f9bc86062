"""The terms of a `Problem`.

- With `prox`, for `f`: Zero, L1, L2, GroupL2, ElasticNet, NonNegative.
- With `lmo`, for `g`: LpBall, KSparse, ConvexHull, Birkhoff, Polytope.
- With both: Box, Point, Ball, L1Ball, GroupBall, Simplex, NuclearBall, Spectrahedron.
- Built from those: Restricted, SeparableSum, Product.
- With `grad`, for `f_smooth` and `g_smooth`: Linear, LeastSquares, Huber, Logistic, PowerSum, Smooth.

A term keeps no state between calls and never modifies its arguments. The inner product is Re<a, b>.
"""

from ._balls import Ball, GroupBall, KSparse, L1Ball, LpBall
from ._blocks import Product, SeparableSum
from ._boxes import Box, NonNegative, Point
from ._inequalities import Polytope
from ._norms import L1, L2, ElasticNet, GroupL2, Zero
from ._nuclear import NuclearBall
from ._polytopes import Birkhoff, ConvexHull, Simplex
from ._restricted import Restricted
from ._smooth import Huber, LeastSquares, Linear, Logistic, PowerSum, Smooth
from ._spectrahedron import Spectrahedron

__all__ = [
    "L1",
    "L2",
    "Ball",
    "Birkhoff",
    "Box",
    "ConvexHull",
    "ElasticNet",
    "GroupBall",
    "GroupL2",
    "Huber",
    "KSparse",
    "L1Ball",
    "LeastSquares",
    "Linear",
    "Logistic",
    "LpBall",
    "NonNegative",
    "NuclearBall",
    "Point",
    "Polytope",
    "PowerSum",
    "Product",
    "Restricted",
    "SeparableSum",
    "Simplex",
    "Smooth",
    "Spectrahedron",
    "Zero",
]
