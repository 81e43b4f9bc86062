"""A user's type checker knows the public names, and no others."""

import re

import pytest

import proxcg


def test_mypy_finds_a_misspelt_name(tmp_path):
    api = pytest.importorskip("mypy.api")
    (script := tmp_path / "script.py").write_text(f"from proxcg import recovr, {', '.join(proxcg.__all__)}\n")
    options = ["--config-file=", "--follow-imports=skip", "--no-site-packages", f"--cache-dir={tmp_path}"]
    report = api.run([*options, str(script), proxcg.__file__])[0]
    (complaint,) = [line for line in report.splitlines() if "script.py" in line]
    assert 'no attribute "recovr"' in complaint


def test_the_fields_of_a_recovery_have_the_types_that_the_data_give(tmp_path):
    api = pytest.importorskip("mypy.api")
    (script := tmp_path / "script.py").write_text(
        "import numpy as np, proxcg\n"
        "class Table: ...\n"
        "one, many = proxcg.recover(np.ones(9), rank=1), proxcg.recover(np.ones((9, 9)), axis=0)\n"
        "any_result: proxcg.Recovery = one\n"
        "a: str = one.noise\nb: str = one.rank\nc: str = many.noise\nd: str = proxcg.recover(Table()).interval()[0]\n"
    )
    options = ["--config-file=", "--strict", "--follow-imports=silent", f"--cache-dir={tmp_path}"]
    types = re.findall(r'script.py.* error: (?:.*expression has type "(\w+))?', api.run([*options, str(script)])[0])
    assert types == ["float", "int", "ndarray", "Table"]
