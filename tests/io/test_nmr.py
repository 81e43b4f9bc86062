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


def bruker(folder, rows, dtype="<i4", schedule=None, indirect=(), padded=True, **direct):
    folder.mkdir()
    direct = {"AQ_mod": 3, "GRPDLY": DELAY - 0.02, "SW_h": 4000.0, "FnTYPE": 2 if schedule else 0} | direct
    layout = {"TD": 2 * rows.shape[-1], "BYTORDA": int(">" in dtype), "DTYPA": 2 * ("f" in dtype)}
    parameters(folder / "acqus", **layout | direct)
    full = len(rows)
    if schedule:
        rows = rows.reshape(INCREMENTS, -1, rows.shape[1])[schedule].reshape(-1, rows.shape[1])
        (folder / "nuslist").write_text("".join(f"{k}\n" for k in schedule))
    if rows.ndim == 2:
        parameters(folder / "acqu2s", **{"TD": len(rows), "NusTD": full, "FnMODE": 4, "SW_h": 2000.0} | dict(indirect))
        rows = np.pad(rows, ((0, 0), (0, padded * (-rows.shape[1] % (512 // np.dtype(dtype).itemsize)))))
    rows.view(float).astype(dtype).tofile(folder / ("ser" if rows.ndim == 2 else "fid"))
    return folder


def varian(folder, rows, dtype=">f4", scale=0, scans=16, **settings):
    folder.mkdir()
    width, status = np.dtype(dtype).itemsize, {">f4": 0x19, ">i4": 0x15, ">i2": 0x11}[dtype]
    blocks = [
        struct.pack(">4hi4f", s, status * bool(n), k + 1, 0, n, 0, 0, 0, 0) + row.view(float).astype(dtype).tobytes()
        for k, (row, s, n) in enumerate(
            zip(rows, np.resize(scale, len(rows)), np.resize(scans, len(rows)), strict=True)
        )
    ]
    size = 2 * width * rows.shape[1]
    header = struct.pack(">6i2hi", len(rows), 1, 2 * rows.shape[1], width, size, size + 28, 0, status, 1)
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


def rewrite(source, target, values=None, **options):
    """Read, and write these values or those that were read."""
    dataset = read(source, ReadOptions(**options))
    write(target, dataset, Estimate(*[dataset.measured if values is None else values] * 3, dataset.missing))
    return dataset


def sampled(rows):
    """With NaN in the increments outside the schedule."""
    return np.where(np.isin(np.arange(len(rows)) * INCREMENTS // len(rows), SCHEDULE)[:, None], rows, np.nan)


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
    files = {"acqus", "acqu2s", "ser", "pdata", "title", "proxcg.txt", "nuslist.acquired"}
    assert {path.name for path in (tmp_path / "out").rglob("*")} == files
    assert (tmp_path / "out" / "nuslist.acquired").read_text() == (source / "nuslist").read_text()
    assert "8:10 16:18 22:24 26:28 30:34 36:40 42:46" in (tmp_path / "out" / "proxcg.txt").read_text()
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
        ([-1], "one whole number"),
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


@pytest.mark.parametrize(
    ("mode", "processed", "components"),
    [(1, None, 1), (2, None, 1), (3, None, 1), (5, None, 2), (0, 2, 1), (0, 3, 2), (0, None, 1), (0, None, 2)],
)
def test_bruker_rows_to_an_increment(tmp_path, mode, processed, components):
    rows = experiment()[:: 2 // components]
    source = bruker(tmp_path / "in", rows, schedule=SCHEDULE, indirect={"FnMODE": mode})
    if processed:
        (source / "pdata" / "1").mkdir(parents=True)
        parameters(source / "pdata" / "1" / "proc2s", MC2=processed)
    dataset = read(source, ReadOptions())
    assert len(dataset.parts) == components
    assert_array_equal(dataset.measured[:, :POINTS], sampled(rows))


@pytest.mark.parametrize("padded", [True, False])
@pytest.mark.parametrize(("declared", "warns"), [(48, False), (64, True), (20, True)])
def test_bruker_goes_by_the_data(tmp_path, padded, declared, warns):
    rows = experiment(points=96)  # 48 rows of 96 are also 36 of 128, and 48 of 128 are 64 of 96.
    source = bruker(tmp_path / "in", rows, indirect={"TD": declared, "SW": 10, "SFO1": 125}, padded=padded)
    dataset = rewrite(source, tmp_path / "out")
    assert_array_equal(dataset.measured[:, :96], rows)
    assert (bool(dataset.report.warnings), dataset.dt[0]) == (warns, 1 / 1250)
    assert ng.bruker.read_jcamp(tmp_path / "out" / "acqu2s")["TD"] == 48


def test_bruker_stopped_run_gets_its_full_td(tmp_path):
    source = bruker(tmp_path / "in", experiment() * (np.arange(48) < 40)[:, None], indirect={"TD": 40})
    dataset = rewrite(source, tmp_path / "out")
    assert_array_equal(dataset.missing.all(axis=1), np.arange(48) >= 40)
    assert ng.bruker.read_jcamp(tmp_path / "out" / "acqu2s")["TD"] == 48


def test_bruker_repeats_are_averaged_and_a_stop_is_a_gap(tmp_path):
    source = bruker(tmp_path / "in", truth := experiment(), ">f8", [0, 5, 0, 7, 9], padded=False)
    rows = np.fromfile(source / "ser", ">f8").reshape(10, -1)
    (rows * np.c_[[1, 1, 1, 1, 3, 3, 1, 1, 1, 1]])[:7].astype(">f8").tofile(source / "ser")
    dataset, expected = rewrite(source, tmp_path / "out"), np.zeros_like(truth)
    expected[:2], expected[[10, 11, 14]] = 2 * truth[:2], truth[[10, 11, 14]]
    assert "7 of the 10 rows" in dataset.report.warnings[0]
    assert_array_equal(dataset.missing, expected == 0)
    assert_array_equal(np.fromfile(tmp_path / "out" / "ser", ">c16"), expected.ravel())


def test_bruker_doubts(tmp_path):
    with pytest.raises(ValueError, match="DTYPA"):
        read(bruker(tmp_path / "a", experiment(), DTYPA=1), ReadOptions())
    dataset = read(bruker(tmp_path / "b", experiment(), schedule=SCHEDULE, FnTYPE=0), ReadOptions())
    assert "nuslist is ignored" in dataset.report.warnings[0]
    assert (
        "TD in acqus" in read(bruker(tmp_path / "c", experiment(0, 512)[0], TD=512), ReadOptions()).report.warnings[0]
    )
    dataset = rewrite(bruker(tmp_path / "d", experiment()[0]), tmp_path / "out", np.full(POINTS, 3e9 + 0j))
    assert "clipped 40 values" in dataset.report.warnings[0]


@pytest.mark.parametrize(("order", "slow", "fast"), [(0, "acqu3s", "acqu2s"), (1, "acqu2s", "acqu3s")])
def test_bruker_three_dimensions(tmp_path, order, slow, fast):
    schedule = [(0, 0), (5, 1), (2, 3), (1, 0)]
    rows = np.random.default_rng(0).integers(1, 99, (16, 128)) + 1j
    source = bruker(tmp_path / "in", rows, FnTYPE=2, AQSEQ=order)
    np.savetxt(source / "nuslist", schedule, "%d")
    parameters(source / slow, TD=2, NusTD=8, FnMODE=5, SW_h=100)
    parameters(source / fast, TD=8, NusTD=12, FnMODE=6, SW_h=200)
    dataset = rewrite(source, tmp_path / "out")
    expected = ng.proc_base.expand_nus(rows, (8, 12, 128), schedule)
    assert_array_equal(dataset.signals()["component 3"], np.where(expected, expected, np.nan)[1::2, 0::2, DELAY + 2 :])
    assert dataset.dt == (1 / 100, 1 / 200, 1 / 4000)
    assert_array_equal(read(tmp_path / "out", ReadOptions()).measured, dataset.measured)
    assert [ng.bruker.read_jcamp(tmp_path / "out" / name)["TD"] for name in (slow, fast)] == [8, 12]


def test_varian_scales_and_scans(tmp_path):
    """VnmrJ takes a block times 2^scale / ctcount. The last ones were cut short, or never reached."""
    truth, scale, scans = experiment(), np.repeat([7, 6], 24), np.repeat([16, 4, 0], [43, 1, 4])
    stored = np.where(scans[:, None], np.round(truth * (scans / 16 / 2**scale)[:, None]), 77)
    source = varian(tmp_path / "in", stored, ">i2", scale, scans, ni=[INCREMENTS], phase=[1, 2], array="phase")
    wanted = truth * np.repeat([1, 50], [46, 2])[:, None]
    dataset = rewrite(source, tmp_path / "out", wanted)
    assert error(dataset.measured[:44], truth[:44]) < 1e-3
    assert dataset.missing[44:].all()
    header, rows = ng.varian.read(str(tmp_path / "out"), as_2d=True, read_blockhead=True)
    gains = [[block["S_DATA"] * 2 ** block["scale"] * 16 / block["ctcount"]] for block in header["blockheader"]]
    assert error(rows * gains, wanted) < 1e-3
    assert_array_equal(rows[:43], stored[:43])


@pytest.mark.parametrize(
    ("settings", "expanded"),
    [
        ({"sampling": "sparse", "ni": [INCREMENTS]}, False),
        ({"sampling": "sparse", "ni": [INCREMENTS]}, True),
        ({"SPARSE": "y", "ni": [len(SCHEDULE)], "nimax": [INCREMENTS]}, False),
    ],
)
def test_varian_schedule(tmp_path, settings, expanded):
    truth = experiment()
    rows = np.nan_to_num(sampled(truth)) if expanded else truth.reshape(INCREMENTS, -1)[SCHEDULE].reshape(-1, POINTS)
    source = varian(tmp_path / "in", rows, phase=[1, 2], array="phase", arraydim=[len(rows)], **settings)
    np.savetxt(source / "sampling.sch", SCHEDULE, "%-4d ", header="a comment")
    assert_array_equal(rewrite(source, tmp_path / "out", truth).measured, sampled(truth))
    header, rows = ng.varian.read(str(tmp_path / "out"), read_blockhead=True)
    assert_array_equal(rows, truth)
    assert [block["index"] for block in header["blockheader"]] == list(range(1, 49))
    assert header["procpar"]["arraydim"]["values"] == ["48"]
    again = read(tmp_path / "out", ReadOptions())
    assert not again.missing.any()
    assert not again.report.warnings


def test_varian_plane_with_a_joint_array(tmp_path):
    arrays = {"array": "(a,b,c),phase2", "a": [1, 2], "b": [1, 2], "c": [1, 2], "phase2": [1, 2]}
    dataset = read(varian(tmp_path / "in", experiment(), ni=[1], ni2=[12], sw2=[500], **arrays), ReadOptions())
    assert (len(dataset.parts), dataset.dt[0], dataset.report.warnings) == (4, 1 / 500, [])


def test_transposed_pipe_data(tmp_path):
    truth = experiment()
    header, rows = ng.pipe.read(pipe(tmp_path / "plain.fid", np.nan_to_num(sampled(truth))))
    ng.pipe.write(str(tmp_path / "in.fid"), *ng.pipe_proc.tp(header, rows, hyper=True))
    assert_array_equal(rewrite(tmp_path / "in.fid", tmp_path / "out.fid", truth).measured, sampled(truth))
    assert_array_equal(ng.pipe_proc.tp(*ng.pipe.read(tmp_path / "out.fid"), hyper=True)[1], truth)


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
    with pytest.raises(ValueError, match=r"no sampling\.sch"):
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


@pytest.mark.parametrize("transformed", [False, True])
def test_a_large_experiment_is_filled_as_one(tmp_path, capsys, transformed):
    truth = experiment(0 if transformed else DELAY, 200)
    if transformed:
        truth = np.fft.fft(truth * np.append(0.5, np.ones(199)), 400).real
        source = pipe(tmp_path / "in.ft1", np.nan_to_num(sampled(truth)), direct_is_time=False)
        rows = ng.pipe.read(recover(source, tmp_path / "out.ft1"))[1]
    else:
        source = bruker(tmp_path / "in", truth, schedule=SCHEDULE)
        rows = ng.bruker.read(recover(source, tmp_path / "out"), read_procs=False)[1]
        assert not rows[:, 200:].any()
    assert "sparse spectra" in capsys.readouterr().out
    assert error(rows[:, : truth.shape[1]], truth) < 0.01
    with np.load(recover(source, tmp_path / "out.npz", "--interval", "0.9")) as out:
        inside = (out["fid_lower"].real <= out["fid_filled"].real) & (out["fid_filled"].real < out["fid_upper"].real)
        assert_array_equal(inside[:, :200], out["fid_missing"][:, :200])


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
