"""The terms of a `Problem`.

- With `prox`, for `f`: Zero, L1, L2, GroupL2, ElasticNet, NuclearNorm, TotalVariation, NonNegative, HalfSpace,
  AffineSet.
- With `lmo`, for `g`: LpBall, KSparse, KNormBall, OrderedWeightBall, ConvexHull, Birkhoff, Polytope, IntegerHull.
- With both: Box, Point, Ball, L1Ball, WeightedL1Ball, GroupBall, Ellipsoid, Simplex, SolidSimplex, Hypersimplex,
  NuclearBall, Spectrahedron, Fantope.
- Built from those: Restricted, SeparableSum, Product.
- With `grad`, for `f_smooth` and `g_smooth`: Linear, LeastSquares, Huber, Logistic, PowerSum, Smooth.

A term's answer does not depend on earlier calls, and it never modifies its arguments. The inner product is Re<a, b>.
"""

from ._affine import AffineSet, HalfSpace
from ._balls import Ball, GroupBall, KSparse, L1Ball, LpBall
from ._blocks import Product, SeparableSum
from ._boxes import Box, NonNegative, Point
from ._capped import Fantope, Hypersimplex
from ._inequalities import Polytope
from ._integer_hull import IntegerHull
from ._norms import L1, L2, ElasticNet, GroupL2, Zero
from ._nuclear import NuclearBall
from ._penalties import NuclearNorm, TotalVariation
from ._polytopes import Birkhoff, ConvexHull, Simplex, SolidSimplex
from ._restricted import Restricted
from ._smooth import Huber, LeastSquares, Linear, Logistic, PowerSum, Smooth
from ._spectrahedron import Spectrahedron
from ._weighted_balls import Ellipsoid, KNormBall, OrderedWeightBall, WeightedL1Ball

__all__ = [
    "L1",
    "L2",
    "AffineSet",
    "Ball",
    "Birkhoff",
    "Box",
    "ConvexHull",
    "ElasticNet",
    "Ellipsoid",
    "Fantope",
    "GroupBall",
    "GroupL2",
    "HalfSpace",
    "Huber",
    "Hypersimplex",
    "IntegerHull",
    "KNormBall",
    "KSparse",
    "L1Ball",
    "LeastSquares",
    "Linear",
    "Logistic",
    "LpBall",
    "NonNegative",
    "NuclearBall",
    "NuclearNorm",
    "OrderedWeightBall",
    "Point",
    "Polytope",
    "PowerSum",
    "Product",
    "Restricted",
    "SeparableSum",
    "Simplex",
    "Smooth",
    "SolidSimplex",
    "Spectrahedron",
    "TotalVariation",
    "WeightedL1Ball",
    "Zero",
]
