"""Channels that depend on each other's recent past and on their own seasons, with correlated innovations."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..._checks import Array
from ..markov.completion import Completion
from ..markov.regression import telling_lags, vector_taps
from ..markov.smoother import Conditional, affordable_order
from ..markov.vector import VectorAutoregression
from ..observations import Observations
from ..protocol import Context, Prediction

_ORDER = 2  # Of the dependence on other channels.
_LONGEST_LAG, _CYCLES = 200, 4  # Of that on a channel's own past, and how often it must fit into the record.
_PLAIN_ROUNDS = 2  # These know no seasons yet, which straight lines across the gaps would hide.
_MOST_ROUNDS, _REFIT_ROUNDS = 10, 3
_CONVERGED = 0.02  # The share by which a round still shrinks the innovations.
_DITHER = 2e-5  # Noise that every channel is taken to have, so that copies of one leave the precision well conditioned.
_POWER_STEPS = 8


@dataclass(frozen=True)
class VectorAutoregressive:
    """If `rotated`, the past that counts as a channel's own is that of a principal component.

    That suits channels which share their seasons or stay close to each other. The other suits those with habits of
    their own.
    """

    rotated: bool
    is_robust = False

    @property
    def name(self) -> str:
        return "joint autoregression" + ", principal components" * self.rotated

    def cost(self, data: Observations) -> float:
        return 1000

    def fit(self, data: Observations, context: Context) -> Iterator["_Fitted"]:
        samples = np.ma.array(data.grid, mask=~data.mask)
        centre, unit = samples.mean(axis=1).data, np.maximum(samples.std(axis=1).data, data.resolution)
        (channels, length), scaled = data.shape, (data.grid - centre[:, None]) / unit[:, None]
        lines = [
            np.interp(np.arange(length), np.flatnonzero(seen), row[seen])
            for row, seen in zip(scaled, data.mask, strict=True)
        ]
        completion = Completion(np.ravel(lines, "F"), np.zeros(scaled.size), data.mask.ravel("F"))
        estimate = _Estimator(channels, self.rotated, np.zeros(0, int))
        process = estimate(completion)
        for count in range(1, _MOST_ROUNDS):
            if context.deadline.has_passed():
                break
            completion = completion.under(process, context.rng)
            if count <= _PLAIN_ROUNDS:  # Close relations show sooner without the errors that a poor process draws.
                completion = replace(completion, errors=0 * completion.errors)
            if count == _PLAIN_ROUNDS:
                estimate = estimate.with_seasons(completion)
            earlier, process = process, estimate(completion)
            if count > _PLAIN_ROUNDS and earlier.log_deviation - process.log_deviation < _CONVERGED:
                break
        yield _Fitted(process, centre, unit, data, estimate, context)


@dataclass(frozen=True)
class _Estimator:
    channels: int
    rotated: bool
    own_lags: Array

    def __call__(self, completion: Completion) -> VectorAutoregression:
        basis, records = self._components(completion)
        shapes = [(0, self.own_lags[:0]), (1, self.own_lags[:0])]
        shapes += [(_ORDER, self.own_lags[self.own_lags <= reach]) for reach in self._reaches()]
        return VectorAutoregression(tuple(vector_taps(records, *shape) @ basis for shape in shapes))

    def with_seasons(self, completion: Completion) -> Self:
        longest = min(_LONGEST_LAG, len(completion.mask) // self.channels // _CYCLES)
        longest = affordable_order(completion.mask, longest * self.channels) // self.channels
        if longest <= _ORDER:
            return self
        return replace(self, own_lags=telling_lags(self._components(completion)[1][0].T, longest))

    def _reaches(self) -> list[int]:
        """Of the stages from the second order on. Before a long lag can apply, a short stage fills in."""
        longest = int(self.own_lags.max(initial=_ORDER))
        return [longest] if longest <= 2 * _ORDER else [_ORDER, longest]

    def _components(self, completion: Completion) -> tuple[Array, Array]:
        """The matrix that gives the components, each of variance one, and their fill and errors as (2, k, n)."""
        records = np.reshape([completion.filled, completion.errors], (2, -1, self.channels)).swapaxes(1, 2)
        records[1] += _DITHER * np.random.default_rng(0).uniform(-1, 1, records.shape[1:])
        basis = np.eye(self.channels)
        if self.rotated:
            values, vectors = np.linalg.eigh(np.sum(records @ records.swapaxes(1, 2), axis=0) / records.shape[2])
            basis = (vectors / np.sqrt(np.maximum(values, _DITHER**2 / 3))).T
        return basis, basis @ records


@dataclass(frozen=True)
class _Fitted:
    """A process for the channels less their `centre`, over their `unit`."""

    process: VectorAutoregression
    centre: Array
    unit: Array
    data: Observations
    estimate: _Estimator
    context: Context
    modes = None

    @cached_property
    def signal(self) -> Array:
        filled = self._conditional(self.data).fill(self._scaled(self.data))
        forces = self.process.precision_times(filled).reshape(-1, len(self.unit))
        return (self.centre + self.unit * (filled.reshape(forces.shape) - self._noise_variances * forces)).T

    @property
    def noise(self) -> Array:
        return self.unit * np.sqrt(self._noise_variances[len(self._noise_variances) // 2])

    def leave_one_out(self, data: Observations) -> Prediction:
        """At a sample, with the gaps held at their fill. That makes its error a little too small, never too large."""
        conditional, diagonal = self._conditional(data), self.process.precision_diagonal(data.shape[1])
        filled, variances = conditional.fill(self._scaled(data)), 1 / diagonal.ravel()
        mean = filled - variances * self.process.precision_times(filled)
        variances[~data.mask.ravel("F")] = conditional.gap_variances()
        return Prediction(
            (self.centre + self.unit * mean.reshape(diagonal.shape)).T,
            (self.unit**2 * variances.reshape(diagonal.shape)).T,
        )

    def refit(self, data: Observations) -> Self:
        process, completion = self.process, Completion(self._scaled(data), np.zeros(0), data.mask.ravel("F"))
        for _ in range(_REFIT_ROUNDS):
            if not self.context.deadline.has_passed():
                process = self.estimate(completion.under(process, self.context.rng))
        return replace(self, process=process, data=data)

    @cached_property
    def _noise_variances(self) -> Array:
        """(n, k), the white part of the process: if Q <= c diag(Q), then Q^-1 >= 1 / (c diag(Q))."""
        diagonal = self.process.precision_diagonal(self.data.shape[1])
        roots, vector = np.sqrt(diagonal.ravel()), np.random.default_rng(0).normal(size=diagonal.size)
        for _ in range(_POWER_STEPS):
            vector = self.process.precision_times(vector / np.linalg.norm(vector) / roots) / roots
        return 1 / (np.linalg.norm(vector) * diagonal)

    def _scaled(self, data: Observations) -> Array:
        return ((data.grid.T - self.centre) / self.unit).ravel()

    def _conditional(self, data: Observations) -> Conditional:
        return Conditional(self.process, data.mask.ravel("F"))
