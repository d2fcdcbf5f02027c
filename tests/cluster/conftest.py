import pytest

from support.cluster import Cluster


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler with no workers yet."""
    pytest.importorskip("distributed")
    with Cluster(tmp_path_factory.mktemp("cluster")) as started:
        yield started
