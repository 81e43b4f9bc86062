"""Arrays, audio and outputs: what is read is written back, and nothing else is touched."""

import csv
import errno
import gc
import os
import pickle
import struct
import subprocess
import sys
import wave
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from scipy.io import loadmat, savemat, wavfile, whosmat
from support import disk_with_room_for

from proxcg._io import Estimate, ReadOptions, atomically, check_fits, check_path, read, write

SAMPLES = np.array([1.5, np.nan, -2.25, 0.1 + 0.2, 7.0])


def fill(dataset, value=9.0):
    """An estimate with this value in the gaps."""
    filled = np.where(dataset.missing, value, dataset.measured)
    return Estimate(filled, filled, filled + 1, np.zeros(filled.shape, dtype=bool))


def convert(source, target, value=9.0, **options):
    dataset = read(source, ReadOptions(**options))
    check_fits(target, dataset)
    write(target, dataset, fill(dataset, value))
    return dataset


def test_table_output_keeps_everything(tmp_path):
    (source := tmp_path / "in.csv").write_text(
        "site;date;v;temp;v_flag\n007;20200103;0,3;1,5;b\n007;20200101;-1,25;2;a\n007;20200104;-999;;c\n"
    )
    convert(source, tmp_path / "out.csv", column=("v",), missing=("-999",))
    assert (tmp_path / "out.csv").read_text().splitlines() == [
        "date,site,v,v_filled,v_model,v_flag,temp,v_flag_input",
        "2020-01-01,007,-1.25,-1.25,-0.25,ok,2,a",
        "2020-01-02,,,9.0,10.0,missing,,",
        "2020-01-03,007,0.3,0.3,1.3,ok,1.5,b",
        "2020-01-04,007,,9.0,10.0,missing,,c",
    ]


@pytest.mark.parametrize(
    ("times", "written"),
    [
        (["0", "0.1", "0.2", "0.4"], "0.3"),
        (["10", "20", "30", "50"], "40"),
        (["23:58", "23:59", "00:00", "00:02"], "24:01:00"),
        ([f"2020-01-01T0{hour}:00-03:30" for hour in (0, 1, 2, 4)], "2020-01-01 03:00:00-03:30"),
        ([f"2020-01-01 00:00:00.{tenths}" for tenths in (0, 2, 4, 8)], "2020-01-01 00:00:00.600"),
    ],
)
def test_time_of_an_absent_row(tmp_path, times, written):
    (source := tmp_path / "in.csv").write_text("time,v\n" + "".join(f"{time},1.5\n" for time in times))
    convert(source, tmp_path / "out.tsv")
    assert (tmp_path / "out.tsv").read_text().splitlines()[4].split("\t")[0] == written


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
@pytest.mark.parametrize("samples", [SAMPLES, SAMPLES * (-1 + 2j)])
def test_tables_hold_samples_exactly(tmp_path, suffix, samples):
    if suffix == ".xlsx":
        pytest.importorskip("openpyxl")
    np.save(tmp_path / "in.npy", samples)
    convert(tmp_path / "in.npy", target := tmp_path / f"out{suffix}")
    assert_array_equal(read(target, ReadOptions(column=("signal",))).measured, samples)


def test_complex_parts_keep_their_columns(tmp_path):
    (source := tmp_path / "in.csv").write_text("t,re,im,x\n0,1,2,5\n1,3,,7\n2,,4,6\n")
    convert(source, tmp_path / "out.csv", 8 + 9j)
    table = pd.read_csv(tmp_path / "out.csv")
    assert_array_equal(table[["re", "im", "x"]], [[1, 2, 5], [3, np.nan, 7], [np.nan, 4, 6]])
    assert_array_equal(table[["re_filled", "im_filled", "x_filled"]], [[1, 2, 5], [8, 9, 7], [8, 9, 6]])


