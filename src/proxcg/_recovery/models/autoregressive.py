"""An autoregression of high order whose taps are all estimated."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft

from ..markov.completion import Completion
from ..markov.fitted import MarkovFit, Scale, applies
from ..markov.regression import PRIOR_LAGS, lagged_products
from ..markov.smoother import Autoregression, affordable_order
from ..observations import Observations
from ..protocol import Context

_HIGHEST_ORDER = 128
_SAMPLES_A_TAP = 10
_ROUNDS = 4


@dataclass(frozen=True)
class Autoregressive:
    """Each sample is a weighted sum of many before it, plus noise. It suits smooth and resonant signals."""

    around_modes: bool = False
    is_robust = False

    @property
    def name(self) -> str:
        return "exponentials + autoregression" if self.around_modes else "autoregression"

    def cost(self, data: Observations) -> float:
        return 300 if applies(data) else np.inf

    def fit(self, data: Observations, context: Context) -> Iterator[MarkovFit]:
        modes = context.modes if self.around_modes else None
        if self.around_modes and (modes is None or modes.is_trend.all()):
            return
        scale = Scale.of(data, around=0.0 if modes is None else modes.signal())
        start = Completion.of_excerpt(scale.forward(data).grid, data.mask)
        order = affordable_order(data.mask, int(np.clip(len(start.mask) // _SAMPLES_A_TAP, 1, _HIGHEST_ORDER)))
        estimate = partial(_least_squares, order=order)
        yield MarkovFit(estimate(start), scale, data, estimate, context.rng, modes).refit(data, _ROUNDS)


def _least_squares(completion: Completion, order: int) -> Autoregression:
    """The taps that predict best forwards and backwards, shrunk towards zero, and then made stable."""
    gram = completion.moments(partial(lagged_products, order=order))
    gram = (gram + gram[::-1, ::-1]) / 2
    ridge, count = np.diag(np.minimum(np.arange(order), PRIOR_LAGS) ** 2 + 1e-3), len(completion.mask) - 2 * order
    variance = floor = 1e-12 * (gram[0, 0] / count + 1)
    for _ in range(3):  # The prior weighs as much as the noise, which is known only from the fit.
        taps = np.append(1, -np.linalg.solve(gram[1:, 1:] + variance * ridge, gram[1:, 0]))
        variance = max(taps @ gram @ taps / count, floor)
    gains = np.abs(fft.rfft(taps, 1 << 13)) ** 2
    return Autoregression.from_spectrum(variance / (gains + 1e-12), order)
