"""The manual's commands for backup and restore, as they stand there."""

import re
import threading
from contextlib import ExitStack

import pytest
from deployments import output_of
from drives import simulate_only
from postgres import Postgres
from programs import FLEETLIO, PATIENCE_S, ROOT, Result, fleetlio, fleetlio_json, run, started, wait_until
from servers import Link, Server


def commands_for(database):
    row = re.search(rf"^\| {database} \| `(.*)` \| `(.*)` \|$", (ROOT / "docs/operating.md").read_text(), re.MULTILINE)
    return row.groups()


def new_store(stack, database, file):
    """As the manual names it, and as the server does."""
    if database == "SQLite":
        return str(file), f"sqlite:{file}"
    return (stack.enter_context(Postgres()).url,) * 2


def detach_halfway(link, bag, server):
    """Holds back the second half of the drive. Returns a function that cuts the link, once poses are stored."""
    is_cut, sent = threading.Event(), []

    def hold_back(direction, data):
        sent.append(len(data) if direction == "up" else 0)
        if direction == "up" and sum(sent) > bag.stat().st_size / 2:
            is_cut.wait()

    def cut():
        wait_until(lambda: fleetlio("tracks", "trajectory", "rover", "--server", server.address, status=None).stdout)
        link.down()
        is_cut.set()
        wait_until(lambda: status_of("rover", server) == "detached")

    link.tap = hold_back
    return cut


def status_of(track_id, server):
    tracks = fleetlio_json("tracks", "--server", server.address)["tracks"]
    return next(track["status"] for track in tracks if track["track_id"] == track_id)


def exported_map(server, file):
    fleetlio("maps", "export", "site", file, "--server", server.address)
    return file.read_bytes()


@pytest.mark.parametrize("database", ["SQLite", "PostgreSQL"])
def test_a_restored_store_has_the_map_and_resumes_a_detached_track(database, tmp_path):
    back_up, restore = commands_for(database)
    bag = simulate_only(tmp_path, "--motion", "moving", "--duration", 4).bag
    with ExitStack() as stack:
        store, url = new_store(stack, database, tmp_path / "old.db")
        old = stack.enter_context(Server("--store", url, "--checkpoint-interval", 0.2))
        undisturbed = run(bag, tmp_path / "survey", "--server", old.address, "--save-map", "site")
        link = stack.enter_context(Link(old.port))
        cut = detach_halfway(link, bag, old)
        flags = "--server", link.address, "--track-id", "rover", "--reconnect-for", PATIENCE_S
        robot = stack.enter_context(started(FLEETLIO, "run", bag, "--out", tmp_path / "rover", *flags))
        cut()

        output_of("sh", "-c", back_up, env={"STORE": store}, cwd=tmp_path)
        store, url = new_store(stack, database, tmp_path / "new.db")
        for _ in ("into an empty store", "over a full one"):
            output_of("sh", "-c", restore, env={"STORE": store}, cwd=tmp_path)

        new = stack.enter_context(Server("--store", url))
        assert exported_map(new, tmp_path / "new.pcd") == exported_map(old, tmp_path / "old.pcd")
        assert status_of("rover", new) == "detached"
        link.port = new.port
        link.up()
        assert robot.wait(PATIENCE_S) == 0
        stored = fleetlio("tracks", "trajectory", "rover", "--server", new.address).stdout
        assert stored == Result(tmp_path / "rover").tum == undisturbed.tum
