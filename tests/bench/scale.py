"""Whether the default estimator's cost stays flat with more points and with more time."""

import tempfile
from pathlib import Path

from page import table
from runs import Run, fleetlio, on_each_core, track
from sequences import Sequence

DRIVING = "--new-ground --speed 10"
CASES = {
    "Driving for an hour": f"{DRIVING} --duration 3600",
    "Parked for an hour": "--motion parked --duration 3600",
    "Driving for 5 minutes": f"{DRIVING} --duration 300",
    "Parked for 5 minutes": "--motion parked --duration 300",
    "32 x 1,000 rays a sweep": f"{DRIVING} --duration 20 --beams 32 --columns 1000",
    "128 x 2,500 rays a sweep": f"{DRIVING} --duration 20 --beams 128 --columns 2500",
}
SMALL_SWEEPS = "--beams 16 --columns 400"


def simulate_and_track(flags: str) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        fleetlio("simulate", "--out", folder, *flags.split(), *([] if "--beams" in flags else SMALL_SWEEPS.split()))
        return track(Sequence(Path(folder) / "recording.bag", Path(folder) / "ground_truth.tum", ""))


def section() -> str:
    runs = on_each_core(simulate_and_track, CASES.values())
    rows: list[list[str | float]] = [
        [case, each.summary["sweeps"], each.cpu_ms, each.summary["cpu_ms_p99"], each.memory_mb, each.ate_m]
        for case, each in zip(CASES, runs, strict=True)
    ]
    return table(["Recording", "Sweeps", "CPU, ms a sweep", "99th percentile, ms", "Server memory, MB", "ATE, m"], rows)
