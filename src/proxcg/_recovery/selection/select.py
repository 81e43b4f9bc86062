"""Choose and combine models by cross-validation. Nothing here knows a model by name."""

from collections.abc import Callable, Sequence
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
from .holdout import holdouts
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
        blend = np.sum(
            [self.weights[model] * constrained(fit.signal, self.trusted) for model, fit in self.fits.items()], 0
        )
        return constrained(blend, self.trusted)  # Again, for the rounding in the sum.

    @property
    def leader(self) -> Model:
        return next(iter(self.weights))

    @property
    def modes(self) -> Modes:
        """Those of the weightiest fit that has oscillations, also if it was tried and earned no weight."""
        fits = [*self.fits.values(), *(trial.fit for trial in self.folds[0].trials.values())]
        return min((fit.modes for fit in fits if fit.modes is not None), key=lambda modes: bool(modes.is_trend.all()))


def select(
    models: Sequence[Model],
    data: Observations,
    deadline: Deadline,
    rng: np.random.Generator,
    report: Report,
) -> Selection:
    """Hide samples, try the models in order of cost, stack them, and refit."""
    costs = {model: cost for model in models if (cost := model.cost(data)) < np.inf}
    count = int(np.clip(_FOLD_SAMPLES // data.grid.size, 1, _MOST_FOLDS))
    first, *others = (Fold(data, each, int(rng.integers(2**63)), deadline) for each in holdouts(data, count, rng))

    screening = Screening(first)
    for model in sorted(costs, key=lambda model: (not model.is_robust, costs[model])):
        report(model.name)
        if trial := first.train(model, screening.verdict.doubtful, screened=bool(first.trials)):
            first.trials[model] = screening.revised(trial)
        if screening.leftover is Leftover.NOISE or deadline.has_passed():
            break

    report("validating")
    faults, folds = screening.verdict.faults, [first]
    favourite = next(iter(first.trials)) if screening.leftover is Leftover.PERHAPS_NOISE else None
    weights = _weights(folds, faults, favourite)
    for fold in others:
        if sum(each.holdout.independent for each in folds) >= _ENOUGH_ERRORS or deadline.has_passed():
            break
        work = sum(costs[model] for model in weights)
        for model, weight in weights.items():
            stays = weight >= costs[model] / work / 2 - _GRACE or model is favourite
            if stays and (trial := fold.train(model, faults)):
                fold.trials[model] = trial
        if not fold.trials or deadline.was_hit:
            break
        folds.append(fold)
        weights = _weights(folds, faults, favourite)

    report("refitting")
    weights = {model: weights[model] for model in sorted(weights, key=lambda model: -weights[model]) if weights[model]}
    fits = {model: first.trials[model].fit.refit(data.without(faults)) for model in weights}
    return Selection(data, faults, fits, weights, folds)


def _weights(folds: list[Fold], faults: Mask, favourite: Model | None) -> dict[Model, float]:
    """Of the models that are still there in the last fold.

    A `favourite` seems to leave only noise. If none does much better, the others could only add the luck of the draw.
    """
    models = list(folds[-1].trials)
    errors = np.hstack([[fold.trials[model].errors for model in models] for fold in folds])
    weights = np.concatenate([fold.holdout.weights * ~faults[fold.holdout.hidden] for fold in folds])
    groups = np.concatenate([fold.holdout.groups * len(folds) + k for k, fold in enumerate(folds)])
    errors, groups, weights = errors[:, weights > 0], groups[weights > 0], weights[weights > 0]
    squares = np.abs(errors) ** 2 @ weights
    if favourite in models and squares[models.index(favourite)] <= _TIED * squares.min():
        return {model: float(model is favourite) for model in models}
    return dict(zip(models, map(float, stack(errors, weights, groups)), strict=True))
