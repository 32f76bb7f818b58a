import pytest

from clusters import threaded_cluster
from ruinlab.cluster.cluster import Cluster
from ruinlab.store import Store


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
