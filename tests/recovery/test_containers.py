"""The objects of other libraries: what goes in comes out, masks are kept, and absent rows are noticed."""

import dask
import dask.array as da
import netCDF4
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

from proxcg import RecoveryWarning, complete_hankel, recover

T = np.arange(64)
TONE = np.cos(2 * np.pi * T / 12) + np.random.default_rng(0).normal(0, 1e-3, 64)
GAPPY = np.where(T % 20 > 17, np.nan, TONE)
HOURS = pd.date_range("2031-05-14", periods=64, freq="h", name="time")
CUBE = xr.DataArray(
    GAPPY[:, None] * np.arange(1, 5).reshape(2, 1, 2),
    {"site": ["a", "b"], "time": HOURS, "depth": [5, 20]},
    name="level",
    attrs={"units": "m"},
)


@pytest.fixture(scope="module")
def eager():
    return recover(CUBE, axis="time")


def titles(recovery):
    pyplot.switch_backend("agg")
    figure = recovery.plot()
    pyplot.close(figure)
    return [axes.get_title("left").partition(":")[0] for axes in figure.axes[::3]]


def test_masks_are_kept(tmp_path):
    masked = np.ma.masked_equal(np.nan_to_num(GAPPY, nan=-999), -999)
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("t", 64)
        file.createVariable("v", "f8", ("t",), fill_value=-999)[:] = masked
        lazy = da.ma.masked_equal(da.from_array(masked.data, chunks=20), -999)
        for data in file["v"], lazy, xr.DataArray(masked.data, attrs={"_FillValue": -999}):
            assert_allclose(recover(data).filled, TONE, atol=0.01)
        assert_allclose(complete_hankel(file["v"], 32.5, tol=1e-2).x, TONE, atol=0.2)
    assert_allclose(recover([masked, masked], axis=1).filled[1], TONE, atol=0.01)
    assert_allclose(recover(lazy[None], axis=1).filled[0], TONE, atol=0.01)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda series: series.to_period("h"),
        lambda series: series.to_xarray(),
        lambda series: series.to_frame().to_xarray(),
        lambda series: series.to_xarray().convert_calendar("noleap"),
        lambda series: series.to_xarray().swap_dims(time="row"),
        lambda series: series.reset_index(),
        lambda series: series.reset_index()[::-1].reset_index(drop=True),
        lambda series: series.reset_index().astype({"time": str}),
        lambda series: series.reset_index().assign(time=lambda frame: (frame["time"] - HOURS[0]).dt.total_seconds()),
        lambda series: series.reset_index().assign(installed=HOURS[0]).iloc[:, ::-1],
        lambda series: pl.from_pandas(series.reset_index()),
        lambda series: pa.table(series.reset_index()),
    ],
)
@pytest.mark.filterwarnings("ignore:signal 'installed'")
def test_times_set_the_units_and_absent_rows_are_refused(wrap):
    series = pd.Series(GAPPY, HOURS, name="v")
    assert recover(wrap(series)).modes["frequency"].iloc[0] == pytest.approx(1 / (12 * 3600), rel=1e-3)
    with pytest.raises(ValueError, match=r"not regular at .* give absent rows a NaN"):
        recover(wrap(series.dropna()))


