import pytest
from replicas import TROUBLES, cluster_in, drive_through


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with cluster_in(tmp_path_factory.mktemp("cluster")) as running:
        yield running


@pytest.mark.parametrize("trouble", TROUBLES)
def test_every_track_finishes_whole_and_is_seen_through_the_balancer(cluster, yard, trouble):
    drive_through(trouble, cluster, yard)
