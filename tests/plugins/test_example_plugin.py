"""The example plugin, built as its author would: outside the tree, against the installed headers."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def author_dir(tmp_path_factory):
    directory = tmp_path_factory.mktemp("author")
    source, prefix, build = directory / "source", directory / "prefix", directory / "build"
    shutil.copytree(ROOT / "examples/map_plugin", source)
    run("cmake", "--install", BUILD, "--component", "plugin-api", "--prefix", prefix)
    run("cmake", "-S", source, "-B", build, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}", "-DCMAKE_CXX_FLAGS=-O1")
    run("cmake", "--build", build)
    return directory


def test_the_example_conforms(author_dir):
    assert "ordered-map conforms" in run(BUILD / "bin/fleetlio-check-plugin", author_dir / "build/ordered-map.so")


def test_the_installed_interface_is_plain_c(author_dir):
    header = author_dir / "prefix/include/fleetlio/plugins/api/map_plugin.h"
    run("cc", "-std=c99", "-pedantic", "-Wall", "-Werror", "-fsyntax-only", "-x", "c", header)


def test_a_server_tracks_with_the_example_just_as_with_its_own_plugins(author_dir, tmp_path):
    fleetlio = BUILD / "bin/fleetlio"
    run(fleetlio, "simulate", "--out", tmp_path, "--duration", "4", "--beams", "16", "--columns", "400")
    trajectories = []
    for plugin in ("ordered-map", "hash-voxel", "ikd-tree", "openvdb"):
        out = tmp_path / plugin
        choice = ("--plugin-dir", author_dir / "build", "--map-plugin", plugin)
        run(fleetlio, "run", tmp_path / "recording.bag", "--out", out, *choice)
        assert json.loads((out / "summary.json").read_text())["map_plugin"] == plugin
        trajectories.append((out / "trajectory.tum").read_text())

    assert len(trajectories[0].splitlines()) >= 35
    assert len(set(trajectories)) == 1
