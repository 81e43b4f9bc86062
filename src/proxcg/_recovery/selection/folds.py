"""Train models without some hidden samples, and measure them on those."""

import zlib
from dataclasses import dataclass, field

import numpy as np

from ..._checks import Array, Mask
from ..constraints import constrained
from ..deadline import Deadline
from ..observations import Observations
from ..protocol import Context, Fitted, Model
from .holdout import Holdout

_STALLED = 0.99  # A fit that does not bring the error below this share of the last one's ends a model's turn.
_OUTLOOK = 3  # A model goes on while this many more gains like its last would put it ahead.
_LEEWAY_SAMPLES, _MOST_LEEWAY = 4000, 4  # How far behind its first fit may be: further where fits are quick.


@dataclass(frozen=True)
class Trial:
    """A fit, and its errors at the hidden samples."""

    fit: Fitted
    errors: Array


@dataclass
class Fold:
    """One choice of hidden samples, and the trial of each model on it."""

    data: Observations
    holdout: Holdout
    seed: int
    deadline: Deadline
    trials: dict[Model, Trial] = field(default_factory=dict)

    def training(self, faults: Mask) -> Observations:
        return self.data.without(self.holdout.hidden | faults)

    def test(self, fit: Fitted, faults: Mask) -> Trial:
        return Trial(fit, (constrained(fit.signal, self.training(faults)) - self.data.grid)[self.holdout.hidden])

    def score(self, trial: Trial, faults: Mask, *, singles: bool = False) -> float:
        """The mean absolute error in the gaps, or on `singles` alone. Squares would let the few loudest decide."""
        weights = (self.holdout.is_single if singles else self.holdout.weights) * ~faults[self.holdout.hidden]
        return float(weights @ np.abs(trial.errors) / (weights.sum() or 1))

    def train(self, model: Model, faults: Mask, *, screened: bool = True) -> Trial | None:
        """Step a model while it gains and may yet win, and give its best trial."""
        training = self.training(faults)
        if model.cost(training) == np.inf:
            return None
        earlier = sorted(self.trials.values(), key=lambda trial: self.score(trial, faults))
        rng = np.random.default_rng([self.seed, zlib.crc32(model.name.encode())])
        context = Context(self.deadline, rng, tuple(trial.fit for trial in earlier), screened)
        best, score, record = None, np.inf, self.score(earlier[0], faults) if earlier else np.inf
        leeway = 1 + min(_LEEWAY_SAMPLES / training.grid.size, _MOST_LEEWAY)
        for count, fit in enumerate(model.fit(training, context)):
            trial = self.test(fit, faults)
            previous, score = score, self.score(trial, faults)
            best = trial if score < previous else best
            hopeless = score - _OUTLOOK * (previous - score) > record if count else score > record * leeway
            if score > _STALLED * previous or hopeless or self.deadline.has_passed():
                break
        return best
