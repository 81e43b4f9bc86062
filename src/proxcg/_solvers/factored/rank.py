"""What the spectrum of the gradient S shows that descent in the factor cannot see: the rank, and the stiffness."""

import math
import time

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import inner, norm
from ..._linalg.measurements import Times
from ..._linalg.ritz import RitzPairs
from .lagrangian import Lagrangian, Point
from .lifting import Lifting
from .preconditioner import Stiffness

_VANISHING = 0.8  # An S that shrinks by this factor in an iteration tends to zero, and needs no atoms to get there.
_BOOST = 4  # New columns get so many times the conditional-gradient step, since the old ones will make way.
_GROWTH = 1 / 3  # The rank grows by at most this share in one iteration, but by two if it has to.
_IDLE, _ROUNDING = 1e-4, 1e-14  # Columns above this share of the mean weight always stay, and below that one never.
_LEAST_STEPS, _EFFORT = 20, 3  # Lanczos steps: the fewest, and those for each step of descent or unit of resolution.
_STIFF, _STIFF_STEPS = 10, 8  # An eigenvalue so many times the median stands apart, and is found in so many steps.


class RankControl:
    """Searches S - level * I outside the range of the factor. Its negative eigenvalues belong to atoms that beat the
    iterate, and those become new columns. Columns that have withered are dropped.

    Attributes
    ----------
    stiffness : Stiffness
        What the last search saw of the other end of the spectrum.
    """

    def __init__(self, lifting: Lifting, rng: np.random.Generator, deadline: float) -> None:
        self._lifting, self._rng, self._deadline = lifting, rng, deadline
        self._width = self._last_slope = 0.0
        self.stiffness = Stiffness(0.0)

    def adapted(self, lagrangian: Lagrangian, here: Point, steps: int, step_size: float, negligible: float) -> Array:
        """The factor with fewer or more columns, or the same object.

        So many `steps` of descent, the last of this `step_size`, have led to it. Eigenvalues that are `negligible` need
        not be found.
        """
        # The descent has settled the eigenvalues within the range of the factor to about this.
        lifting, unrest = self._lifting, norm(here.gradient) * norm(here.point) / 2
        is_cramped = here.level < -unrest  # A larger total would lower the value, by -level for each share of it.
        factor = lifting.balanced(here.point, max(negligible / -here.level, _ROUNDING) if is_cramped else 1.0)
        body, slack, square = factor[: lifting.size], norm(factor[lifting.size :]) ** 2, inner(factor, factor)
        # Dropping a column must not disturb the gradient by more than that.
        weights, axes = np.linalg.eigh(body.conj().T @ body)
        kept = weights > np.clip(2 * step_size * unrest / square, _ROUNDING, _IDLE) * weights.mean()
        body = body @ axes[:, kept]

        last_slope, self._last_slope = self._last_slope, norm(here.response.slopes)
        ceiling = -math.inf if self._last_slope < _VANISHING * last_slope else -unrest
        resolution = math.sqrt(self._width / max(unrest, negligible)) if unrest else 0.0
        depth = max(_LEAST_STEPS, int(_EFFORT * min(steps, resolution)))
        atoms = self._atoms(here, body / np.sqrt(weights[kept]), ceiling, depth)
        # The slack is an atom too, of value zero, and is lost like any other once it has shrunk to nothing.
        wants_slack = lifting.region.at_most and -here.level < ceiling and slack < _IDLE * square
        if sheds_slack := is_cramped and 0 < slack < _IDLE * square:
            slack = 0.0
        if count := atoms.shape[1] + wants_slack:
            mean = lifting.read(lifting.with_slack(atoms, wants_slack)).values if atoms.size else 0 * here.response.z
            if weight := _BOOST * square * lagrangian.step_towards(mean, here) / count:
                return lifting.with_slack(np.hstack([body, math.sqrt(weight) * atoms]), slack + weight * wants_slack)
        return factor if (kept.all() and not sheds_slack) or not kept.any() else lifting.with_slack(body, slack)

    def _atoms(self, here: Point, basis: Array, ceiling: float, depth: int) -> Array:
        """Orthonormal columns outside the span of `basis`, with Ritz values below `ceiling`."""
        lifting, rank, S = self._lifting, basis.shape[1], self._lifting.S(here.response.slopes)
        most = min(rank + max(2, int(_GROWTH * rank)), lifting.most_rank)

        def deflated(column: Array) -> Array:
            return column - basis @ (basis.T @ column.conj()).conj()

        def apply(column: Array) -> Array:
            return deflated(S(column) - here.level * column)

        while basis.shape[1] < most and time.perf_counter() < self._deadline:
            start = deflated(lifting.random(1, self._rng))
            ritz = RitzPairs(apply, start, min(depth, lifting.size - basis.shape[1]))
            if basis.shape[1] == rank:
                self._note_stiffness(ritz.values, apply, start)
            if not (count := min(int(np.count_nonzero(ritz.values < ceiling)), most - basis.shape[1])):
                break
            basis = np.hstack([basis, ritz.vectors(0, count)])
        return basis[:, rank:]

    def _note_stiffness(self, values: Array, apply: Times, start: Array) -> None:
        median, top = float(values[len(values) // 2]), float(values[-1])
        self._width = max(median, -values[0], 0.0)
        self.stiffness = Stiffness(max(top, self._width))
        if median > 0 and top > _STIFF * self._width:
            ritz = RitzPairs(apply, start, _STIFF_STEPS)
            vector = self._lifting.with_slack(ritz.vectors(len(ritz.values) - 1, len(ritz.values)), 0.0)
            self.stiffness = Stiffness(2 * self._width, vector, top)