def test_business_days_are_regular_and_a_long_table_is_not():
    assert not recover(pd.DataFrame({"day": pd.bdate_range("2030", periods=64).tolist(), "v": GAPPY})).errors
    with pytest.raises(ValueError, match="'time' must increase"):
        recover(pd.DataFrame({"time": HOURS[T // 2], "v": GAPPY}))


def test_polars_comes_back_with_its_times_text_and_nulls():
    frame = pl.DataFrame({"time": HOURS.to_numpy(), "v": GAPPY, "n": np.round(1e3 * GAPPY), "site": ["x"] * 64})
    frame = frame.fill_nan(None).with_columns(pl.col("n").cast(int), pl.col("time").dt.replace_time_zone("Asia/Tokyo"))
    with pytest.warns(RecoveryWarning, match="'site' was not recovered"):
        recovery = recover(frame, max_gap={"n": "1h"})
    for table in (recovery.filled, *recovery.interval()):
        assert table["time", "site"].equals(frame["time", "site"])
        assert_allclose(table["v"], TONE, atol=0.01)
        assert table["n"].null_count() == 6
    assert recovery.missing["v"].sum() == 6
    assert (recovery.rank["v"], list(recovery.errors), titles(recovery)) == (2, ["site"], ["v", "n", "site"])
    assert "missing=12" in repr(recovery)
    assert recover(frame["v"]).filled.equals(recovery.filled["v"])
    with pytest.raises(TypeError, match="collect"):
        recover(frame.lazy())


def test_xarray_comes_back_with_its_labels(eager):
    xr.testing.assert_identical(eager.data, CUBE)
    for array in (eager.filled, *eager.interval()):
        xr.testing.assert_identical(array.copy(data=CUBE.values), CUBE)
        assert_allclose(array.sel(site="b", depth=20), 4 * TONE, atol=0.03)
    assert eager.noise.sel(site="b", depth=20) == pytest.approx(4e-3, rel=0.3)
    assert eager.models["exponentials"].dims == ("site", "depth")
    assert ("a", 20) in set(eager.modes["signal"])
    assert titles(eager) == ["a, 5", "a, 20", "b, 5", "b, 20"]
    masked = recover(CUBE[0], axis="time", mask=CUBE.time != HOURS[3])
    assert masked.missing[3].all()
    with pytest.raises(ValueError, match="'day' is not a dimension"):
        recover(CUBE, axis="day")


def test_a_dataset_keeps_its_other_variables():
    data = xr.Dataset(
        {"u": CUBE[0], "v": CUBE[1].T.assign_attrs(units="ft").drop_vars("site"), "crs": 4326}, attrs={"title": "t"}
    )
    recovery = recover(data, axis="time", bounds={"u": (0, None)})
    xr.testing.assert_identical(recovery.filled.where(~recovery.missing["u"])[["u", "v"]], data[["u", "v"]])
    assert (recovery.filled["crs"], recovery.filled["u"][18, 0]) == (4326, 0)
    assert_allclose(recovery.interval()[0]["v"][0], 3 * TONE, atol=0.03)
    assert "missing=24" in repr(recovery)
    assert titles(recovery) == ["u, 5", "u, 20", "v, 5", "v, 20"]


def test_a_dask_array_is_read_only_when_asked_and_only_where(eager):
    read = []

    def spy(block, block_id=None):
        read.append(block_id)
        return block

    lazy = CUBE.copy(data=da.from_array(CUBE.values, chunks=(1, 64, 2)).map_blocks(spy, meta=np.empty((0, 0, 0))))
    recovery = recover(lazy, axis="time")
    interval = recovery.interval(0.8)
    assert "lazy" in repr(recovery)
    assert not read
    with dask.config.set(scheduler="synchronous"):
        xr.testing.assert_identical(recovery.filled[1].compute(), eager.filled[1])
        assert read == [(1, 0, 0)]
        ours = dask.compute(recovery.outliers, recovery.noise, recovery.models["exponentials"], *interval)
        pd.testing.assert_frame_equal(recovery.modes, eager.modes)
    for pair in zip(
        ours, (eager.outliers, eager.noise, eager.models["exponentials"], *eager.interval(0.8)), strict=True
    ):
        xr.testing.assert_identical(*pair)


def test_chunks_along_time_are_joined_and_an_empty_chunk_only_warns():
    recovery = recover(da.from_array(np.array([GAPPY, np.nan * GAPPY]), chunks=(1, 16)), axis=1)
    with pytest.warns(RecoveryWarning, match="signal 1 was not recovered"):
        filled = recovery.filled.compute(scheduler="synchronous")
    assert_allclose(filled, [TONE, np.nan * TONE], atol=0.01)
    assert_array_equal(recover(da.from_array(GAPPY), axis=0).filled, filled[0])
