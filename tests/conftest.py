import gc
import io
import json
import pickle
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache

import pytest
from hypothesis import HealthCheck, settings

from ruinlab.cli import main
from ruinlab.store import datasets

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def private_store(tmp_path, monkeypatch):
    """No test reaches the developer's own store or cluster."""
    monkeypatch.setenv("RUINLAB_STORE", str(tmp_path / "store"))
    monkeypatch.delenv("RUINLAB_SCHEDULER", raising=False)


@pytest.fixture(scope="session", autouse=True)
def netcdf_once():
    """Most of a small run's cost is its NetCDF file, and the tests store the same few again."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(datasets, "encode", lambda dataset: _encoded(pickle.dumps(dataset)))
        patch.setattr(datasets, "decode", lambda content: _decoded(content).copy(deep=True))
        yield


_encoded = cache(lambda pickled, encode=datasets.encode: encode(pickle.loads(pickled)))
_decoded = cache(datasets.decode)


def pytest_collection_finish():
    """The collector need not search the libraries again and again."""
    gc.freeze()


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli():
    """Runs `ruinlab` with these arguments, in this process."""

    def call(*arguments):
        out, err, code = io.StringIO(), io.StringIO(), 0
        with redirect_stdout(out), redirect_stderr(err):
            try:
                main([str(argument) for argument in arguments])
            except SystemExit as stop:
                code = stop.code or 0
        return Outcome(code, out.getvalue(), err.getvalue())

    return call
