"""The set of the measurements of a matrix set. To the set-up and the stopping rule, it is a set of short vectors."""

import math
import time
from dataclasses import replace

import numpy as np

from ..._checks import Array
from ..._linalg.matrix import inner, norm
from ..._linalg.measurements import Combination, Measurement
from ..._linalg.ritz import lowest_eigenvalue_brackets
from ...functions._base import Term
from ...functions._protocols import Capabilities, SpectralSet
from .lifting import Lifting

_SHARE = 0.2  # A bound may be off by this share of the gap that it shows, since more steps could not close that.
_SEED = 1992  # Not that of the run: the start has to be independent of the iterate.
_GRACE = 200  # Lanczos steps that a bound may take after the time is up. Far fewer would show nothing.
_STEPS_PER_ROW = 5  # In exact arithmetic one Lanczos step for each row would exhaust the space.


class Image(Term):
    """Its oracle is rough, which is enough to find sizes. Proofs come from `Support`."""

    def __init__(self, region: SpectralSet, readings: Measurement, *, keep_real: bool) -> None:
        self._region, self._readings, self._keep_real, self.shape = region, readings, keep_real, readings.output_shape

    def __call__(self, x: Array) -> float:
        """Zero: the solver meets no other points than measurements of the set."""
        return 0.0

    def lmo(self, v: Array) -> Array:
        dtype = np.result_type(v, self._readings.dtype)
        kind = np.dtype(float if self._keep_real else dtype)
        direction = Combination(self._readings, v, kind, hermitian=self._region.hermitian)
        return self._readings(self._region.oracle(np.random.default_rng(0), False).lmo(direction)).astype(dtype)

    def _capabilities(self) -> Capabilities:
        return replace(super()._capabilities(), is_set=True, spectral=self._region)


class Support:
    """v -> a lower bound on <v, z> over the image, for a v that `point` nearly minimises.

    The bound is within about `slack` of the least value, unless that is far below <v, point> or the time is up.
    """

    def __init__(self, lifting: Lifting, point: Array, slack: float, deadline: float) -> None:
        self._lifting, self._point, self._slack, self._deadline = lifting, point, slack, deadline
        self._last: tuple[Array, float] | None = None

    def __call__(self, v: Array) -> float:
        if self._last is not None:
            # The rows have about norm one, so no measurement is much larger than the total.
            change = 10 * self._lifting.region.total * norm(v - self._last[0], 1)
            if change <= _SHARE * self._slack:
                return self._last[1] - change
        self._last = v, self._least(v)
        return self._last[1]

    def _least(self, v: Array) -> float:
        if not v.any():
            return 0.0
        lifting, value = self._lifting, inner(v, self._point)
        ceiling = 0.0 if lifting.region.at_most else math.inf
        start = lifting.random(1, np.random.default_rng(_SEED))
        for steps, lower, upper in lowest_eigenvalue_brackets(lifting.S(v), start):
            lower, upper = min(lower, ceiling), min(upper, ceiling)
            if upper - lower <= max(self._slack, _SHARE * (value - upper)):
                break
            if steps > _GRACE and (steps > _STEPS_PER_ROW * lifting.size or time.perf_counter() > self._deadline):
                break
        return float(lower)
