"""A structural time series model: noise, a wandering level and trend, and the seasons that the record shows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..._checks import Array
from ..markov.completion import Completion
from ..markov.fitted import MarkovFit, Scale, applies
from ..markov.seasons import likely_periods
from ..markov.smoother import Autoregression, Smoother, affordable_order
from ..markov.whittle import Shapes, fit_mixture, periodogram
from ..observations import Observations
from ..protocol import Context, Fitted

_LOWEST_ORDER, _HIGHEST_ORDER = 60, 600  # Of the autoregression that stands for the model.
_SEASONS_REMEMBERED = 8
_MOST_SEASONS = 2
_PRICE = 1.0  # The log-likelihood that a season must gain, over the log of the record's length.
_ROUNDS = 2
_SHORT = 200  # Samples, below which several seasons are tried in full.
_MANY_LINES, _LONG = 10, 2000
_NARROW, _WIDE = 1.5, 1e3  # Largest over smallest sample: below, a logarithm is a straight line, and above, too steep.


@dataclass(frozen=True)
class Structural:
    """If `transformed`, of the logarithm or the square root, for quantities that vary more where they are larger."""

    transformed: bool = False
    is_robust = False

    @property
    def name(self) -> str:
        return "structural, transformed" if self.transformed else "structural"

    def cost(self, data: Observations) -> float:
        return 1000 if applies(data) and (not self.transformed or _power(data.values) != 1) else np.inf

    def fit(self, data: Observations, context: Context) -> Iterator[MarkovFit]:
        if len(data) > _LONG and _is_lines(context.fits):
            return
        scale = Scale.of(data, _power(data.values) if self.transformed else 1)
        completion = Completion.of_excerpt(scale.forward(data).grid, data.mask)
        best = _Candidate.fitted(_Estimator(Shapes(len(completion.mask)), (), data), completion, context.rng)
        while len(best.estimate.seasons) < _MOST_SEASONS and not context.deadline.has_passed():
            richer = max(best.with_a_season(context.rng), key=lambda each: each.merit, default=best)
            if richer.merit <= best.merit:
                break
            best = richer
        yield MarkovFit(best.estimate(best.completion), scale, data, best.estimate, context.rng)


@dataclass(frozen=True)
class _Estimator:
    """The process with these seasons that suits a completed record best."""

    shapes: Shapes
    seasons: tuple[float, ...]
    data: Observations

    @cached_property
    def spectra(self) -> Array:
        return np.vstack([self.shapes.aperiodic(), *map(self.shapes.seasonal, self.seasons)])

    @cached_property
    def expected(self) -> Array:
        return self.shapes.expected(self.spectra)

    @cached_property
    def order(self) -> int:
        order = np.clip(_SEASONS_REMEMBERED * max(self.seasons, default=0), _LOWEST_ORDER, _HIGHEST_ORDER)
        return affordable_order(self.data.mask, int(order))

    def __call__(self, completion: Completion) -> Autoregression:
        weights = fit_mixture(self.expected, completion.moments(periodogram) + 1e-12).weights
        return Autoregression.from_spectrum(weights @ self.spectra, self.order)


@dataclass(frozen=True)
class _Candidate:
    """One choice of seasons. Its `merit` is the exact log-likelihood, less a price for each."""

    estimate: _Estimator
    completion: Completion
    merit: float

    @classmethod
    def fitted(cls, estimate: _Estimator, completion: Completion, rng: np.random.Generator) -> Self:
        for _ in range(_ROUNDS):
            completion = completion.under(process := estimate(completion), rng)
        likelihood = Smoother(process, completion.mask).log_likelihood(completion.filled)
        return cls(estimate, completion, likelihood - _PRICE * len(estimate.seasons) * np.log(len(completion.mask)))

    def with_a_season(self, rng: np.random.Generator) -> Iterator[Self]:
        """The candidates with one more. On a short record the periodogram ranks them poorly, so more are tried."""
        estimate, size = self.estimate, len(self.completion.mask)
        powers = self.completion.moments(periodogram) + 1e-12
        gains = likely_periods(estimate.shapes, estimate.expected, powers, estimate.seasons)
        is_short = size < _SHORT and not estimate.seasons
        for period, gain in list(gains.items())[: None if is_short else 1]:
            if is_short or gain > np.log(size):
                yield self.fitted(replace(estimate, seasons=(*estimate.seasons, period)), self.completion, rng)


def _is_lines(fits: Sequence[Fitted]) -> bool:
    """Whether the best fit so far rests on many sharp lines, as of a tide or a note. Two seasons would not beat it."""
    return len(fits) > 1 and fits[0].modes is not None and int(np.sum(~fits[0].modes.is_trend)) >= _MANY_LINES


def _power(values: Array) -> float:
    """Of the scale on which positive samples may vary evenly."""
    low, high = values.min(), values.max()
    return 1 if low < 0 or high < _NARROW * low else 0 if high < _WIDE * low else 0.5
