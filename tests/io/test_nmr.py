"""Small Bruker, Varian and NMRPipe data sets, through the command and back through nmrglue."""

import struct
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import disk_with_room_for

from proxcg._cli import run
from proxcg._io import Estimate, ReadOptions, read, write

ng = pytest.importorskip("nmrglue")
pytestmark = pytest.mark.filterwarnings("ignore:::nmrglue")

INCREMENTS, POINTS, DELAY = 24, 40, 6
SCHEDULE = [0, 17, 3, 9, 23, 1, 12, 6, 20, 2, 14, 7, 10, 5]


def experiment(delay=0, points=POINTS):
    """Two resonances as cosine and sine rows in turn. Before the delay the decay is a filter's ringing."""
    t1, t2 = np.arange(INCREMENTS)[:, None, None], np.arange(points) - delay
    rows = 0
    for size, f1, f2 in ((1e6, 0.13, 0.21), (6e5, -0.31, -0.08)):
        decay = np.where(t2 < 0, 0.3 * (-0.6) ** abs(t2) * np.exp(5j * f2), np.exp((2j * np.pi * f2 - 0.02) * t2))
        rows = rows + size * np.cos(2 * np.pi * f1 * t1 - np.array([[0], [np.pi / 2]])) * np.exp(-0.02 * t1) * decay
    noise = np.random.default_rng(0).normal(0, 100, (2 * INCREMENTS, points, 2)) @ [1, 1j]
    return np.round(rows.reshape(-1, points) + noise)


def error(estimate, truth):
    return np.linalg.norm(estimate - truth) / np.linalg.norm(truth)


def parameters(path, **values):
    path.write_text("".join(["##TITLE= Test\n", *(f"##${key}= {v}\n" for key, v in values.items()), "##END=\n"]))


