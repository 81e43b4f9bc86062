"""Tell faulty samples from good ones, and a residual that is only noise from one that is more."""

import numpy as np
from scipy import fft, ndimage, special

from .._checks import Array, Mask
from .budget import Budget
from .likelihoods import find_outliers, local_spread, spread
from .lines.least_squares import Fit
from .models.gaussian_process import Model
from .observations import Observations, median, parts

_WIDE = 201  # Neighbours that give a steady noise level.
_LONGEST_BURST = 18  # Of faults in a row. A longer run is taken for an event.


def outliers_of_fit(fit: Fit, *, bursts: bool) -> Mask:
    """On the grid, the samples far from the modes. With `bursts`, a loud stretch is taken for a run of faults."""
    residuals, samples = fit.residuals, fit.samples
    scale = np.maximum(local_spread(residuals, samples, _WIDE) / 1.2, spread(residuals))
    if not bursts:
        scale = np.maximum(scale, local_spread(residuals, samples) / 1.2)
    # A robust fit to few samples passes almost through many of them, and so understates the noise.
    count, unknowns = len(parts(residuals)), fit.modes.free.sum()
    scale = np.maximum(scale * (count + 5) / max(count - 2 * unknowns, count / 10), _floor(samples))
    return samples.scatter(find_outliers(residuals, scale) if bursts else _spikes(residuals, scale, samples))


def is_only_noise(fit: Fit, outliers: Mask) -> bool:
    """Whether the modes leave nothing but white noise and stray faults."""
    samples, residuals = fit.samples, fit.residuals
    flagged, level = outliers[samples.mask], max(spread(residuals), samples.resolution)
    # An unbroken run of faults from the first sample on is more likely a fast decay, and a loud stretch an event.
    run, loudness = int(np.argmin(flagged)), local_spread(residuals, samples)
    if (run > 1 and flagged.mean() ** run < 1e-3) or loudness[15:-15].max(initial=0) > 8 * level:
        return False
    if _edges(flagged, residuals, samples).sum() > 1 or _too_many(flagged).any():
        return False
    fitted = fit.modes.free.sum() / len(parts(residuals))
    return level <= samples.resolution or _is_white(samples.scatter(residuals), samples.mask & ~outliers, fitted)


def screen(
    model: Model, samples: Observations, outliers: Mask, budget: Budget, rng: np.random.Generator, *, wary: bool = False
) -> tuple[Model, Mask]:
    """Revise the `outliers` by each sample's distance from its prediction by all others, as the model learns.

    A fault spoils its neighbours' predictions, and a good sample may have looked bad to a poorer model. So only
    the worst of a neighbourhood is newly rejected, any sample may come back, and the judgement is repeated.
    To a model with local variances a fault that it learnt from is just a loud moment: if `wary`, doubtful
    samples are left out too until the next judgement.
    """
    left_out = outliers
    for _ in range(model.effort.screenings):
        trusted = samples.without(left_out)
        model = model.learn(trusted, budget, rng)
        if budget.is_spent():
            break
        predictions, variances = model.errors(trusted, rng)
        errors, deviations = samples.values - predictions[samples.mask], np.sqrt(variances[samples.mask])
        standard = errors / deviations
        louder = np.maximum(local_spread(standard, samples) / 1.2, local_spread(standard, samples, _WIDE))
        scale = np.maximum(deviations * np.maximum(louder, 0.3), _floor(samples))
        fresh = np.where(left_out[samples.mask], 0, np.abs(standard))
        eligible = left_out[samples.mask] | (fresh == ndimage.maximum_filter1d(fresh, 5))
        outliers = samples.scatter(_spikes(errors, scale, samples) & eligible)
        previous, left_out = left_out, outliers | samples.scatter(wary & eligible & (np.abs(errors) > 2.5 * scale))
        if np.count_nonzero(previous != left_out) <= 0.03 * previous.sum() + 2e-4 * len(samples):
            break
    return model, outliers


