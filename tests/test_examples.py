"""Every script in examples/ runs, reports something, and leaves a successful `result`."""

import runpy
from pathlib import Path

import pytest

SCRIPTS = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_example(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [script.name])
    names = runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out
    assert names["result"].success
