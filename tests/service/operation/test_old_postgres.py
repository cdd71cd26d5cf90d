"""The first release's PostgreSQL store. stores/README.md says how it was made."""

import hashlib
import subprocess
from pathlib import Path

import pytest
from operation import Client, MonitoredServer
from postgres import Postgres, program
from programs import fleetlio, output_of

DUMP = Path(__file__).parent / "stores/schema_1.sql"


@pytest.fixture(scope="module")
def database():
    with Postgres() as running:
        restore = program("psql"), "--no-psqlrc", "--set=ON_ERROR_STOP=1", "--file", DUMP, running.url
        subprocess.run(restore, check=True, stdout=subprocess.DEVNULL)
        yield running


def test_its_map_and_tracks_are_read_and_built_on(database, tmp_path):
    with MonitoredServer(tmp_path, "--store", database.url) as server:
        client = Client(server.address)
        head, *parts = client.call("ExportMap", {"map": {"name": "yard"}})
        assert head.info.points == sum(len(points.x) for part in parts for points in part.chunk.point_sets) == 1435
        trajectory = fleetlio("tracks", "trajectory", "surveyor", "--server", server.address).stdout
        assert hashlib.sha256(trajectory.encode()).hexdigest().startswith("03bf5c86643a842f")

        resume = {
            "start": {"track_id": "rover", "run_id": "322fc3b18938092deeddaf36c299d759", "resume": True},
            "received_output": 5,
        }
        outputs = client.call("Track", resume, {"finish": {}})
        assert outputs[0].started.resumed
        assert outputs[-1].summary.poses == 4
        [saved] = client.call("SaveMap", {"track_id": "rover", "name": "yard"})
        assert saved.info.map.version == 2


def test_once_opened_it_has_the_schema_of_a_new_store(database, tmp_path):
    """This also fails if a released script has been edited."""

    def schema_of(url):
        with MonitoredServer(tmp_path, "--store", url):
            dump = output_of(program("pg_dump"), "--schema-only", "--schema=fleetlio", url)
        return [line for line in dump.splitlines() if not line.startswith("\\")]  # Those lines hold a random key.

    database.sql("CREATE DATABASE fresh")
    assert schema_of(database.url) == schema_of(database.url.removesuffix("postgres") + "fresh")
