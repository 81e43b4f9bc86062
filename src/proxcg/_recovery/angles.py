"""Angles are recovered as two signals, their cosine and sine, whose mean points to the likeliest direction."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from .._checks import Array
from .bands import Band
from .result import Recovery
from .signals import Signal


@dataclass(frozen=True, eq=False)
class AngleBand:
    """The intervals of angles, from those of their two `components`. The ends are not wrapped, and stay in order."""

    centre: Array
    components: tuple[Band, ...]
    period: float

    def at(self, level: float) -> tuple[Array, Array]:
        """A wrapped normal angle whose components have the total variance v has the variance -log(1 - v)."""
        quantile = special.ndtri((1 + level) / 2)
        variance = sum(band.reach(level) ** 2 for band in self.components) / quantile**2
        reach = np.minimum(quantile * np.sqrt(-np.log1p(-np.minimum(variance, 1 - 1e-12))), level * np.pi)
        return self.centre - reach * self.period / (2 * np.pi), self.centre + reach * self.period / (2 * np.pi)


def components(signal: Signal) -> list[Signal]:
    """The signal itself, or the cosine and sine of angles, measured from their mean direction."""
    if not signal.circular:
        return [signal]
    turns = _phasors(signal) / _mean_direction(signal)
    return [
        replace(signal, samples=part.copy(), keep_outliers=True, circular=None) for part in (turns.real, turns.imag)
    ]


def merged(signal: Signal, results: list[tuple[Recovery, Band]]) -> Recovery:
    """The recovery of a signal from those of its `components`."""
    if not (period := signal.circular):
        return results[0][0]
    cosine, sine = parts = [recovery for recovery, _ in results]
    start = -period / 2 if np.nanmin(signal.samples) < 0 else 0.0

    def angles(real: Array, imaginary: Array) -> Array:
        turns = (np.angle((real + 1j * imaginary) * _mean_direction(signal)) / (2 * np.pi) - start / period) % 1
        return start + period * (turns % 1)  # A tiny negative number wraps to one, and then to zero.

    # A fault that shows in the lesser component alone has hardly moved the angle.
    along, across = (np.abs(part.data - part.signal) for part in parts)
    outliers, model = np.where(along > across, cosine.outliers, sine.outliers), angles(cosine.signal, sine.signal)
    repaired = np.where(cosine.missing, angles(cosine.filled, sine.filled), np.where(outliers, model, signal.samples))
    variances = np.array([np.nanvar(part.data) for part in parts]) + 1e-300
    shares, doubted = variances / variances.sum(), cosine.missing | outliers
    bands = tuple(replace(band, deviation=band.deviation * doubted) for _, band in results)
    names = dict.fromkeys(name for part in parts for name in part.models)
    return Recovery(
        signal=model,
        filled=np.where(cosine.missing, repaired, signal.samples) if signal.keep_outliers else repaired.copy(),
        outliers=outliers,
        missing=cosine.missing,
        rank=0,
        noise=float(np.hypot(cosine.noise, sine.noise)) * period / (2 * np.pi),
        validation_error=float(np.sqrt(shares @ [part.validation_error**2 for part in parts])),
        data=signal.samples,
        warnings=parts[np.argmax(shares)].warnings,
        dt=signal.dt,
        _weights={name: float(shares @ [part.models.get(name, 0) for part in parts]) for name in names},
        _band=AngleBand(repaired, bands, period),
    )


def mean_angle(samples: Array, period: float) -> float:
    """The mean direction of angles with NaN among them, from 0 to `period`."""
    return float(np.angle(_mean_direction(Signal(samples, circular=period))) / (2 * np.pi) % 1 * period)


def _phasors(signal: Signal) -> Array:
    return np.exp(2j * np.pi * signal.samples / (signal.circular or 1))


def _mean_direction(signal: Signal) -> complex:
    return complex(np.exp(1j * np.angle(np.nansum(_phasors(signal)))))
