"""Find the modes of a signal: add the strongest that remain, refit all, and drop what is not needed."""

from dataclasses import replace

import numpy as np

from .._checks import Array
from .budget import Budget
from .fitting import Fit, Linearisation, linearise, rate_limits, refine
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
    law = robust_law(best)
    best = refine(best, law, tolerance=0.5)
    return best if rank is not None else prune(best, law, budget)


def robust_law(fit: Fit) -> Student:
    """Student's law, wider wherever the residuals are clearly larger, as at the start of a decay."""
    samples, residuals = fit.samples, fit.residuals
    scale = Student.fit(residuals, samples.resolution).scale
    scales = np.maximum(scale, local_spread(residuals, samples) / 2)
    return Student(scales if samples.real else np.repeat(scales, 2))


def prune(fit: Fit, law: Law, budget: Budget) -> Fit:
    """Drop the modes that the samples do not call for, cheapest first."""
    needed, attempts = np.zeros(len(fit.modes), dtype=bool), 4
    while len(fit.modes) and attempts and not budget.is_spent():
        modes, model = fit.modes, linearise(fit, law)
        prices = np.where(modes.is_trend, _SIGNIFICANT, 2 * threshold(fit.samples) - 4)
        # Close modes stand in for one another to first order, so only a refit shows what one is worth.
        doubtful = (_chi_squares(modes, _amplitude_covariance(model, rates_move=True)) < prices) & ~needed
        if not doubtful.any():
            break
        covariance = _amplitude_covariance(model, rates_move=False)
        weakest = int(np.argmin(np.where(doubtful, _chi_squares(modes, covariance), np.inf)))
        trial = refine(Fit(_absorb(modes, weakest, covariance), fit.samples), law, steps=8, tolerance=0.5)
        if 2 * (trial.cost(law) - fit.cost(law)) < prices[weakest]:
            fit, needed = trial, np.delete(needed, weakest)
        else:
            needed[weakest], attempts = True, attempts - 1
    return fit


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


def _amplitude_covariance(model: Linearisation, *, rates_move: bool) -> Array:
    """(2k, 2k), of the amplitudes' real and imaginary parts. A part that is fixed has a tiny variance."""
    mode, parameter, part = np.nonzero(model.modes.free)
    wanted = parameter == 0
    moving = wanted | rates_move
    covariance = 1e-100 * np.eye(2 * len(model.modes))
    rows = (2 * mode + part)[wanted]
    covariance[np.ix_(rows, rows)] = model.covariance(moving)[np.ix_(wanted[moving], wanted[moving])]
    return covariance


def _chi_squares(modes: Modes, covariance: Array) -> Array:
    """Wald's statistic for each mode's being absent."""
    return modes.free[:, 0].sum(axis=1) * np.abs(modes.amplitudes) ** 2 / covariance.diagonal().reshape(-1, 2).sum(axis=1)


def _absorb(modes: Modes, unwanted: int, covariance: Array) -> Modes:
    """Remove one mode, and let the amplitudes of the others make up for it as far as they can."""
    amplitudes, own = parts(modes.amplitudes), slice(2 * unwanted, 2 * unwanted + 2)
    parameters = modes.parameters.copy()
    parameters[:, 0] -= (covariance[:, own] @ np.linalg.solve(covariance[own, own], amplitudes[own])).view(complex)
    return replace(modes, parameters=parameters)[np.arange(len(modes)) != unwanted]


def undamp(fit: Fit, law: Law) -> Fit:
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