def bruker(folder, rows, dtype="<i4", schedule=None, **direct):
    folder.mkdir()
    direct = {"AQ_mod": 3, "GRPDLY": DELAY - 0.02, "SW_h": 4000.0, "FnTYPE": 2 if schedule else 0} | direct
    parameters(folder / "acqus", TD=2 * rows.shape[-1], BYTORDA=int(">" in dtype), DTYPA=2 * ("f" in dtype), **direct)
    if schedule:
        rows = rows.reshape(INCREMENTS, 2, -1)[schedule].reshape(-1, rows.shape[1])
        (folder / "nuslist").write_text("".join(f"{k}\n" for k in schedule))
    if rows.ndim == 2:
        parameters(folder / "acqu2s", TD=len(rows), NusTD=2 * INCREMENTS, FnMODE=6, SW_h=2000.0)
        rows = np.pad(rows, ((0, 0), (0, 512 // np.dtype(dtype).itemsize - rows.shape[1])))
    rows.view(float).astype(dtype).tofile(folder / ("ser" if rows.ndim == 2 else "fid"))
    return folder


def varian(folder, rows, **settings):
    folder.mkdir()
    size = 8 * rows.shape[1]
    blocks = [
        struct.pack(">4hi4f", 0, 9, k + 1, 0, 16, 0, 0, 0, 0) + row.view(float).astype(">f4").tobytes()
        for k, row in enumerate(rows)
    ]
    header = struct.pack(">6i2hi", len(rows), 1, 2 * rows.shape[1], 4, size, size + 28, 0, 9, 1)
    (folder / "fid").write_bytes(header + b"".join(blocks))
    entries = [
        f'{name} 2 2 8 0 0 2 1 0 1 64\n1 "{value}"\n0\n'
        if isinstance(value, str)
        else f"{name} 1 1 9 0 0 2 1 0 1 64\n{len(value)} {' '.join(map(str, value))}\n0\n"
        for name, value in ({"np": [2 * rows.shape[1]], "sw": [4000], "sw1": [2000]} | settings).items()
    ]
    (folder / "procpar").write_text("".join(entries))
    return folder


def pipe(path, rows, direct_is_time=True):
    axes = ng.fileiobase.create_blank_udic(rows.ndim)
    for axis in range(rows.ndim):
        axes[axis].update(size=rows.shape[axis], sw=4000.0, encoding="states")
    axes[rows.ndim - 1].update(complex=np.iscomplexobj(rows), time=direct_is_time, freq=not direct_is_time)
    header = ng.pipe.create_dic(axes)
    if np.isrealobj(rows):
        header["FDSPECNUM"] /= 2  # NMRPipe then counts pairs of rows.
    ng.pipe.write_single(str(path), header, rows.astype("c8" if np.iscomplexobj(rows) else "f4"))
    return path


def recover(source, target, *options):
    assert run(["recover", str(source), "-o", str(target), *options]) == 0
    return str(target)


@pytest.mark.parametrize("dtype", ["<i4", ">f8"])
def test_bruker_nus_becomes_a_full_set(tmp_path, dtype):
    truth = experiment(DELAY)
    source = bruker(tmp_path / "in", truth, dtype, SCHEDULE)
    (source / "pdata").mkdir()
    for name in ("title", "2rr"):
        (source / "pdata" / name).write_text("old")
    settings, rows = ng.bruker.read(recover(source, tmp_path / "out"), read_procs=False)

    assert (settings["acqus"]["FnTYPE"], settings["acqu2s"]["TD"], len(rows)) == (0, 48, 48)
    assert {path.name for path in (tmp_path / "out").rglob("*")} == {"acqus", "acqu2s", "ser", "pdata", "title"}
    measured = np.repeat(np.isin(np.arange(INCREMENTS), SCHEDULE), 2)
    assert_array_equal(rows[measured, :POINTS], truth[measured])
    assert error(rows[~measured, DELAY:POINTS], truth[~measured, DELAY:]) < 0.01
    assert error(rows[~measured, :DELAY], truth[~measured, :DELAY]) < 0.01
    assert not rows[:, POINTS:].any()


def test_bruker_fid_keeps_its_filter_delay(tmp_path):
    truth = experiment(62, 256)[0]
    spiked = truth + 3e6 * (np.arange(256) == 150)
    source = bruker(tmp_path / "in", spiked, ">i4", GRPDLY=-1, DSPFVS=10, DECIM=24)
    _, fid = ng.bruker.read(recover(source / "fid", tmp_path / "out", "--gap", "100:110"), read_procs=False)
    assert_array_equal(fid[:62], truth[:62])
    assert error(fid, truth) < 1e-3
    assert run(["recover", str(source / "fid"), "-o", str(source / "copy")]) == 2


@pytest.mark.parametrize(
    ("nuslist", "message"),
    [
        (None, "no nuslist"),
        ([*SCHEDULE[:-1], 24], "increment 24"),
        ([*SCHEDULE[:-1], 0], "twice"),
        (SCHEDULE[:-1], "28 rows"),
        (["0 1"], "one whole number"),
    ],
)
def test_faulty_schedules(tmp_path, nuslist, message):
    source = bruker(tmp_path / "in", experiment(DELAY), schedule=SCHEDULE)
    (source / "nuslist").unlink()
    if nuslist:
        (source / "nuslist").write_text("\n".join(map(str, nuslist)))
    with pytest.raises(ValueError, match=message):
        read(source, ReadOptions())


def test_varian_rows_pair_up(tmp_path):
    truth = experiment()
    source = varian(tmp_path / "in.fid", truth, ni=[INCREMENTS], phase=[1, 2], array="phase")
    dataset = read(source, ReadOptions())
    assert_array_equal(dataset.signals()["component 2"], truth[1::2])
    assert_allclose(dataset.dt, [1 / 2000, 1 / 4000])

    target = recover(source, tmp_path / "out.fid", "--gap", "10:14")
    (header, rows), (original, _) = (ng.varian.read(path, read_blockhead=True) for path in (target, str(source)))
    assert header == original
    assert_array_equal(rows[14:], truth[14:])
    assert 0 < error(rows[10:14], truth[10:14]) < 0.01


def test_varian_arrays_and_schedules(tmp_path):
    arrayed = varian(tmp_path / "t1.fid", experiment()[:3], d2=[0.1, 0.5, 3], array="d2")
    assert [signal.shape for signal in read(arrayed, ReadOptions()).signals().values()] == [(POINTS,)] * 3
    with pytest.raises(ValueError, match="sampling schedule"):
        read(varian(tmp_path / "nus.fid", experiment(), ni=[64], sampling="sparse"), ReadOptions())


@pytest.mark.parametrize("direct_is_time", [True, False])
def test_pipe_rows_of_zeros_are_filled(tmp_path, direct_is_time):
    truth = experiment() if direct_is_time else np.fft.fft(experiment()).real[:, 8:10]
    measured = np.repeat(~np.isin(np.arange(INCREMENTS), [4, 11, 15, 16]), 2)
    source = pipe(tmp_path / "100%.fid", truth * measured[:, None], direct_is_time)
    header, rows = ng.pipe.read(recover(source, tmp_path / "out.fid"))
    original, given = ng.pipe.read(source.read_bytes())
    assert header == original
    assert_array_equal(rows[measured], given[measured])
    assert error(rows[~measured], truth[~measured]) < 0.01


def test_a_spectrum_is_refused(tmp_path):
    with pytest.raises(ValueError, match="time domain"):
        read(pipe(tmp_path / "test.ft1", experiment()[0], direct_is_time=False), ReadOptions())


@pytest.mark.parametrize("make", [bruker, varian, pipe])
def test_a_full_disk_is_noticed(tmp_path, make):
    dataset = read(source := make(tmp_path / "in", experiment()), ReadOptions())
    size = max(file.stat().st_size for file in (source, *source.glob("*")) if file.is_file())
    estimate = Estimate(*[dataset.measured] * 3, dataset.missing)
    with pytest.raises(OSError, match="not written"), disk_with_room_for(size - 1):
        write(tmp_path / "out", dataset, estimate)
    assert list(tmp_path.iterdir()) == [source]


def test_without_nmrglue(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "nmrglue", None)
    with pytest.raises(ValueError, match="pip install nmrglue"):
        read(bruker(tmp_path / "in", experiment()[0]), ReadOptions())
