"""Find the modes of a signal: add the strongest that remain, and refit all."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._checks import Array
from ..._complex import median, parts
from ..deadline import Deadline
from ..likelihoods import Student, local_spread, spread
from ..observations import Observations
from .least_squares import Fit, refine, settle
from .modes import Modes
from .periodogram import Peak, find_peak, threshold
from .pruning import prune

_TREND_DEGREE = 2
_LIFETIME, _STEADY_LIFETIME = 10, 1 / 16  # The samples that a mode must outlast, and their share in a steady signal.
_LEEWAY = 1.05  # A mode that was held at that limit stays, when a few samples fewer move the limit.
_TELLING_PEAK = 0.04  # The share of the residuals' energy in a peak that is tried although it is not prominent.
_GUESSES, _EXPLAINED = 3, 0.05  # Such tries in a row, once the residuals are this share of the samples' variation.
_BREAKTHROUGH = 30  # After the residuals shrink by this factor, the earlier modes are examined again.
_LIKE_STRENGTH, _LITTLE_LEFT = 8, 3  # Modes are added together down to this ratio of peaks, and of residuals.
_TREND_CYCLES = 1.3
_LOUDEST_START = 30  # Of a decay's noise, over that of its tail.
_MOST_MODES, _FEWEST_MODES, _MODE_WORK = 128, 32, 4_000_000  # The work is modes times samples.
_NEARLY_GAUSSIAN = 20  # Degrees of freedom.


def pursue(start: Fit, law_of: Callable[[Fit], Student], deadline: Deadline, *, rank: int | None = None) -> Fit:
    """Add the modes that stand out from the noise, or as many as make up `rank`."""
    samples = start.samples
    fit = best = settle(start, law_of, deadline)
    guesses = 0
    for _ in range(2 * _room(fit, rank) + 4):  # A round may also drop modes, so the room alone would not end this.
        room, exact = _room(fit, rank), spread(fit.residuals) <= samples.resolution
        if room <= 0 or exact or (len(fit.modes) and deadline.has_passed()):
            break
        found, peak = _next_modes(fit, law_of(fit), min(room, 4 + len(fit.modes) // 2), rank)
        certain = peak.prominent or rank is not None
        # Among few samples, modes hide one another: go on while a step explains much, and judge afterwards.
        if not certain and not _TELLING_PEAK * len(samples) < peak.height < 2 * threshold(samples):
            break
        if not certain and guesses >= _GUESSES and _is_explained(best):
            break
        unquestioned, guesses = certain and fit is best, guesses + 1
        level, fit = spread(fit.residuals), settle(Fit(fit.modes + found, samples), law_of, deadline)
        if rank is None and spread(fit.residuals) < level / _BREAKTHROUGH:
            # Modes that only patched the earlier misfit are now twins of others, which would stall every refit.
            fit = prune(fit, law_of(fit), deadline)
        if unquestioned or _criterion(fit) < _criterion(best):
            best, guesses = fit, 0
    return refine(best, law_of(best), deadline, tolerance=0.5)


def lasting_modes(start: Fit, deadline: Deadline) -> Fit:
    """For samples without outliers but in coloured noise: the modes that can be trusted in the gaps."""
    fit = pursue(without_short_modes(start), plain_law, deadline)
    return _restrained(prune(fit, plain_law(fit), deadline, attempts=1), deadline)


def without_short_modes(fit: Fit) -> Fit:
    """A mode that few samples see runs wild between them. Only a decay is taken to have any that die early."""
    data = fit.samples
    is_steady = len(data.shape) == 1 and not data.is_decay
    data = replace(data, lifetime=max(_LIFETIME, _STEADY_LIFETIME * len(data) * is_steady))
    return Fit(fit.modes[(fit.modes.rates.real >= _LEEWAY * data.rate_limits[0]).all(axis=1)], data)


def _restrained(fit: Fit, deadline: Deadline) -> Fit:
    """The fit without the modes that run away in the gaps, as large ones do that cancel only on the samples."""
    while fit.samples.is_outgrown_by(fit.modes.signal()) and not fit.modes.is_trend.all():
        sizes = [np.abs(fit.modes[k : k + 1].signal()).max() for k in range(len(fit.modes))]
        rest = fit.modes[np.arange(len(sizes)) != np.argmax(np.where(fit.modes.is_trend, 0, sizes))]
        # What the dropped mode cancelled must go too, so the amplitudes start again from zero.
        rest = replace(rest, parameters=np.hstack([0 * rest.parameters[:, :1], rest.rates]))
        fit = Fit(rest, fit.samples)
        fit = refine(fit, plain_law(fit), deadline, steps=2)
    return fit


def offset(samples: Observations) -> Fit:
    """Where to start: no mode, or the constant if it dwarfs the rest, as a robust fit would not get there."""
    modes = Modes.none(samples.shape, samples.real)
    centre = median(samples.values)
    return Fit(modes.monomial(0, centre) if abs(centre) > 2 * spread(samples.values - centre) else modes, samples)


def plain_law(fit: Fit) -> Student:
    """Student's law so wide that the fit is close to least squares: for samples that have been screened."""
    return Student(max(float(np.sqrt(np.mean(parts(fit.residuals) ** 2))), fit.samples.resolution), _NEARLY_GAUSSIAN)


