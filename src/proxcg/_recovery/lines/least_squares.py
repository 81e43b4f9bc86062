"""Fit the parameters of modes to samples, by Levenberg-Marquardt steps under a law of the noise."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from ..._checks import Array, Mask
from ..._complex import parts
from ..deadline import Deadline
from ..likelihoods import Law, spread
from ..observations import Observations
from .modes import Modes

_CURVATURE_ROWS = 2048  # The gradient uses every sample; about this many real numbers pin down the curvature.
_ROWS_AN_UNKNOWN = 8
_ROUNDING = 1e-11  # The least ridge: it keeps a curvature of unit diagonal positive definite.
_FIRST_RIDGE, _LAST_RIDGE = 1e-6, 1e3
_OVERSHOT = 0.2  # A step that gains less than this share of its slope is tried at half its length.
_SETTLED, _MOST_SETTLING = 0.8, 12  # The ratio of residuals at which the law stops narrowing, and the tries.


@dataclass(frozen=True)
class Fit:
    """Modes, and how they meet the samples."""

    modes: Modes
    samples: Observations

    @cached_property
    def residuals(self) -> Array:
        return self.samples.values - self.modes.signal().take(self.samples.indices)

    @property
    def crowding(self) -> float:
        """The share of the samples' degrees of freedom that the parameters use up."""
        return float(self.modes.free.sum() / len(parts(self.residuals)))

    def cost(self, law: Law) -> float:
        return law.cost(parts(self.residuals))


@dataclass(frozen=True)
class Linearisation:
    """The quadratic model of a fit's cost in its free parameters, scaled to unit curvature.

    A change of rate pivots about the mode's centre in time, where it is least confused with the amplitude.
    """

    modes: Modes
    centres: Array
    units: Array
    curvature: Array
    descent: Array

    def covariance(self, moving: Mask | slice = slice(None)) -> Array:
        """The covariance of the `moving` ones among the free parameters, with the others held."""
        units = self.units[moving]
        return _solve(self.curvature[moving][:, moving], np.diag(units), _ROUNDING) * units[:, None]

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """(count, p) steps in the free parameters that have this covariance."""
        factor = linalg.cholesky(self.curvature + _ROUNDING * np.eye(len(self.units)), check_finite=False)
        return linalg.solve_triangular(factor, rng.normal(size=(len(self.units), count))).T * self.units

    def moved(self, step: Array, limits: Array) -> Modes:
        """The modes after a step in the free parameters, with the rates' real parts within `limits`."""
        change = np.zeros(self.modes.free.shape)
        change[self.modes.free] = step
        parameters = self.modes.parameters + change.view(complex)[..., 0]
        parameters[:, 1:].real = np.clip(parameters[:, 1:].real, *limits)
        pivot = np.sum((parameters[:, 1:] - self.modes.rates) * self.centres, axis=1)
        parameters[:, 0] *= np.exp(-np.clip(pivot.real, -30, 30) - 1j * pivot.imag)
        return replace(self.modes, parameters=parameters)


def refine(fit: Fit, law: Law, deadline: Deadline, *, steps: int = 30, tolerance: float = 0.02) -> Fit:
    """Lower the cost, until a step gains less than `tolerance` in log-likelihood."""
    limits, cost, ridge = fit.samples.rate_limits, fit.cost(law), _FIRST_RIDGE
    for _ in range(steps if len(fit.modes) else 0):
        model = _held_at(limits, linearise(fit, law))
        while True:
            step = _solve(model.curvature, model.descent, ridge)
            if ridge > _LAST_RIDGE or step @ model.descent < tolerance:
                return fit
            trial = Fit(model.moved(step * model.units, limits), fit.samples)
            gain = cost - trial.cost(law)
            if gain < _OVERSHOT * step @ model.descent:  # The mean curvature suits noise; a misfit makes it overshoot.
                shorter = Fit(model.moved(step * model.units / 2, limits), fit.samples)
                gain, trial = max((gain, trial), (cost - shorter.cost(law), shorter), key=lambda pair: pair[0])
            if gain > 0:
                break
            ridge *= 10
        fit, cost, ridge = trial, cost - gain, max(ridge / 10, _ROUNDING)
        if gain < tolerance or deadline.has_passed():
            break
    return fit


def settle(fit: Fit, law_of: Callable[[Fit], Law], deadline: Deadline) -> Fit:
    """Refine while the residuals keep shrinking, under a law that narrows with them."""
    level = np.inf
    for attempt in range(_MOST_SETTLING):
        fit = refine(fit, law_of(fit), deadline, steps=4, tolerance=1)
        previous, level = level, spread(fit.residuals)
        if level >= _SETTLED * previous or (attempt and deadline.has_passed()):
            break
    return fit


def linearise(fit: Fit, law: Law) -> Linearisation:
    """The Gauss-Newton model of the cost."""
    modes, samples, residuals = fit.modes, fit.samples, parts(fit.residuals)
    weights, bend = law.weights(residuals)
    chosen, inflation = _subsample(samples, int(modes.free.sum()))
    times = samples.positions[:, chosen]
    waves = modes.waves(times)
    energies = (waves.real**2 + waves.imag**2) * inflation
    centres = energies @ times.T / (energies.sum(axis=1, keepdims=True) + 1e-300)

    roots = np.sqrt(bend * weights.reshape(len(samples), -1)[chosen] * inflation[:, None]).ravel()
    jacobian = parts(modes.jacobian(waves, times - centres[..., None])) * roots
    curvature = jacobian @ jacobian.T

    pull = (weights * residuals).view(samples.values.dtype).conj()
    moments = np.stack([modes.correlate(row, samples.indices) for row in (pull, *(pull * samples.positions))], axis=1)
    moments[:, 1:] = modes.amplitudes[:, None] * (moments[:, 1:] - centres * moments[:, :1])
    descent = np.stack([moments.real, -moments.imag], axis=-1)[modes.free]
    units = 1 / np.sqrt(np.maximum(curvature.diagonal(), 1e-200))
    return Linearisation(modes, centres, units, curvature * units * units[:, None], descent * units)


def _solve(curvature: Array, right: Array, ridge: float) -> Array:
    factor = linalg.cho_factor(curvature + ridge * np.eye(len(curvature)), check_finite=False)
    return linalg.cho_solve(factor, right, check_finite=False)


def _held_at(limits: Array, model: Linearisation) -> Linearisation:
    """The model without the dampings that press against their limits."""
    push = np.zeros(model.modes.free.shape)
    push[model.modes.free] = model.descent
    real_parts, held = model.modes.rates.real, np.zeros(push.shape, dtype=bool)
    held[:, 1:, 0] = np.where(push[:, 1:, 0] < 0, real_parts <= limits[0], real_parts >= limits[1])
    moving = ~held[model.modes.free]
    if moving.all():
        return model
    curvature = model.curvature * np.outer(moving, moving) + np.diag(~moving)
    return replace(model, curvature=curvature, descent=model.descent * moving)


def _subsample(samples: Observations, unknowns: int) -> tuple[Array | slice, Array]:
    """Samples that stand for all, and how many each stands for."""
    count, wanted = len(samples), max(_CURVATURE_ROWS, _ROWS_AN_UNKNOWN * unknowns) // (1 if samples.real else 2)
    if count < 1.5 * wanted:
        return slice(None), np.ones(count)
    shares, tickets = samples.lottery
    chosen = np.flatnonzero(tickets < wanted)
    return chosen, 1 / np.minimum(wanted * shares[chosen], 1)
