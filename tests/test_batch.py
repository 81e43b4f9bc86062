"""Many signals give the results of one at a time, wherever they run."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from dataclasses import replace

import dask.array
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from proxcg import RecoveryWarning, recover, synthetic
from proxcg._cli import run
from proxcg._recovery import batch
from proxcg._recovery.signals import Signal

SIGNALS = np.array([synthetic.tones(96, count=2, observed=0.8, outliers=0.03, rng=k).damaged for k in range(4)])


@pytest.fixture(scope="module")
def serial():
    return [recover(signal) for signal in SIGNALS]


def assert_same(recovery, serial):
    for field in ("signal", "filled", "outliers", "rank", "noise", "validation_error"):
        assert_array_equal(getattr(recovery, field), [getattr(one, field) for one in serial])


def test_any_axis(serial):
    recovery = recover(SIGNALS.reshape(2, 2, -1).transpose(0, 2, 1), axis=1)
    assert_array_equal(recovery.filled[1, :, 0], serial[2].filled)
    assert_array_equal(recovery.rank.ravel(), [one.rank for one in serial])


def test_threads(serial, capsys):
    with ThreadPoolExecutor(2) as pool:
        assert_same(recover(SIGNALS, axis=1, executor=pool, progress=True), serial)
        assert pool.submit(int).result() == 0  # Still open.
    printed = capsys.readouterr()
    assert "4 of 4" in printed.err
    assert not printed.out


def test_the_progress_bar_names_the_stage(monkeypatch):
    notes = []
    monkeypatch.setattr(batch, "progress_bar", lambda *_, **__: nullcontext(lambda done, note: notes.append(note)))
    recover(SIGNALS[0], progress=True)
    assert (notes[0], *notes[-3:]) == ("0 of 1: exponentials", "0 of 1: refitting", "0 of 1: intervals", "1 of 1")


def test_local_cores_from_a_script_without_a_main_guard(tmp_path, serial):
    np.save(tmp_path / "in.npy", SIGNALS[:3])
    (tmp_path / "script.py").write_text(
        "import numpy as np, proxcg._recovery.batch\nproxcg._recovery.batch._WORTH_WORKERS = 0\nprint('ran')\n"
        "np.save('out', proxcg.recover(np.load('in.npy'), axis=1).filled)"
    )
    assert subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, text=True).split() == ["ran"]
    assert_array_equal(np.load(tmp_path / "out.npy"), [one.filled for one in serial[:3]])


def test_unusable_signals_do_not_cost_the_others(serial):
    signals = SIGNALS[:3].copy()
    signals[0], signals[2, 7] = np.nan, np.inf
    with pytest.warns(RecoveryWarning, match="signal [02] was not recovered"):
        recovery = recover(signals, axis=1)
    assert "no observed sample" in recovery.errors[0]
    assert "infinite at index 7" in recovery.errors[2]
    assert_array_equal(recovery.filled, [signals[0], serial[1].filled, signals[2]])


@pytest.mark.parametrize("threads", [None, 2, 50])
def test_max_time_is_shared_by_the_workers_that_run(threads):
    """In turn, a signal also gets what the earlier ones left."""
    shares = []
    work = batch.Work(max_time=1200, method=lambda record, max_time, **_: shares.append(max_time) or ["unused"])
    with ThreadPoolExecutor(threads) as pool:
        batch.recover_each([Signal(each) for each in SIGNALS], replace(work, executor=threads and pool))
    assert shares == pytest.approx({None: [300, 400, 600, 1200], 2: [600] * 4, 50: [1200] * 4}[threads], rel=0.02)


def test_an_interrupt_while_submitting_cancels_a_clients_tasks_in_one_call(monkeypatch):
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 0, "processes": False, "dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}
    with distributed.Client(**settings, protocol="tcp://", host="127.0.0.1") as client:
        submit, cancel, futures, calls = client.submit, client.cancel, [], []

        def interrupted(*arguments, **options):
            if len(futures) == 3:
                raise KeyboardInterrupt
            futures.append(submit(*arguments, **options))
            return futures[-1]

        monkeypatch.setattr(client, "submit", interrupted)
        monkeypatch.setattr(client, "cancel", lambda futures: calls.append(cancel(futures)))
        with pytest.raises(KeyboardInterrupt):
            recover(SIGNALS, axis=1, executor=client)
        assert (len(calls), [future.status for future in futures]) == (1, ["cancelled"] * 3)


def test_dask_with_a_worker_stopped_midway(serial, tmp_path):
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    cluster = distributed.LocalCluster(**settings, scheduler_kwargs={"dashboard": False}, silence_logs=50)
    with cluster, distributed.Client(cluster) as client, ThreadPoolExecutor(1) as background:
        # One worker is held up, so that it surely has work waiting when it is killed.
        victim = cluster.workers[0]
        blocker = client.submit(time.sleep, 60, workers=[victim.worker_address])
        running = background.submit(recover, SIGNALS, axis=1, executor=client)
        while len(client.processing().get(victim.worker_address, ())) < 2:
            assert not running.done()
            time.sleep(0.005)
        victim.process.process.kill()
        blocker.cancel()
        assert_same(running.result(timeout=60), serial)

        lazy = recover(dask.array.from_array(SIGNALS, chunks=(2, -1)), axis=1, executor=client)
        assert_array_equal(lazy.filled.compute(), [one.filled for one in serial])

        np.save(source := tmp_path / "in.npy", SIGNALS[:2])
        options = ["--axis", "1", "--scheduler", cluster.scheduler_address]
        assert run(["recover", str(source), "-o", str(tmp_path / "out.npy"), *options]) == 0
        assert_array_equal(np.load(tmp_path / "out.npy"), [one.filled for one in serial[:2]])
