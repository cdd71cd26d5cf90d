"""What a checkpoint costs to take, to store and to restore."""

import json
import subprocess

import numpy as np
from page import table
from runs import FLEETLIO, on_each_core
from sequences import prepare

BENCH = FLEETLIO.with_name("fleetlio-checkpoint-bench")
PLUGINS = FLEETLIO.parents[1] / "lib" / "fleetlio" / "plugins"
DURATION_S = 60

TRACKS: dict[str, dict[str, str | bool]] = {
    "`fleet-lio`": {},
    "`fleet-lio`, recording a map": {"record_map": True},
    **{f"`fleet-lio` on `{name}`": {"map_plugin": name} for name in ("openvdb", "ikd-tree")},
    **{f"`{name}`": {"estimator": name} for name in ("ig-lio", "sr-lio", "as-lio", "semi-elastic", "lio-mapping")},
}


def row(label: str) -> list[str | float]:
    street = prepare("street-1")
    x, y, z, *quaternion = map(float, street.extrinsic.split())
    pose = {"translation": {"x": x, "y": y, "z": z}, "rotation": dict(zip("xyzw", quaternion, strict=True))}
    start = json.dumps({**TRACKS[label], "lidars": [{"imu_from_lidar": pose}]})
    lines = subprocess.check_output([BENCH, street.bag, PLUGINS, str(DURATION_S), start], text=True).splitlines()
    times_s, saves_ms, restores_ms, sizes = np.loadtxt(lines, unpack=True)
    return [label, float(np.median(saves_ms)), saves_ms.max(), sizes.sum() / times_s[-1] / 1000, restores_ms.max()]


def section() -> str:
    prepare("street-1")
    heads = ["Track", "Median pause, ms", "Longest, ms", "Written, kB/s", "Longest restore, ms"]
    return table(heads, on_each_core(row, TRACKS))
