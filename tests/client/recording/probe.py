"""Runs probe.cc, and finds the shared sample files."""

import base64
import json
import os
import subprocess
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[3]
PROGRAM = ROOT / "build/tests/client/recording/recording_probe"
FORMATS = Path(os.environ.get("FLEETLIO_SHARED_DIR", ROOT.parent / "shared")) / "formats"
FIELD_TYPES = [None, "i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8", "i8", "u8"]

needs_shared = pytest.mark.skipif(not FORMATS.exists() and "CI" not in os.environ, reason=f"needs {FORMATS}")


def attempt(*arguments):
    """The lines by their kind, and the refusal if there was one."""
    done = subprocess.run([PROGRAM, *arguments], capture_output=True, text=True, check=False)
    assert done.returncode in (0, 2), done.stderr
    found = defaultdict(list)
    for kind, *values in map(json.loads, done.stdout.splitlines()):
        found[kind].append(values)
    return found, done.stderr


def probe(*arguments):
    found, error = attempt(*arguments)
    assert not error
    return found


def refusal(*arguments):
    error = attempt(*arguments)[1]
    assert error
    return error


def warnings_of(found):
    return {code: count for code, count, _ in found["warning"]}


def points_of(cloud):
    raw = cloud["raw"]
    layout = {
        "names": [field["name"] for field in raw["fields"]],
        "formats": [(">" if raw["big_endian"] else "<") + FIELD_TYPES[field["type"]] for field in raw["fields"]],
        "offsets": [field["offset"] for field in raw["fields"]],
        "itemsize": raw["point_step"],
    }
    points = np.frombuffer(base64.b64decode(raw["data"]), np.dtype(layout))
    assert len(points) == raw["width"] * raw["height"]
    return points


def imu_of(sample):
    return [sample[vector][axis] for vector in ("acceleration", "angular_velocity") for axis in "xyz"]


def pose_of(pose):
    return [pose["translation"][axis] for axis in "xyz"] + [pose["rotation"][axis] for axis in "xyzw"]


def contents_of(found):
    """Each message as (topic, frame, arrival, stamp, points or IMU values)."""
    return [
        (
            topic,
            frame,
            arrival,
            int(content["time_ns"]),
            points_of(content).tolist() if "raw" in content else imu_of(content),
        )
        for topic, frame, arrival, content in found["message"]
    ]
