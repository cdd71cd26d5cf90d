"""A store whose disk fills up while a track runs."""

import resource
import subprocess
from contextlib import suppress

import pytest
from mishaps import PACE, Mishap, striking
from programs import PATIENCE_S, wait_until
from robots import OFTEN, assert_is_whole, driving
from servers import Server


@pytest.fixture
def disk(tmp_path):
    """A small file system where mounting is allowed, and otherwise a plain folder."""
    folder = tmp_path / "disk"
    folder.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=64m", "tmpfs", folder], capture_output=True, check=False)
    yield folder
    if folder.is_mount():
        subprocess.run(["umount", folder], check=True)


def fill(disk, server):
    if not disk.is_mount():
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
        return
    with suppress(OSError), (disk / "ballast").open("wb", buffering=0) as ballast:
        while ballast.write(bytes(1 << 20)):
            pass


def make_room(disk, server):
    if disk.is_mount():
        (disk / "ballast").unlink()
    elif server.process.poll() is None:
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)


@pytest.mark.parametrize("is_killed", [False, True], ids=["catches_up", "killed_meanwhile"])
def test_a_full_disk_is_told_and_loses_nothing(yard, disk, tmp_path, is_killed):
    """After a kill, a track resumes only if the store has all that was acknowledged: its robot has let that go."""
    filling = Mishap(lambda server, _: fill(disk, server), yard.undisturbed().summary["bytes_sent"] // 3)
    with (
        Server(*yard.new_store(disk), *OFTEN, "--finish-timeout", PATIENCE_S, "--log-level", "off") as server,
        striking([filling], server) as link,
        driving(yard.bag, tmp_path / "out", link.address, "robot", *PACE) as robot,
    ):
        wait_until(lambda: robot.has_said("store is unavailable"))
        if is_killed:
            server.stop()
        make_room(disk, server)
        if is_killed:
            server.start()
        result = robot.result()
        assert_is_whole(result, yard.undisturbed(), server.address)
    assert result.summary["reconnects"] == is_killed
    (outage,) = (outage for outage in result.summary["outages"] if outage["of"] == "store")
    assert outage["lasted_s"] is not None
