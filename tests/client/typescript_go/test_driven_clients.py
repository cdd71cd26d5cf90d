"""What both clients do alike, against real servers."""

import resource
import signal

import numpy as np
import programs
import pytest
from drivers import ABORTED, DATA_LOSS, UNAVAILABLE, requests_of
from servers import Link, Server, free_port

LIDARS = [{"imuFromLidar": {"translation": {"x": 0.25}}}]  # As in the recording.
EXACT_DELTAS = {"mapDeltas": True, "mapDeltaResolutionM": 1 / 1024}
# The buffer holds a fifth of the recording, so checkpoints come early and sending has to wait for them.
ROVER = {"trackId": "rover", "lidars": LIDARS, "outputs": EXACT_DELTAS, "resendBufferBytes": 1 << 20}


@pytest.fixture(scope="module")
def by_cli(recording, tmp_path_factory):
    return programs.run(recording.bag, tmp_path_factory.mktemp("cli"))


@pytest.fixture(scope="module")
def undisturbed(driver, requests):
    with Server() as server, driver(server.address, ROVER) as robot:
        return robot.finish(requests)


def send_until_durable(robot, requests):
    robot.send(requests)
    robot.wait_for("acknowledgement")
    robot.wait_for("state")


def test_poses_and_map_are_those_of_the_cli(undisturbed, by_cli):
    lines = [line.split() for line in by_cli.tum.splitlines() if not line.startswith("#")]
    states = undisturbed.all("state")
    assert len(states) > 30
    assert [state["timeNs"] for state in states] == [line[0].replace(".", "") for line in lines]
    for state, line in zip(states, lines, strict=True):
        pose = state["odomFromImu"]
        values = [pose["translation"].get(k, 0) for k in "xyz"] + [pose["rotation"].get(k, 0) for k in "xyzw"]
        decimals = [len(text.partition(".")[2]) for text in line[1:]]
        assert [round(value, n) for value, n in zip(values, decimals, strict=True)] == [*map(float, line[1:])]
    np.testing.assert_array_equal(undisturbed.mirror, np.unique(by_cli.map[:, :3], axis=0))


@pytest.mark.parametrize("fault", ["SIGKILL", "SIGTERM", "cut", "stall"])
def test_each_output_comes_exactly_once_despite(fault, driver, server, requests, undisturbed):
    with Link(server.port) as link, driver(link.address, ROVER) as robot:
        send_until_durable(robot, requests[:40])
        if fault.startswith("SIG"):
            server.restart(signal.Signals[fault])
        else:
            getattr(link, fault)()
        robot.finish(requests[40:])
    assert robot.all("started")[-1]["resumed"]
    assert [int(line["sequence"]) for line in robot.numbered] == [*range(1, len(undisturbed.numbered) + 1)]
    assert robot.numbered == undisturbed.numbered


def test_a_backlog_on_a_slow_uplink_is_not_taken_for_a_dead_link(driver, server, recording):
    with Link(server.port) as link, driver(link.address) as robot:
        link.throttle(mbit_per_s=0.7)  # A cloud takes longer than any fixed keepalive would wait.
        robot.finish(requests_of(recording.heavy_start(sweeps=2, sweep_bytes=500_000)))
    assert link.connections == 1
    assert robot.all("summary")[0]["sweeps"] == "2"


def test_a_track_keeps_its_made_up_id_and_finishes_after_an_outage(driver, server, requests, undisturbed):
    with driver(server.address, {"lidars": LIDARS}) as robot:
        robot.wait_for("started")
        server.stop()
        robot.send(requests)
        robot.wait_for("sent", len(requests))
        server.start()
        robot.finish()
    assert len({started["trackId"] for started in robot.all("started")}) == 1
    assert robot.all("state") == undisturbed.all("state")


def test_a_live_track_drops_clouds_but_no_imu_while_its_link_is_down(driver, server, recording, requests):
    with Link(server.port) as link, driver(link.address, ROVER | {"live": True}) as robot:
        robot.wait_for("started")
        link.down()
        robot.send(requests)
        robot.wait_for("sent", len(requests))
        link.up()
        robot.finish()
    [summary] = robot.all("summary")
    assert int(summary["imuSamples"]) == len(recording.samples)
    assert 0 < int(summary["poses"]) < len(recording.sweeps) / 2


def test_a_live_track_outlasts_its_store_but_not_a_crash_meanwhile(driver, requests, tmp_path):
    # Python ignores SIGXFSZ. A server that inherits that sees a limit on file size as failing writes.
    server = Server("--store", f"sqlite:{tmp_path}/store.db", "--max-live-delay", 1000, restore_signals=False)
    with server, driver(server.address, ROVER | {"live": True}) as robot:
        robot.wait_for("started")
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (0, 0))
        for first in range(0, 40, 2):
            robot.send(requests[first : first + 2])
            robot.wait_for("timing", first // 2)
            if first == 10:
                robot.wait_for("acknowledgement")
        assert robot.all("acknowledgement")[-1]["storeProblem"]
        server.restart()
        assert robot.end()["code"] == DATA_LOSS


@pytest.mark.parametrize("is_connected", [True, False])
def test_a_new_run_fences_out_the_old(is_connected, driver, server, requests):
    with Link(server.port) as link, driver(link.address, ROVER) as old:
        send_until_durable(old, requests[:30])
        if not is_connected:
            link.down()
        with driver(server.address, ROVER) as new:
            new.wait_for("started")
            link.up()
            old.wait_for("error")
            assert old.end()["code"] == ABORTED
            assert new.finish(requests[:30]).all("summary")[0]["sweeps"] == "15"


def test_a_track_gives_up_when_its_server_stays_away(driver, server):
    with driver(server.address, reconnectForMs=200) as robot:
        robot.wait_for("started")
        server.stop()
        error = robot.end()
    assert error["code"] == UNAVAILABLE
    assert "Gave up reconnecting" in error["message"]


def test_a_wrong_address_fails_without_retries(driver):
    with driver(f"127.0.0.1:{free_port()}", reconnectForMs=10**9) as robot:
        assert robot.end()["code"] == UNAVAILABLE


def test_a_watch_reconnects_and_ends_with_the_whole_map(driver, server, requests, undisturbed):
    with driver(server.address, watch=True) as watcher, driver(server.address, ROVER) as robot:
        watcher.wait_for("started")
        send_until_durable(robot, requests[:40])
        watcher.wait_for("state")
        server.restart()
        watcher.wait_for("started", 2)
        robot.finish(requests[40:])
        watcher.finish()
    assert watcher.all("state")[-1] == undisturbed.all("state")[-1]
    np.testing.assert_array_equal(watcher.mirror, undisturbed.mirror)
