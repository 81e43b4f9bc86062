"""The command, from arguments to files, summaries and exit codes."""

import errno
import json
import os
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import wavfile

import proxcg
from proxcg._cli import recovering, run
from proxcg._io import ReadOptions, read
from proxcg._io.dataset import EXTRAS

WAVE = np.where(np.arange(24) == 9, np.nan, np.sin(np.arange(24)))  # For when any signal will do.
TONES = proxcg.synthetic.tones(96, count=2, observed=0.8, outliers=0.03, real=True)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # Workers take longer to start than these signals to recover.
    np.save("in.npy", TONES.damaged)


@pytest.fixture
def command(capsys):
    def command(line):
        return run(line.split()), *capsys.readouterr()

    return command


def test_help_loads_no_numerics():
    code = "import sys; from proxcg._cli import run; run(['recover', '--help']); sys.exit('numpy' in sys.modules)"
    assert "--column" in subprocess.check_output(
        [sys.executable, "-c", code], text=True, env=os.environ | {"TERM": "dumb"}
    )
    version = subprocess.check_output([sys.executable, "-m", "proxcg", "--version"], text=True)
    assert version.split() == ["proxcg", proxcg.__version__]


def test_recover_an_array(command):
    code, out, err = command("recover in.npy -o out.npy --json --plot out.png")
    expected = proxcg.recover(TONES.damaged)
    assert (code, err) == (0, "".join(f"warning: {text}\n" for text in expected.warnings))
    assert_array_equal(np.load("out.npy"), expected.filled)
    (signal,) = json.loads(out)["signals"]
    assert (signal["missing"], signal["outliers"]) == (expected.missing.sum(), expected.outliers.sum())
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_intervals_are_written_on_request_and_the_models_are_named(command):
    noisy = (WAVE + np.random.default_rng(0).normal(0, 0.05, 24)).round(3)
    pd.DataFrame({"v": noisy}).to_csv("in.csv", index_label="t")
    expected = proxcg.recover(noisy)
    code, out, _ = command("recover in.csv -o out.csv --interval 0.8 --json")
    assert code == 0
    assert_allclose(pd.read_csv("out.csv")[["v_lower", "v_upper"]].T, expected.interval(0.8), atol=1e-6)
    assert json.loads(out)["signals"][0]["models"] == pytest.approx(expected.models)
    assert next(iter(expected.models)) in command("recover in.csv -o out.csv")[1]
    assert list(pd.read_csv("out.csv")) == ["t", "v", "v_filled", "v_model", "v_flag"]
    assert "holds one array" in command("recover in.csv -o out.npy --interval 0.8")[2]
    assert "--interval must be" in command("recover in.csv -o out.csv --interval 90")[2]


def test_related_columns_are_pointed_out_and_fill_each_other(command):
    rng = np.random.default_rng(0)
    a, time = np.cumsum(rng.normal(size=300)), np.arange(300)
    b = np.where((time > 100) & (time < 140), np.nan, 2 * a + rng.normal(0, 0.1, 300))
    pd.DataFrame({"a": a, "b": b}).to_csv("in.csv", index_label="t")
    assert "'a' and 'b' move together; with --joint" in command("recover in.csv -o out.csv")[1]
    assert not json.loads(command("recover in.csv -o out.csv --joint --json")[1])["hints"]
    assert_allclose(pd.read_csv("out.csv")["b_filled"], 2 * a, atol=0.6)
    pd.DataFrame({"a": rng.normal(size=300), "b": b}).to_csv("in.csv", index_label="t")
    assert "--joint" not in command("recover in.csv -o out.csv")[1]


def test_columns_of_a_long_table_take_bounds_angles_and_a_longest_gap(command):
    time = np.arange(60)
    swing = np.where(np.isin(time, [10, 11, 30, 31, 32, 33]), np.nan, np.sin(0.5 * time))
    site = pd.DataFrame({"time": pd.date_range("2030", periods=60, freq="h"), "level": swing, "wind": 20 * swing % 360})
    pd.concat([site.assign(site="a"), site[1:].assign(site="b")]).to_csv("in.csv", index=False)
    start = "recover in.csv -o out.csv --group site"
    assert command(f"{start} --bounds level=-0.5: --circular wind=360 --max-gap 3h")[0] == 0
    for _, rows in pd.read_csv("out.csv").groupby("site"):
        filled = rows[rows["level"].isna()]
        assert_allclose(filled["level_filled"], [-0.5, -0.5, *[np.nan] * 4])
        assert_allclose(filled["wind_filled"][:2], 20 * np.sin([5, 5.5]) % 360, atol=0.5)
    for options, complaint in {
        "--bounds 0": "LOW:HIGH",
        "--bounds 1:0": "lowest value first",
        "--bounds depth=0:": "no signal 'depth'",
        "--circular north": "positive period",
        "--max-gap 2.5": "whole number",
        "--joint": "at the same times",
    }.items():
        assert complaint in command(f"{start} {options}")[2]


