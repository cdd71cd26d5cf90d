"""How many live robots one core of a server holds."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from page import table
from runs import FLEETLIO, Array
from sequences import prepare

SEQUENCE = "street-1"
DURATION_S = 10  # Two checkpoints for each robot.
ROBOTS = {"compact": (5, 20, 30, 40, 60), "raw": (5, 20, 30, 40)}
TARGET_SHARE = 0.99
TOLERATED_STEAL_PERCENT = 5
TRIES = 3

Figures = dict[str, Any]


def loadtest(*flags: str) -> list[Figures]:
    """Tracks that are lost give the status 1, which is a result here and not a failure."""
    print(f"  loadtest {' '.join(flags)}", file=sys.stderr, flush=True)
    sequence = prepare(SEQUENCE)
    command = [str(FLEETLIO), "loadtest", str(sequence.bag), "--extrinsic", sequence.extrinsic, "--json", *flags]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    if not done.stdout:
        raise RuntimeError(f"{' '.join(command)} failed")
    return list(json.loads(done.stdout)["runs"])


def cells(figures: Figures, keys: str) -> list[str | float]:
    return [float("nan") if figures[key] is None else figures[key] for key in keys.split()]


def cpu_ticks() -> Array:
    """The machine's, by kind. The last is the time that a hypervisor gave to other machines."""
    return np.array(Path("/proc/stat").read_text().split()[1:9], dtype=float)


def least_disturbed(encoding: str, robots: int) -> Figures:
    """A try is chosen by the time that was stolen from the machine, never by its result."""
    tries: list[Figures] = []
    for _ in range(TRIES):
        before = cpu_ticks()
        (figures,) = loadtest("--encoding", encoding, "--robots", str(robots), "--duration", str(DURATION_S))
        spent = cpu_ticks() - before
        tries.append(figures | {"stolen_percent": float(100 * spent[-1] / spent.sum())})
        if tries[-1]["stolen_percent"] <= TOLERATED_STEAL_PERCENT:
            break
    return min(tries, key=lambda each: each["stolen_percent"])


def curve(encoding: str) -> str:
    runs = [least_disturbed(encoding, robots) for robots in ROBOTS[encoding]]
    heads = ["Robots", "Within 50 ms, %", "Median, ms", "99 %, ms", "Worst, ms", "Dropped clouds", "Lost tracks"]
    heads += ["Acknowledgements", "Server's core, share", "Memory, MB", "Writes, MB/s", "Generator's lag, 99 %, ms"]
    heads += ["Stolen, %"]
    keys = "delay_median_ms delay_p99_ms delay_worst_ms dropped_clouds lost_tracks acknowledgements server_cores "
    keys += "server_peak_rss_mb server_written_mb_per_s generator_lag_p99_ms stolen_percent"
    rows = [[each["robots"], f"{100 * each['on_time_share']:.2f}", *cells(each, keys)] for each in runs]
    held = [each["robots"] for each in runs if each["on_time_share"] >= TARGET_SHARE and not each["lost_tracks"]]
    return (
        f"With {encoding} clouds, {runs[0]['robot_mbit_per_s']:.3g} Mbit/s a robot. The most robots here that got "
        f"{100 * TARGET_SHARE:.0f} % of their poses within 50 ms: {max(held, default=0)}.\n\n{table(heads, rows)}"
    )


def section() -> str:
    return "\n".join(map(curve, ROBOTS))
