import fleetlio
import programs
import pytest
from drives import simulate
from feeding import EXTRINSIC
from servers import Server


@pytest.fixture(scope="session")
def recording(tmp_path_factory):
    return simulate(
        tmp_path_factory.mktemp("drive"), "--motion", "hand-held", "--duration", 3, "--extrinsic", EXTRINSIC
    )


@pytest.fixture(scope="session")
def cli(recording, tmp_path_factory):
    """What `fleetlio run` makes of the recording."""
    return programs.run(recording.bag, tmp_path_factory.mktemp("cli"), "--extrinsic", EXTRINSIC)


@pytest.fixture(scope="session")
def client():
    with Server("--threads", 1) as server, fleetlio.Client(server.address) as client:
        yield client


@pytest.fixture
def durable_server(tmp_path):
    """However slow the machine, it drops no live track's clouds."""
    with Server("--threads", 1, "--max-live-delay", 1000, "--store", f"sqlite:{tmp_path}/store.db") as server:
        yield server
