"""Find the modes of a signal: add the strongest that remain, refit all, and drop what is not needed."""

from dataclasses import replace

import numpy as np

from .._checks import Array
from .budget import Budget
from .fitting import Fit, linearise, rate_limits, refine
from .modes import Modes
from .noise import Law, Student, local_spread, spread
from .peaks import Peak, find_peak, threshold
from .samples import Samples, parts

_TREND_DEGREE = 2
_SIGNIFICANT = 10.0  # The chi-square that one parameter must earn: chance gives it once in 600.


def pursue(samples: Samples, budget: Budget, *, start: Modes | None = None, rank: int | None = None) -> Fit:
    """The modes that stand out from the noise, or as many as make up `rank`. Outliers do no harm."""
    fit = Fit(_offset(samples) if start is None else start, samples)
    fit = best = refine(fit, robust_law(fit))
    most = _capacity(samples) if rank is None else rank
    while len(fit.modes) < most and spread(fit.residuals) > samples.resolution:
        if (rank is not None and fit.modes.ranks.sum() >= rank) or (len(fit.modes) and budget.is_spent()):
            break
        law = robust_law(fit)
        found, peak = _next_modes(fit, law, 1 if rank else min(most - len(fit.modes), 4 + len(fit.modes) // 2))
        certain = peak.prominence > threshold(samples) or rank is not None
        # Among few samples, modes hide one another: go on while a step explains much, and judge afterwards.
        if not certain and peak.height < 0.04 * len(samples):
            break
        trusted = certain and fit is best
        fit = Fit(fit.modes + found, samples)
        for _ in range(2):
            fit = refine(fit, robust_law(fit), steps=4, tolerance=1)
        if trusted or _criterion(fit) < _criterion(best):
            best = fit
    return refine(best, robust_law(best), tolerance=0.5)


def robust_law(fit: Fit) -> Student:
    """Student's law, wider wherever the residuals are clearly larger, as at the start of a decay."""
    samples, residuals = fit.samples, fit.residuals
    scale = Student.fit(residuals, samples.resolution).scale
    scales = np.maximum(scale, local_spread(residuals, samples) / 2)
    return Student(scales if samples.real else np.repeat(scales, 2))


def simplify(fit: Fit, law: Law, budget: Budget, *, keep_rank: bool = False) -> Fit:
    """Drop the modes, and then the dampings, that the samples do not call for."""
    failures = 0
    while len(fit.modes) and failures < 3 and not keep_rank and not budget.is_spent():
        prices = np.where(fit.modes.is_trend, _SIGNIFICANT, 2 * threshold(fit.samples) - 4)
        merits = _amplitude_chi_squares(fit, law) / prices
        doubtful = np.argsort(merits)[: np.count_nonzero(merits < 1)]
        if failures >= len(doubtful):
            break
        # Close modes stand in for one another to first order, so only a refit shows what one is worth.
        weakest = doubtful[failures]
        trial = refine(Fit(fit.modes[np.arange(len(merits)) != weakest], fit.samples), law, steps=10, tolerance=0.2)
        if 2 * (trial.cost(law) - fit.cost(law)) < prices[weakest]:
            fit = trial
        else:
            failures += 1
    return _without_idle_damping(fit, law)


def _offset(samples: Samples) -> Modes:
    """The constant, if it dwarfs the rest: a robust fit would not find its way there from zero."""
    modes = Modes.none(samples.shape, samples.real)
    centre = np.median(parts(samples.values).reshape(len(samples), -1), axis=0).view(samples.values.dtype)[0]
    return modes.monomial(0, centre) if abs(centre) > spread(samples.values - centre) else modes


def _capacity(samples: Samples) -> int:
    """The most modes that the samples determine, and that can be fitted in reasonable time and memory."""
    determined = len(parts(samples.values)) // (2 * (2 + 2 * len(samples.shape)))
    return max(min(determined + 1, max(min(128 // len(samples.shape) ** 2, 2_000_000 // len(samples)), 32)), 1) if len(samples) > 4 else 0


def _next_modes(fit: Fit, law: Student, most: int) -> tuple[Modes, Peak]:
    """The best new mode and its peak, followed by others of like strength that are beyond doubt."""
    samples, residuals = fit.samples, fit.residuals
    found, peaks = fit.modes[:0], list[Peak]()
    scales = np.broadcast_to(law.scale, len(parts(residuals)))[:: 1 if samples.real else 2]
    while len(found) < most:
        weights = 1 / (2 * scales**2 + np.abs(residuals) ** 2 / (1 if samples.real else 2))
        pull = weights * residuals
        peak = find_peak(samples, pull, np.mean(np.abs(pull * scales) ** 2) / scales**2)
        if peaks and (peak.prominence < threshold(samples) or peak.height < peaks[0].height / 8):
            break
        mode = _with_amplitude(_mode_at(peak, fit.modes + found), samples, residuals, weights)
        found, residuals = found + mode, residuals - mode.at(samples.positions)
        peaks.append(peak)
        if peak.prominence < threshold(samples):
            break
    return found, peaks[0]


def _mode_at(peak: Peak, modes: Modes) -> Modes:
    """The mode for a peak. One that makes under a cycle in the record is first taken for a trend."""
    cycles = np.abs(np.angle(np.exp(1j * peak.rates.imag))) * modes.shape / (2 * np.pi)
    if cycles.max() < (1 if modes.real else 0.1) and not peak.rates.real.any():
        for degree in range(1 + (_TREND_DEGREE if modes.real and len(modes.shape) == 1 else 0)):
            if degree not in modes.degrees[modes.is_trend] and modes.real:
                return modes.monomial(degree)
    return modes.oscillation(peak.rates)


def _with_amplitude(mode: Modes, samples: Samples, residuals: Array, weights: Array) -> Modes:
    """One mode, with the amplitude that fits the residuals by weighted least squares."""
    wave = mode.waves(samples.positions)[0]
    amplitude = mode.ranks[0] * np.vdot(wave, weights * residuals) / (weights @ np.abs(wave) ** 2 + 1e-300)
    parameters = mode.parameters.copy()
    parameters[0, 0] = amplitude if mode.free[0, 0, 1] else amplitude.real
    return replace(mode, parameters=parameters)


def _criterion(fit: Fit) -> float:
    """The negative log-likelihood plus a price for each mode, raised when few samples are to spare."""
    count, unknowns = len(parts(fit.residuals)), int(fit.modes.free.sum())
    price = np.where(fit.modes.is_trend, 2, threshold(fit.samples) - 3).sum() * count / max(count - unknowns, 1)
    return fit.cost(Student.fit(fit.residuals, fit.samples.resolution)) + float(price)


def _amplitude_chi_squares(fit: Fit, law: Law) -> Array:
    """Wald's statistic for each mode's being absent."""
    model = linearise(fit, law)
    variances = np.zeros(fit.modes.free.shape)
    variances[fit.modes.free] = model.covariance().diagonal()
    return np.abs(fit.modes.amplitudes) ** 2 * fit.modes.free[:, 0].sum(axis=1) / variances[:, 0].sum(axis=1)


def _without_idle_damping(fit: Fit, law: Law) -> Fit:
    """Fix at zero each damping that is not significant, given those fixed before it."""
    modes = fit.modes
    if not modes.free[:, 1:, 0].any():
        return fit
    model = linearise(fit, law)
    covariance = model.covariance()
    start = parts(modes.parameters).reshape(modes.free.shape)[modes.free]
    _, parameter, part = np.nonzero(modes.free)
    values, fixed = start.copy(), np.zeros(len(start), dtype=bool)
    while len(left := np.flatnonzero((parameter > 0) & (part == 0) & ~fixed)):
        chi_squares = values[left] ** 2 / np.maximum(covariance.diagonal()[left], 1e-300)
        if chi_squares.min() > _SIGNIFICANT:
            break
        idle = left[np.argmin(chi_squares)]
        gain = covariance[idle] / max(covariance[idle, idle], 1e-300)
        values -= gain * values[idle]
        covariance -= np.outer(gain, covariance[idle])
        fixed[idle] = True
    if not fixed.any():
        return fit
    free = modes.free.copy()
    free[modes.free] = ~fixed
    moved = model.moved(np.where(fixed, 0, values) - start, rate_limits(fit.samples))
    trial = refine(Fit(replace(moved, free=free), fit.samples), law)
    return trial if 2 * (trial.cost(law) - fit.cost(law)) < _SIGNIFICANT * fixed.sum() else fit
