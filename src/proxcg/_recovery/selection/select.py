"""Choose and combine models by cross-validation. Nothing here knows a model by name."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..._checks import Array, Mask
from ..constraints import constrained
from ..deadline import Deadline
from ..lines.modes import Modes
from ..observations import Observations
from ..protocol import Fitted, Model
from .folds import Fold
from .holdout import Holdout, holdouts
from .screening import Leftover, Screening
from .stacking import stack

Report: TypeAlias = Callable[[str], None]  # Is told the name of each stage as it begins.

_MOST_FOLDS, _FOLD_SAMPLES = 5, 8000  # A record is validated again while that keeps the work to so many samples,
_ENOUGH_ERRORS = 80  # and until this many independent errors are known.
_TIED = 1.1  # Mean squares within this factor differ by chance.
_GRACE = 0.1  # A model stays for the next fold if its weight is at least half its share of the work, less this.


@dataclass(frozen=True)
class Selection:
    """The models that have weight, refitted to all trusted samples, and the folds that chose them."""

    data: Observations
    faults: Mask
    fits: dict[Model, Fitted]
    weights: dict[Model, float]
    folds: list[Fold]

    @cached_property
    def trusted(self) -> Observations:
        return self.data.without(self.faults)

    @cached_property
    def signal(self) -> Array:
        shares = [self.weights[model] * constrained(fit.signal, self.trusted) for model, fit in self.fits.items()]
        return constrained(np.sum(shares, axis=0), self.trusted)  # Again, for the rounding in the sum.

    @property
    def leader(self) -> Model:
        return next(iter(self.weights))

    @property
    def modes(self) -> Modes:
        """Those of the weightiest fit that has oscillations, also if it was tried and earned no weight."""
        fits = [*self.fits.values(), *(trial.fit for trial in self.folds[0].trials.values())]
        found = [fit.modes for fit in fits if fit.modes is not None] or [Modes.none(self.data.shape, self.data.real)]
        return min(found, key=lambda modes: bool(modes.is_trend.all()))

    @property
    def was_cut_short(self) -> bool:
        return self.folds[0].deadline.was_hit


def select(
    models: Sequence[Model], data: Observations, deadline: Deadline, rng: np.random.Generator, report: Report
) -> Selection:
    """Hide samples, try the models in order of cost, stack them, and refit."""
    selector = Selector(data, holdouts(data, fold_count(data), rng), deadline, rng)
    selector.screen(models, report)
    report("validating")
    selector.validate()
    report("refitting")
    return selector.refitted(selector.weights())


def fold_count(data: Observations) -> int:
    return int(np.clip(_FOLD_SAMPLES // data.grid.size, 1, _MOST_FOLDS))


class Selector:
    """The stages of a selection for one signal. `folds` are those that have been used."""

    def __init__(
        self, data: Observations, hidden: Sequence[Holdout], deadline: Deadline, rng: np.random.Generator
    ) -> None:
        first, *self._spare = (Fold(data, each, int(rng.integers(2**63)), deadline) for each in hidden)
        self.data, self.folds, self.screening = data, [first], Screening(first)
        self.faults = self.screening.verdict.faults
        self._deadline, self._costs = deadline, dict[Model, float]()

    def screen(self, models: Sequence[Model], report: Report) -> None:
        """Try the models on the first fold, and settle the outliers on the way."""
        first, screening = self.folds[0], self.screening
        costs = self._costs = {model: cost for model in models if (cost := model.cost(self.data)) < np.inf}
        can_screen = any(model.is_robust for model in costs)
        for model in sorted(costs, key=lambda model: (not model.is_robust, costs[model])):
            report(model.name)
            if trial := first.train(model, screening.verdict.doubtful, screened=bool(first.trials)):
                first.trials[model] = screening.revised(trial) if can_screen else trial
            if screening.leftover is Leftover.NOISE or self._deadline.has_passed():
                break
        self.faults = screening.verdict.faults

    def validate(self) -> None:
        """Try the models that are worth it on further folds, while too few errors are known."""
        while self._spare and self.known < _ENOUGH_ERRORS and not self._deadline.has_passed():
            if not self.add_fold({}):
                break

    def admit(self, fits: Mapping[Model, Fitted]) -> None:
        """Enter fits that were made elsewhere, without the first fold's samples."""
        self.folds[0].trials |= {model: self.folds[0].test(fit, self.faults) for model, fit in fits.items()}

    def add_fold(self, fits: Mapping[Model, Fitted]) -> bool:
        """Whether the next fold was of use. `fits` were made elsewhere, without its samples."""
        fold, weights = self._spare.pop(0), self.weights()
        costs = {model: self._costs[model] for model in weights if model in self._costs}
        last = self.folds[-1]
        best = min(last.trials, key=lambda model: last.score(last.trials[model], self.faults))
        for model, cost in costs.items():
            stays = weights[model] >= cost / sum(costs.values()) / 2 - _GRACE or model in (best, self._favourite)
            if stays and (trial := fold.train(model, self.faults)):
                fold.trials[model] = trial
        fold.trials |= {model: fold.test(fit, self.faults) for model, fit in fits.items()}
        if not fold.trials or self._deadline.was_hit:
            return False
        self.folds.append(fold)
        return True

    @property
    def known(self) -> float:
        """How many independent errors the folds are worth."""
        return sum(fold.holdout.independent for fold in self.folds)

    def hidden_errors(self) -> tuple[list[Model], Array, Array, Array]:
        """The models that are still there in the last fold, and their errors, weights and groups, as for `stack`."""
        folds, models = self.folds, list(self.folds[-1].trials)
        errors = np.hstack([[fold.trials[model].errors for model in models] for fold in folds])
        weights = np.concatenate([fold.holdout.weights * ~self.faults[fold.holdout.hidden] for fold in folds])
        groups = np.concatenate([fold.holdout.groups * len(folds) + k for k, fold in enumerate(folds)])
        return models, errors[:, weights > 0], weights[weights > 0], groups[weights > 0]

    def weights(self) -> dict[Model, float]:
        models, errors, weights, groups = self.hidden_errors()
        squares, favourite = np.abs(errors) ** 2 @ weights, self._favourite
        if favourite in models and squares[models.index(favourite)] <= _TIED * squares.min():
            return {model: float(model is favourite) for model in models}
        shares = stack(errors, weights, groups, is_series=len(self.data.shape) == 1)
        return dict(zip(models, map(float, shares), strict=True))

    def refitted(self, weights: dict[Model, float]) -> Selection:
        weights = {model: weights[model] for model in sorted(weights, key=lambda m: -weights[m]) if weights[model]}
        trusted = self.data.without(self.faults)
        fits = {model: self.folds[0].trials[model].fit.refit(trusted) for model in weights}
        return Selection(self.data, self.faults, fits, weights, self.folds)

    @property
    def _favourite(self) -> Model | None:
        """A model that seems to leave only noise. If none does much better, the others could only add their luck."""
        return next(iter(self.folds[0].trials)) if self.screening.leftover is Leftover.PERHAPS_NOISE else None
