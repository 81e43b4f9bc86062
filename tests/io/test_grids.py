"""Weekdays, Unix time, a logger's events, changes of rate or of the clocks, and long tables."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

HOURS = pd.date_range("2021-06-01", periods=48, freq="h")


def csv(times, more="", name="time"):
    return f"{name},v,event\n" + "".join(f"{time},{np.sin(k):.4f},\n" for k, time in enumerate(times)) + more


@pytest.mark.parametrize(
    "times",
    [
        pd.bdate_range("2021-01-06", periods=40),
        pd.bdate_range("2021-01-06", periods=40, freq="C", weekmask="Sun Mon Tue Wed Thu"),
        pd.bdate_range("2021-01-06", periods=40, freq="C", weekmask="Mon Tue Wed Thu Fri Sat"),
        (every := pd.date_range("2021-01-06", periods=90, freq="6h"))[every.day_of_week < 5],
    ],
)
def test_weekends_are_not_invented(load, times):
    dataset = load(csv(times.delete([3, 17])))
    assert_array_equal(dataset.times, times.to_numpy())
    assert np.flatnonzero(dataset.missing).tolist() == [3, 17]


def test_first_working_days_are_monthly(load):
    assert load(csv(pd.date_range("2001-01-01", periods=90, freq="BMS"))).dt == 2629746


def test_weekends_that_are_gaps(load):
    days = pd.date_range("2021-01-04", periods=26)
    assert len(load(csv(days[days.day_of_week < 5]), step="1d").measured) == 26
    assert len(load(csv(days.delete([5, 6])[:10])).measured) == 12
    assert (
        len(load(csv(days[days.day_of_week < 5], "".join(f"{day},,\n" for day in days[days.day_of_week > 4]))).measured)
        == 26
    )


@pytest.mark.parametrize(("scale", "plain_step"), [(1, "1800"), (1000, "1800000")])
def test_unix_time(load, scale, plain_step):
    stamps = scale * (1622505600 + 3600 * np.arange(48))
    dataset = load(content := csv(np.delete(stamps, 5)))
    assert (dataset.dt, dataset.seconds) == (3600, True)
    assert_array_equal(dataset.times, HOURS.to_numpy())
    assert_array_equal(dataset.table.times, stamps)
    assert load(content, step="30min").dt == load(content, step=plain_step).dt == 1800
    assert not load(csv(stamps, name="frequency")).seconds


@pytest.mark.parametrize(
    "events",
    [
        ["2021-06-02 23:17:05", "2021-06-02 23:17:40"],
        ["2021-05-31 23:41:00"],
        ["2021-06-01 03:30:00", "2021-06-01 07:30:00", "2021-06-01 08:30:00", "2021-06-02 07:30:00"],
        ["2021-06-03 00:04:00"],
        ["2021-08-01 00:00:00"],
    ],
)
def test_rows_with_no_value_neither_set_nor_break_the_grid(load, events):
    gaps = "2021-06-01 09:00:00,,\n"
    dataset = load(csv(HOURS.delete(9), gaps + "".join(f"{time},,Logged\n" for time in events)))
    assert_array_equal(dataset.times, HOURS.to_numpy())
    assert f"left out {len(events)} row" in " ".join(dataset.report.warnings)


def test_empty_rows_on_the_grid_are_gaps(load):
    dataset = load(csv(HOURS[4:40:2], "".join(f"{time},,\n" for time in HOURS.difference(HOURS[4:40:2]))))
    assert_array_equal(dataset.times, HOURS.to_numpy())


@pytest.mark.parametrize("share", [0.9, 0.5, 0.2])
@pytest.mark.parametrize("frequency", ["h", "D"])
def test_rows_absent_at_random_raise_no_doubt(load, share, frequency):
    times = pd.date_range("2021-05-01", periods=120, freq=frequency)
    for seed in range(15):
        kept = np.random.default_rng(seed).uniform(size=120) < share
        kept[[0, 1, -1]] = True
        dataset = load(csv(times[kept]), column=("v",))
        assert_array_equal(~dataset.missing, kept)
        assert not dataset.report.warnings


@pytest.mark.parametrize(("zone", "day"), [("Europe/Berlin", "2021-10-30"), ("America/New_York", "2021-03-13")])
@pytest.mark.parametrize("order", [1, -1])
def test_local_times(load, zone, day, order):
    times = pd.date_range(day, periods=96, freq="30min", tz=zone)
    header, *rows = csv(times.tz_localize(None)).splitlines()
    dataset = load("\n".join([header, *rows[::order]]), timezone=zone)
    assert_array_equal(dataset.times, times.tz_convert(None).to_numpy())
    assert_allclose(dataset.measured, np.sin(np.arange(96)), atol=1e-4)


def test_the_hour_that_the_clocks_skip(load):
    local = pd.date_range("2021-03-27 20:00", periods=12, freq="h", tz="Europe/Berlin").tz_localize(None)
    for content in (csv(local, "2021-03-28 02:00:00,,\n"), csv(local).replace("28 03:00", "28 02:00")):
        assert load(content, timezone="Europe/Berlin").missing.tolist() == [False] * 12
    with pytest.raises(ValueError, match="skip line 14"):
        load(csv(local, "2021-03-28 02:00:00,1.5,\n"), timezone="Europe/Berlin")


@pytest.mark.parametrize("order", [["time", "site"], ["site", "time"]])
def test_a_long_table_keeps_its_order(load, order):
    times = pd.date_range("2021-10-30 20:00", periods=12, freq="h", tz="Europe/Berlin")
    wide = pd.DataFrame({"a": np.sin(np.arange(12)), "b": 99 + np.arange(12) % 5 * 7.5}, times.rename("time"))
    wide.iloc[[2, 9], 0] = 99
    long = wide.melt(var_name="site", value_name="v", ignore_index=False).reset_index().sort_values(order)
    written = long.assign(time=long["time"].dt.tz_localize(None)).drop(index=15)
    dataset = load(written.to_csv(index=False), group=("site",), timezone="Europe/Berlin")
    wide.iloc[[2, 9], 0] = wide.iloc[3, 1] = np.nan
    assert_array_equal(pd.DataFrame(dataset.signals()), wide)
    assert list(dataset.parts) == ["a", "b"]
    assert list(dataset.table.columns["site"]) == list(long["site"])
    assert_array_equal(dataset.table.times, long["time"].dt.tz_convert(None))


def test_each_group_has_its_own_grid(load):
    rows = [f"{t},{site},{t % 7},{'' if site == 2 else t % 5 / 2}" for site in (1, 2) for t in range(site, 40, site)]
    dataset = load("\n".join(["t,site,a,b", *rows, "5,3,1,1"]), group=("site",))
    assert {name: len(signal) for name, signal in dataset.signals().items()} == {
        "1/a": 39,
        "2/a": 19,
        "3/a": 1,
        "1/b": 39,
        "3/b": 1,
    }
    assert dataset.report.warnings == ["'2/b' has no values (left as it is)"]
