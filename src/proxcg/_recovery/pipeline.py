"""The stages of a recovery, in order."""

import numpy as np

from .._checks import Array, Mask, Seed
from .budget import Budget
from .fitting import Fit, refine
from .noise import GeneralizedGaussian, find_outliers, spread
from .pursuit import pursue, prune, undamp
from .result import Recovery
from .samples import Samples


def recover_signal(
    values: Array,
    observed: Mask,
    *,
    rank: int | None = None,
    max_time: float | None = None,
    dt: float | tuple[float, ...] = 1.0,
    rng: Seed = None,
) -> Recovery:
    """Recover one signal of one to three dimensions from `values` where `observed`."""
    budget = Budget(max_time)
    unit = float(np.abs(values).max()) or 1.0
    samples = Samples(values / unit, observed)
    fit = pursue(samples, budget, rank=rank)
    outliers = samples.scatter(find_outliers(fit.residuals, max(spread(fit.residuals), samples.resolution)))
    fit = Fit(fit.modes, samples.without(outliers))
    for _ in range(2):
        law = GeneralizedGaussian.fit(fit.residuals, samples.resolution)
        fit = refine(fit, law)
    fit = undamp(fit if rank else prune(fit, law, budget), law)
    signal = unit * fit.modes.signal()
    noise = unit * float(np.sqrt(np.mean(np.abs(fit.residuals) ** 2)))
    return Recovery(
        signal=signal,
        filled=np.where(observed & ~outliers, values, signal),
        outliers=outliers,
        missing=~observed,
        rank=int(fit.modes.ranks.sum()),
        noise=noise,
        validation_error=noise / (unit * float(np.std(fit.samples.values)) or 1.0),
        data=np.where(observed, values, np.nan),
        dt=dt,
        _modes=fit.modes.table(np.broadcast_to(dt, values.ndim), unit),
    )
