"""The manual's new severity and new treaty work through every command."""

import math
import re
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest
import tomli_w

from clusters import threaded_cluster
from ruinlab.model import SEVERITIES, TREATIES

MANUAL = Path(__file__).parent.parent / "docs" / "architecture.md"
LAYER = {"kind": "placed_layer", "retention": 2, "placed": 0.5, "annual_limit": 3, "loading": 0.3}
STUDY = {
    "claims": {"law": "rayleigh", "scale": 2},
    "arrivals": {"rate": 2},
    "reinsurance": [LAYER],
    "position": {"u": 6, "theta": 0.3, "target": 0.05},
    "grid": {"theta": [0.3], "u": [6], "horizon": 2, "times": 1},
    "simulation": {"paths": 2000},
    "growth": {"wealth": 40, "income": 6, "years": 2, "paths": 200},
}


@pytest.fixture
def recipes(monkeypatch, tmp_path):
    module = ModuleType("recipes")
    monkeypatch.setitem(sys.modules, "recipes", module)
    for code in re.findall(r"^```python\n(.*?)^```", MANUAL.read_text(), re.DOTALL | re.MULTILINE):
        exec(code, vars(module))
    monkeypatch.setitem(SEVERITIES, "rayleigh", module.Rayleigh)
    monkeypatch.setitem(TREATIES, "placed_layer", module.PlacedLayer)
    monkeypatch.chdir(tmp_path)
    with threaded_cluster(1) as cluster:
        monkeypatch.setenv("RUINLAB_SCHEDULER", cluster.scheduler_address)
        yield


def test_the_recipes_work_through_every_command(recipes, cli):
    Path("new.toml").write_text(tomli_w.dumps(STUDY))
    Path("gross.toml").write_text(tomli_w.dumps(STUDY | {"reinsurance": []}))
    amounts = np.random.default_rng(1).rayleigh(math.sqrt(2), 400)
    Path("claims.csv").write_text("\n".join(["amount", *map(str, amounts)]))
    commands = [
        *("run new.toml", "run gross.toml", "compare gross new", "stress new", "runs"),
        *("exact gross.toml", "aggregate new.toml", "price new.toml"),
        *("capital new.toml", "optimize new.toml --objective ruin", "growth new.toml"),
        "fit claims.csv --law rayleigh",
    ]
    found = {command: cli(*command.split(), "--json").json for command in commands}
    for command in ("report new --output new.html", "export new --output new.xlsx"):
        assert cli(*command.split()).code == 0
    assert found["aggregate new.toml"]["gross"]["mean"] == pytest.approx(2 * math.sqrt(math.pi))
    assert "rayleigh" in Path("new.html").read_text().lower()
