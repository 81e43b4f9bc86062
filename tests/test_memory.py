"""The memory that a computation plans with is the least that any limit allows."""

import subprocess
import sys

import pytest

from proxcg import _memory


@pytest.mark.parametrize(
    ("membership", "limits"),
    [
        ("0::/jobs/7/step", {"jobs/memory.max": 5000, "jobs/7/memory.max": 3000, "jobs/7/step/memory.max": "max"}),
        ("0::/seen/from/the/host", {"memory.max": 3000}),
        ("5:cpu:/other\n4:blkio,memory:/jobs/7\n0::/", {"memory/jobs/7/memory.limit_in_bytes": 3000}),
    ],
)
def test_control_groups(tmp_path, monkeypatch, membership, limits):
    for name, text in (limits | {"cgroup": membership, "other/memory.max": 10}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(_memory, "_PROCESS", tmp_path)
    monkeypatch.setattr(_memory, "_CGROUPS", tmp_path)
    assert _memory.available_memory.__wrapped__() == 3000


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")
def test_ulimit():
    code = "import resource, proxcg._memory as m; resource.setrlimit(resource.RLIMIT_AS, (2**28, 2**28))"
    assert float(subprocess.check_output([sys.executable, "-c", f"{code}; print(m.available_memory())"])) == 2**28
