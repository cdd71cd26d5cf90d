"""The package as a user gets it: installed, by its README, with its example and its local server."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import fleetlio
import pytest
from feeding import EXTRINSIC, feed
from programs import PATIENCE_S, ROOT, started, wait_until
from servers import SERVER

PACKAGE = ROOT / "client/python"
EXAMPLES = re.findall(r"```python\n(.*?)```", (PACKAGE / "README.md").read_text(), re.DOTALL)
PIP = sys.executable, "-m", "pip", "--disable-pip-version-check"


def run(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, timeout=PATIENCE_S, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def environment(packages):
    """With nothing on the PATH but the server: no protoc."""
    return {"PATH": str(SERVER.parent), "PYTHONPATH": str(packages)}


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository with the package as it stands, where the project has it."""
    folder = tmp_path_factory.mktemp("repository")
    shutil.copytree(PACKAGE, folder / "client/python", ignore=shutil.ignore_patterns("__pycache__", "build"))
    identity = "-c", "user.name=test", "-c", "user.email=test@localhost"
    for command in (["init"], ["add", "."], [*identity, "commit", "--message", "All"]):
        run("git", *command, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def installed(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", folder, repository / "client/python")
    run(*PIP, "install", "--no-deps", "--no-index", "--target", folder / "packages", *folder.glob("*-none-any.whl"))
    return folder / "packages"


def test_the_readmes_examples_run_from_the_installed_wheel(installed, recording, tmp_path):
    (tmp_path / "drive").symlink_to(recording.bag.parent)
    assert len(EXAMPLES[0].splitlines()) <= 10
    expected = [
        r"TRACKING\n\[\[ ?1\. ",
        r"\d\d poses, \d{4,} points, map version 1\n",
        r"robot runs \w",
        r"\d+\.\d+\.\d+\n",
    ]
    for example, pattern in zip(EXAMPLES, expected, strict=True):
        assert re.match(pattern, run(sys.executable, "-c", example, cwd=tmp_path, env=environment(installed)))
    assert (installed / "fleetlio/py.typed").exists()
    assert (installed / "fleetlio/v1/state_pb2.pyi").exists()


def test_installs_from_a_git_url_and_runs_on_debians_old_libraries(repository, tmp_path):
    run(*PIP, "install", "--no-deps", "--target", tmp_path, f"git+{repository.as_uri()}#subdirectory=client/python")
    assert run("/usr/bin/python3", "-c", EXAMPLES[0], cwd="/", env=environment(tmp_path)).startswith("TRACKING")


def test_the_rerun_example_logs_a_track(client, recording, tmp_path):
    example, file = PACKAGE / "examples/log_to_rerun.py", tmp_path / "fleet.rrd"
    private = {"HOME": str(tmp_path), "CI": "true"}  # Rerun reports no usage in CI, nor on a first run.
    command = sys.executable, example, client.address, "--track", "shown", "--save", file
    with started(*command, env=environment(PACKAGE) | private, stdout=subprocess.PIPE) as logger:
        assert logger.stdout.readline().startswith(b"Watching")
        with client.track("shown", imu_from_lidar=EXTRINSIC) as track:
            feed(track, recording)
        assert logger.wait(PATIENCE_S) == 0
    assert all(
        entity in file.read_bytes() for entity in (b"/map/shown/imu", b"/map/shown/points/", b"/map/shown/path/")
    )


def test_a_program_that_leaves_an_asyncio_watch_open_can_end(client):
    script = f"""
import asyncio, fleetlio
async def main():
    watch = fleetlio.AsyncClient("{client.address}").watch("absent")
    await anext(watch)
    print(await asyncio.wait([asyncio.create_task(anext(watch))], timeout=0.01))
asyncio.run(main())
"""
    assert "Task pending" in run(sys.executable, "-c", script, env=environment(PACKAGE))


def test_a_local_server_dies_with_its_parent():
    script = "import fleetlio; server = fleetlio.LocalServer(); print(server.address, flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with started(sys.executable, "-c", script, env=environment(PACKAGE), **pipes) as parent:
        address = parent.stdout.readline().strip()
        assert fleetlio.Client(address).capabilities().estimators
    wait_until(lambda: not Path(address.removeprefix("unix:")).parent.exists())


def test_a_local_server_that_cannot_start_says_why(monkeypatch, tmp_path):
    with pytest.raises(fleetlio.InvalidArgumentError, match="status 2"):
        fleetlio.LocalServer(program=SERVER, store="nonsense")
    monkeypatch.setitem(os.environ, "PATH", str(tmp_path))
    with pytest.raises(fleetlio.UnavailableError, match="Install the server"):
        fleetlio.Client()
