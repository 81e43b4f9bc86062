"""Remove from a fit what the samples do not call for: each parameter fitted to noise adds to the error."""

from dataclasses import replace

import numpy as np

from ..._checks import Array, Mask
from ..._complex import parts
from ..deadline import Deadline
from ..likelihoods import Law
from .least_squares import Fit, Linearisation, linearise, refine
from .modes import Modes
from .periodogram import threshold

_SIGNIFICANT = 10.0  # The chi-square that one parameter must earn: chance gives it once in 600.
_TWINS = 0.3  # Radians by which two modes drift apart over the record.


def prune(fit: Fit, law: Law, deadline: Deadline, *, attempts: int = 4) -> Fit:
    """Drop the modes that the samples do not call for, cheapest first, until this many `attempts` have failed."""
    needed = np.zeros(len(fit.modes), dtype=bool)
    while len(fit.modes) and attempts and not deadline.has_passed():
        modes, model = fit.modes, linearise(fit, law)
        prices = np.where(modes.is_trend, _SIGNIFICANT, 2 * threshold(fit.samples) + 2)
        # Close modes stand in for one another to first order, so only a refit shows what one is worth.
        doubtful = (_chi_squares(modes, _amplitude_covariance(model, rates_move=True)) < prices) | _twins(fit)
        doubtful &= ~needed
        if not doubtful.any():
            break
        covariance = _amplitude_covariance(model, rates_move=False)
        weakest = int(np.argmin(np.where(doubtful, _chi_squares(modes, covariance), np.inf)))
        trial = refine(Fit(_absorb(modes, weakest, covariance), fit.samples), law, deadline, steps=8, tolerance=0.5)
        if 2 * (trial.cost(law) - fit.cost(law)) < prices[weakest]:
            fit, needed = trial, np.delete(needed, weakest)
        else:
            needed[weakest], attempts = True, attempts - 1
    return fit


def undamp(fit: Fit, law: Law, deadline: Deadline) -> Fit:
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
    moved = model.moved(np.where(fixed, 0, values) - start, fit.samples.rate_limits)
    trial = refine(Fit(replace(moved, free=free), fit.samples), law, deadline)
    return trial if 2 * (trial.cost(law) - fit.cost(law)) < _SIGNIFICANT * fixed.sum() else fit


def _twins(fit: Fit) -> Mask:
    """The modes so close to another that their covariance is lost to rounding."""
    poles = np.exp(fit.modes.rates)
    distances = np.max(np.abs(poles[:, None] - poles) * fit.samples.extent, axis=-1)
    return np.count_nonzero(distances < _TWINS, axis=1) > np.where(fit.modes.is_trend, fit.modes.is_trend.sum(), 1)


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
    variances = covariance.diagonal().reshape(-1, 2).sum(axis=1)
    return modes.free[:, 0].sum(axis=1) * np.abs(modes.amplitudes) ** 2 / variances


def _absorb(modes: Modes, unwanted: int, covariance: Array) -> Modes:
    """Remove one mode, and let the amplitudes of the others make up for it as far as they can."""
    amplitudes, own = parts(modes.amplitudes), slice(2 * unwanted, 2 * unwanted + 2)
    parameters = modes.parameters.copy()
    parameters[:, 0] -= (covariance[:, own] @ np.linalg.solve(covariance[own, own], amplitudes[own])).view(complex)
    return replace(modes, parameters=parameters)[np.arange(len(modes)) != unwanted]
