"""Faults that strike one run at chosen points of its traffic, so that a busy machine cannot make them miss."""

import signal
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass

from robots import OFTEN, assert_is_whole, driving
from servers import Link, Server

TRACK_ID = "fault-robot"
# Slow enough for the server to keep up, so that checkpoints fall between the faults.
PACE = "--rate", 4


def kill(server, link):
    server.stop()
    link.cut()  # What the server had sent is lost too.
    server.start()


def drain(server, _):
    assert server.stop(signal.SIGTERM) == 0
    server.start()


def cut(_, link):
    link.cut()


def stall(_, link):
    link.stall()


def stall_uplink(_, link):
    link.stall(["up"])


def stall_downlink(_, link):
    link.stall(["down"])


@dataclass
class Mishap:
    """Strikes once the run has sent `after_bytes`, when `words` pass in `direction` for the `nth` time since."""

    fault: object
    after_bytes: int = 0
    direction: str = "up"
    words: bytes = b""
    nth: int = 1
    delay_s: float = 0


def at_random(faults, undisturbed, random):
    """The faults at random points of the upload, each a random part of a sweep's work later."""
    total = undisturbed.summary["bytes_sent"]
    points = sorted(int(random.uniform(0.02, 0.98) * total) for _ in faults)
    return [Mishap(fault, point, delay_s=random.uniform(0, 0.01)) for fault, point in zip(faults, points, strict=True)]


@contextmanager
def striking(mishaps, server):
    """A link to the server, on which the mishaps strike in turn. All must have struck by the end of the block."""
    waiting = list(mishaps)
    lock = threading.Lock()
    sent_bytes = sightings = 0

    def tap(direction, data):
        nonlocal sent_bytes, sightings
        with lock:
            sent_bytes += len(data) if direction == "up" else 0
            if not waiting or sent_bytes < waiting[0].after_bytes or direction != waiting[0].direction:
                return
            sightings += waiting[0].words in data
            if sightings == waiting[0].nth:
                mishap, sightings = waiting.pop(0), 0
                time.sleep(mishap.delay_s)
                mishap.fault(server, link)

    with Link(server.port) as link:
        link.tap = tap
        yield link
        with lock:
            assert not waiting


def run_through(mishaps, yard, folder, *flags):
    """Tracks the yard's drive through the mishaps, and checks that they changed nothing."""
    with Server(*yard.new_store(folder, flags), *OFTEN, "--log-level", "warning") as server:
        with (
            striking(mishaps, server) as link,
            driving(yard.bag, folder / "out", link.address, TRACK_ID, *PACE, *flags) as robot,
        ):
            result = robot.result()
        assert_is_whole(result, yard.undisturbed(*flags), server.address)
    return result
