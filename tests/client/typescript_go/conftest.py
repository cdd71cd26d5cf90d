from functools import partial

import pytest

pytest.register_assert_rewrite("drivers")

from drivers import GO, TYPESCRIPT, Driver, requests_of, shell  # noqa: E402
from drives import simulate  # noqa: E402
from servers import Server  # noqa: E402


@pytest.fixture(scope="session")
def recording(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("recording"), "--duration", 4, "--extrinsic", "0.25 0 0 0 0 0 1")


@pytest.fixture(scope="session")
def requests(recording):
    return requests_of(recording)


@pytest.fixture(scope="session")
def npm_package(tmp_path_factory):
    """Packing also compiles the client and its tests into dist/."""
    folder = tmp_path_factory.mktemp("npm")
    shell("npm", "pack", "--pack-destination", folder, cwd=TYPESCRIPT)
    return next(folder.glob("*.tgz"))


@pytest.fixture(scope="session", params=["typescript", "go"])
def driver(request, tmp_path_factory):
    """Starts a Driver of one language."""
    if request.param == "typescript":
        request.getfixturevalue("npm_package")
        return partial(Driver, ["node", TYPESCRIPT / "dist/test/driver.js"])
    program = tmp_path_factory.mktemp("go") / "driver"
    shell("go", "build", "-o", program, "./internal/driver", cwd=GO)
    return partial(Driver, [program])


@pytest.fixture
def server(tmp_path):
    """However slow the machine, it drops no live track's clouds."""
    with Server("--store", f"sqlite:{tmp_path}/store.db", "--threads", 1, "--max-live-delay", 1000) as running:
        yield running
