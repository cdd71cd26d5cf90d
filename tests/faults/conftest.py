import pytest

pytest.register_assert_rewrite("mishaps", "replicas", "robots")

from robots import Yard  # noqa: E402


@pytest.fixture(scope="session")
def yard(tmp_path_factory):
    return Yard(tmp_path_factory.mktemp("yard"))
