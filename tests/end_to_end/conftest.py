import os
import shutil

import containers
import programs
import pytest
from drives import simulate

# A quarter turn and a lever, so that a lost or inverted extrinsic shows.
EXTRINSIC = "0.2 -0.1 0.15 0 0 0.707106781 0.707106781"


@pytest.fixture(scope="session")
def hand_held_arguments():
    """Turning at 1.5 rad/s, where a wrong point time or extrinsic costs decimetres."""
    return "--motion", "hand-held", "--duration", 6, "--extrinsic", EXTRINSIC


@pytest.fixture(scope="session")
def clean(tmp_path_factory, hand_held_arguments):
    return simulate(tmp_path_factory.mktemp("clean"), *hand_held_arguments)


@pytest.fixture(scope="session")
def clean_result(clean, tmp_path_factory):
    return programs.run(clean.bag, tmp_path_factory.mktemp("clean_result"))


@pytest.fixture(scope="session")
def clean_error_m(clean, clean_result):
    return clean_result.error_m(clean.truth)


@pytest.fixture
def drive(clean):
    """The clean recording, for a test to alter."""
    return clean.copy()


@pytest.fixture
def track(tmp_path_factory):
    """Writes a Drive, and runs on it."""

    def write_and_run(drive, *arguments, container=containers.ros1, status=0):
        inputs = tmp_path_factory.mktemp("input")
        result = programs.run(container(drive, inputs), tmp_path_factory.mktemp("out"), *arguments, status=status)
        shutil.rmtree(inputs)
        return result

    return write_and_run


@pytest.fixture(scope="session")
def shared():
    if not (folder := programs.shared_dir()).exists():
        (pytest.fail if "CI" in os.environ else pytest.skip)(f"needs the data in {folder}")
    return folder
