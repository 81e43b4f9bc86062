"""How far off the fill may be: a model's variance, scaled to the errors nearby and calibrated on hidden samples."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._checks import Array
from ..._complex import parts
from ..observations import Observations
from ..protocol import Fitted
from .select import Selection

_NEIGHBOURS = 41  # Samples whose errors set the local scale.
_PRIOR_NEIGHBOURS = 0.2  # The weight of the record's mean error among them.
_PRIOR_GROUPS = 5  # The hidden errors that the model's own variance is worth.
SURPRISES = np.linspace(0, 16, 161)  # -log(1 - level), where the multiples are tabulated.


@dataclass(frozen=True)
class Calibration:
    """The interval at a level is the fill plus and minus `deviation` times the `multiples` at its `SURPRISES`."""

    deviation: Array
    multiples: Array
    validation_error: float


def calibrate(selection: Selection) -> Calibration:
    data, trusted, signal = selection.data, selection.trusted, selection.signal
    faults, weights, leader = selection.faults, selection.weights, selection.leader
    centre, rows = trusted.values.mean(), []
    for fold in selection.folds:
        hidden, kept = fold.holdout.hidden, ~faults[fold.holdout.hidden]
        errors = np.sum([weight * fold.trials[model].errors for model, weight in weights.items()], axis=0)
        deviations = _deviation(fold.trials[leader].fit, fold.training(faults))[hidden]
        rows.append([row[kept] for row in (errors, deviations, data.grid[hidden] - centre, fold.holdout.weights)])
    errors, deviations, departures, shares = map(np.concatenate, zip(*rows, strict=True))
    groups = sum(fold.holdout.independent for fold in selection.folds)

    def mean_square(values: Array) -> float:
        return float(np.average(np.abs(values) ** 2, weights=shares))

    deviation = _deviation(selection.fits[leader], trusted)
    gaps = data.gaps if data.gaps.any() else data.mask
    inflation = (groups * mean_square(errors) / mean_square(deviations) + _PRIOR_GROUPS) / (groups + _PRIOR_GROUPS)
    expected = inflation * np.mean(deviation[gaps] ** 2)
    variation = np.mean(np.abs(signal[gaps] - centre) ** 2) + expected
    variation *= mean_square(departures) / (mean_square(departures + errors) + mean_square(errors) + 1e-300)
    error = float(np.sqrt(expected / variation)) if variation > (10 * data.resolution) ** 2 else 0.0
    multiples = _multiples(np.abs(parts(errors / deviations)), np.repeat(shares, 2 - data.real))
    return Calibration(deviation, multiples, error)


def _deviation(fit: Fitted, data: Observations) -> Array:
    """The standard deviation of the error at each point of the grid."""
    mean, variance = fit.leave_one_out(data)
    deviation = np.sqrt(variance) + data.resolution
    sizes = np.where(data.mask, np.abs(data.grid - mean) / deviation, 0)
    typical, width = sizes[data.mask].mean() + 1e-300, round(_NEIGHBOURS ** (1 / data.grid.ndim))

    def nearby(values: Array) -> Array:
        smoothed = ndimage.uniform_filter(ndimage.uniform_filter(values, width), width)
        return smoothed.clip(0) + _PRIOR_NEIGHBOURS * data.mask.mean()

    local = nearby(sizes / typical) / nearby(data.mask.astype(float))
    return deviation * local * np.sqrt(np.mean((sizes / local)[data.mask] ** 2)) + data.resolution


def _multiples(scores: Array, weights: Array) -> Array:
    """Split-conformal quantiles of the scores, continued beyond the largest by an exponential tail."""
    order = np.argsort(scores)
    ordered, surprises = scores[order], -np.log1p(-np.cumsum(weights[order]) / (weights.sum() + weights.max()))
    beyond = ordered[-1] / surprises[-1] * np.maximum(SURPRISES - surprises[-1], 0)
    return np.interp(SURPRISES, np.append(0, surprises), np.append(0, ordered)) + beyond
