"""Imports a map of 50 million points, localises in it and exports it, and reports each program's peak memory.

The map is simulated: a mapped yard among the ground and walls of a town, at UTM coordinates, in random order.
It needs about 4 GB of temporary disk. To run it alone: .venv/bin/python tests/bench/big_map.py [POINTS]
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from page import table
from runs import FLEETLIO, Array, fleetlio

POINTS = 50_000_000
POINTS_AT_ONCE = 500_000
POINTS_PER_M2 = 25
BLOCK_M = 40
YARD_RADIUS_M = 90
UTM = np.array([691_000.0, 5_334_000.0, 500.0])
LIMIT_MB = 1000
VISIT = "--motion moving --duration 30 --mounting 0 0 70"


@dataclass
class Cost:
    step: str
    wall_s: float
    server_mb: float
    client_mb: float


def peak_mb(pid: int) -> float:
    """0 once the process has ended. The resource usage of a child would count this script's memory too."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith("VmHWM:")), 0.0)


@contextmanager
def server(folder: Path) -> Iterator[tuple[int, str]]:
    command = [f"{FLEETLIO}-server", "--child", "--listen=127.0.0.1:0", "--log-level=warning"]
    with subprocess.Popen(
        [*command, f"--store=sqlite:{folder}/big.db"], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        assert process.stdout is not None
        try:
            yield process.pid, process.stdout.readline().split()[-1]
        finally:
            process.communicate()


def measure(step: str, folder: Path, *arguments: object, check: bool = True) -> Cost:
    """Runs one command against a new server. The client's peak is read every 10 ms until it ends."""
    with server(folder) as (server_pid, address):
        start, client_mb = time.monotonic(), 0.0
        with subprocess.Popen([FLEETLIO, *map(str, arguments), "--server", address]) as client:
            while client.poll() is None:
                client_mb = max(client_mb, peak_mb(client.pid))
                time.sleep(0.01)
        if check and client.returncode:
            raise subprocess.CalledProcessError(client.returncode, client.args)
        return Cost(step, time.monotonic() - start, peak_mb(server_pid), client_mb)


def map_yard(folder: Path) -> Array:
    """The points of a simulated drive's saved map, in the simulator's world."""
    store = "--store", f"sqlite:{folder}/yard.db"
    fleetlio("simulate", "--out", folder / "survey", "--duration", "15")
    fleetlio("run", folder / "survey/recording.bag", "--out", folder / "survey", "--save-map", "yard", *store)
    fleetlio("maps", "export", "yard", folder / "yard.pcd", *store)
    data = (folder / "yard.pcd").read_bytes().partition(b"DATA binary\n")[2]
    start = np.loadtxt(folder / "survey/ground_truth.tum")[0, 1:4]
    return np.asarray(np.frombuffer(data, "<f4").reshape(-1, 4)[:, :3] + start, dtype=np.float64)


def town(random: np.random.Generator, count: int, edge_m: float) -> Array:
    """Flat ground, and a third of the points on the walls of square blocks. None lies in the yard."""
    points = np.zeros((0, 3))
    while len(points) < count:
        more = random.uniform(-0.5, 0.5, (count, 3)) * [edge_m, edge_m, 0]
        for axis in (0, 1):
            wall = more[axis::6]
            wall[:, axis] = np.round(wall[:, axis] / BLOCK_M) * BLOCK_M
            wall[:, 2] = random.uniform(0, 8, len(wall))
        points = np.vstack([points, more[np.hypot(more[:, 0], more[:, 1]) > YARD_RADIUS_M]])
    return points[:count]


def write_map(path: Path, yard: Array, count: int) -> float:
    """Returns the town's edge in metres."""
    random = np.random.default_rng(1)
    edge_m = max(float(np.sqrt(count / POINTS_PER_M2)), 4 * YARD_RADIUS_M)
    rounds = count // POINTS_AT_ONCE
    fields = "".join(f"property double {axis}\n" for axis in "xyz")
    with path.open("wb") as file:
        file.write(f"ply\nformat binary_little_endian 1.0\nelement vertex {count}\n{fields}end_header\n".encode())
        for share in np.array_split(random.permutation(yard), rounds):
            points = np.vstack([share, town(random, POINTS_AT_ONCE - len(share), edge_m)])
            file.write((points + UTM + random.normal(0, 0.003, points.shape)).astype("<f8").tobytes())
    return edge_m


def localize(step: str, folder: Path, *flags: str) -> Cost:
    """A run without a fix exits with 1, and is a result too."""
    visit, out = folder / "visit", folder / step
    cost = measure(
        step, folder, "run", visit / "recording.bag", "--out", out, "--localize-in", "town", *flags, check=False
    )
    summary = json.loads((out / "summary.json").read_text())
    cost.step += f": {summary['cpu_ms_per_sweep']:.1f} ms of CPU a sweep"
    if summary["first_fix_s"] is None:
        cost.step += f", no fix in {summary['duration_s']:.0f} s of data"
        return cost
    poses, truth = np.loadtxt(out / "trajectory.tum"), np.loadtxt(visit / "ground_truth.tum")
    expected = np.column_stack([np.interp(poses[:, 0], truth[:, 0], truth[:, axis]) for axis in (1, 2, 3)]) + UTM
    error_m = np.sqrt(np.mean(np.sum((poses[:, 1:4] - expected) ** 2, axis=1)))
    cost.step += f", a fix after {summary['first_fix_s']:.1f} s of data, {error_m:.3f} m RMSE"
    return cost


def section(count: int = POINTS) -> str:
    """`count` is a multiple of POINTS_AT_ONCE."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cloud = folder / "town.ply"
        edge_m = write_map(cloud, map_yard(folder), count)
        costs = [measure("Import", folder, "maps", "import", "town", cloud)]
        cloud.unlink()
        stored_mb = (folder / "big.db").stat().st_size / 1e6

        fleetlio("simulate", "--out", folder / "visit", *VISIT.split())
        hint = "{} {} {} 0 0 0 1".format(*(UTM + np.array([2, -1, 1])))
        costs.append(localize("Localise from a hint", folder, "--initial-pose", hint))
        costs.append(localize("Localise with no hint", folder))

        costs.append(measure("Export", folder, "maps", "export", "town", cloud))
        with cloud.open("rb") as file:
            if f"element vertex {count}\n".encode() not in file.read(1024):
                raise RuntimeError("The export does not have every point.")

    rows: list[list[str | float]] = [[cost.step, cost.wall_s, cost.server_mb, cost.client_mb] for cost in costs]
    most_mb = max(cost.server_mb + cost.client_mb for cost in costs)
    return (
        f"A simulated town of {count:,} points, {edge_m:,.0f} m square, at UTM coordinates and in random order.\n"
        f"Its store takes {stored_mb:,.0f} MB. Each step has a new server.\n\n"
        + table(["Step", "Wall time, s", "Server memory, MB", "Client memory, MB"], rows)
        + f"\nTogether they took at most {most_mb:,.0f} MB, "
        f"which is {'within' if most_mb < LIMIT_MB else 'beyond'} the aim of {LIMIT_MB:,} MB.\n"
    )


if __name__ == "__main__":
    print(section(*map(int, sys.argv[1:])), end="")
