"""Runs of `fleetlio run` against a server that is about to be troubled, and what they should give."""

import shutil
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from programs import FLEETLIO, PATIENCE_S, Result, fleetlio, run, started

OFTEN = "--checkpoint-interval", 0.2
SITE = "fault-site"
NEW_MAP = "fault-annex"
SAVING = "--save-map", NEW_MAP
LOCALIZING = "--localize-in", SITE
COMPACT = "--encoding", "compact", "--delta-resolution", 0.05


class Yard:
    """A short simulated drive, and a store with a map of the same place."""

    def __init__(self, folder, seconds=6):
        self.folder = Path(folder)
        self.seconds = seconds
        self.bag = self._simulate("drive", "--motion", "moving", "--speed", 4, "--mounting", 0, 0, 70)
        self._undisturbed = {}

    def undisturbed(self, *flags):
        """On a private server, which writes no checkpoints."""
        if flags not in self._undisturbed:
            folder = self.folder / f"undisturbed-{len(self._undisturbed)}"
            store = self.new_store(folder, flags)
            result = run(self.bag, folder, *flags, *store)
            if NEW_MAP in flags:
                fleetlio("maps", "export", NEW_MAP, folder / "saved.pcd", *store)
            self._undisturbed[flags] = result
        return self._undisturbed[flags]

    def new_store(self, folder, flags=()):
        """The server's flag for a store that has what a run with these flags needs."""
        folder.mkdir(parents=True, exist_ok=True)
        if SITE in flags:
            shutil.copy(self._site, folder / "store.db")
        return "--store", f"sqlite:{folder / 'store.db'}"

    @cached_property
    def _site(self):
        folder = self.folder / "site"
        run(self._simulate("survey", "--motion", "from-rest"), folder, "--save-map", SITE, *self.new_store(folder))
        return folder / "store.db"

    def _simulate(self, name, *flags):
        coarse = "--beams", 16, "--columns", 360, "--imu-rate", 100
        fleetlio("simulate", "--out", self.folder / name, "--duration", self.seconds, *coarse, *flags)
        return self.folder / name / "recording.bag"


@dataclass
class Robot:
    process: subprocess.Popen
    out: Path

    @property
    def stderr(self):
        return (self.out / "stderr").read_text()

    def has_said(self, words):
        """For `wait_until`. Fails once the run has ended without."""
        has_ended = self.process.poll() is not None
        assert words in self.stderr or not has_ended, self.stderr
        return words in self.stderr

    def result(self, status=0):
        assert self.process.wait(PATIENCE_S) == status, self.stderr
        return Result(self.out, self.stderr)


@contextmanager
def driving(bag, out, address, track_id, *flags):
    out.mkdir(parents=True)
    command = FLEETLIO, "run", bag, "--out", out, "--server", address, "--track-id", track_id, *flags
    with (out / "stderr").open("w") as stderr, started(*command, stderr=stderr) as process:
        yield Robot(process, out)


def stored_tum(address, track_id):
    return fleetlio("tracks", "trajectory", track_id, "--server", address).stdout


def assert_is_stored(result, address):
    odometry = "trajectory_odom.tum" if result.summary["localize_in"] else "trajectory.tum"
    assert stored_tum(address, result.summary["track_id"]) == (result.out / odometry).read_text()


def assert_is_whole(result, undisturbed, address):
    """Every pose, state and map has the bytes of the undisturbed run, both as streamed and as stored."""
    assert result.summary["ending"] == "complete", result.stderr
    assert len(result.poses) == len(undisturbed.poses), result.stderr
    assert np.abs(result.poses - undisturbed.poses).max() == 0, result.stderr
    if result.summary["saved_map"]:
        assert result.summary["saved_map"]["version"] == 1
        fleetlio("maps", "export", NEW_MAP, result.out / "saved.pcd", "--server", address)
    for path in undisturbed.out.iterdir():
        if path.suffix in (".tum", ".csv", ".pcd"):
            assert (result.out / path.name).read_bytes() == path.read_bytes(), f"{path.name} differs\n{result.stderr}"
    for key in ("sweeps", "imu_samples", "working_map_points", "loops_closed"):
        assert result.summary[key] == undisturbed.summary[key], key
    for code, diagnostic in undisturbed.diagnostics.items():
        assert result.diagnostics[code]["count"] == diagnostic["count"], code
    assert_is_stored(result, address)