def robust_law(fit: Fit) -> Student:
    """Student's law, wider wherever the residuals are clearly larger, as at the start of a decay."""
    samples, residuals = fit.samples, fit.residuals
    scale = Student.fit(residuals, samples.resolution).scale
    scales = np.maximum(scale, local_spread(residuals, samples) / 2)
    if samples.is_decay:  # Or its quiet tail would decide everything.
        scales = np.maximum(scales, scales[0] / _LOUDEST_START)
    return Student(scales if samples.real else np.repeat(scales, 2))


def _is_explained(fit: Fit) -> bool:
    values = fit.samples.values
    return spread(fit.residuals) < _EXPLAINED * spread(values - median(values))


def _criterion(fit: Fit) -> float:
    """The negative log-likelihood plus a price for each mode, raised when few samples are to spare."""
    count, unknowns = len(parts(fit.residuals)), int(fit.modes.free.sum())
    price = np.where(fit.modes.is_trend, 2, threshold(fit.samples) - 3).sum() * count / max(count - unknowns, 1)
    return fit.cost(Student.fit(fit.residuals, fit.samples.resolution)) + float(price)


def _cycles(rates: Array, extent: Array) -> Array:
    """How many turns, or decays of like speed, modes make in the record, along the axis where it is most."""
    return np.max(np.abs(rates.real + 1j * np.angle(np.exp(1j * rates.imag))) * extent, axis=-1) / (2 * np.pi)


def _room(fit: Fit, rank: int | None) -> int:
    """How many modes may be added: what `rank` leaves, or else what the samples determine and time allows."""
    samples, axes = fit.samples, len(fit.samples.shape)
    if rank is not None:
        left = rank - int(fit.modes.ranks.sum())
        return (left + 1) // 2 if samples.real else left
    determined = (len(parts(samples.values)) - int(fit.modes.free.sum()) * 3 // 2 - 1) // (3 + 3 * axes)
    affordable = max(min(_MOST_MODES // axes, _MODE_WORK * axes // samples.grid.size), _FEWEST_MODES)
    return min(determined, affordable - len(fit.modes))


def _next_modes(fit: Fit, law: Student, most: int, rank: int | None) -> tuple[Modes, Peak]:
    """The best new mode and its peak, followed by others of like strength that are beyond doubt."""
    samples, residuals = fit.samples, fit.residuals
    found, peaks = fit.modes[:0], list[Peak]()
    width, level = 1 if samples.real else 2, spread(residuals)
    scales = np.broadcast_to(law.scale, width * len(residuals))[::width]
    while len(found) < most and len(peaks) < 3 * most and all(peak.prominent for peak in peaks):
        weights = 1 / (law.freedom * scales**2 + np.abs(residuals) ** 2 / width)
        peak = find_peak(samples, residuals, weights, np.mean(np.abs(weights * residuals * scales) ** 2) / scales**2)
        if peaks and not (peak.prominent and peak.height > peaks[0].height / _LIKE_STRENGTH):
            break
        modes = fit.modes + found
        mode = _mode_at(peak, modes, samples.extent)
        if rank is not None and modes.ranks.sum() + mode.ranks[0] > rank:  # Half a conjugate pair is all that fits.
            mode = modes.oscillation(peak.rates.real + 0j)
        mode = _with_amplitude(mode, samples, residuals, weights)
        residuals = residuals - mode.signal()[samples.mask]
        # A rough first amplitude leaves a second peak in the same place, which the refit will remove.
        if mode.is_trend[0] or not any(peak.overlaps(earlier, samples.extent) for earlier in peaks):
            found += mode
        peaks.append(peak)
        # Refit before looking again after a trend, which overlaps all slow modes, or if little is left but misfit.
        if mode.is_trend[0] or spread(residuals) < level / _LITTLE_LEFT:
            break
    return found, peaks[0]


def _mode_at(peak: Peak, modes: Modes, extent: Array) -> Modes:
    """The mode for a peak. One that makes about a cycle or less in the record is first taken for a trend."""
    if _cycles(peak.rates, extent) < _TREND_CYCLES:
        for degree in range(1 + (_TREND_DEGREE if len(modes.shape) == 1 else 0)):
            if degree not in modes.degrees[modes.is_trend]:
                return modes.monomial(degree)
    return modes.oscillation(peak.rates)


def _with_amplitude(mode: Modes, samples: Observations, residuals: Array, weights: Array) -> Modes:
    """One mode, with the amplitude that fits the residuals by weighted least squares."""
    wave = mode.waves(samples.positions)[0]
    amplitude = mode.ranks[0] * np.vdot(wave, weights * residuals) / (weights @ np.abs(wave) ** 2 + 1e-300)
    parameters = mode.parameters.copy()
    parameters[0, 0] = amplitude if mode.free[0, 0, 1] else amplitude.real
    return replace(mode, parameters=parameters)
