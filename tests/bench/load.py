"""How many live robots one core of a server holds."""

import json
import subprocess
import sys
from typing import Any

from page import table
from runs import FLEETLIO
from sequences import prepare

SEQUENCE = "street-1"
DURATION_S = 10  # Two checkpoints for each robot.
ROBOTS = {"compact": "5,20,30,40,60", "raw": "5,20,30,40"}
TARGET_SHARE = 0.99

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


def curve(encoding: str) -> str:
    runs = loadtest("--encoding", encoding, "--robots", ROBOTS[encoding], "--duration", str(DURATION_S))
    heads = ["Robots", "Within 50 ms, %", "Median, ms", "99 %, ms", "Worst, ms", "Dropped clouds", "Lost tracks"]
    heads += ["Acknowledgements", "Server's core, share", "Memory, MB", "Writes, MB/s", "Generator's lag, 99 %, ms"]
    keys = "delay_median_ms delay_p99_ms delay_worst_ms dropped_clouds lost_tracks acknowledgements server_cores "
    keys += "server_peak_rss_mb server_written_mb_per_s generator_lag_p99_ms"
    rows = [[each["robots"], f"{100 * each['on_time_share']:.2f}", *cells(each, keys)] for each in runs]
    held = [each["robots"] for each in runs if each["on_time_share"] >= TARGET_SHARE and not each["lost_tracks"]]
    return (
        f"With {encoding} clouds, {runs[0]['robot_mbit_per_s']:.3g} Mbit/s a robot. The most robots here that got "
        f"{100 * TARGET_SHARE:.0f} % of their poses within 50 ms: {max(held, default=0)}.\n\n{table(heads, rows)}"
    )


def section() -> str:
    return "\n".join(map(curve, ROBOTS))