def test_recover_a_table(command):
    days = pd.date_range("2020-01-01", periods=96, name="day")
    frame = pd.DataFrame({"[b]v": TONES.damaged, "w": TONES.clean, "void": np.nan}, days)
    frame.drop(days[50]).to_csv("in.csv")
    code, out, err = command("recover in.csv -o out.csv")
    assert code == 0
    assert "added 1 absent row" in out
    assert "[b]v " in out
    assert "'void' has no values" in err

    table = pd.read_csv("out.csv", index_col="day", parse_dates=True)
    measured = np.where(np.arange(96) == 50, np.nan, TONES.damaged)
    assert_array_equal(table.index, days)
    assert_allclose(table["[b]v"], measured, rtol=1e-12)
    assert_array_equal(table["[b]v_flag"] == "missing", np.isnan(measured))
    assert (table["[b]v_flag"][TONES.outliers] == "outlier").all()
    assert_allclose(table[["[b]v_filled", "[b]v_model"]].T, [TONES.clean] * 2, atol=0.1)
    assert_allclose(table["w_filled"], TONES.clean, atol=0.01)


def test_a_long_table_with_codes(command):
    frame = pd.DataFrame({"ts": 1622505600 + 60 * np.arange(24), "v": WAVE, "state": 7 * (np.arange(24) == 5)})
    pd.concat([frame.assign(site=site) for site in "ab"]).to_csv("in.csv", index=False)
    code, out, _ = command("recover in.csv -o out.csv --group site --column all --json --plot out.png")
    assert code == 0
    assert [signal["name"] for signal in json.loads(out)["signals"]] == ["a/v", "b/v", "a/state", "b/state"]
    table = pd.read_csv("out.csv")
    assert_array_equal(table[["ts", "state_filled"]], np.tile(frame[["ts", "state"]], (2, 1)))
    assert_allclose(table["v_filled"], np.tile(np.sin(np.arange(24)), 2), atol=1e-3)


def test_keep_outliers(command):
    assert command("recover in.npy -o out.npz --keep-outliers")[0] == 0
    with np.load("out.npz") as out:
        assert out["signal_outliers"][TONES.outliers].all()
        assert_array_equal(out["signal_filled"][TONES.outliers], TONES.damaged[TONES.outliers])


def test_a_failed_signal_exits_with_1_and_keeps_the_others(command):
    np.save("two.npy", [TONES.damaged, np.full(96, np.nan)])
    code, out, err = command("recover two.npy -o out.npy --axis 1 --json")
    assert code == 1
    assert "signal[1,:]: not recovered" in err
    assert "no observed sample" in json.loads(out)["signals"][1]["error"]
    assert_array_equal(np.isfinite(np.load("out.npy")).all(axis=1), [True, False])