def test_text_never_becomes_a_formula(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    texts = ["=1+1", "+A1", "-2+3+A1", "@SUM(A1)", "\t=2", "-5", "bell\a"]
    (source := tmp_path / "in.csv").write_text(
        "t,=v,note\n" + "".join(f"{k},{k % 3},{x}\n" for k, x in enumerate(texts))
    )
    convert(source, tmp_path / "out.csv")
    header, *rows = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert header[1:3] == ["'=v", "'=v_filled"]
    assert [row[-1] for row in rows] == ["'=1+1", "'+A1", "'-2+3+A1", "'@SUM(A1)", "'=2", "-5", "bell\a"]
    convert(source, tmp_path / "out.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "out.xlsx").active
    assert not any(cell.data_type == "f" for row in sheet for cell in row)
    assert (sheet["B1"].value, sheet["F2"].value, sheet["F7"].value) == ("=v", "=1+1", -5)


def test_other_variables_survive(tmp_path):
    savemat(tmp_path / "in.mat", {"x": SAMPLES, "fs": 50.0, "site": "pier", "meta": {"depth": 3}})
    dataset = convert(tmp_path / "in.mat", tmp_path / "out.mat")
    assert dataset.signals()["x"].shape == (5,)
    out = loadmat(tmp_path / "out.mat", simplify_cells=True)
    assert (out["fs"], out["site"], out["meta"], out["x_filled"][1]) == (50, "pier", {"depth": 3}, 9)
    assert_array_equal(out["x"], SAMPLES)

    np.savez(tmp_path / "in.npz", x=SAMPLES, t=np.arange(5))
    with pytest.raises(ValueError, match=r"'x', 't'.*--variable"):
        read(tmp_path / "in.npz", ReadOptions())
    convert(tmp_path / "in.npz", tmp_path / "out.npz", column=("x",))
    with np.load(tmp_path / "out.npz") as out:
        assert set(out) == {"t", "x", "x_filled", "x_model", "x_missing", "x_outliers"}


def test_matlab_variables_keep_their_class(tmp_path):
    waves = np.array([[1 + 2j, 3]])
    others = {"mask": np.array([[True, False]]), "z": waves.astype("c8"), "n": np.int16(3), "meta": {"z": waves}}
    savemat(
        source := tmp_path / "in.mat", {"whole": np.uint8(7), "x": SAMPLES, "links": sparse.eye(2).tocsc()} | others
    )
    raw = bytearray(source.read_bytes())
    raw[144] = 6  # The first variable's class is now double, stored in one byte as MATLAB would.
    source.write_bytes(raw)
    assert whosmat(source)[0] == ("whole", (1, 1), "double")
    convert(source, tmp_path / "out.mat", column=("x",))
    assert set(whosmat(source)) - set(whosmat(tmp_path / "out.mat")) == set()
    out = loadmat(tmp_path / "out.mat")
    assert_array_equal([out["z"], out["meta"]["z"][0, 0]], [waves, waves])


def test_any_damage_to_an_archive_is_a_value_error(tmp_path):
    np.savez_compressed(path := tmp_path / "in.npz", y=np.sin(np.arange(20.0)))
    whole = path.read_bytes()
    for place in range(0, len(whole), 3):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x47]) + whole[place + 1 :])
        with suppress(ValueError):
            assert_array_equal(read(path, ReadOptions()).measured, np.sin(np.arange(20.0)))


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return open, (self.path, "w")


def test_nothing_is_unpickled(tmp_path):
    trap = np.array([Trap(tmp_path / "sprung")])
    np.save(tmp_path / "object.npy", trap)
    np.savez(tmp_path / "object.npz", trap=trap)
    (tmp_path / "pickle.npy").write_bytes(pickle.dumps(trap))
    for name in ("object.npy", "object.npz", "pickle.npy"):
        with pytest.raises(ValueError, match="never loaded"):
            read(tmp_path / name, ReadOptions())
    np.savez(tmp_path / "both.npz", trap=trap, x=SAMPLES)
    assert "'trap'" in read(tmp_path / "both.npz", ReadOptions()).report.warnings[0]
    assert not (tmp_path / "sprung").exists()


