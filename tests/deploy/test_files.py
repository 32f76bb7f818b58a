import re
import shlex
import subprocess
import tomllib
from pathlib import Path

import pytest
import typer
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from clusters import SCRIPTS, tool
from ruinlab.cli.app import build_app
from ruinlab.study import load_study, resolve

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
UNITS = sorted((DEPLOY / "systemd").glob("ruinlab-*"))


def test_systemd_accepts_the_units(tmp_path):
    for unit in UNITS:
        (tmp_path / unit.name).write_text(
            unit.read_text().replace("/opt/ruinlab/bin", str(SCRIPTS))
        )
    command = [tool("systemd-analyze"), "verify", "--man=no", *tmp_path.glob("ruinlab-*")]
    verdict = subprocess.run(command, capture_output=True, text=True)
    # An unknown key is only a warning to systemd, so there must be no word about our units.
    assert verdict.returncode == 0 and "ruinlab" not in verdict.stderr, verdict.stderr


@pytest.mark.parametrize("name", ["dashboard", "schedule", "once"])
def test_a_units_command_takes_the_options_that_it_is_given(name):
    unit = (DEPLOY / "systemd" / f"ruinlab-{name}.service").read_text().replace("\\\n", "")
    _, command, *options = shlex.split(re.search("^ExecStart=(.*)", unit, re.MULTILINE)[1])
    context = typer.main.get_command(build_app()).commands[command].make_context(command, options)
    assert "/srv/studies" in map(str, context.params.values())


def test_the_image_is_pinned_not_root_and_built_from_files_that_exist():
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    assert re.search(r"^FROM python:\d+\.\d+\.\d+-", dockerfile, re.MULTILINE)
    assert re.findall("^USER (.*)", dockerfile, re.MULTILINE) == ["10001"]
    let_in = (DEPLOY / "Dockerfile.dockerignore").read_text().splitlines()
    for source in " ".join(re.findall(r"^COPY (.*) \S+$", dockerfile, re.MULTILINE)).split():
        assert (ROOT / source).exists() and f"!{source}" in let_in


def test_compose_builds_one_image_and_hands_the_dashboard_its_variables():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    assert [name for name, service in services.items() if "build" in service] == ["scheduler"]
    assert {service["image"] for service in services.values()} == {"ruinlab"}
    assert services["dashboard"]["env_file"][0]["path"] == ".env"


def test_each_dependency_is_pinned_within_its_range():
    lines = (DEPLOY / "requirements.txt").read_text().splitlines()
    pins = dict(re.match(r"([\w.-]+)==([^ ;]+)", line).groups() for line in lines)
    for wanted in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]:
        requirement = Requirement(wanted)
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_example_study_is_valid_and_scheduled():
    assert resolve(load_study(DEPLOY / "studies" / "example.toml")).study.schedule
