"""Rival models, trained without some hidden samples, scored on them, and blended."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._checks import Array, Mask
from ..budget import Budget
from ..lines.pursuit import offset, plain_law, pursue, restrained
from ..models.gaussian_process import Model
from ..models.hankel import complete
from ..observations import Observations
from .estimate import Estimate
from .holdout import blend, hide, relative_error, score

_BOLD = 0.2  # The caution of the rival that believes in weak lines, which pay off in long gaps.
_TILE = 48  # The side of a local window in two or three dimensions.


@dataclass(frozen=True)
class Rival:
    """A prediction made without the hidden samples, its score on them, and a way to `repeat` it with them."""

    prediction: Array
    score: float
    repeat: Callable[[], Array]
    model: Model


class Contest:
    """Runs when it is made. `main` holds the modes and the process that were found on all samples.

    The first rival stands in for `main`. It is found anew, so that nothing of the hidden samples leaks into
    the scores. The second is its modes alone.
    """

    def __init__(
        self, main: Model, samples: Observations, outliers: Mask, budget: Budget, rng: np.random.Generator
    ) -> None:
        self._main, self._outliers, self._budget, self._rng = main, outliers, budget, rng
        self._trusted = samples.without(outliers)
        self._holdout = hide(samples.mask, self._trusted.mask, rng, decay=samples.is_decay)
        self._training = self._trusted.without(self._holdout.hidden)
        self._rivals: list[Rival] = []
        for rival in () if budget.is_spent() else self._entrants():
            if budget.is_spent():  # This one may be half trained.
                break
            self._rivals.append(rival)
        if not self._rivals:
            self._rivals.append(self._taught_rival(main))

    def better_judge(self) -> Model | None:
        """A model with local windows that predicts so much better that it should judge the outliers again."""
        best = self._best()
        return best.model if best.model.is_local and best.score < 0.8 * self._rivals[0].score else None

    def modes_suffice(self) -> bool:
        """Whether the modes alone predict about as well as anything else."""
        return len(self._rivals) > 1 and self._rivals[1].score < 1.015 * self._best().score

    def result(self) -> Estimate:
        """The best blend, repeated on all trusted samples."""
        trusted, holdout = self._trusted, self._holdout
        shares = blend([rival.prediction for rival in self._rivals], trusted, holdout)
        chosen = [(share, rival) for share, rival in zip(shares, self._rivals, strict=True) if share]
        signal = np.sum([share * rival.repeat() for share, rival in chosen], axis=0)
        errors = np.sum([share * rival.prediction for share, rival in chosen], axis=0) - trusted.grid
        error = relative_error(holdout.mean_square(errors[holdout.hidden]), signal, trusted, holdout.gaps)
        return Estimate(signal, self._outliers, self._main.modes, self._best().model.noise, error)

    def _entrants(self) -> Iterator[Rival]:
        training, effort = self._training, self._main.effort
        modes = restrained(pursue(offset(training), plain_law, self._budget), self._budget)
        first = self._teach(Model.start(modes, training))
        stand_in, trend = first.model, modes[modes.is_trend]
        main = partial(self._matured, stand_in.lessons)
        yield replace(first, repeat=lambda: main().predict(self._trusted))
        yield self._rival(stand_in.signal, lambda: self._main.signal, stand_in)
        if effort.thorough and not stand_in.fades:
            bold = partial(Model.learn, budget=self._budget, rng=self._rng, caution=_BOLD)
            prediction = bold(stand_in, training).predict(training)
            yield self._rival(prediction, lambda: bold(main(), self._trusted).predict(self._trusted), stand_in)
        if effort.thorough and len(trend) < len(modes):
            yield self._teach(Model.start(trend, training))
        for window in effort.windows if len(training.shape) == 1 else (_TILE,):
            yield self._teach(Model.start(trend, training, window))
        # A completion starts from the main model's fill, and cannot make up for a poor one.
        rank = min(2 * int(modes.ranks.sum()) + 16, effort.hankel_rank, len(training) // 6)
        if rank and self.better_judge() is None:
            hankel = partial(complete, rank=rank, budget=self._budget, rng=self._rng)
            prediction = hankel(training, first.prediction)
            yield self._rival(prediction, lambda: hankel(self._trusted, main().predict(self._trusted)), stand_in)

    def _teach(self, model: Model) -> Rival:
        """A model after as many lessons as improve its score. A hopeless one is given up early."""
        record = self._best().score if self._rivals else np.inf
        # The error of a decay hangs on its first few samples, where a score can hardly see progress.
        patient = model.fades and len(self._training.shape) == 1
        stages: list[Rival] = []
        for lesson in range(model.effort.lessons):
            model = model.learn(self._training, self._budget, self._rng)
            stages.append(self._taught_rival(model))
            stalled = lesson > 0 and stages[-1].score > 0.99 * stages[-2].score
            hopeless = stages[-1].score > record * (1 + model.effort.leeway / 3**lesson)
            if (stalled and not patient) or hopeless or self._budget.is_spent():
                break
        return stages[-1] if patient else min(stages, key=lambda stage: stage.score)

    def _taught_rival(self, model: Model) -> Rival:
        def repeat() -> Array:
            return model.learn(self._trusted, self._budget, self._rng).predict(self._trusted)

        return self._rival(model.predict(self._training), repeat, model)

    def _rival(self, prediction: Array, repeat: Callable[[], Array], model: Model) -> Rival:
        return Rival(prediction, score(prediction, self._trusted, self._holdout), repeat, model)

    def _best(self) -> Rival:
        return min(self._rivals, key=lambda rival: rival.score)

    def _matured(self, lessons: int) -> Model:
        """The main model after more than this many lessons: its first were taken with the outliers unsettled."""
        while self._main.lessons <= lessons:
            self._main = self._main.learn(self._trusted, self._budget, self._rng)
        return self._main
