"""The manual's code runs, its links lead somewhere, and it names everything that is public."""

import doctest
import re
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import proxcg
from proxcg._recovery.models import model_names

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@each_page
def test_code_blocks_run(page, tmp_path, monkeypatch):
    """The Python blocks of a page share their names. Of a console block, the `$ proxcg` lines are run."""
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE):
        assert language in ("python", "console", "text")
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        for arguments in re.findall(r"^\$ proxcg (.*)", code, re.MULTILINE) if language == "console" else []:
            command = [sys.executable, "-m", "proxcg", *shlex.split(arguments, comments=True)]
            run = subprocess.run(command, capture_output=True, text=True)
            assert run.returncode == 0, f"proxcg {arguments}\n{run.stderr}"


@each_page
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)
    for name, anchor in re.findall(r"\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)", prose):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_model_is_documented_under_its_name():
    text = (ROOT / "docs" / "models.md").read_text("utf-8")
    names = {re.sub(r" \(\d+\)|, principal.*", "", name) for name in model_names(None, joint=True)}
    assert {name for name in names if f"`{name}" not in text} == {"running median"}  # That one only judges.


def test_every_public_name_is_documented():
    text = "".join((ROOT / "docs" / name).read_text("utf-8") for name in ("api.md", "functions.md", "theory.md"))
    for module in (proxcg, proxcg.functions, proxcg.synthetic, proxcg.theory):
        assert [name for name in module.__all__ if not re.search(rf"\b{name}\b", text)] == []


def test_the_examples_in_docstrings_run():
    source, tried = Path(proxcg.__file__).parent, 0
    for path in source.rglob("*.py"):
        if ">>> " in path.read_text("utf-8"):
            name = ".".join(path.relative_to(source.parent).with_suffix("").parts).removesuffix(".__init__")
            results = doctest.testmod(import_module(name))
            assert not results.failed, name
            tried += results.attempted
    assert tried


def test_the_library_loads_only_numpy_and_scipy():
    code = "import sys; from proxcg import *; print(*{'matplotlib', 'pandas', 'rich', 'typer'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split() == []
