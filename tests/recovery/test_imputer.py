"""`Imputer` in scikit-learn's pipelines."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline

from proxcg import Imputer, recover

T = np.arange(150)
TONE = np.sin(0.5 * T) + np.random.default_rng(0).normal(0, 1e-3, 150)
FRAME = pd.DataFrame({"level": np.where(T % 9 == 4, np.nan, 3 + TONE), "wind": 10 * TONE % 360}, index=T + 7)


def test_it_is_recover_on_the_rows_that_it_is_given():
    imputer = clone(Imputer(circular={"wind": 360})).set_output(transform="pandas").fit(FRAME[:50])
    pd.testing.assert_frame_equal(imputer.transform(FRAME[50:]), recover(FRAME[50:], circular={"wind": 360}).filled)


def test_it_can_be_cross_validated():
    scores = cross_val_score(
        make_pipeline(Imputer(), LinearRegression()), FRAME[["level"]], TONE, cv=TimeSeriesSplit(2)
    )
    assert scores.min() > 0.999


def test_a_single_row_gets_the_means_of_the_training_set():
    imputer = Imputer(circular={"wind": 360}).fit(FRAME)
    level, wind = imputer.transform(np.nan * FRAME[:1])[0]
    assert_allclose([level, (wind + 180) % 360], [FRAME["level"].mean(), 180], atol=0.1)
    assert_array_equal(imputer.transform(FRAME[:1]), FRAME[:1])


def test_mistakes_are_refused():
    with pytest.raises(NotFittedError):
        Imputer().transform(FRAME)
    with pytest.raises(ValueError, match="bounds names 'depth'"):
        Imputer(bounds={"depth": (0, 1)}).fit(FRAME)
    with pytest.raises(ValueError, match="features"):
        Imputer().fit(FRAME.to_numpy()).transform(TONE[:, None])
