"""The intervals and the models of a `Recovery`, and results that version 0.1.0 pickled.

`pickles/0.1.0.pkl` is `pickle.dumps(samples(), 4)` under that version.
"""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

from proxcg import recover

TIME = np.arange(48)
GAPPY = np.where(TIME % 7 == 2, np.nan, np.cos(TIME) + np.random.default_rng(0).normal(0, 0.01, 48))


def samples():
    return recover(GAPPY), recover(np.c_[GAPPY, 2 * GAPPY], axis=0)


def test_old_results_open_whole_and_say_that_they_have_no_interval():
    loaded = pickle.loads((Path(__file__).parent / "pickles" / "0.1.0.pkl").read_bytes())
    pyplot.switch_backend("agg")
    for old, fresh in zip(loaded, samples(), strict=True):
        assert_allclose(old.filled, fresh.filled, atol=0.05)
        assert old.modes["frequency"].iloc[0] == pytest.approx(1 / (2 * np.pi), rel=1e-2)
        assert old.models == {}
        assert "missing=" in repr(old)
        pyplot.close(old.plot())
        with pytest.raises(ValueError, match="call recover on its `data` again"):
            old.interval()


def test_a_result_keeps_its_interval_through_pickling():
    for recovery in samples():
        assert_array_equal(pickle.loads(pickle.dumps(recovery)).interval(0.8), recovery.interval(0.8))


@pytest.mark.filterwarnings("ignore::proxcg.RecoveryWarning")
def test_each_column_has_the_interval_and_the_models_that_it_would_have_alone():
    frame = pd.DataFrame({"tone": GAPPY, "walk": np.cumsum(np.cos(TIME**2)) + 0 * GAPPY, "site": "pier"})
    recovery = recover(frame)
    for name in ("tone", "walk"):
        alone = recover(frame[name])
        for ours, theirs in zip(recovery.interval(), alone.interval(), strict=True):
            pd.testing.assert_series_equal(ours[name], theirs)
        assert {model: shares[name] for model, shares in recovery.models.items() if shares[name]} == alone.models
        assert sum(alone.models.values()) == pytest.approx(1)


@pytest.mark.parametrize("level", [0, 1, 90, np.nan, "wide"])
def test_a_level_is_a_share(level):
    with pytest.raises((ValueError, TypeError), match="level"):
        recover(GAPPY).interval(level)
