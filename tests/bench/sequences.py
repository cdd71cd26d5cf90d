"""The benchmark recordings and the peers' published results, which are kept beside the checkout."""

import csv
import functools
import os
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("FLEETLIO_SHARED_DIR", ROOT.parent / "shared"))

REAL = ("kitti_0926_0001", "kitti_odom01_100hz")
SIMULATED = ("street-1", "campus-1", "corridor-1", "shake-1", "rolling-1", "tunnel-1", "warehouse-1-r0")
STANDARD = REAL + SIMULATED


@dataclass(frozen=True)
class Sequence:
    bag: Path
    truth: Path
    extrinsic: str


@functools.cache
def prepare(name: str) -> Sequence:
    command = ["/usr/bin/python3", "-B", str(SHARED / "bench" / "sequences.py"), name]
    bag, _, extrinsic = shlex.split(subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout)
    return Sequence(Path(bag), Path(bag).with_suffix(".gt.tum"), extrinsic)


def label(name: str) -> str:
    return f"`{name}`" + (" (real)" if name in REAL else "")


def peer_errors(name: str) -> dict[str, float]:
    """Each peer's ATE in metres, which repeats exactly and so need not be measured again."""
    with open(SHARED / "bench" / "peers.tsv") as file:
        rows = csv.DictReader(file, delimiter="\t")
        return {row["peer"]: float(row["ate_m"]) for row in rows if row["sequence"] == name}