def _spikes(errors: Array, scale: Array, samples: Observations) -> Mask:
    """The outliers, without those that a model's error may explain: at the start of a decay, and at jumps."""
    if samples.is_decay:
        # Faster decays than any model has seen may live here, so only an error as large as the signal is a fault.
        size = np.median(np.abs(samples.values[:8] - median(samples.values)))
        scale = np.maximum(scale, 0.15 * size * 0.7 ** np.minimum(np.arange(len(samples)), 500))
    flagged = find_outliers(errors, scale)
    if samples.is_decay:
        # Likewise a first few that are all off the same way, if faults are too rare to do that.
        run = errors[: np.argmin(flagged)]
        if len(run) > 1 and flagged.mean() ** len(run) < 0.01 and abs(run.sum()) > 0.7 * np.abs(run).sum():
            flagged[: len(run)] = False
    return flagged & ~_edges(flagged, errors, samples) & ~_too_many(flagged)


def _too_many(flagged: Mask) -> Mask:
    """The flagged samples in runs too long to be faults, or all of them if they are nearly half of the record."""
    runs = np.cumsum(~flagged)
    long = flagged & (np.bincount(runs, flagged)[runs] > np.clip(len(flagged) // 6, 2, _LONGEST_BURST))
    return flagged if flagged.mean() > 0.42 else long


def _edges(flagged: Mask, errors: Array, samples: Observations) -> Mask:
    """The flagged samples that good ones lead up to in small steps: a jump in the signal is off on one side only."""
    steps = np.abs(np.diff(samples.values))
    usual = max(float(np.median(steps)), _floor(samples))
    stretches = np.append(0, np.cumsum(steps > 4 * usual))
    anchored = np.bincount(stretches, ~flagged) > 0
    return flagged & anchored[stretches] & (np.abs(errors) > 10 * usual)


def _floor(samples: Observations) -> float:
    """The least noise to assume: that of rounding, also to the steps of a coarse instrument."""
    steps = np.diff(np.unique(samples.values.real[:10_000]))
    coarse = 2 <= len(steps) < len(samples) / 4 and np.median(steps) < 1.01 * steps.min()
    return max(10 * samples.resolution, float(steps.min()) / 3 if coarse else 0)


def _is_white(residuals: Array, mask: Mask, fitted: float) -> bool:
    """Box and Pierce's test on the samples in `mask`, over ever more lags.

    A fit that uses up this share of the samples' freedom leaves a little correlation of its own.
    """
    limit = 2.5 * np.sqrt(np.mean(np.abs(residuals[mask]) ** 2)) + 1e-300
    tamed = mask * residuals / np.maximum(np.abs(residuals), limit)
    reach = np.minimum(np.array(mask.shape) // 4, 1024)
    padded = [fft.next_fast_len(int(size)) for size in mask.shape + reach]
    lags = [np.arange(-most if axis else 0, most + 1) for axis, most in enumerate(reach)]
    products, pairs = (fft.ifftn(np.abs(fft.fftn(grid, padded)) ** 2)[np.ix_(*lags)] for grid in (tamed, mask))
    variance = np.mean(np.abs(tamed[mask]) ** 2) + 1e-100
    terms = np.abs(products) ** 2 / (np.maximum(pairs.real, 1) * variance**2)
    offsets = np.array(np.meshgrid(*lags, indexing="ij"))
    # Of a lag and its opposite, keep the one whose first non-zero entry is positive.
    forward = (np.tensordot(4096.0 ** -np.arange(mask.ndim), offsets, 1) > 0) & (pairs.real > 0.5)
    chance = np.clip(1 / mask.sum() ** 2, 1e-6, 0.01)  # A correlation that this misses is too weak to predict much.
    half = 1 if np.iscomplexobj(residuals) else 0.5
    for most in (1, 4, 16, 64, 256, 1024):
        near = terms[forward & (np.abs(offsets).max(axis=0) <= most)]
        if len(near) and special.gammaincc(half * len(near), half * near.sum() / (1.05 + fitted)) < chance:
            return False
    return True
