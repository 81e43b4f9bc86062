"""A Gaussian process for what is not of low rank, and its best prediction from samples (kriging)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._checks import Array
from ..observations import Observations
from .stft import Frame

_FLOOR = 0.1  # The quantile of a spectrum that counts as white noise.
_MEAN_TOLERANCE, _ERROR_TOLERANCE = 0.02, 0.1


@dataclass(frozen=True)
class Process:
    """White noise of variance `noise`, plus the waves of each frame with independent random coefficients.

    With one flat window, that is a stationary process and `variances` is its spectrum. Everything is in
    single precision, which is ample for a residual, and in multiples of `unit`.
    """

    frames: tuple[Frame, ...]
    variances: tuple[Array, ...]
    noise: float
    unit: float

    def with_floor_as_noise(self) -> Self:
        """The same law, or nearly, with the level that all frequencies share counted as noise."""
        first, *others = self.variances
        floor = float(np.quantile(first[first > 0], _FLOOR)) if first.any() else 0.0
        noise = self.noise + floor * float(np.mean(first > 0))
        return replace(self, variances=(np.maximum(first - floor, 0), *others), noise=noise)


class Kriging:
    """A process, ready to be conditioned on values at the positions of `samples`.

    The columns of `drift`, (n, p) on the flattened grid, may be added at no cost. With the derivatives of
    fitted modes there, the errors of that fit are corrected along with the prediction.
    """

    def __init__(self, process: Process, samples: Observations, drift: Array, most_steps: int) -> None:
        self.process, self._drift, self._most_steps = process, drift, most_steps
        self._indices = samples.indices
        self.frames = [frame.restricted(self._indices) for frame in process.frames]
        self.data = (samples.values / process.unit).astype(drift.dtype)[:, None]

        # Equal variances at all samples precondition a decaying signal well.
        diagonal = process.noise + sum(map(Frame.diagonal, self.frames, process.variances))
        self._scaling = np.asarray(diagonal**-0.5, dtype=np.float32)[:, None]
        scaled = drift[self._indices] * self._scaling.astype(float)
        lengths = np.linalg.norm(scaled, axis=0)[:, None] + 1e-6
        values, vectors = np.linalg.eigh((scaled.conj().T @ scaled) / (lengths * lengths.T))
        distinct = values > 1e-7
        to_drift = vectors[:, distinct] / np.sqrt(values[distinct]) / lengths
        self._to_drift, self._basis = to_drift.astype(drift.dtype), (scaled @ to_drift).astype(drift.dtype)
        self._basis_adjoint = self._basis.conj().T.copy()

    def solve(self, values: Array, tolerance: float) -> Array:
        """The inverse covariance times the (m, b) `values`, outside the drift, by conjugate residuals.

        Unlike conjugate gradients, these improve the prediction at every step, so a solve may be cut short.
        `tolerance` is the error allowed in a prediction, as a share of its own uncertainty.
        """
        residual = self._project(self._scaling * values)
        solution, direction, direction_image = (np.zeros_like(residual) for _ in range(3))
        gains, energy = list[float](), np.full(values.shape[1], np.inf, np.float32)
        while len(gains) < self._most_steps:
            image = self._project(self._scaling * self._covariance(self._scaling * residual))
            previous, energy = energy, _dots(residual, image).clip(0)
            for old, new in ((direction, residual), (direction_image, image)):
                old *= energy / (previous + 1e-30)
                old += new
            length = energy / (_dots(direction_image, direction_image) + 1e-30)
            # What the last few steps gained estimates the squared error that is left, in the energy norm.
            gains.append(float(np.max(length * _dots(direction, residual))))
            solution += length * direction
            residual -= length * direction_image
            if sum(gains[-4:]) < tolerance**2 * len(values) / 4:
                break
        return self._scaling * solution

    def predict(self, values: Array, weights: Array) -> Array:
        """The (n, b) prediction on the flattened grid, without noise, given `weights = solve(values)`."""
        layers = zip(self.process.frames, self.frames, self.process.variances, strict=True)
        waves = sum(whole.synthesise(part.analyse(weights) * variances[..., None]) for whole, part, variances in layers)
        left = values - np.take(waves, self._indices, axis=0) - self.process.noise * weights
        return waves + self._drift @ (self._to_drift @ (self._basis_adjoint @ (self._scaling * left)))

    def mean(self) -> Array:
        """The prediction from the samples, (n,), in their units."""
        mean = self.predict(self.data, self.solve(self.data, _MEAN_TOLERANCE))[:, 0]
        return self.process.unit * mean.astype(np.result_type(self.data, float))

    def simulate(self, count: int, rng: np.random.Generator, *, everywhere: bool = False) -> Array:
        """Draws of the process with its noise: (m, count) at the samples, or (n, count) `everywhere`."""
        frames = self.process.frames if everywhere else self.frames
        draws = self.process.noise**0.5 * _white((frames[0].cut.shape[1], count), self.data.dtype, rng)
        for frame, variances in zip(frames, self.process.variances, strict=True):
            coefficients = frame.transform(_white((*frame.piece_shape, count), self.data.dtype, rng))
            draws += frame.synthesise(coefficients * np.sqrt(variances)[..., None])
        return draws

    def errors(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """On the flattened grid, each sample's prediction from the others, and the variance of its error.

        The variances come from `count` simulations.
        """
        draws = self.simulate(count, rng, everywhere=True)
        values = np.hstack([self.data, draws[self._indices]])
        weights = self.solve(values, _ERROR_TOLERANCE)
        predictions = self.predict(values, weights)
        variances = np.mean(np.abs(draws - predictions[:, 1:]) ** 2, axis=1)
        # At a sample, the error of leaving it out is its weight over the weight's variance.
        variances[self._indices] = 1 / (np.mean(np.abs(weights[:, 1:]) ** 2, axis=1) + 1e-12)
        predictions[self._indices, 0] = self.data[:, 0] - weights[:, 0] * variances[self._indices]
        unit = np.float64(self.process.unit)
        return unit * predictions[:, 0], unit**2 * variances

    def _covariance(self, block: Array) -> Array:
        image = self.process.noise * block
        for frame, variances in zip(self.frames, self.process.variances, strict=True):
            coefficients = frame.analyse(block)
            coefficients *= variances[..., None]
            image += frame.synthesise(coefficients)
        return image

    def _project(self, block: Array) -> Array:
        return block - self._basis @ (self._basis_adjoint @ block) if self._basis.size else block


def _dots(left: Array, right: Array) -> Array:
    """The real inner product of each pair of columns."""
    products = np.ones(len(left), np.float32) @ (left.view(np.float32) * right.view(np.float32))
    return products.reshape(left.shape[1], -1).sum(axis=1)


def _white(shape: tuple[int, ...], dtype: np.dtype, rng: np.random.Generator) -> Array:
    """Gaussian noise of unit variance."""
    width = 2 if dtype.kind == "c" else 1
    return (rng.standard_normal((*shape[:-1], width * shape[-1]), np.float32) * width**-0.5).view(dtype)
