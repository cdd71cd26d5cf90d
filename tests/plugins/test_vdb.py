"""fleetlio-vdb writes what OpenVDB's own tool reads."""

import math
import re
import struct
import subprocess
from pathlib import Path

import pytest

PROGRAM = Path(__file__).resolve().parents[2] / "build/bin/fleetlio-vdb"


def records(*points):
    return b"".join(struct.pack("<dddf", *point) for point in points)


def write(path, voxel_size, data):
    return subprocess.run([PROGRAM, path, voxel_size], input=data, capture_output=True, check=False)


def grids_in(path):
    listing = subprocess.run(["vdb_print", "-l", path], capture_output=True, text=True, check=True).stdout
    fields = (dict(re.findall(r"^\s*([^:\n]+): +(.+)$", part, re.MULTILINE)) for part in listing.split("Name: ")[1:])
    return {grid["name"]: grid for grid in fields}


def test_voxels_hold_the_count_and_mean_intensity_of_their_points(tmp_path):
    x, y = 500_000.0, -5_000_000.0
    data = records((x, y, 0, 10), (x + 0.49, y + 0.49, 0.49, 30), (x - 0.01, y, 1, 5), (math.nan, y, 0, 99))
    done = write(tmp_path / "map.vdb", "0.5", data)
    assert done.returncode == 0
    assert b"not being finite: 1" in done.stderr

    grids = grids_in(tmp_path / "map.vdb")
    assert [grids[name]["Max value"] for name in ("count", "intensity")] == ["2", "20"]
    for grid in grids.values():
        assert grid["Number of active voxels"] == "2"
        assert grid["Bounding box of active voxels"] == "[999999, -10000000, 0] -> [1000000, -10000000, 2]"
        assert grid["voxel size"] == "0.5"


def test_no_points_give_empty_grids(tmp_path):
    assert write(tmp_path / "map.vdb", "1", b"").returncode == 0
    assert [grid["Number of active voxels"] for grid in grids_in(tmp_path / "map.vdb").values()] == ["0", "0"]


@pytest.mark.parametrize(
    ("voxel_size", "data", "cause"),
    [
        ("0", b"", b"voxel size '0'"),
        ("nan", b"", b"voxel size 'nan'"),
        ("1m", b"", b"voxel size '1m'"),
        ("1", records((0, 0, 0, 0))[:-1], b"only 27 of its 28 bytes"),
        ("0.001", records((0, 5e6, 0, 0)), b"use voxels larger than 0.001 m"),
    ],
)
def test_bad_input_is_refused_and_leaves_an_earlier_file_alone(tmp_path, voxel_size, data, cause):
    (tmp_path / "map.vdb").write_text("earlier")
    done = write(tmp_path / "map.vdb", voxel_size, data)
    assert done.returncode == 2
    assert cause in done.stderr
    assert (tmp_path / "map.vdb").read_text() == "earlier"


@pytest.mark.parametrize(("name", "cause"), [("absent/map.vdb", b"No such file"), ("/dev/full", b"No space left")])
def test_a_failed_write_is_reported(tmp_path, name, cause):
    done = write(tmp_path / name, "1", records((0, 0, 0, 0)))
    assert done.returncode == 1
    assert cause in done.stderr
