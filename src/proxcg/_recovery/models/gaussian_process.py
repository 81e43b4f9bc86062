"""Modes plus a Gaussian process: the model of a signal that is only partly of low rank."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._checks import Array
from ..budget import Budget, Effort, effort_for
from ..gp.kriging import Kriging, Process
from ..gp.spectrum import flat_process, improve
from ..gp.stft import Frame, Windows
from ..lines.modes import Modes
from ..observations import Observations

_DRIFT_ENTRIES = 2_000_000  # Beyond this, correcting the modes costs much and, with so many samples, gains little.
_STEPS_A_LESSON = 3
_SOLVE_WORK = 2_200_000  # Steps times coefficients: a process of many frames gets shorter solves.


@dataclass(frozen=True)
class Model:
    """A process around the `signal` of some modes. `drift` spans the small changes of those modes."""

    modes: Modes
    signal: Array
    drift: Array
    process: Process
    lessons: int = 0

    @classmethod
    def start(cls, modes: Modes, samples: Observations, window: int | None = None) -> Self:
        """A model that has learnt nothing yet, of waves that span the record or live in windows of this length."""
        signal = modes.signal()
        residuals = samples.minus(signal)
        ladder = _global_windows(samples, residuals) if window is None else [_local_windows(samples, window)]
        frames = tuple(Frame.on_grid(samples.shape, samples.real, windows) for windows in ladder)
        return cls(modes, signal, _drift(modes, samples), flat_process(frames, residuals))

    @property
    def effort(self) -> Effort:
        return effort_for(self.signal.size)

    @property
    def fades(self) -> bool:
        """Whether the process has decaying waves."""
        return len(self.process.frames) > 1

    @property
    def is_local(self) -> bool:
        """Whether the waves of the process live in overlapping windows."""
        return any(len(along.starts) > 1 for along in self.process.frames[0].windows)

    @property
    def noise(self) -> float:
        """The standard deviation of the white part."""
        return self.process.unit * self.process.with_floor_as_noise().noise ** 0.5

    def learn(self, samples: Observations, budget: Budget, rng: np.random.Generator, *, caution: float = 1.2) -> Self:
        """The model after one more lesson on its variances. See `improve` for `caution`."""
        process = self.process
        for _ in range(_STEPS_A_LESSON):
            if not budget.is_spent():
                process = improve(self._kriging(process, samples), self.effort.simulations, caution, rng)
        return replace(self, process=process, lessons=self.lessons + 1)

    def predict(self, samples: Observations) -> Array:
        """The signal on the grid, without its noise."""
        return self.signal + self._kriging(self.process.with_floor_as_noise(), samples).mean().reshape(samples.shape)

    def errors(self, samples: Observations, rng: np.random.Generator) -> tuple[Array, Array]:
        """On the grid, each sample's prediction from the others, and the variance of its error."""
        predictions, variances = self._kriging(self.process, samples).errors(self.effort.error_simulations, rng)
        return self.signal + predictions.reshape(samples.shape), variances.reshape(samples.shape)

    def _kriging(self, process: Process, samples: Observations) -> Kriging:
        affordable = max(_SOLVE_WORK // sum(variances.size for variances in process.variances), 40)
        return Kriging(process, samples.minus(self.signal), self.drift, min(self.effort.solver_steps, affordable))


def _global_windows(samples: Observations, residuals: Observations) -> list[tuple[Windows, ...]]:
    """A flat window, and along an axis where the signal fades, windows that decay ever faster."""
    ladders, alone = [], len(samples.shape) == 1
    for axis, length in enumerate(samples.shape):
        # Padding keeps the two ends apart and lets lines fall between bins, which matters where much is missing.
        padding = 2 if length < 1 << 15 and (alone or samples.coverage[axis] < 1) else 1.1
        ladder, damping = [Windows.decaying(length, 0, padding)], 3 / length
        fades = samples.fading(axis) > 1.5 or residuals.fading(axis) > 3
        while fades and damping < (0.3 if alone else 0.03):
            ladder.append(Windows.decaying(length, damping, 1.2))
            damping *= 3.5
        ladders.append(ladder)
    rungs = range(max(map(len, ladders)))
    return [tuple(ladder[min(rung, len(ladder) - 1)] for ladder in ladders) for rung in rungs]


def _local_windows(samples: Observations, window: int) -> tuple[Windows, ...]:
    """Overlapping windows, for a signal whose content changes along the way. A short axis is kept whole."""
    return tuple(
        Windows.overlapping(length, min(window, 2 * (length // 6)))
        if length >= 48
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
    noticed = basis @ directions[:, shares > 0.05 * samples.mask.mean()]
    return noticed.astype(np.float32 if modes.real else np.complex64)
