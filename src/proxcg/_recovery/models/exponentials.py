"""The short route, for a signal that is a sum of modes and noise."""

import numpy as np

from ..._checks import Array, Mask
from ..budget import Budget
from ..likelihoods import GeneralizedGaussian, Law
from ..lines.least_squares import Fit, refine
from ..lines.pruning import prune, undamp
from ..observations import parts
from ..selection.estimate import Estimate
from ..selection.holdout import hide, relative_error

_ENOUGH_HIDDEN = 60


def estimate_sparse(fit: Fit, outliers: Mask, budget: Budget, rng: np.random.Generator, *, keep_rank: bool) -> Estimate:
    """Polish a robust fit by maximum likelihood on the trusted samples, under the law that their noise follows."""
    observed, trusted = fit.samples.mask, fit.samples.without(outliers)
    fit = Fit(fit.modes, trusted)
    for _ in range(2):
        # A fit with many parameters for its samples would make any noise look sharply peaked.
        crowding = min(3 * fit.modes.free.sum() / len(parts(trusted.values)), 1)
        law = GeneralizedGaussian.fit(fit.residuals, trusted.resolution, lowest=1 + crowding**2)
        fit = refine(fit, law, budget)
    fit = undamp(fit if keep_rank else prune(fit, law, budget), law, budget)
    signal, spare = fit.modes.signal(), max(len(parts(trusted.values)) - fit.modes.free.sum(), 1)
    noise = np.linalg.norm(fit.residuals) * np.sqrt((1 if trusted.real else 2) / spare)
    return Estimate(signal, outliers, fit.modes, float(noise), _validate(fit, law, signal, observed, budget, rng))


def _validate(fit: Fit, law: Law, signal: Array, observed: Mask, budget: Budget, rng: np.random.Generator) -> float:
    """The error of refits on samples hidden from them, over several draws if there are few."""
    squares, count = list[float](), 0
    while count < _ENOUGH_HIDDEN and len(squares) < 12:
        holdout = hide(observed, fit.samples.mask, rng)
        refit = refine(Fit(fit.modes, fit.samples.without(holdout.hidden)), law, budget, tolerance=0.2)
        errors = (refit.modes.signal() - fit.samples.grid)[holdout.hidden]
        squares.append(holdout.mean_square(errors))
        count += len(errors)
    return relative_error(float(np.mean(squares)), signal, fit.samples, holdout.gaps)
