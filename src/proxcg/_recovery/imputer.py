"""`recover` as a step of a scikit-learn pipeline."""

from typing import Any, Self

import numpy as np
import pandas as pd

from .._checks import Array
from .angles import mean_angle
from .batch import Work
from .options import Options
from .result import issue
from .slices import recover_slices

try:
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError("proxcg.Imputer needs scikit-learn 1.6 or later: pip install --upgrade scikit-learn") from error


class Imputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Fill each column of a table as a signal. The rows must be consecutive samples, so do not shuffle them.

    `transform` recovers the rows that it is given from those rows alone, so nothing leaks between a training and a
    test set. It does look ahead within them. A column with too few samples for that, as in a single row, gets
    the mean that `fit` saw. The parameters are those of `recover`.

    Attributes
    ----------
    means_ : array
        The mean of each column in `fit`, or 0 for one without a sample.
    """

    def __init__(
        self,
        *,
        joint: bool = False,
        keep_outliers: bool = False,
        bounds: Any = None,
        max_gap: Any = None,
        circular: Any = None,
        rank: int | None = None,
        max_time: float | None = None,
        executor: Any = None,
        progress: bool = False,
        rng: Any = None,
    ) -> None:
        self.joint, self.keep_outliers, self.rank = joint, keep_outliers, rank
        self.bounds, self.max_gap, self.circular = bounds, max_gap, circular
        self.max_time, self.executor, self.progress, self.rng = max_time, executor, progress, rng

    def fit(self, X: Any, y: Any = None) -> Self:
        samples = validate_data(self, X, dtype=float, ensure_all_finite="allow-nan")
        (options, _), means = self._settings(), pd.DataFrame(samples).mean().fillna(0)
        signals = [options.signal(column, label) for column, label in zip(samples.T, self._labels(), strict=True)]
        self.means_ = np.array(
            [
                mean_angle(signal.samples, signal.circular) if signal.circular else np.clip(mean, *signal.bounds)
                for signal, mean in zip(signals, means, strict=True)
            ]
        )
        return self

    def transform(self, X: Any) -> Array:
        check_is_fitted(self)
        samples = validate_data(self, X, dtype=float, ensure_all_finite="allow-nan", reset=False)
        (options, work), labels = self._settings(), self._labels()
        signals = [options.signal(column, label) for column, label in zip(samples.T, labels, strict=True)]
        short = {number: "" for number, signal in enumerate(signals) if signal.is_too_short}
        recovery = recover_slices(samples, 0, labels, options, work, short)
        issue(recovery.warnings, stacklevel=2)
        for number in short:
            gaps, unfilled = np.isnan(samples[:, number]), signals[number].unfilled()
            recovery.filled[gaps if unfilled is None else gaps & ~unfilled, number] = self.means_[number]
        return recovery.filled

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def _labels(self) -> list[Any]:
        return list(getattr(self, "feature_names_in_", range(self.n_features_in_)))

    def _settings(self) -> tuple[Options, Work]:
        options = Options.checked(1.0, self.rank, self.keep_outliers, self.bounds, self.max_gap, self.circular, None)
        options.check_labels(self._labels())
        return options, Work.checked(self.joint, self.max_time, self.executor, self.progress, self.rng)
