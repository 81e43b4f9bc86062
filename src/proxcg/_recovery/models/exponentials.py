"""A sum of damped exponentials in white noise: the paper's signals of low Hankel rank."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._checks import Array
from ..._complex import parts
from ..deadline import Deadline
from ..likelihoods import GeneralizedGaussian, Law
from ..lines.least_squares import Fit, linearise, refine
from ..lines.modes import Modes
from ..lines.pruning import prune, undamp
from ..lines.pursuit import lasting_modes, offset, plain_law, pursue, robust_law
from ..observations import Observations
from ..protocol import Context, Prediction
from ..whiteness import is_white

_DRAWS = 8  # Of the parameters, for the variance that their errors add.
_NUDGE = 1e-4  # The share of such a draw that is taken, so that the signal responds linearly.


@dataclass(frozen=True)
class Exponentials:
    """As many modes as stand out from the noise, or as make up `rank`."""

    rank: int | None = None
    name = "exponentials"
    is_robust = True

    def cost(self, data: Observations) -> float:
        return 5000

    def fit(self, data: Observations, context: Context) -> Iterator["_Fitted"]:
        fit = pursue(offset(data), robust_law, context.deadline, rank=self.rank)
        fitted = _Fitted(fit, robust_law(fit), self.rank is not None, context.deadline)
        yield fitted.refit(data) if context.is_screened else fitted


@dataclass(frozen=True)
class _Fitted:
    fit: Fit
    law: Law
    keeps_rank: bool
    deadline: Deadline
    is_screened: bool = False

    @cached_property
    def signal(self) -> Array:
        return self.modes.signal()

    @property
    def noise(self) -> float:
        residuals = parts(self.fit.residuals)
        spare = max(len(residuals) - self.modes.free.sum(), 1)
        return float(np.linalg.norm(residuals) * np.sqrt((1 if self.modes.real else 2) / spare))

    @property
    def modes(self) -> Modes:
        return self.fit.modes

    def leave_one_out(self, data: Observations) -> Prediction:
        """No one sample has much hold on the modes, so the fit itself stands for those without each."""
        return Prediction(self.signal, self._variance)

    def refit(self, data: Observations) -> "_Fitted":
        """Maximum likelihood under the law that the noise follows, now that the outliers are out."""
        fit, deadline = Fit(self.modes, replace(data, lifetime=self.fit.samples.lifetime)), self.deadline
        fit = refine(fit, _law_of(fit), deadline, steps=3)
        if not self.keeps_rank and not self.is_screened:  # The robust law also played down the signal's own peaks.
            fit = pursue(fit, plain_law, deadline) if _leaves_noise(fit) else lasting_modes(fit, deadline)
        law = _law_of(fit)
        if _leaves_noise(fit):  # Only then do the tests of significance hold.
            fit = refine(fit, law, deadline)
            fit = undamp(fit if self.keeps_rank else prune(fit, law, deadline), law, deadline)
        return replace(self, fit=fit, law=law, is_screened=True)

    @cached_property
    def _variance(self) -> Array:
        """Of the noise, and of the signal under the errors of the parameters."""
        squares = np.zeros(self.modes.shape)
        if len(self.modes):
            model = linearise(self.fit, self.law)
            for step in model.draws(_DRAWS, np.random.default_rng(0)):
                squares += np.abs(model.moved(_NUDGE * step, self.fit.samples.rate_limits).signal() - self.signal) ** 2
        return self.noise**2 + squares / (_DRAWS * _NUDGE**2)


def _leaves_noise(fit: Fit) -> bool:
    return is_white(fit.samples.scatter(fit.residuals), fit.samples.mask, fit.crowding)


def _law_of(fit: Fit) -> GeneralizedGaussian:
    """A fit with many parameters for its samples makes any noise look sharply peaked, so it must assume Gauss's law."""
    return GeneralizedGaussian.fit(fit.residuals, fit.samples.resolution, lowest=1 + min(3 * fit.crowding, 1) ** 2)
