"""Compressed tables, Parquet and NetCDF, and formats that are only named."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import disk_with_room_for

from proxcg._io import Estimate, ReadOptions, check_fits, packed, read, write
from proxcg._io.tables import writer

pytestmark = pytest.mark.filterwarnings("ignore:numpy.ndarray size changed")

HOURS = pd.date_range("2021-06-01", periods=12, freq="h", name="time")
LEVEL = np.where(np.arange(12) == 2, np.nan, np.round(np.sin(np.arange(12)), 2))
KEPT = np.arange(12) != 5
GRIDDED = np.where(KEPT, LEVEL, np.nan)
FILLED = np.nan_to_num(GRIDDED, nan=9)
TEXT = pd.DataFrame({"level": LEVEL}, HOURS).to_csv().encode()


def convert(source, target, **options):
    dataset = read(source, ReadOptions(**options))
    check_fits(target, dataset)
    filled = np.where(dataset.missing, 9, dataset.measured)
    write(target, dataset, Estimate(filled, filled, filled + 1, np.zeros(filled.shape, bool), {"lower": filled - 1}))
    return dataset


def zipped(**members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


PACKERS = [
    gzip.compress,
    bz2.compress,
    lzma.compress,
    lambda raw: zipped(**{"a/t.csv": raw, "a/._t.csv": "", "README": ""}),
]


@pytest.mark.parametrize("pack", PACKERS)
def test_packed_tables(load, pack, monkeypatch):
    assert_array_equal(load(whole := pack(TEXT), "table.zip").measured, LEVEL)
    with pytest.raises(ValueError, match="not a readable"):
        load(whole[:-9], "table.zip")
    monkeypatch.setattr(packed, "MAX_UNPACKED", len(TEXT) - 1)
    with pytest.raises(ValueError, match="unpacks to more than"):
        load(whole)


def test_an_archive_of_several_files(load):
    content = zipped(**{"sites.csv": "1\n2\n", "levels.csv": TEXT})
    with pytest.raises(ValueError, match=r"'sites.csv', 'levels.csv'; pass --sheet"):
        load(content)
    assert_array_equal(load(content, sheet="levels.csv").measured, LEVEL)


def test_too_many_rows_are_refused_before_they_are_parsed(load, monkeypatch):
    monkeypatch.setattr(packed, "MAX_SAMPLES", 12)
    assert len(load(TEXT).measured) == 12
    monkeypatch.setattr(packed, "MAX_SAMPLES", 11)
    monkeypatch.delattr(pd, "read_csv")
    with pytest.raises(ValueError, match="more rows than the limit"):
        load(TEXT)


@pytest.mark.parametrize(
    ("head", "name"),
    [
        (b"\x89HDF\r\n\x1a\n", "HDF5"),
        ("C 1 CLIENT".ljust(3200).encode("cp037"), "SEG-Y"),
        (b"C 1 CLIENT".ljust(80) + b"C 2 LINE", "SEG-Y"),
        (b"000001D ANMO 00BHZIU\x07\xe5", "miniSEED"),
        (b"GRIB\0\0\0\2", "GRIB"),
        (b'[{"time": 1, "v": 2}]', "JSON"),
        (b"<!DOCTYPE html>", "HTML"),
    ],
)
def test_a_known_format_is_named(load, head, name):
    for content in (head + bytes(99), gzip.compress(head + b"1" * 99)):
        with pytest.raises(ValueError, match=f"{name}, which is not read"):
            load(content)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_pieces_join_up(tmp_path, monkeypatch, suffix):
    pytest.importorskip("openpyxl")
    times = (
        pd.date_range("2021-06-01", periods=12, name="time")
        .delete(11)
        .append(pd.Index([pd.Timestamp("2021-06-12 00:00:01")], name="time"))
    )
    pd.DataFrame({"level": LEVEL}, times).to_csv(tmp_path / "in.csv")
    monkeypatch.setattr(writer, "_PIECE", 20)
    convert(tmp_path / "in.csv", target := tmp_path / f"out{suffix}")
    table = pd.read_csv(target) if suffix == ".csv" else pd.read_excel(target)
    assert_array_equal(pd.to_datetime(table["time"], format="%Y-%m-%d %H:%M:%S"), times)
    assert_array_equal(table["level"], LEVEL)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet", ".nc", ".npz"])
def test_every_format_holds_further_arrays_and_flagged_text(tmp_path, suffix):
    for package in ("openpyxl", "pyarrow", "netCDF4"):
        pytest.importorskip(package)
    xarray = pytest.importorskip("xarray")
    frame = pd.DataFrame({"signal": LEVEL.astype(object), "lat": 52.5, "id": "007"}, HOURS)
    frame.iloc[2, 0] = "-3.3T"
    frame[KEPT].to_csv(tmp_path / "in.csv")
    convert(tmp_path / "in.csv", target := tmp_path / f"out{suffix}")
    readers = {".parquet": pd.read_parquet, ".nc": xarray.load_dataset, ".npz": lambda path: dict(np.load(path))}
    out = readers.get(
        suffix, lambda path: (pd.read_csv if suffix == ".csv" else pd.read_excel)(path, dtype={"id": str})
    )(target)
    assert_array_equal(pd.to_datetime(np.asarray(out["time"])), HOURS)
    assert_allclose(out["signal_lower"], FILLED - 1)
    assert out["signal" if suffix in (".csv", ".xlsx") else "signal_text"][2] == "-3.3T"
    assert (out["id"][0], float(out["lat"][0])) == ("007", 52.5)


def test_parquet_keeps_types_index_and_attributes(tmp_path):
    pytest.importorskip("pyarrow")
    times = HOURS.tz_localize("Europe/Berlin")
    others = {
        "id": 2**60 + np.arange(12),
        "site": pd.Categorical(["a"] * 12),
        "ok": True,
        "tags": [["x"]] * 12,
        "no": "12",
    }
    frame = pd.DataFrame({"level": LEVEL} | others, times)
    frame.attrs = {"station": "quay"}
    frame[KEPT].to_parquet(source := tmp_path / "in.parquet")
    assert convert(source, tmp_path / "out.parquet").dt == 3600
    out = pd.read_parquet(tmp_path / "out.parquet")
    assert out.attrs == frame.attrs
    assert (list(out.index), str(out.index.tz)) == (list(times), "Europe/Berlin")
    assert_array_equal(out[["level", "level_filled"]].T, [GRIDDED, FILLED])
    assert out["id"][KEPT].tolist() == frame["id"][KEPT].tolist()
    assert (out["site"].dtype, out["ok"].dtype, out["no"].iloc[0]) == ("category", "boolean", "12")
    for suffix in (".csv", ".xlsx", ".nc", ".npz", ".mat"):
        convert(source, target := tmp_path / f"out{suffix}")
        column = "signal" if suffix in (".npz", ".mat") else "level"
        assert_array_equal(read(target, ReadOptions(column=(column,))).measured.ravel(), GRIDDED)


@pytest.mark.parametrize(
    "times",
    [
        {"date": pd.date_range("2021-06-01", periods=12).date},
        {"date": pd.date_range("2021-06-01", periods=12).strftime("%Y%m%d").astype(int)},
        {"date": HOURS.normalize(), "hour": HOURS.hour},
        {"year": 2021, "month": np.arange(1.0, 13)},
        {"month": pd.period_range("2021-01", periods=12, freq="M")},
        {"t": HOURS - HOURS[0]},
        {"ts": 1622505600_000 + 500 * np.arange(12)},
    ],
)
def test_parquet_times(tmp_path, times):
    pytest.importorskip("pyarrow")
    pd.DataFrame(times | {"level": LEVEL})[KEPT].to_parquet(tmp_path / "in.parquet")
    assert convert(tmp_path / "in.parquet", tmp_path / "out.parquet").seconds
    assert_array_equal(pd.read_parquet(tmp_path / "out.parquet")["level_filled"], FILLED)


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_netcdf_keeps_variables_and_attributes(tmp_path, form, calendar):
    netcdf = pytest.importorskip("netCDF4")
    pytest.importorskip("xarray")
    with netcdf.Dataset(source := tmp_path / "in.nc", "w", format=form) as file:
        file.title = "Quay"
        for name, size in (("time", None), ("site", 3), ("ends", 2), ("letters", 4)):
            file.createDimension(name, size)
        for name, dtype, dimensions, values, attributes in [
            (
                "time",
                "i4",
                ["time"],
                np.arange(12)[KEPT],
                {"units": "hours since 2021-06-01", "calendar": calendar, "bounds": "span"},
            ),
            ("span", "f8", ["time", "ends"], np.c_[np.arange(12), np.arange(1, 13)][KEPT], {}),
            (
                "level",
                "i2",
                ["time", "site"],
                np.c_[LEVEL, -LEVEL, LEVEL * np.nan][KEPT],
                {"units": "m", "scale_factor": 0.01},
            ),
            ("check", "i1", ["time"], np.arange(11) % 7, {"flag_meanings": "good bad"}),
            ("depth", "f4", ["site"], [1, 2, 3], {"units": "m"}),
            ("name", "S1", ["site", "letters"], np.array([list("quay")] * 3, "S1"), {}),
        ]:
            variable = file.createVariable(name, dtype, dimensions, fill_value=-5000 if name == "level" else None)
            variable.setncatts(attributes)
            variable[:] = np.ma.array(np.nan_to_num(values), mask=np.isnan(values)) if name == "level" else values
    dataset = convert(source, tmp_path / "out.nc")
    assert list(dataset.parts) == ["level[site=0]", "level[site=1]"]
    assert dataset.dt == (3600 if calendar == "standard" else 1)
    with netcdf.Dataset(source) as before, netcdf.Dataset(tmp_path / "out.nc") as out:
        assert out.title == "Quay"
        assert out.dimensions["time"].isunlimited()
        for name, variable in before.variables.items():
            assert (out[name].dtype, out[name].dimensions) == (variable.dtype, variable.dimensions)
            assert variable.__dict__.items() <= out[name].__dict__.items()
            assert_array_equal(out[name][:][KEPT] if "time" in variable.dimensions else out[name][:], variable[:])
        assert_array_equal(out["time"][:], np.arange(12))
        assert out["check"][5] is np.ma.masked
        assert_allclose(out["level_filled"][:, 0], FILLED)
        assert out["level_filled"][:, 2].mask.all()
        assert (out["level_filled"].units, out["level_flag"][5, 0]) == ("m", 2)
    assert list(convert(tmp_path / "out.nc", tmp_path / "again.nc", column=("level",)).parts) == list(dataset.parts)


def test_a_classic_netcdf_file_that_was_cut_short(tmp_path):
    xarray = pytest.importorskip("xarray")
    xarray.Dataset({"level": ("n", LEVEL)}).to_netcdf(path := tmp_path / "in.nc", format="NETCDF3_CLASSIC")
    path.write_bytes(path.read_bytes()[:-24])
    with pytest.raises(ValueError, match="not a readable NetCDF"):
        read(path, ReadOptions())


def test_netcdf_dimensions(tmp_path):
    xarray = pytest.importorskip("xarray")
    values = np.sin(np.arange(12.0)).reshape(3, 4)
    xarray.Dataset({"v": (("y", "x"), values)}).to_netcdf(source := tmp_path / "in.nc")
    with pytest.raises(ValueError, match="'y', 'x'; pass --axis"):
        read(source, ReadOptions())
    for axis in ("x", 1):
        assert_array_equal(convert(source, tmp_path / "out.nc", axis=axis).measured, values.T)
        assert_array_equal(xarray.load_dataset(tmp_path / "out.nc")["v_filled"], values)
    np.save(tmp_path / "in.npy", 1j * values)
    convert(tmp_path / "in.npy", tmp_path / "out.nc")
    assert_array_equal(xarray.load_dataset(tmp_path / "out.nc")["signal_imag"], values)


def test_netcdf_on_the_users_grid(tmp_path):
    xarray = pytest.importorskip("xarray")
    stored = {"time": {"units": "hours since 2021-01-01", "dtype": "int32"}}
    xarray.Dataset({"level": ("time", LEVEL)}, {"time": HOURS}).to_netcdf(tmp_path / "in.nc", encoding=stored)
    convert(tmp_path / "in.nc", tmp_path / "out.nc", step="30min")
    out = xarray.load_dataset(tmp_path / "out.nc")
    assert_array_equal(out["time"], pd.date_range(HOURS[0], HOURS[-1], freq="30min"))
    assert_array_equal(out["level"][::2], LEVEL)


@pytest.mark.parametrize("suffix", [".parquet", ".nc"])
def test_damage_and_a_full_disk(tmp_path, suffix):
    for package in ("pyarrow", "xarray", "netCDF4"):
        pytest.importorskip(package)
    (source := tmp_path / "in.csv").write_bytes(TEXT)
    convert(source, target := tmp_path / f"out{suffix}")
    whole = target.read_bytes()
    for room in (0, len(whole) // 2, len(whole) - 1):
        with pytest.raises(OSError, match="not written"), disk_with_room_for(room):
            convert(source, target)
        assert target.read_bytes() == whole
    target.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(ValueError, match="not a readable"):
        read(target, ReadOptions())
