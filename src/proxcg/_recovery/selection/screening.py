"""Keep the outliers under review while better models arrive."""

from enum import Enum, auto

import numpy as np

from ..._checks import Mask
from ..lines.modes import Modes
from ..outliers.errors import SUSPICIOUS, Errors
from ..outliers.verdict import Evidence, Verdict
from ..protocol import Fitted
from ..whiteness import is_white
from .folds import Fold, Trial

_ROUNDS = 3  # Of verdict and refit, for one judge.
_BETTER = 0.9  # A model becomes the judge when its error on single samples is below this share of the judge's.
_AS_GOOD = 1.3  # The same for the first judge, whose robust fit does not truly leave each sample out.
_CREDIBLE = 3  # How much larger a witness's errors may be in general, and how much smaller they must be to acquit.
_SPOILING = 6  # The score of an error that spoils the predictions around it.
_SETTLED = 0.1  # The share of the doubtful samples that may be released without a refit.
_TELLING_SAMPLES, _TELLING_NOISE = 300, 0.01  # White errors prove little unless they are many, or small.
_OVERFITTED = 1.15  # The error on hidden samples over that on all, beyond which a fit has only whitened its own.
_SPARSE, _FEW_PARAMETERS = 0.08, 7  # A fit with more parameters for each sample, and in all, can whiten anything.
_HEAVY = 10  # In standard deviations: an error that no white noise makes.


class Leftover(Enum):
    """What the first fit leaves. In noise no other model could find anything more."""

    STRUCTURE, PERHAPS_NOISE, NOISE = auto(), auto(), auto()


class Screening:
    """The `verdict` of the model that has so far predicted single hidden samples best. The first must be robust."""

    def __init__(self, fold: Fold) -> None:
        nothing = np.zeros(fold.data.shape, dtype=bool)
        self.verdict, self.leftover = Verdict(nothing, nothing), Leftover.STRUCTURE
        self.raised = nothing  # The samples that the judge finds far off, whether or not they are faults.
        self._fold, self._data, self._suspects = fold, fold.data, nothing
        self._judge: Trial | None = None
        self._bar = _AS_GOOD
        self._modes: Modes | None = None

    def revised(self, trial: Trial) -> Trial:
        """Let a fit judge the samples if it is the best judge yet, and try it again without those that it doubts."""
        fold, fit = self._fold, trial.fit
        if fold.deadline.has_passed():
            return trial
        if self._judge is None:
            self._modes = fit.modes
            self._review(fit)
            fit = fit.refit(fold.training(self.verdict.doubtful))
            self._review(fit)
            self.leftover = self._leftover(fit)
        elif self._score(trial) < self._bar * self._score(self._judge):
            self._bar = _BETTER
            for _ in range(_ROUNDS):
                before = self.verdict.doubtful
                self._review(fit)
                if _is_settled(self.verdict.doubtful, before) or fold.deadline.has_passed():
                    break
                fit = fit.refit(fold.training(self.verdict.doubtful))
        else:
            self._hear(trial, self._judge)
            return trial
        self._judge = trial if fit is trial.fit else fold.test(fit, self.verdict.doubtful)
        return self._judge

    def _score(self, trial: Trial) -> float:
        return self._fold.score(trial, self.verdict.doubtful, singles=True)

    def _review(self, fit: Fitted) -> None:
        left_out, mask = self._suspects if self._judge else None, self._data.mask
        evidence = self._evidence(fit, left_out)
        self._suspects = evidence.suspects(left_out)
        if left_out is not None and np.any(evidence.errors.over(_SPOILING) & (self._suspects ^ left_out)[mask]):
            evidence = self._evidence(fit, self._suspects)
        self.verdict = evidence.verdict(self._modes, self.verdict.periods)
        self.raised = self._data.scatter(evidence.errors.over(SUSPICIOUS)) | self.verdict.faults

    def _evidence(self, fit: Fitted, left_out: Mask | None) -> Evidence:
        data = self._data
        return Evidence(Errors.of(data, *fit.leave_one_out(data if left_out is None else data.without(left_out))))

    def _hear(self, witness: Trial, judge: Trial) -> None:
        """Acquit the samples that another model, which did not see them either, predicts far better.

        One that builds on modes is no witness, since those were found before the outliers were.
        """
        if witness.fit.modes is None and self._score(witness) < _CREDIBLE * self._score(judge):
            theirs, ours = (np.abs(self._data.grid - each.fit.signal) for each in (witness, judge))
            (faults, doubtful, periods), upheld = self.verdict, _CREDIBLE * theirs > ours
            self.verdict = Verdict(faults & upheld, doubtful & upheld, periods)

    def _leftover(self, fit: Fitted) -> Leftover:
        trusted = self._data.without(self.verdict.faults)
        residuals = trusted.minus(fit.signal)
        squares = np.abs(residuals.values) ** 2
        level, hidden = np.sqrt(squares.mean()), squares[self._fold.holdout.hidden[trusted.mask]]
        if level <= 10 * trusted.resolution:
            return Leftover.NOISE
        if squares.max() >= (_HEAVY * level) ** 2 or not is_white(residuals.grid, residuals.mask):
            return Leftover.STRUCTURE
        are_many = len(trusted) >= _TELLING_SAMPLES and hidden.mean() < (_OVERFITTED * level) ** 2
        is_telling = are_many or level < _TELLING_NOISE * np.std(trusted.values)
        is_sparse = fit.modes is not None and fit.modes.free.sum() <= max(_SPARSE * len(trusted), _FEW_PARAMETERS)
        return Leftover.NOISE if is_telling else Leftover.PERHAPS_NOISE if is_sparse else Leftover.STRUCTURE


def _is_settled(doubtful: Mask, before: Mask) -> bool:
    return bool(not (doubtful & ~before).any() and np.sum(before & ~doubtful) <= _SETTLED * before.sum())
