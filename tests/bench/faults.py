"""Kills servers and breaks links under running tracks. Run by itself, it rewrites its section of the page."""

import argparse
import json
import os
import subprocess
import sys

from main import machine
from page import replace_section, table
from sequences import ROOT

KILLS = 100
FAULTS = {
    "kill": "The server is killed, and started again",
    "drain": "The server gets SIGTERM, and is started again",
    "cut": "The link is cut",
    "stall": "The link goes silent",
    "stall_uplink": "The uplink goes silent",
    "stall_downlink": "The downlink goes silent",
    "kill_one": "Replicas: one is killed",
    "roll_all": "Replicas: each gets SIGTERM in turn",
    "restart_database": "Replicas: PostgreSQL restarts",
}


def section(kills: int = KILLS, seed: int = 1) -> str:
    command = [sys.executable, str(ROOT / "tests/faults/soak.py"), str(kills), str(seed)]
    environment = {**os.environ, "PYTHONPATH": str(ROOT / "tests/support")}
    found = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment).stdout)
    replayed = table(
        ["Fault", "Times", "Runs", "Reconnects", "Poses, all identical"],
        (
            [FAULTS[name], each["faults"], each["runs"], each["reconnects"], each["poses"]]
            for name, each in found["replayed"].items()
        ),
    )
    live = table(
        ["Fault in real time", "Reconnects", f"Fewest poses, of {found['live_poses']}", "Longest pause, s"],
        (
            [
                FAULTS[name],
                sum(robot["reconnects"] for robot in robots),
                min(robot["poses"] for robot in robots),
                max(robot["longest_pause_s"] for robot in robots),
            ]
            for name, robots in found["live"].items()
        ),
    )
    return f"{replayed}\n{live}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="./dev faults", description=__doc__)
    parser.add_argument("--kills", type=int, default=KILLS)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    text = f"{section(arguments.kills, arguments.seed).strip()}\n\n{machine()}"
    replace_section("faults", text)
    print(text)
