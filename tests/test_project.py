"""The project's files agree with each other, and its imports stay light."""

import doctest
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

import ruinlab

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
CONDA_NAMES = {"dask": "dask-core"}


def test_the_conda_environment_has_the_projects_dependencies():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    expected = {f"python{PROJECT['requires-python']}", "pip"} | {
        re.sub(r"^[\w-]+", lambda name: CONDA_NAMES.get(name[0], name[0]), requirement)
        for requirement in PROJECT["dependencies"]
    }
    *packages, pip = environment["dependencies"]
    assert set(packages) == expected
    assert pip == {"pip": ["."]} and environment["channels"] == ["conda-forge", "nodefaults"]


def imported_by(code):
    listing = f"import sys\ntry:\n    {code}\nfinally:\n    print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", listing], capture_output=True, text=True, check=True
    )
    return set(done.stderr.split())


def test_help_loads_no_numerical_library():
    loaded = imported_by("import ruinlab.cli; ruinlab.cli.main(['--help'])")
    assert "typer" in loaded and not loaded & {"numpy", "pydantic", "panel", "dask"}


def test_every_public_name_is_there_and_documented():
    manual = (ROOT / "docs" / "commands.md").read_text()
    for name in ruinlab.__all__:
        assert getattr(ruinlab, name).__doc__ and name in manual


@pytest.mark.parametrize("name", [name for name in ruinlab.__all__ if name[0].islower()])
def test_a_public_functions_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [example] = doctest.DocTestFinder().find(getattr(ruinlab, name), name, globs={})
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, tried = doctest.DocTestRunner(optionflags=flags).run(example)
    assert tried and not failed
