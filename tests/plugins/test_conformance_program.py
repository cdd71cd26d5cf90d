"""fleetlio-check-plugin finds each fault of a plugin that is wrong on purpose."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

BUILD = Path(__file__).resolve().parents[2] / "build"
CHECK = BUILD / "bin/fleetlio-check-plugin"
SOUND_PLUGIN = BUILD / "lib/fleetlio/plugins/hash-voxel.so"


def check(*arguments, fault=""):
    environment = os.environ | {"SOUND_PLUGIN": str(SOUND_PLUGIN), "FAULT": fault}
    return subprocess.run([CHECK, *arguments], env=environment, capture_output=True, text=True, check=False)


def check_with(fault):
    return check(BUILD / "tests/plugins/libwrong_plugin.so", fault=fault)


def test_a_sound_plugin_passes_even_if_it_is_of_a_later_minor_version():
    done = check_with("next-minor")
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("fault", "failed_check"),
    [
        ("wider-spacing", "ties and limits"),
        ("origin-in-floats", "far from zero"),
        ("short-radius", "around zero"),
        ("one-thread-only", "concurrent queries"),
        ("one-map-at-a-time", "concurrent maps"),
        ("tilted-normals", "thin planes"),
        ("no-faces", "around zero"),
        ("one-cell-too-few", "eviction by age"),
        ("empty-if-damaged", "damaged bytes"),
    ],
)
def test_a_fault_fails_its_check(fault, failed_check):
    done = check_with(fault)
    assert done.returncode == 1
    assert f"{failed_check}: FAILED" in done.stdout


def test_openvdb_without_its_second_library_says_what_is_missing(tmp_path):
    done = check(shutil.copy(SOUND_PLUGIN.with_name("openvdb.so"), tmp_path))
    assert done.returncode == 1
    assert "openvdb_map.so: cannot open shared object file" in done.stdout


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("no-save", "is null"), ("next-abi", "ABI version 2, not 1"), ("own-minor-only", "of a later minor version")],
)
def test_a_broken_table_is_refused(fault, cause):
    done = check_with(fault)
    assert done.returncode == 2
    assert cause in done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"), [([], "Usage"), ([SOUND_PLUGIN, "x"], "Usage"), (["absent.so"], "No such file")]
)
def test_bad_usage_is_explained(arguments, cause):
    done = check(*arguments)
    assert done.returncode == 2
    assert cause in done.stderr
