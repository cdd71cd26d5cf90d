"""fleetlio-check-plugin finds each fault of a plugin that is wrong on purpose."""

import os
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


def test_the_wrong_plugin_passes_without_a_fault():
    done = check_with("none")
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("fault", "failed_check"),
    [
        ("wider-spacing", "ties and limits"),
        ("origin-in-floats", "far from zero"),
        ("short-radius", "around zero"),
        ("one-thread-only", "concurrent queries"),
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


@pytest.mark.parametrize(("fault", "cause"), [("no-save", "is null"), ("next-abi", "ABI version 2, not 1")])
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
