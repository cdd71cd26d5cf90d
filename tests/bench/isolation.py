"""A healthy robot's delay alone, and beside clients that misbehave."""

import itertools
import multiprocessing
import os
import random
import subprocess
import tempfile
import threading
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection

import grpc
from fleetlio.v1 import fleet_pb2, fleet_pb2_grpc, sensors_pb2, tracking_pb2, tracking_pb2_grpc
from load import Figures, cells, loadtest
from page import table
from runs import CORES, FLEETLIO

DURATION_S = 20
STUCK_OBSERVERS = 4
LARGEST_COMPACT_CLOUD = 1 << 18

Nuisance = Callable[[str, Connection], None]


def watch_without_reading(address: str, parent: Connection) -> None:
    """Small windows, which the map deltas fill in the first seconds."""
    options = [("grpc.http2.bdp_probe", 0), ("grpc.http2.lookahead_bytes", 1024), ("grpc.use_local_subchannel_pool", 1)]
    channels = [grpc.insecure_channel(address, options) for _ in range(STUCK_OBSERVERS)]
    watches = [
        fleet_pb2_grpc.FleetServiceStub(each).Watch(fleet_pb2.WatchRequest(map_deltas=True)) for each in channels
    ]
    for watch in watches:
        next(watch)
    parent.send("ready")
    parent.recv()
    parent.send(0)


def garbage() -> list[tracking_pb2.TrackRequest]:
    """Noise as a raw cloud and as a compact one, and a few kilobytes that inflate to more than they declare."""
    noise = random.Random(1).randbytes(1 << 20)
    fields = [
        sensors_pb2.PointField(name=name, offset=4 * i, type=sensors_pb2.FIELD_TYPE_FLOAT32)
        for i, name in enumerate("xyz")
    ]
    clouds = [sensors_pb2.Cloud(raw=sensors_pb2.RawCloud(width=1 << 16, fields=fields, point_step=16, data=noise))]
    for data in noise[:40_000], zlib.compress(bytes(1 << 24)):
        compact = sensors_pb2.CompactCloud(
            count=LARGEST_COMPACT_CLOUD, data=data, range_step_m=0.01, angle_step_rad=1e-4
        )
        clouds.append(sensors_pb2.Cloud(compact=compact))
    return [tracking_pb2.TrackRequest(cloud=cloud) for cloud in clouds]


def send_garbage(address: str, parent: Connection) -> None:
    """As fast as the server takes it, and again whenever it ends the track."""
    stub = tracking_pb2_grpc.TrackingServiceStub(grpc.insecure_channel(address))
    requests, sent = garbage(), itertools.count()

    def stream() -> Iterator[tracking_pb2.TrackRequest]:
        yield tracking_pb2.TrackRequest(start=tracking_pb2.StartTrack(track_id="garbage"))
        for number in sent:
            request = requests[number % len(requests)]
            request.cloud.time_ns = 100_000_000 * number
            yield request

    def call_for_ever() -> None:
        while True:
            with suppress(grpc.RpcError):
                for _ in stub.Track(stream()):
                    pass

    threading.Thread(target=call_for_ever, daemon=True).start()
    parent.send("ready")
    parent.recv()
    parent.send(next(sent))


@contextmanager
def beside(nuisance: Nuisance, address: str, sent: list[int]) -> Iterator[None]:
    """In a process that yields to the healthy robot's, so that what slows that robot is the server."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.Process(target=nuisance, args=(address, theirs), daemon=True)
    process.start()
    theirs.close()
    try:
        for thread in os.listdir(f"/proc/{process.pid}/task") if ours.recv() else ():
            os.sched_setscheduler(int(thread), os.SCHED_IDLE, os.sched_param(0))
        yield
        ours.send("stop")
        sent.append(ours.recv())
    finally:
        process.kill()
        process.join()


@contextmanager
def server_on_one_core() -> Iterator[str]:
    """Gives its address. Meanwhile this process and its further children keep to the other cores."""
    with tempfile.TemporaryDirectory() as folder:
        command = [str(FLEETLIO.with_name("fleetlio-server")), "--child", "--listen", "127.0.0.1:0", "--threads", "1"]
        command += ["--store", f"sqlite:{folder}/store.db", "--log-level", "error"]
        os.sched_setaffinity(0, CORES[:1])
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as server:
            try:
                os.sched_setaffinity(0, CORES[1:] or CORES)
                assert server.stdout is not None
                yield server.stdout.readline().split()[-1]
            finally:
                os.sched_setaffinity(0, CORES)
                server.kill()


def measure(address: str, nuisances: list[Nuisance]) -> tuple[Figures, int]:
    sent: list[int] = []
    with ExitStack() as stack:
        for nuisance in nuisances:
            stack.enter_context(beside(nuisance, address, sent))
        (figures,) = loadtest("--server", address, "--robots", "1", "--duration", str(DURATION_S))
    return figures, sum(sent)


def section() -> str:
    cases: dict[str, list[Nuisance]] = {
        "Alone": [],
        f"Beside {STUCK_OBSERVERS} stuck observers": [watch_without_reading],
        "Beside a robot that sends garbage": [send_garbage],
        "Alone again": [],
    }
    with server_on_one_core() as address:
        results = {case: measure(address, nuisances) for case, nuisances in cases.items()}
    alone = results["Alone"][0]
    rows = []
    for case, (figures, sent) in results.items():
        delays = cells(figures, "delay_median_ms delay_p99_ms")
        ratios = [float(delays[0]) / alone["delay_median_ms"], float(delays[1]) / alone["delay_p99_ms"]]
        rows.append([case, *delays, *ratios, f"{figures['poses']} of {figures['clouds']}", sent or ""])
    heads = ["The robot is", "Median, ms", "99 %, ms", "Median / alone", "99 % / alone", "Poses", "Garbage clouds"]
    return table(heads, rows)
