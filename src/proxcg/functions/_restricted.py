"""A term restricted to a box or a ball, where the two proximal maps compose exactly."""

import math
from collections.abc import Callable

import numpy as np

from .._checks import Array
from .._linalg.matrix import inner
from ._balls import Ball, project_onto_ball
from ._base import ROUNDING, Step, Term, capabilities, common_shape, is_builtin
from ._boxes import Box, escaping, furthest
from ._norms import L1, Shrinkage
from ._protocols import Capabilities, Conjugate, Scales


class Restricted(Term):
    """`term` on `region`, and infinity outside it.

    Has `prox`, and also `lmo` if the region is bounded. The proximal map is the term's followed by the
    projection onto the region. That is exact for these pairs, and any other is refused:

    - `L1`, `ElasticNet` or `Zero` on a `Box`, where each entry is a real problem of its own;
    - those, `L2`, `GroupL2`, `NuclearNorm` or `TotalVariation` on a `Ball` with the same centre, where the
      projection only rescales. The centres may differ at entries to which `L1` gives no weight.

    Parameters
    ----------
    term : L1, ElasticNet, Zero, L2, GroupL2, NuclearNorm or TotalVariation
    region : Box, NonNegative or Ball
    """

    def __init__(self, term: Shrinkage, region: Box | Ball) -> None:
        if not isinstance(region, Box | Ball):
            raise TypeError(f"region must be a Box or a Ball, not {type(region).__name__}")
        self.shape = common_shape(term=getattr(term, "shape", None), region=region.shape)
        if reason := _why_inexact(term, region):
            raise ValueError(
                f"term {type(term).__name__} on region {type(region).__name__} has no exact prox here: "
                f"{reason}. Make the region the problem's g instead, tied to x by the constraint"
            )
        self.term, self.region = term, region

    def __call__(self, x: Array) -> float:
        """The value at `x`."""
        return self.region(x) or self.term(x)

    def prox(self, x: Array, step: Step) -> Array:
        """The minimiser over z in the region of term(z) + ||z - x||^2 / (2 * step)."""
        term, region = self.term, self.region
        if isinstance(region, Box):
            return region.prox(term.prox(np.real(x), step), step)
        if not (is_builtin(term) and is_builtin(region)):
            return region.prox(term.prox(x, step), step)
        offset, curvature = term._prox_offset(x - region.center, step), term._curvature
        # The term's quadratic part adds to the metric in which the projection is taken.
        offset = project_onto_ball(offset, step / (1 + curvature * step) if curvature else step, region.radius)
        offset += region.center
        return offset

    @property
    def lmo(self) -> Callable[[Array], Array]:
        """``lmo(v)``: a point y of the region that minimises Re<v, y> + term(y)."""
        if not hasattr(self.region, "lmo"):
            raise AttributeError("a term restricted to a Box with an infinite bound has no lmo")
        if not (is_builtin(self.term) and is_builtin(self.region)):
            raise AttributeError("the lmo of a restricted term cannot follow a subclass's own oracles")
        return lambda v: self._maximiser(-np.asarray(v))

    def _capabilities(self) -> Capabilities:
        term, region = capabilities(self.term), capabilities(self.region)
        if not (term.builtin and region.builtin):
            return Capabilities()
        return Capabilities(
            builtin=True,
            entrywise_prox=term.entrywise_prox,
            scales=Scales(region.scales.widths, term.scales.slopes, term.scales.center),
            conjugate=Conjugate(self._conjugate, self._conjugate_scale),
        )

    def _maximiser(self, v: Array) -> Array:
        """A maximiser of <v, x> - term(x) over the region, if there is one."""
        term, region = self.term, self.region
        pull = term._excess(v.real if isinstance(region, Box) else v)
        if curvature := term._curvature:
            return region.prox(pull / curvature, 1.0)
        return furthest(region, pull, term.center.real) if isinstance(region, Box) else region.lmo(-pull)

    def _conjugate(self, v: Array) -> float:
        if self._conjugate_scale(v) < 1 - ROUNDING:
            return math.inf
        x = self._maximiser(v)
        return inner(v, x) - self.term(x)

    def _conjugate_scale(self, v: Array) -> float:
        if isinstance(self.region, Ball) or hasattr(self.region, "lmo"):
            return 1.0
        return self.term._conjugate_scale(escaping(self.region, v))


def _why_inexact(term: object, region: Box | Ball) -> str | None:
    if isinstance(region, Box):
        if not isinstance(term, L1):
            return "a box needs L1, ElasticNet or Zero, which treat each entry on its own"
        return "a box is real, but the term's center is complex" if term.center.imag.any() else None
    if not isinstance(term, Shrinkage):
        return "a ball needs L1, ElasticNet, Zero, L2, GroupL2, NuclearNorm or TotalVariation"
    matters = term.weights > 0 if isinstance(term, L1) and not term._curvature else True
    return "their centers differ" if np.any(matters & (term.center != region.center)) else None