def test_a_dropout_in_a_recording(command):
    sound = np.round(9000 * np.sin(0.07 * np.arange(600))).astype(np.int16)
    wavfile.write("in.wav", 1000, np.where(np.arange(600) // 50 == 6, np.int16(0), sound))
    assert command("recover in.wav -o out.wav --gap 0.3s:0.35s")[0] == 0
    assert_allclose(wavfile.read("out.wav")[1], sound, atol=2)


def test_complete(command):
    code, out, _ = command(f"complete in.npy -o out.npy --sigma {TONES.sigma} --tol 1e-3 --json")
    expected = proxcg.complete_hankel(TONES.damaged, TONES.sigma, tol=1e-3)
    assert code == 0
    assert_array_equal(np.load("out.npy"), expected.x)
    assert json.loads(out)["signals"][0]["fun"] == expected.fun


def test_complete_chooses_sigma(command):
    np.save("short.npy", WAVE)
    code, out, _ = command("complete short.npy -o out.npy --tol 1e-2 --json")
    expected = proxcg.complete_hankel(WAVE, tol=1e-2)
    assert code == 0
    assert_array_equal(np.load("out.npy"), expected.x)
    assert json.loads(out)["signals"][0]["sigma"] == expected.sigma

    code, out, err = command("complete in.npy -o out.npy --max-time 0.001")
    assert code == 1
    assert "sigma" in out
    assert "The search for sigma" in err


def test_an_unconverged_solve_exits_with_1_and_is_written(command):
    code, out, err = command(
        f"complete in.npy -o out.csv --sigma {TONES.sigma} --method proxcg --max-iter 3 --window 20"
    )
    assert code == 1
    assert "warning: Not converged" in err
    assert "proxcg" in out
    assert pd.read_csv("out.csv")["signal_filled"].notna().all()


def test_demo(command):
    code, out, _ = command("demo --size 256 --json")
    summary = json.loads(out)
    assert code == 0
    assert summary["recover"]["error"] < summary["complete_hankel"]["error"] < 0.2
    assert summary["sigma_from_data"]["error"] < summary["complete_hankel"]["error"] / 5
    assert Path("proxcg-demo.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("recover in.npy", "--output"),
        ("recover in.npy -o out.npy --colour", "--colour"),
        ("recover absent.csv -o out.csv", "absent.csv: no such file"),
        ("recover . -o ../out.csv", "no NMR experiment"),
        ("recover in.npy -o in.npy", "overwrite the input"),
        ("recover in.npy -o out.doc", "must end in"),
        ("recover in.npy -o out.wav", "must end in"),
        ("recover in.npy -o no/out.npy", "does not exist"),
        ("recover in.npy -o out.npy --plot out.bmp", "--plot"),
        ("recover in.npy -o out.npy --max-time 0", "--max-time"),
        ("recover in.npy -o out.npy --gap :", "no observed sample"),
        ("complete in.npy -o out.npy --sigma nan", "--sigma"),
        ("complete in.npy -o out.npy --sigma 1 --method newton", "method"),
        ("demo --plot no/demo.png", "does not exist"),
    ],
)
def test_a_fault_is_one_line_and_writes_nothing(command, line, message):
    code, _, err = command(line)
    assert (code, err.count("\n")) == (2, 1)
    assert message in err
    assert [path.name for path in Path().iterdir()] == ["in.npy"]


@pytest.mark.parametrize(
    ("package", "extra", "options"),
    [
        ("distributed", "dask", "-o a.npy --scheduler x"),
        ("openpyxl", "excel", "-o a.xlsx"),
        ("pyarrow", "parquet", "-o a.parquet"),
        ("xarray", "netcdf", "-o a.nc"),
        ("soundfile", "flac", "-o a.flac"),
    ],
)
def test_a_missing_extra_is_named_before_the_input_is_read(command, monkeypatch, package, extra, options):
    monkeypatch.setitem(sys.modules, package, None)
    code, _, err = command(f"recover unread.wav {options}")
    assert code == 2
    assert f"extra {extra!r}: pip install {package}" in err


def test_the_extras_in_messages_are_those_of_the_package():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    for extra, packages in EXTRAS.items():
        assert set(packages) == {line.partition(">")[0] for line in project["optional-dependencies"][extra]}


def test_no_scheduler_at_the_address(command, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(recovering, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        code, _, err = command(f"recover in.npy -o out.npy --scheduler tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert (code, err.count("\n")) == (2, 1)
    assert "--scheduler" in err


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_a_closed_pipe_does_not_cost_the_output(options):
    np.save("in.npy", np.where(np.arange(24) == 5, -999, WAVE))  # Which gives a warning too.
    reading, writing = os.pipe()
    os.close(reading)
    line = [sys.executable, "-m", "proxcg", "recover", "in.npy", "-o", "out.npy", *options]
    code = subprocess.call(line, stdout=writing, stderr=writing)
    os.close(writing)
    assert code == 0
    assert np.isfinite(np.load("out.npy")).all()


def test_a_failed_picture_does_not_cost_the_output(command, monkeypatch):
    def fail(*details, **options):
        raise OSError(errno.ENOSPC, "full")

    np.save("in.npy", WAVE)
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", fail)
    code, _, err = command("recover in.npy -o out.npy --plot out.png")
    assert (code, Path("out.npy").exists()) == (1, True)
    assert "out.png: not written" in err


def test_ctrl_c(command, monkeypatch):
    def interrupt(*signals, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(recovering, "recover_parts", interrupt)
    code, _, err = command("recover in.npy -o out.npy")
    assert (code, err) == (130, "error: interrupted\n")
    assert not Path("out.npy").exists()


@pytest.mark.skipif("PROXCG_DATA" not in os.environ, reason="needs the folder of real data")
@pytest.mark.parametrize(("name", "rows", "gaps"), [("halifax_sea_level.csv", 6727, 60), ("co2_weekly.csv", 2284, 59)])
def test_real_tables_need_no_options(name, rows, gaps):
    dataset = read(Path(os.environ["PROXCG_DATA"], "files", name), ReadOptions())
    assert (dataset.measured.shape, dataset.missing.sum()) == ((rows,), gaps)
