"""The long route, for a signal that modes do not explain: models compete on hidden samples, and are blended."""

import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._checks import Array, Mask
from .budget import Budget
from .estimate import Estimate
from .fitting import Fit
from .lowrank import complete
from .model import Model
from .pursuit import offset, plain_law, pursue
from .samples import Samples
from .screening import outliers_of_fit, screen
from .validation import blend, hide, relative_error, score

_LIFETIME = 10  # Modes that die sooner are left to the process, which knows how little the samples say about them.
_BOLD = 0.2  # The caution of the rival that believes in weak lines.


@dataclass(frozen=True)
class Rival:
    """A prediction made without the hidden samples, and a way to repeat it with them."""

    prediction: Array
    score: float
    repeat: Callable[[], Array]
    model: Model | None = None


def estimate_general(fit: Fit, budget: Budget, rng: np.random.Generator) -> Estimate:
    """Screen the samples, starting from a robust fit of modes, and blend the models that predict best."""
    samples, outliers = replace(fit.samples, lifetime=_LIFETIME), outliers_of_fit(fit, bursts=False)
    trusted = samples.without(outliers)
    lasting = fit.modes[(fit.modes.rates.real >= trusted.rate_limits[0]).all(axis=1)]
    modes = pursue(Fit(lasting, trusted), plain_law, budget).modes
    model, outliers = screen(Model.start(modes, trusted), samples, outliers, budget, rng)
    contest = Contest(model, samples, outliers, budget, rng)
    if (better := contest.better_judge()) is not None:
        _, revised = screen(better, samples, outliers, budget, rng)
        if np.count_nonzero(revised != outliers) > 0.2 * outliers.sum():
            contest = Contest(model, samples, revised, budget, rng)
    return contest.result()


class Contest:
    """Rival models, trained without some hidden samples and scored on them.

    `main` has the modes and the process found on all samples. Its stand-in in the contest is found anew, so
    that nothing about the hidden samples leaks into the scores.
    """

    def __init__(self, main: Model, samples: Samples, outliers: Mask, budget: Budget, rng: np.random.Generator) -> None:
        self._main, self._outliers, self._budget, self._rng = main, outliers, budget, rng
        self._trusted = samples.without(outliers)
        self._holdout = hide(samples.mask, self._trusted.mask, rng, decay=samples.is_decay)
        self._training = self._trusted.without(self._holdout.hidden)
        self._rivals: list[Rival] = []
        for rival in self._entrants():
            if budget.is_spent():  # This rival may be half trained.
                break
            self._rivals.append(rival)
        if not self._rivals:
            self._rivals.append(self._rival(main.predict(self._training), lambda: main.predict(self._trusted), main))
        self._shares = blend([rival.prediction for rival in self._rivals], self._trusted, self._holdout)

    def better_judge(self) -> Model | None:
        """A model that predicts so much better than the main one that it should judge the outliers again."""
        best = min((rival for rival in self._rivals if rival.model), key=lambda rival: rival.score)
        return best.model if best.score < 0.8 * self._rivals[0].score and self._main.effort.screenings > 1 else None

    def result(self) -> Estimate:
        """The blend, from all trusted samples."""
        chosen = [(share, rival) for share, rival in zip(self._shares, self._rivals, strict=True) if share]
        signal = np.sum([share * rival.repeat() for share, rival in chosen], axis=0)
        prediction = np.sum([share * rival.prediction for share, rival in chosen], axis=0)
        mean_square = self._holdout.mean_square((prediction - self._trusted.grid)[self._holdout.hidden])
        error = relative_error(mean_square, signal, self._trusted, self._holdout.gaps)
        best = min((rival for rival in self._rivals if rival.model), key=lambda rival: rival.score).model
        assert best is not None
        return Estimate(signal, self._outliers, self._main.modes, best.noise, error)

    def _entrants(self) -> Iterator[Rival]:
        training, effort = self._training, self._main.effort
        modes = pursue(offset(training), plain_law, self._budget).modes
        first = self._taught(Model.start(modes, training))
        assert first.model is not None
        lessons = first.model.lessons
        yield replace(first, repeat=lambda: self._matured(lessons).predict(self._trusted))
        yield self._rival(first.model.signal, lambda: self._main.signal)
        trend = modes[modes.is_trend]
        if effort.screenings > 1 and not first.model.fades:
            bold = self._emboldened(first.model, training).predict(training)
            yield self._rival(
                bold, lambda: self._emboldened(self._matured(lessons), self._trusted).predict(self._trusted)
            )
        if len(trend) < len(modes) and len(training.shape) == 1 and effort.screenings > 1:
            yield self._taught(Model.start(trend, training))
        for window in (128, 1024) if len(training.shape) == 1 else (48,):
            yield self._taught(Model.start(trend, training, window))
        if rank := min(2 * int(modes.ranks.sum()) + 16, effort.hankel_rank, len(training) // 6):

            def hankel(samples: Samples, start: Array) -> Array:
                return complete(samples, start, rank, self._budget, self._rng)

            yield self._rival(
                hankel(training, first.prediction),
                lambda: hankel(self._trusted, self._matured(lessons).predict(self._trusted)),
            )

    def _rival(self, prediction: Array, repeat: Callable[[], Array], model: Model | None = None) -> Rival:
        return Rival(prediction, score(prediction, self._trusted, self._holdout), repeat, model)

    def _taught(self, model: Model) -> Rival:
        """A model after as many lessons as improve its score. A hopeless one is given up early."""
        record = min((rival.score for rival in self._rivals), default=np.inf)
        rivals: list[Rival] = []
        for lesson in range(model.effort.lessons):
            model = model.learn(self._training, self._budget, self._rng)
            rivals.append(self._rival(model.predict(self._training), partial(self._repeated, model), model))
            stalled = lesson > 0 and rivals[-1].score > 0.99 * rivals[-2].score
            if (
                (stalled and not self._is_fragile(model))
                or rivals[-1].score > record * (1 + 4 / 3**lesson)
                or self._budget.is_spent()
            ):
                break
        return rivals[-1] if self._is_fragile(model) else min(rivals, key=lambda rival: rival.score)

    def _is_fragile(self, model: Model) -> bool:
        """Whether the error hangs on the first few samples of a decay, which a score can hardly see."""
        return model.fades and len(self._trusted.shape) == 1

    def _repeated(self, model: Model) -> Array:
        return model.learn(self._trusted, self._budget, self._rng).predict(self._trusted)

    def _matured(self, lessons: int) -> Model:
        """The main model, with one lesson more than its stand-in had, as it began with the outliers unsettled."""
        while self._main.lessons <= lessons:
            self._main = self._main.learn(self._trusted, self._budget, self._rng)
        return self._main

    def _emboldened(self, model: Model, samples: Samples) -> Model:
        return model.learn(samples, self._budget, self._rng, caution=_BOLD)
