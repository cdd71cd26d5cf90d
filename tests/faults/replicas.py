"""Three replicas on one PostgreSQL behind HAProxy, and a fleet that drives while they are troubled."""

import json
import shutil
import signal
import socket
import subprocess
from contextlib import ExitStack, contextmanager

from postgres import Postgres
from programs import FLEETLIO, ROOT, fleetlio_json, started, wait_until
from robots import OFTEN, assert_is_stored, assert_is_whole, driving
from servers import Server, free_port

HAPROXY = shutil.which("haproxy") or "/usr/sbin/haproxy"
SHIPPED_CONFIG = ROOT / "deploy/compose/haproxy.cfg"
CONFIG = """
global
  nbthread 1
  maxconn 100
  stats socket {folder}/haproxy.sock
listen fleetlio
  bind 127.0.0.1:{port}
  default-server inter 250ms fall 1
"""


class Cluster:
    def __init__(self, folder, stack):
        self.folder = folder
        self.database = stack.enter_context(Postgres())
        port = free_port()
        self.address = f"127.0.0.1:{port}"
        config = CONFIG.format(folder=folder, port=port)
        self.replicas = []
        for index in range(3):
            metrics = free_port()
            flags = "--store", self.database.url, "--metrics-listen", f"127.0.0.1:{metrics}", "--threads", 1, *OFTEN
            self.replicas.append(stack.enter_context(Server(*flags, "--log-level", "warning")))
            config += f"  server {index} {self.replicas[-1].address} port {metrics}\n"
        (folder / "haproxy.cfg").write_text(config)
        stack.enter_context(started(HAPROXY, "-db", "-q", "-f", SHIPPED_CONFIG, "-f", folder / "haproxy.cfg"))
        wait_until(self.is_ready)

    def states(self):
        """What the balancer knows of each replica."""
        with socket.socket(socket.AF_UNIX) as stats:
            if stats.connect_ex(str(self.folder / "haproxy.sock")) != 0:
                return []
            stats.sendall(b"show stat\n")
            heads, *rows = (line.split(",") for line in stats.makefile().read().strip().splitlines())
        return [dict(zip(heads, row, strict=False)) for row in rows if row[1].isdigit()]

    def is_ready(self):
        return [state["check_status"].endswith("L7OK") for state in self.states()] == [True] * len(self.replicas)

    def kill_one(self, carry_on):
        """The one with the most calls."""
        calls = [int(state["scur"]) for state in self.states()]
        replica = self.replicas[calls.index(max(calls))]
        replica.stop()
        carry_on()
        replica.start()

    def roll_all(self, carry_on):
        for replica in self.replicas:
            assert replica.stop(signal.SIGTERM) == 0
            replica.start()
            wait_until(self.is_ready)
            carry_on()

    def restart_database(self, carry_on):
        self.database.stop()
        carry_on(watched=False)
        self.database.start()
        wait_until(self.is_ready)
        carry_on()


TROUBLES = Cluster.kill_one, Cluster.roll_all, Cluster.restart_database


@contextmanager
def watching(address, log):
    """Gives a function that reads the events so far."""

    def events():
        return [json.loads(line) for line in log.read_text().splitlines(keepends=True) if line.endswith("\n")]

    command = FLEETLIO, "watch", "--server", address, "--json"
    with log.open("w") as out, started(*command, stdout=out, stderr=subprocess.DEVNULL) as watch:
        yield events
        assert watch.poll() is None


def drive_through(trouble, cluster, yard):
    """Two robots that replay and a live one, with an observer. Checks every track, and returns their results."""
    name = trouble.__name__
    flags = {f"{name}-a": ("--rate", 1), f"{name}-b": ("--rate", 1), f"{name}-live": ("--live",)}
    with ExitStack() as stack:
        events = stack.enter_context(watching(cluster.address, cluster.folder / f"{name}.jsonl"))
        robots = [
            stack.enter_context(driving(yard.bag, cluster.folder / track_id, cluster.address, track_id, *more))
            for track_id, more in flags.items()
        ]

        def carry_on(watched=True):
            """Until the observer has new poses of every robot, or a robot has missed the store."""
            before = len(events())

            def has_moved_on():
                if any(robot.process.poll() is not None for robot in robots):
                    return True
                if not watched:
                    return all("store is unavailable" in robot.stderr for robot in robots)
                return {event["track_id"] for event in events()[before:] if "state" in event} >= flags.keys()

            wait_until(has_moved_on)

        carry_on()
        trouble(cluster, carry_on)
        *replayed, live = (robot.result() for robot in robots)
        wait_until(lambda: {event["track_id"] for event in events() if has_finished(event)} >= flags.keys())

    for result in replayed:
        assert_is_whole(result, yard.undisturbed(), cluster.address)
    # A live track may drop clouds, but neither IMU samples nor a pose that it has made.
    assert live.summary["imu_samples"] == yard.undisturbed().summary["imu_samples"]
    assert_is_stored(live, cluster.address)
    assert any(result.summary["outages"] for result in (*replayed, live)), "the trouble touched no robot"
    tracks = fleetlio_json("tracks", "--server", cluster.address)["tracks"]
    assert {track["status"] for track in tracks} == {"finished"}
    return *replayed, live


def has_finished(event):
    return event.get("track", {}).get("status") == "finished"


@contextmanager
def cluster_in(folder):
    with ExitStack() as stack:
        yield Cluster(folder, stack)
