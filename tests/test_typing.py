"""A user's type checker knows the public names, and no others."""

import pytest

import proxcg


def test_mypy_finds_a_misspelt_name(tmp_path):
    api = pytest.importorskip("mypy.api")
    (script := tmp_path / "script.py").write_text(f"from proxcg import recovr, {', '.join(proxcg.__all__)}\n")
    options = ["--config-file=", "--follow-imports=skip", "--no-site-packages", f"--cache-dir={tmp_path}"]
    report = api.run([*options, str(script), proxcg.__file__])[0]
    (complaint,) = [line for line in report.splitlines() if "script.py" in line]
    assert 'no attribute "recovr"' in complaint
