"""The long route, for a signal that modes and white noise do not explain."""

from dataclasses import replace

import numpy as np

from ..budget import Budget
from ..lines.least_squares import Fit
from ..lines.pursuit import plain_law, pursue, restrained
from ..models.exponentials import estimate_sparse
from ..models.gaussian_process import Model
from ..outliers import outliers_of_fit, screen
from .contest import Contest
from .estimate import Estimate

_LIFETIME = 10  # Modes that die sooner are left to the process, which knows how little the samples say about them.


def estimate_general(fit: Fit, budget: Budget, rng: np.random.Generator) -> Estimate:
    """From a robust fit of modes: model what they leave, screen the samples, and blend the models that predict best."""
    samples, outliers = replace(fit.samples, lifetime=_LIFETIME), outliers_of_fit(fit, bursts=False)
    trusted = samples.without(outliers)
    lasting = fit.modes[(fit.modes.rates.real >= trusted.rate_limits[0]).all(axis=1)]
    modes = restrained(pursue(Fit(lasting, trusted), plain_law, budget), budget)
    model, outliers = screen(Model.start(modes, trusted), samples, outliers, budget, rng)
    contest = Contest(model, samples, outliers, budget, rng)
    for _ in range(2 if model.effort.thorough else 0):
        if (judge := contest.better_judge()) is None:
            break
        revised = screen(judge, samples, outliers, budget, rng, wary=True)[1]
        if np.count_nonzero(revised != outliers) <= 0.1 * outliers.sum() + 1e-3 * len(samples) or budget.is_spent():
            break
        contest, outliers = Contest(model, samples, revised, budget, rng), revised
    if contest.modes_suffice():
        return estimate_sparse(Fit(modes, samples), outliers, budget, rng, keep_rank=False)
    return contest.result()
