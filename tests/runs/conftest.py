import pickle
from functools import cache

import pytest

from clusters import threaded_cluster
from ruinlab.runs import Cluster, Store
from ruinlab.runs.store import datasets


@pytest.fixture(scope="module", autouse=True)
def netcdf_once():
    """Most of a small run's cost is its NetCDF file, and these tests store the same few again."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(datasets, "encode", lambda dataset: _encoded(pickle.dumps(dataset)))
        patch.setattr(datasets, "decode", _decoded)
        yield


_encoded = cache(lambda pickled, encode=datasets.encode: encode(pickle.loads(pickled)))
_decoded = cache(datasets.decode)


@pytest.fixture
def store():
    return Store()


@pytest.fixture(scope="module")
def scheduler():
    with threaded_cluster() as running:
        yield running


@pytest.fixture(scope="module")
def cluster(scheduler):
    with Cluster(scheduler=scheduler.scheduler_address) as connected:
        yield connected
