"""The stages of a recovery, in order."""

import numpy as np

from .._checks import Array, Mask, Seed, as_generator
from .._linalg.threads import borrowed_threads
from .budget import Budget
from .diagnostics import ambiguity
from .likelihoods import local_spread, spread
from .lines.pursuit import offset, pursue, robust_law
from .models.exponentials import estimate_sparse
from .observations import Observations, median
from .outliers import is_only_noise, outliers_of_fit
from .result import Recovery
from .selection.estimate import Estimate
from .selection.general import estimate_general

_FEWEST_SAMPLES = 4
_FEWEST_FOR_CONTEST = 24
_NO_BETTER_THAN_MEAN = 0.95


def recover_signal(
    values: Array,
    observed: Mask,
    *,
    rank: int | None = None,
    max_time: float | None = None,
    dt: float | tuple[float, ...] = 1.0,
    rng: Seed = None,
) -> Recovery:
    """Recover one signal of one to three dimensions from its `values` where `observed`, with zeros elsewhere.

    Warnings are returned in the result, not issued. Too few samples, or too few for `rank`, raise ValueError.
    """
    _check_enough(observed, rank)
    budget = Budget(max_time)
    samples, unit = _normalised(values, observed)
    with borrowed_threads():
        estimate = _estimate(samples, rank, budget, as_generator(rng))
    signal = unit * estimate.signal
    return Recovery(
        signal=signal,
        filled=np.where(observed & ~estimate.outliers, values, signal),
        outliers=estimate.outliers,
        missing=~observed,
        rank=int(estimate.modes.ranks.sum()),
        noise=unit * estimate.noise,
        validation_error=estimate.validation_error,
        data=np.where(observed, values, np.nan),
        warnings=_doubts(samples, estimate, budget),
        dt=dt,
        _modes=estimate.modes.table(np.broadcast_to(dt, values.ndim), unit),
    )


def _estimate(samples: Observations, rank: int | None, budget: Budget, rng: np.random.Generator) -> Estimate:
    fit = pursue(offset(samples), robust_law, budget, rank=rank)
    outliers = outliers_of_fit(fit, bursts=True)
    if not is_only_noise(fit, outliers):
        if rank is None and len(samples) >= _FEWEST_FOR_CONTEST and not budget.is_spent():
            return estimate_general(fit, budget, rng)
        outliers = outliers_of_fit(fit, bursts=False)
    return estimate_sparse(fit, outliers, budget, rng, keep_rank=rank is not None)


def _check_enough(observed: Mask, rank: int | None) -> None:
    count = int(observed.sum())
    if count < _FEWEST_SAMPLES:
        raise ValueError(f"data has {count} observed sample{'s' * (count != 1)}; at least {_FEWEST_SAMPLES} are needed")
    highest = (count - 1) // (1 + observed.ndim)  # A mode has an amplitude, and a rate along each axis.
    if rank is not None and rank > highest:
        raise ValueError(f"rank is {rank}, but {count} observed samples determine a rank of at most {highest}")


def _normalised(values: Array, observed: Mask) -> tuple[Observations, float]:
    """The samples in a unit that makes the loudest stretch about one, whatever the outliers, and that unit."""
    given = Observations(values, observed)
    loudest = float(local_spread(given.values, given).max()) or float(np.abs(values).max()) or 1.0
    unit = 2.0 ** np.frexp(loudest / 2)[1]  # Dividing by a power of two rounds nothing.
    # A wild value, such as 1e300 for "no reading", is as much an outlier at 1e15 and overflows nothing.
    with np.errstate(over="ignore"):
        grid = np.clip(values.view(float) / unit, -1e15, 1e15).view(values.dtype)
    variation = spread(grid[observed] - median(grid[observed]))
    return Observations(grid, observed, resolution=max(1e-11 * variation, 1e-14)), unit


def _doubts(samples: Observations, estimate: Estimate, budget: Budget) -> tuple[str, ...]:
    doubts = [ambiguity(samples)]
    if estimate.validation_error > _NO_BETTER_THAN_MEAN - 2 / len(samples):  # Few samples give a rough figure.
        found = "no structure" if estimate.modes.is_trend.all() else "almost no structure above the noise"
        doubts.append(
            f"The data show {found} to recover from: on hidden samples the fill is hardly better than the mean "
            f"(validation error {estimate.validation_error:.2f})."
        )
    if samples.without(estimate.outliers).is_outgrown_by(estimate.signal):
        doubts.append(
            "The fill goes far beyond the range of the measurements. That is an extrapolation which no hidden "
            "sample could check, so the validation error may be much too low."
        )
    if budget.was_hit:
        doubts.append("max_time ran out before the fit was finished; more time may give a better result.")
    return tuple(doubt for doubt in doubts if doubt)
