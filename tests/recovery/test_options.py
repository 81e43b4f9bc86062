"""Bounds, the longest gap to fill, and angles."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from proxcg import recover

pytestmark = pytest.mark.filterwarnings("ignore::proxcg.RecoveryWarning")

T = np.arange(400)
TONE = np.sin(0.2 * T) + np.random.default_rng(0).normal(0, 0.01, 400)
GAPPY = np.where((T % 37 > 33) | ((T >= 200) & (T < 230)), np.nan, TONE)


def turn(angles, period=360):
    return (angles + period / 2) % period - period / 2


def test_bounds_hold_the_fill_and_its_interval_but_no_measurement():
    recovery, gaps = recover(GAPPY, bounds=(-0.5, 0.3)), np.isnan(GAPPY)
    for values in (recovery.filled, *recovery.interval(0.99)):
        assert -0.5 <= values[gaps].min() <= values[gaps].max() <= 0.3
        assert_array_equal(values[~gaps], GAPPY[~gaps])
    assert recovery.validation_error > 0.2


def test_long_gaps_stay_open_and_do_not_count_in_the_promise():
    walk = np.cumsum(np.random.default_rng(0).normal(size=400)) + 0 * GAPPY
    recovery = recover(walk, max_gap=3)
    for values in (recovery.filled, *recovery.interval()):
        assert_array_equal(np.flatnonzero(np.isnan(values)), T[200:230])
    assert np.isfinite(recovery.signal).all()
    assert recovery.validation_error < 0.7 * recover(walk).validation_error


@pytest.mark.parametrize(("length", "left"), [("30min", 30), (pd.Timedelta("29min"), 57), ("5h", 0), (0, 57)])
def test_the_longest_gap_may_be_a_duration(length, left):
    series = pd.Series(GAPPY, pd.date_range("2030", periods=400, freq="10min"))
    assert recover(series, max_gap=length).filled.isna().sum() == left


@pytest.mark.parametrize(("period", "start"), [(360, 0), (360, -180), (2 * np.pi, 0), (24, 0)])
def test_angles_are_filled_across_their_seam(period, start):
    def wrapped(values):
        return (period * (0.1 * values + start / 360) - start) % period + start

    data = wrapped(GAPPY)
    data[100] = wrapped(TONE[100] + 4)
    recovery = recover(data, circular=period)
    assert np.abs(turn(recovery.filled - wrapped(TONE), period)).max() < 0.005 * period
    assert start <= recovery.filled.min() <= recovery.filled.max() < start + period
    assert np.flatnonzero(recovery.outliers).tolist() == [100]
    assert_array_equal(recovery.filled[:34], data[:34])
    assert recovery.noise == pytest.approx(0.001 * period, rel=0.3)


@pytest.mark.parametrize("step", [5, 40])
def test_the_interval_of_a_wandering_direction_holds_its_share(step):
    rng = np.random.default_rng(0)
    clean = np.cumsum(rng.normal(0, step, 2000)) % 360
    recovery = recover(np.where(rng.random(2000) < 0.3, np.nan, clean), circular=360)
    (lower, upper), gaps = recovery.interval(0.9), recovery.missing
    assert np.mean(((clean - lower) % 360 <= upper - lower)[gaps]) == pytest.approx(0.9, abs=0.06)
    assert np.std(turn(recovery.filled - clean)[gaps]) < step
    assert_array_equal(lower[~gaps & ~recovery.outliers], upper[~gaps & ~recovery.outliers])


@pytest.mark.parametrize("joint", [False, True])
def test_each_column_may_have_its_own(joint):
    wind = signal.lfilter([3], [1, -0.95], np.random.default_rng(0).normal(size=400))
    frame = pd.DataFrame({"direction": (wind + 0 * GAPPY) % 360, "vane": wind + 0.1 * TONE, "level": GAPPY})
    options = {"circular": {"direction": 360}, "bounds": {"level": (None, 0)}, "max_gap": {"level": 3}}
    filled = recover(frame, joint=joint, **options).filled
    assert_allclose(turn(filled["direction"] - wind), 0, atol=1.5 if joint else 40)
    assert filled["level"][np.isnan(GAPPY)].max() == 0
    assert filled.isna().sum().tolist() == [0, 0, 30]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        *((GAPPY, {"bounds": bounds}) for bounds in (0, (1, 0), (0, 1, 2), (np.nan, 1), ("0", None), {"v": (0, 1)})),
        *((GAPPY, {"max_gap": length}) for length in (-1, 2.5, "3h")),
        *((GAPPY, {"circular": period}) for period in (0, True, np.inf)),
        (pd.Series(GAPPY, pd.date_range("2030", periods=400)), {"max_gap": "6"}),
        (1j * GAPPY, {"bounds": (0, 1)}),
        (1j * GAPPY, {"circular": 1}),
        (GAPPY, {"circular": 1, "bounds": (0, 1)}),
        (GAPPY.reshape(20, 20), {"max_gap": 1}),
        (GAPPY, {"joint": "yes"}),
    ],
)
def test_bad_options_are_named(data, options):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        recover(data, **options)
