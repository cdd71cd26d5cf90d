"""The README's example, built as its reader would: outside the checkout, against an installation that was moved."""

import re
import shutil

import numpy as np
import pytest
from drives import simulate_only
from programs import ROOT, output_of, run
from servers import Server

EXAMPLE = ROOT / "examples/cpp_client"


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    output_of("cmake", "--install", ROOT / "build", "--component", "client", "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


def test_the_readme_shows_the_example():
    readme = (ROOT / "client/cpp/README.md").read_text()
    assert (EXAMPLE / "print_poses.cc").read_text() in readme
    assert (EXAMPLE / "CMakeLists.txt").read_text() in readme


def test_the_example_gets_the_same_poses_as_the_command(prefix, tmp_path):
    source = shutil.copytree(EXAMPLE, tmp_path / "source")
    output_of("cmake", "-S", source, "-B", tmp_path / "build", "-G", "Ninja", f"-DCMAKE_PREFIX_PATH={prefix}")
    output_of("cmake", "--build", tmp_path / "build")
    bag = simulate_only(tmp_path, "--motion", "moving", "--duration", 3).bag
    with Server() as server:
        printed = np.loadtxt(output_of(tmp_path / "build/print_poses", server.address, bag).splitlines())
    expected = run(bag, tmp_path / "out").poses
    assert len(expected) >= 25
    assert printed * [1e-9, 1, 1, 1] == pytest.approx(expected[:, :4], rel=0, abs=2e-6)


def test_the_installation_is_complete_and_does_not_refer_to_the_checkout(prefix):
    headers = prefix / "include/fleetlio"
    for header in headers.rglob("*.h"):
        for name in re.findall(r'^#include "(.*)"', header.read_text(), re.MULTILINE):
            assert (headers / name).exists(), f"{header} includes {name}"
    assert not any(str(ROOT) in path.read_text() for path in prefix.rglob("*.cmake"))
    protos = {path.name for path in (ROOT / "proto/fleetlio/v1").iterdir()}
    assert {path.name for path in (prefix / "share/fleetlio/proto/fleetlio/v1").iterdir()} == protos
