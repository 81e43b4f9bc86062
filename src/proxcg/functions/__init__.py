"""Terms of a problem: proximal maps, linear oracles and smooth functions."""

from ._balls import Ball, GroupBall, KSparse, L1Ball, LpBall
from ._boxes import Box, NonNegative, Point
from ._norms import L1, L2, ElasticNet, GroupL2, Zero
from ._restricted import Restricted

__all__ = [
    "L1",
    "L2",
    "Ball",
    "Box",
    "ElasticNet",
    "GroupBall",
    "GroupL2",
    "KSparse",
    "L1Ball",
    "LpBall",
    "NonNegative",
    "Point",
    "Restricted",
    "Zero",
]
