"""The arguments and labels of `recover`. How well it recovers is tested with the pipeline."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from proxcg import RecoveryWarning, recover

N = 96
CLEAN = np.cos(2 * np.pi * np.arange(N) / 12)
DAMAGED = CLEAN + np.random.default_rng(0).normal(0, 1e-3, N)
DAMAGED[[5, 40, 41, 42]], DAMAGED[70] = np.nan, 9
DAMAGED.flags.writeable = False
GAPS = np.isnan(DAMAGED)
HOURS = pd.date_range("2021-03-27", periods=N, freq="h")


def test_each_way_to_mark_a_gap():
    expected = recover(DAMAGED)
    assert_allclose(expected.filled, CLEAN, atol=0.01)
    junk = np.where(GAPS, np.inf, DAMAGED)
    for recovery in (
        recover(junk, mask=~GAPS),
        recover(np.ma.array(junk, mask=GAPS)),
        recover([None if gap else value for value, gap in zip(DAMAGED, GAPS, strict=True)], axis=-1),
        recover(pd.Series(junk), mask=pd.Series(~GAPS, dtype="boolean")),
        recover(pd.Series(DAMAGED, dtype="Float64")),
    ):
        assert_array_equal(recovery.filled, expected.filled)
        assert_array_equal(recovery.missing, GAPS)


@pytest.mark.parametrize(
    ("index", "step"),
    [
        (HOURS, 3600),
        (HOURS.tz_localize("UTC").tz_convert("Europe/Berlin"), 3600),
        (HOURS.astype(str), 3600),
        (pd.DatetimeIndex(list(pd.date_range("2021-03-01", periods=N, tz="Europe/Berlin"))), 86400),
        (pd.period_range("2000-01", periods=N, freq="M"), 2629746),
        (pd.timedelta_range(0, periods=N, freq="5ms"), 0.005),
        (pd.Index(np.round(np.arange(N) / 3, 2)), 1 / 3),
        (pd.RangeIndex(10, 10 + 2 * N, 2), 2),
        (pd.Index([f"sample {k}" for k in range(N)]), 1),
    ],
)
def test_series_keeps_its_labels_and_sets_the_units(index, step):
    recovery = recover(pd.Series(DAMAGED, index, name="level"))
    for field in (recovery.signal, recovery.filled, recovery.outliers, recovery.missing, recovery.data):
        assert field.name == "level"
        assert field.index.equals(index)
    assert_allclose(recovery.modes["frequency"].iloc[0], 1 / (12 * step), rtol=1e-3)


def test_dt_overrides_the_index():
    assert_allclose(recover(pd.Series(DAMAGED, HOURS), dt=1 / 24).modes["frequency"].iloc[0], 2, rtol=1e-3)


@pytest.mark.parametrize(
    "series",
    [
        pd.Series(DAMAGED).dropna(),
        pd.Series(DAMAGED, HOURS).dropna(),
        pd.Series(DAMAGED, HOURS.astype(str)).dropna(),
        pd.Series(DAMAGED, HOURS[::-1]),
        pd.Series(DAMAGED, np.arange(N) // 2),
        pd.Series(DAMAGED, np.arange(N) ** 1.3),
    ],
)
def test_irregular_index_is_refused(series):
    with pytest.raises(ValueError, match=r"index of data.*to_numpy"):
        recover(series, dt=1)


def test_frame_of_mixed_columns():
    frame = pd.DataFrame(
        {"real": DAMAGED, "counts": pd.array(np.round(1e3 * DAMAGED), dtype="Int64"), "complex": 1j * DAMAGED}, HOURS
    ).assign(site="pier", empty=np.nan)
    before = frame.copy()
    with pytest.warns(RecoveryWarning, match="'(site|empty)' was not recovered"):
        recovery = recover(frame)
    pd.testing.assert_frame_equal(frame, before)
    pd.testing.assert_series_equal(recovery.filled["real"], recover(frame["real"]).filled)
    pd.testing.assert_frame_equal(recovery.filled[["site"]], frame[["site"]])
    assert_allclose(recovery.filled["counts"], 1e3 * CLEAN, atol=10)
    assert_allclose(recovery.filled["complex"], 1j * CLEAN, atol=0.01)
    assert list(recovery.errors) == ["site", "empty"]
    assert recovery.rank["real"] == 2
    assert set(recovery.modes["signal"]) == {"real", "counts", "complex"}


def test_frame_along_its_rows():
    frame = pd.DataFrame([DAMAGED, -DAMAGED], index=["a", "b"], columns=HOURS)
    pd.testing.assert_frame_equal(recover(frame, axis=1).filled, recover(frame.T).filled.T)


@pytest.mark.parametrize(
    ("data", "options", "name"),
    [
        ([], {}, "data"),
        (["a", "b"], {}, "data"),
        ([np.nan] * 9, {}, "data"),
        ([1, np.inf, 2], {}, "data"),
        (np.ones((2, 2, 2, 2)), {}, "axis"),
        (np.full((2, 9), np.inf), {"axis": 1}, "no usable signal"),
        (pd.Series(HOURS), {}, "data"),
        (pd.DataFrame(), {}, "data"),
        (pd.Series(DAMAGED), {"mask": pd.Series(~GAPS)[::-1]}, "mask"),
        (DAMAGED, {"mask": GAPS[1:]}, "mask"),
        *((DAMAGED, {"dt": dt}, "dt") for dt in (0, np.nan, "1h", (1, 2))),
        *((DAMAGED, {"axis": axis}, "axis") for axis in (1, 0.0, True)),
        *((DAMAGED, {"rank": rank}, "rank") for rank in (0, 2.5)),
        (DAMAGED, {"max_time": -1}, "max_time"),
        (DAMAGED, {"keep_outliers": "no"}, "keep_outliers"),
        (DAMAGED, {"executor": 4}, "executor"),
        (DAMAGED, {"rng": "seed"}, "rng"),
    ],
)
def test_bad_arguments_are_named(data, options, name):
    with pytest.raises((ValueError, TypeError), match=name):
        recover(data, **options)


def test_arrays_need_only_numpy_and_scipy():
    code = (
        "import sys, numpy, proxcg; proxcg.recover(numpy.sin(numpy.arange(64)));"
        "print(*{'pandas', 'matplotlib', 'rich', 'joblib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
