"""Gaussian processes with a learnt spectrum: around the modes, or with waves that live in local windows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import ndimage

from ..._checks import Array
from ..gp.kriging import Kriging, Process
from ..gp.spectrum import flat_process, improve
from ..gp.stft import Frame, Windows
from ..lines.least_squares import Fit
from ..lines.modes import Modes
from ..lines.pursuit import lasting_modes, offset, without_short_modes
from ..observations import FADES, Observations
from ..protocol import Context, Prediction

_FEWEST_SAMPLES = 24
_LARGE = 25_000  # From this many samples on, one simulation is enough for a step of learning.
_TOO_LARGE = 100_000  # From this many, a stationary process gains too little over an autoregression to pay.
_MANY_MODES = 16
_PERSISTENT = 0.3  # The `_persistence` of a chirp or of speech is above 0.5, and that of a steady signal below 0.2.
_GLIDE = 4  # The bins by which a frequency may move from one window to the next but one.
_STEPS_A_FIT, _MOST_FITS = 3, 5
_ERROR_DRAWS = 7
_SOLVE_WORK = 2_200_000  # Steps times coefficients: many frames get shorter solves.
_STEPS = 25, 45  # The fewest and the most.
_LOCAL_STEPS = 40, 120  # A local process holds the whole signal, and needs more.
_DRIFT_ENTRIES = 2_000_000  # Beyond this, correcting the modes costs much and, with so many samples, gains little.
_FINE_PADDING, _LEAST_PADDING, _PADDED_LENGTH = 2, 1.1, 1 << 15
_FASTEST_DECAY, _FASTEST_DECAY_ND, _DECAY_RATIO = 0.3, 0.03, 3.5  # For each sample, and from one window to the next.
_SHORT_AXIS = 48
_NOTICED = 0.05  # Of a change's energy, the least share that the samples must hold, relative to their density.


@dataclass(frozen=True)
class GaussianProcess:
    """The modes, plus a stationary process for what they leave, plus decaying waves if the signal fades."""

    name = "exponentials + Gaussian process"
    is_robust = False

    def cost(self, data: Observations) -> float:
        return 10_000 if len(data) >= _FEWEST_SAMPLES else np.inf

    def fit(self, data: Observations, context: Context) -> Iterator["_Fitted"]:
        counts = [0 if fit.modes is None else np.sum(~fit.modes.is_trend) for fit in context.fits]
        if len(counts) > 1 and (data.grid.size > _TOO_LARGE or not (counts[0] or counts[1] >= _MANY_MODES)):
            return  # What it adds to a cheaper process is weak lines, and corrections to the modes.
        # Modes that were found before a later model found more outliers may still be bent towards those.
        earlier = context.modes if len(counts) == 1 else None
        fit = without_short_modes(offset(data) if earlier is None else Fit(earlier, data))
        if earlier is None or len(fit.modes) < len(earlier):
            fit = lasting_modes(fit, context.deadline)
        ladder = _global_windows(data, data.minus(fit.modes.signal()))
        yield from _Fitted.start(fit.modes, ladder, data, context).improved()


@dataclass(frozen=True)
class LocalProcess:
    """A process whose spectrum changes from one `window` to the next: chirps, speech, curved events."""

    window: int
    dimensions: tuple[int, ...] = (1,)
    is_robust = False

    @property
    def name(self) -> str:
        return f"local Gaussian process ({self.window})"

    def cost(self, data: Observations) -> float:
        has_room = len(data.shape) > 1 or data.shape[0] > 3 * self.window
        if len(data.shape) not in self.dimensions or len(data) < _FEWEST_SAMPLES or not has_room:
            return np.inf
        # A complex signal that fades along each of several axes is a spectrum's decay, whose lines stay put.
        axes = range(len(data.shape))
        return np.inf if len(axes) > 1 and not data.real and min(map(data.fading, axes)) > FADES else 20_000

    def fit(self, data: Observations, context: Context) -> Iterator["_Fitted"]:
        modes, windows = context.modes or offset(data).modes, _local_windows(data, self.window)
        if len(data.shape) == 1 and context.fits:
            rest = np.where(data.mask, data.grid, context.fits[0].signal) - modes.signal()
            if _persistence(rest, Frame.on_grid(data.shape, data.real, windows)) < _PERSISTENT:
                return
        yield from _Fitted.start(modes[modes.is_trend], [windows], data, context).improved()


def _persistence(signal: Array, frame: Frame) -> float:
    """The correlation of the log spectrogram between windows that do not overlap, less its row and column means."""
    column = signal.astype(np.float32 if frame.real else np.complex64)[:, None]
    powers = ndimage.uniform_filter1d(np.abs(frame.analyse(column)[1:-1, :, 0]) ** 2, 3, axis=1)
    logs = np.log(powers + powers.mean() / 10 + 1e-30)
    logs -= logs.mean(axis=0)
    logs -= logs.mean(axis=1, keepdims=True)
    products = [np.mean(logs[2:] * np.roll(logs[:-2], shift, axis=1)) for shift in range(-_GLIDE, _GLIDE + 1)]
    return float(max(products) / (np.mean(logs**2) + 1e-30))


@dataclass(frozen=True)
class _Fitted:
    """A process around the signal of some modes. `drift` spans the small changes of those modes."""

    modes: Modes
    drift: Array
    process: Process
    data: Observations
    context: Context

    @classmethod
    def start(cls, modes: Modes, ladder: list[tuple[Windows, ...]], data: Observations, context: Context) -> Self:
        """One that has learnt nothing yet, with a frame for each rung of windows."""
        frames = tuple(Frame.on_grid(data.shape, data.real, windows) for windows in ladder)
        return cls(modes, _drift(modes, data), flat_process(frames, data.minus(modes.signal())), data, context)

    @cached_property
    def signal(self) -> Array:
        kriging = self._kriging(self.process.with_floor_as_noise(), self.data)
        return self.modes.signal() + kriging.mean().reshape(self.data.shape)

    @property
    def noise(self) -> float:
        return self.process.unit * self.process.with_floor_as_noise().noise ** 0.5

    def leave_one_out(self, data: Observations) -> Prediction:
        means, variances = self._kriging(self.process, data).errors(_ERROR_DRAWS, self.context.rng)
        variances = variances.reshape(data.shape) + (data.unseen_decay / 3) ** 2 * ~data.mask  # It is a bound.
        return Prediction(self.modes.signal() + means.reshape(data.shape), variances)

    def refit(self, data: Observations) -> Self:
        process, simulations = self.process, 3 if data.grid.size < _LARGE else 1
        # The error of a decay hangs on its first few samples, where learning is slow and no score can see it.
        for _ in range(_STEPS_A_FIT * (2 if data.is_decay else 1)):
            if not self.context.deadline.has_passed():
                process = improve(self._kriging(process, data), simulations, self.context.rng)
        return replace(self, process=process, data=data)

    def improved(self) -> Iterator[Self]:
        fitted = self
        for _ in range(_MOST_FITS):
            yield (fitted := fitted.refit(fitted.data))

    def _kriging(self, process: Process, data: Observations) -> Kriging:
        is_local = any(len(along.starts) > 1 for along in process.frames[0].windows)
        affordable = _SOLVE_WORK // sum(each.size for each in process.variances)
        steps = np.clip(affordable, *(_LOCAL_STEPS if is_local else _STEPS))
        return Kriging(process, data.minus(self.modes.signal()), self.drift, int(steps))


def _global_windows(samples: Observations, residuals: Observations) -> list[tuple[Windows, ...]]:
    """A flat window, and along an axis where the signal fades, windows that decay ever faster."""
    ladders, alone = [], len(samples.shape) == 1
    for axis, length in enumerate(samples.shape):
        # Padding keeps the two ends apart and lets lines fall between bins, which matters where much is missing.
        is_fine = length < _PADDED_LENGTH and (alone or samples.coverage[axis] < 1)
        padding = _FINE_PADDING if is_fine else _LEAST_PADDING
        ladder, damping = [Windows.decaying(length, 0, padding)], 3 / length
        fades = samples.fading(axis) > FADES or residuals.fading(axis) > 2 * FADES
        while fades and damping < (_FASTEST_DECAY if alone else _FASTEST_DECAY_ND):
            ladder.append(Windows.decaying(length, damping, 1.2))
            damping *= _DECAY_RATIO
        ladders.append(ladder)
    rungs = range(max(map(len, ladders)))
    return [tuple(ladder[min(rung, len(ladder) - 1)] for ladder in ladders) for rung in rungs]


def _local_windows(samples: Observations, window: int) -> tuple[Windows, ...]:
    """Overlapping windows, for a signal whose content changes along the way. A short axis is kept whole."""
    return tuple(
        Windows.overlapping(length, min(window, 2 * (length // 6)))
        if length >= _SHORT_AXIS
        else Windows.decaying(length, 0, 1.5)
        for length in samples.shape
    )


def _drift(modes: Modes, samples: Observations) -> Array:
    """(n, p) in single precision: the small changes of the modes that the samples would notice.

    A change that lives mostly in the gaps is left out, since it could grow there unchecked.
    """
    if samples.grid.size * modes.free.sum() > _DRIFT_ENTRIES:
        modes = modes[modes.is_trend]
    positions = np.indices(modes.shape).reshape(len(modes.shape), -1)
    waves = modes.waves(positions)
    rows = modes.jacobian(waves, positions) if modes.real else modes.slopes(waves, positions)[modes.free.any(axis=2)]
    columns = rows.T / (np.linalg.norm(rows, axis=1) + 1e-300)
    energies, directions = np.linalg.eigh(columns.conj().T @ columns)
    basis = columns @ (directions[:, energies > 1e-10] / np.sqrt(energies[energies > 1e-10]))
    seen = basis[samples.mask.ravel()]
    shares, directions = np.linalg.eigh(seen.conj().T @ seen)
    noticed = basis @ directions[:, shares > _NOTICED * samples.mask.mean()]
    return noticed.astype(np.float32 if modes.real else np.complex64)
