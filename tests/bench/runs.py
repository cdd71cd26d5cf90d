"""Running `fleetlio` on a recording, on one core, and scoring the result."""

import csv
import functools
import json
import os
import queue
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import numpy.typing as npt
from sequences import ROOT, Sequence, prepare

Array = npt.NDArray[np.float64]
Item = TypeVar("Item")
Result = TypeVar("Result")

FLEETLIO = ROOT / "build" / "bin" / "fleetlio"
CORES = sorted(os.sched_getaffinity(0))
MIN_COVERAGE = 0.9


@dataclass(frozen=True)
class Run:
    ate_m: float  # infinite if the run failed, or has poses for too little of the recording
    summary: dict[str, Any]
    states: dict[str, Array]  # the numeric columns of trajectory.csv

    @property
    def cpu_ms(self) -> float:
        return float(self.summary["cpu_ms_per_sweep"])

    @property
    def memory_mb(self) -> float:
        return float(self.summary["server_peak_rss_mb"])

    def share(self, health: str) -> float:
        return float(self.summary["poses_by_health"][health] / max(self.summary["poses"], 1))

    def columns(self, names: str) -> Array:
        return np.column_stack([self.states[name] for name in names.split()])


def fleetlio(*arguments: str | Path) -> str:
    return subprocess.run([FLEETLIO, *arguments], check=True, capture_output=True, text=True).stdout


def ate_m(trajectory: Path, truth: Path) -> float:
    times, true_times = (np.loadtxt(file, usecols=0, ndmin=1) for file in (trajectory, truth))
    if len(times) < 3 or np.ptp(times) < MIN_COVERAGE * np.ptp(true_times):
        return float("inf")
    return float(json.loads(fleetlio("eval", trajectory, truth, "--json"))["ate_rmse_m"])


def read_states(file: Path) -> dict[str, Array]:
    with open(file) as lines:
        columns = zip(*csv.reader(lines), strict=True)
        return {
            name: np.array([float(cell or "nan") for cell in cells])
            for name, *cells in columns
            if name not in ("health", "localization")
        }


def track(sequence: Sequence, *flags: str, threads: int = 1, scalar: bool = False) -> Run:
    print(f"  {sequence.bag.stem} {' '.join(flags)}", file=sys.stderr, flush=True)
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder)
        command = [str(FLEETLIO), "run", str(sequence.bag), "--out", folder, "--threads", str(threads), *flags]
        command += ["--extrinsic", sequence.extrinsic] if sequence.extrinsic else []
        environment = os.environ | ({"FLEETLIO_VECTORS": "none"} if scalar else {})
        done = subprocess.run(command, capture_output=True, text=True, env=environment, check=False)
        if not (out / "summary.json").exists():
            raise RuntimeError(f"{' '.join(command)} failed: {done.stderr}")
        error = float("inf") if done.returncode else ate_m(out / "trajectory.tum", sequence.truth)
        return Run(error, json.loads((out / "summary.json").read_text()), read_states(out / "trajectory.csv"))


def run(name: str, estimator: str = "fleet-lio", plugin: str = "hash-voxel", settings: tuple[str, ...] = ()) -> Run:
    """Tracks a named recording, once however many tables ask for it."""
    return run_once(name, estimator, plugin, settings)


@functools.cache
def run_once(name: str, estimator: str, plugin: str, settings: tuple[str, ...]) -> Run:
    flags = [word for setting in settings for word in ("--set", setting)]
    return track(prepare(name), "--estimator", estimator, "--map-plugin", plugin, *flags)


def on_each_core(job: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Does the jobs side by side. Each, with every process that it starts, is confined to a core of its own."""
    free: queue.SimpleQueue[int] = queue.SimpleQueue()
    for core in CORES:
        free.put(core)
    with ThreadPoolExecutor(len(CORES), initializer=lambda: os.sched_setaffinity(0, {free.get()})) as pool:
        return list(pool.map(job, items))


def geometric_mean(values: Iterable[float]) -> float:
    return float(np.exp(np.mean(np.log(list(values)))))
