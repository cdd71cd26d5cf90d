"""The example plugin, built as its author would: outside the tree, against the installed headers."""

import json
import shutil

import pytest
from programs import ROOT, output_of

BUILD = ROOT / "build"


@pytest.fixture(scope="module")
def author_dir(tmp_path_factory):
    directory = tmp_path_factory.mktemp("author")
    source, prefix, build = directory / "source", directory / "prefix", directory / "build"
    shutil.copytree(ROOT / "examples/map_plugin", source)
    output_of("cmake", "--install", BUILD, "--component", "plugin-api", "--prefix", prefix)
    output_of(
        "cmake", "-S", source, "-B", build, "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}", "-DCMAKE_CXX_FLAGS=-O1"
    )
    output_of("cmake", "--build", build)
    return directory


def test_the_example_conforms(author_dir):
    assert "ordered-map conforms" in output_of(BUILD / "bin/fleetlio-check-plugin", author_dir / "build/ordered-map.so")


def test_the_installed_interface_is_plain_c(author_dir):
    header = author_dir / "prefix/include/fleetlio/plugins/api/map_plugin.h"
    output_of("cc", "-std=c99", "-pedantic", "-Wall", "-Werror", "-fsyntax-only", "-x", "c", header)


def test_a_server_tracks_alike_with_the_example_a_later_versions_plugin_and_its_own(author_dir, tmp_path, monkeypatch):
    shutil.copy(BUILD / "tests/plugins/libwrong_plugin.so", author_dir / "build")
    monkeypatch.setenv("SOUND_PLUGIN", str(BUILD / "lib/fleetlio/plugins/hash-voxel.so"))
    monkeypatch.setenv("FAULT", "next-minor")
    fleetlio = BUILD / "bin/fleetlio"
    output_of(fleetlio, "simulate", "--out", tmp_path, "--duration", "4", "--beams", "16", "--columns", "400")
    trajectories = []
    for plugin in ("ordered-map", "next-minor", "hash-voxel", "ikd-tree", "openvdb"):
        out = tmp_path / plugin
        choice = ("--plugin-dir", author_dir / "build", "--map-plugin", plugin)
        output_of(fleetlio, "run", tmp_path / "recording.bag", "--out", out, *choice)
        assert json.loads((out / "summary.json").read_text())["map_plugin"] == plugin
        trajectories.append((out / "trajectory.tum").read_text())

    assert len(trajectories[0].splitlines()) >= 35
    assert len(set(trajectories)) == 1