def test_axis_missing_and_gap(tmp_path):
    np.save(path := tmp_path / "in.npy", np.array([[1, -999.9, 3], [4, 5, 6]], dtype=np.float32))
    signals = read(path, ReadOptions(axis=1, missing=("-999.9",))).signals()
    assert list(signals) == ["signal[0,:]", "signal[1,:]"]
    assert_array_equal(signals["signal[0,:]"], [1, np.nan, 3])
    assert_array_equal(read(path, ReadOptions(gap=("1:",))).missing, [[False] * 3, [True] * 3])
    for gap in ("1:9", "1:1", "0.5:1", "1s:2s"):
        with pytest.raises(ValueError, match="--gap"):
            read(path, ReadOptions(gap=(gap,)))
    with pytest.raises(ValueError, match="1-D signals only"):
        check_fits(tmp_path / "out.csv", read(path, ReadOptions()))


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.mat", "a.wav", "a.xlsx"])
def test_damaged_files_are_refused(tmp_path, name):
    np.save(tmp_path / "a.npy", np.ones(99))
    np.savez(tmp_path / "a.npz", np.ones(99))
    np.savez(tmp_path / "a.xlsx.npz", np.ones(99))
    (tmp_path / "a.xlsx.npz").rename(tmp_path / "a.xlsx")
    savemat(tmp_path / "a.mat", {"x": np.ones(99)})
    wavfile.write(tmp_path / "a.wav", 8000, np.ones(99, dtype=np.int16))
    whole = (tmp_path / name).read_bytes()
    for size in (1, 10, 30, *([] if name == "a.wav" else [150, len(whole) - 5])):
        (tmp_path / name).write_bytes(whole[:size])
        with pytest.raises(ValueError, match=name):
            read(tmp_path / name, ReadOptions())


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_changes_in_the_gap_only(tmp_path, width):
    frames = np.random.default_rng(0).bytes(2 * width * 20_000)
    with wave.open(str(source := tmp_path / "in.wav"), "wb") as file:
        file.setparams((2, width, 1000, 0, "NONE", ""))
        file.writeframes(frames)
    raw = bytearray(source.read_bytes() + b"LIST\4\0\0\0INFO")
    struct.pack_into("<I", raw, 4, len(raw) - 8)
    source.write_bytes(raw)

    dataset = convert(source, tmp_path / "out.wav", 1e12, gap=("10s:10.01s",))
    assert list(dataset.parts) == ["channel 1, samples 5904:14106", "channel 2, samples 5904:14106"]
    loudest = b"\xff" if width == 1 else (2 ** (8 * width - 1) - 1).to_bytes(width, "little")
    raw[44 + 20_000 * width : 44 + 20_020 * width] = 20 * loudest
    assert (tmp_path / "out.wav").read_bytes() == raw


def test_the_input_is_never_the_output(tmp_path):
    (source := tmp_path / "in.csv").write_text("1\n2\n")
    (tmp_path / "soft.csv").symlink_to(source)
    (tmp_path / "hard.csv").hardlink_to(source)
    for name in ("in.csv", "soft.csv", "hard.csv", f"../{tmp_path.name}/in.csv"):
        with pytest.raises(ValueError, match="overwrite the input"):
            check_path(tmp_path / name, "-o", source)
    for target, message in ((tmp_path / "no" / "out.csv", "does not exist"), (tmp_path, "holds files")):
        with pytest.raises(ValueError, match=message):
            check_path(target, "-o", source)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (target := tmp_path / "out.csv").write_text("old")

    def fail():
        with atomically(target) as draft:
            draft.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail()
    assert list(tmp_path.iterdir()) == [target]
    assert target.read_text() == "old"


def test_an_output_is_synced_before_it_is_renamed(tmp_path, monkeypatch):
    def fail_late(descriptor):
        raise OSError(errno.EDQUOT, "over quota")

    (target := tmp_path / "out.npy").write_text("old")
    np.save(tmp_path / "in.npy", SAMPLES)
    monkeypatch.setattr(os, "fsync", fail_late)
    with pytest.raises(OSError, match=r"not written.*out\.npy"):
        convert(tmp_path / "in.npy", target)
    assert target.read_text() == "old"


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat", ".wav", ".csv", ".xlsx"])
@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_a_full_disk_keeps_the_old_output(tmp_path, suffix):
    wavfile.write(source := tmp_path / "in.wav", 8000, np.arange(300, dtype=np.int16))
    convert(source, target := tmp_path / f"out{suffix}")
    whole = target.read_bytes()
    for room in (0, 200, len(whole) // 2, len(whole) - 20):
        with pytest.raises(OSError, match="not written"), disk_with_room_for(room):
            convert(source, target)
        assert target.read_bytes() == whole
        assert set(tmp_path.iterdir()) == {source, target}
    if suffix == ".xlsx":
        gc.collect()  # A stream that openpyxl left open would complain now.


@pytest.mark.parametrize("shape", [(1, 12), (12, 1)])
def test_a_gap_in_a_row_or_column_vector(tmp_path, shape):
    np.save(tmp_path / "in.npy", np.arange(12.0).reshape(shape))
    (signal,) = read(tmp_path / "in.npy", ReadOptions(gap=("5:8",))).signals().values()
    assert np.flatnonzero(np.isnan(signal)).tolist() == [5, 6, 7]


def test_arrays_do_not_load_pandas():
    code = "import sys, proxcg._io; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
