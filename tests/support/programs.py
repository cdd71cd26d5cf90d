"""Runs the built programs, and reads what they write."""

import csv
import json
import os
import socket
import subprocess
import time
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
FLEETLIO = ROOT / "build/bin/fleetlio"
PATIENCE_S = 600  # Turns a hang into a failure. No test depends on speed.


def fleetlio(*arguments, status=0, **options):
    """Runs the command, and checks its exit status unless that is None."""
    command = [FLEETLIO, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, check=False, **options)
    assert status in (None, done.returncode), f"exit status {done.returncode}:\n{done.stderr}"
    return done


def output_of(*command):
    """Of any program, which must succeed."""
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def fleetlio_json(*arguments):
    return json.loads(fleetlio(*arguments, "--json").stdout)


@cache
def offered(kind):
    """The names of the server's "estimators" or "map_plugins"."""
    return [component["name"] for component in fleetlio_json("options")[kind]]


def read_points(path):
    """x, y, z and intensity from a binary PCD or PLY of 32-bit floats."""
    header, _, data = path.read_bytes().partition(b"DATA binary\n" if path.suffix == ".pcd" else b"end_header\n")
    points = np.frombuffer(data, "<f4").reshape(-1, 4)
    assert f"{'POINTS' if path.suffix == '.pcd' else 'vertex'} {len(points)}".encode() in header
    return points


@dataclass
class Result:
    """The folder and the messages of one `fleetlio run`."""

    out: Path
    stderr: str = ""

    @cached_property
    def summary(self):
        return json.loads((self.out / "summary.json").read_text())

    @cached_property
    def diagnostics(self):
        return {diagnostic["code"]: diagnostic for diagnostic in self.summary["diagnostics"]}

    @property
    def complaints(self):
        return {code for code, diagnostic in self.diagnostics.items() if diagnostic["severity"] != "info"}

    @property
    def tum(self):
        return (self.out / "trajectory.tum").read_text()

    @cached_property
    def poses(self):
        return np.loadtxt(self.out / "trajectory.tum", ndmin=2)

    @cached_property
    def states(self):
        with (self.out / "trajectory.csv").open() as file:
            return list(csv.DictReader(file))

    @property
    def map(self):
        return read_points(self.out / "map.pcd")

    def said(self, code):
        """The message of a diagnostic that must be both in the summary and on standard error."""
        assert code in self.diagnostics, self.stderr
        assert f"[{code}" in self.stderr
        return self.diagnostics[code]["message"]

    def evaluate(self, truth):
        """The figures of `fleetlio eval`. The poses must span the truth, or a short track would flatter them."""
        true_times = np.loadtxt(truth, usecols=0)
        assert np.ptp(self.poses[:, 0]) > 0.9 * np.ptp(true_times), self.stderr
        return fleetlio_json("eval", self.out / "trajectory.tum", truth)

    def error_m(self, truth):
        return self.evaluate(truth)["ate_rmse_m"]


def run(recording, out, *arguments, status=0, **options):
    return Result(out, fleetlio("run", recording, "--out", out, *arguments, status=status, **options).stderr)


def is_as_good(error_m, clean_error_m):
    return error_m <= 1.5 * clean_error_m + 0.002


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def started(*command, **options):
    """A process that does not outlive the block."""
    with subprocess.Popen([*map(str, command)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def listening_server():
    """A fleetlio-server on a free port of loopback, with its address."""
    with socket.create_server(("127.0.0.1", 0)) as reserved:
        host, port = reserved.getsockname()
    with started(FLEETLIO.with_name("fleetlio-server"), "--listen", f"{host}:{port}") as server:

        def accepts():
            assert server.poll() is None
            with socket.socket() as probe:
                return probe.connect_ex((host, port)) == 0

        wait_until(accepts)
        yield server, f"{host}:{port}"


def shared_dir():
    return Path(os.environ.get("FLEETLIO_SHARED_DIR", ROOT.parent / "shared"))
