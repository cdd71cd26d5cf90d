"""Flags, messages, signals and exit statuses."""

import os
import pty
import resource
import signal
import socket
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

import containers
import pytest
from drives import simulate_only
from programs import FLEETLIO, PATIENCE_S, ROOT, Result, fleetlio, fleetlio_json, listening_server, run, started


def test_help_and_version_succeed_and_no_command_does_not():
    assert "--extrinsic" in fleetlio("run", "--help").stdout
    assert fleetlio("--version").stdout == f"fleetlio {fleetlio_json('options')['server_version']}\n"
    assert "inspect" in fleetlio(status=2).stderr
    assert "trak" in fleetlio("trak", status=2).stderr


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["--estimator", "fast"], "ig-lio"),
        (["--map-plugin", "octree"], "hash-voxel"),
        (["--set", "no_such_option=1"], "no_such_option"),
        (["--set", "word"], "KEY=VALUE"),
        (["--set", "a=\udcff"], "\\xff"),
        (["--config", "absent.yaml"], "absent.yaml"),
        (["--lidar-topic", "/cloud"], "/points"),
        (["--extrinsic", "0 0 0 0 0 0 1"] * 2, "2 times"),
        (["--extrinsic", "0 0 0 0 0 90 1"], "not a rotation"),
        (["--extrinsic", 0, 0, 0, 0, 0, 0, 1], "needs quotes"),
        (["--base-frame", "chassis"], "base_link"),
        (["--rate", "nan"], "--rate"),
        (["--export", "las"], "ply"),
        (["--plugin-dir", "absent"], "absent"),
        (["--server", ""], "--server: the value is empty"),
        (["--store", ""], "--store: the value is empty"),
    ],
)
def test_bad_usage_is_named_and_leaves_earlier_results_alone(clean, tmp_path, arguments, expected):
    (tmp_path / "trajectory.tum").write_text("earlier")
    assert expected in run(clean.bag, tmp_path, *arguments, status=2).stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"trajectory.tum": "earlier"}


@pytest.mark.parametrize("content", [None, b"", b"Not a recording."])
def test_a_file_that_is_no_recording_is_named(tmp_path, content):
    if content is not None:
        (tmp_path / "notes.bag").write_bytes(content)
    assert "notes.bag" in run(tmp_path / "notes.bag", tmp_path / "out", status=2).stderr
    assert not (tmp_path / "out").exists()


def test_set_overrides_the_config_file_which_overrides_the_defaults(clean, clean_result, tmp_path):
    option = next(one for one in fleetlio_json("options")["options"] if one["name"].endswith("max_range"))
    (config := tmp_path / "config.yaml").write_text(f"{option['name']}: 20\n")
    assert len(run(clean.bag, tmp_path, "--config", config).map) < len(clean_result.map)
    restored = run(clean.bag, tmp_path, "--set", f"{option['name']}={option['default']}", "--config", config)
    assert restored.tum == clean_result.tum
    assert restored.summary["options"] == {option["name"]: option["default"]}


def test_the_config_file_may_name_the_estimator_and_the_flag_wins(clean, tmp_path):
    (config := tmp_path / "config.yaml").write_text("estimator: absent\n")
    assert "absent" in run(clean.bag, tmp_path, "--config", config, status=2).stderr
    assert run(clean.bag, tmp_path, "--config", config, "--estimator", "ig-lio").summary["estimator"] == "ig-lio"


def test_the_extrinsic_flag_overrides_tf_static(drive, clean_result, track):
    assert "0.2 -0.1 0.15 0 0 0.707107 0.707107" in clean_result.said("extrinsic_from_recording")
    right = " ".join(map(str, drive.transforms["imu", "lidar"]))
    drive.transforms["imu", "lidar"] = [0, 0, 0, 1, 0, 0, 0]
    result = track(drive, "--extrinsic", right)
    assert result.poses == pytest.approx(clean_result.poses, abs=1e-4)
    result.said("extrinsic_from_flag")
    assert result.summary["lidars"][0]["extrinsic"] == pytest.approx([0.2, -0.1, 0.15, 0, 0, 0.5**0.5, 0.5**0.5])


def test_control_characters_in_names_do_not_reach_the_terminal(drive, tmp_path):
    for sweep in drive.sweeps:
        sweep.topic, sweep.frame = "/points\x1b[2J\nerror: forged", "\x07\x9b"
    bag = containers.mcap(drive, tmp_path)
    for text in run(bag, tmp_path, status=None).stderr, fleetlio("inspect", bag).stdout:
        assert "forged" in text
        assert "\nerror: forged" not in text
        assert text.replace("\n", "").isprintable()


def test_the_progress_bar_appears_only_on_a_terminal(clean, clean_result, tmp_path):
    screen, terminal = pty.openpty()
    shown = b""
    with started(FLEETLIO, "run", clean.bag, "--out", tmp_path, stderr=terminal, env={"TERM": "xterm"}) as process:
        os.close(terminal)
        with open(screen, "rb", buffering=0) as output, suppress(OSError):  # Linux ends a terminal with EIO.
            while chunk := output.read(4096):
                shown += chunk
        assert process.wait(PATIENCE_S) == 0
    assert b"%  1 sweeps" in shown
    assert not {"\r", "\x1b"} & set(clean_result.stderr)


def test_a_mistyped_store_does_not_pass_for_an_empty_one(tmp_path):
    assert "There is no store" in fleetlio("maps", "--store", f"sqlite:{tmp_path}/flet.db").stderr


def test_a_server_that_is_not_there_is_named(clean, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        assert address in run(clean.bag, tmp_path, "--server", address, status=1).stderr


@pytest.fixture(scope="module")
def bag_with_a_cue(clean, tmp_path_factory):
    """Lasts long, and has an unreadable cloud after three seconds, whose warning tells a test that poses have come."""
    drive = clean.copy()
    drive.sweeps[30].points = drive.sweeps[30].points[["x", "y"]]
    for message in drive.sweeps + drive.samples:
        late_ns = message.arrival_ns - clean.sweeps[35].arrival_ns
        message.arrival_ns += 400 * max(late_ns, 0)
    return containers.ros1(drive, tmp_path_factory.mktemp("cue"))


@contextmanager
def half_way(bag, out, *arguments):
    # Under nohup, the command would rightly ignore SIGHUP.
    command = "env", "--default-signal=HUP", FLEETLIO, "run", bag, "--out", out, "--rate", 10, *arguments
    with started(*command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        assert any("[unreadable_cloud]" in line for line in process.stderr)
        yield process


@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interrupted_run_keeps_what_it_has(bag_with_a_cue, clean_result, tmp_path, signal_number):
    with half_way(bag_with_a_cue, tmp_path) as process:
        assert not any(tmp_path.glob("[!.]*")), "a file appeared before it was whole"
        os.killpg(process.pid, signal_number)  # As a terminal sends it.
        result = Result(tmp_path, process.stderr.read())
        assert process.wait(PATIENCE_S) == 1
    result.said("interrupted")
    assert result.summary["ending"] == "interrupted"
    assert result.tum.splitlines()[:25] == clean_result.tum.splitlines()[:25]
    assert 0 < len(result.map) < len(clean_result.map)
    assert not any(tmp_path.glob(".*"))


def test_a_second_interruption_does_not_wait_for_a_stuck_server(bag_with_a_cue, tmp_path):
    with listening_server() as (server, address), half_way(bag_with_a_cue, tmp_path, "--server", address) as process:
        server.send_signal(signal.SIGSTOP)
        process.send_signal(signal.SIGINT)
        process.send_signal(signal.SIGTERM)
        assert process.wait(PATIENCE_S) == 1
    assert len(Result(tmp_path).poses) >= 20


def test_a_run_whose_server_dies_keeps_what_it_has(bag_with_a_cue, tmp_path):
    with half_way(bag_with_a_cue, tmp_path) as process:
        os.kill(int(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text()), signal.SIGKILL)
        result = Result(tmp_path, process.stderr.read())
        assert process.wait(PATIENCE_S) == 1
    assert "signal 9" in result.said("track_failed")
    assert result.summary["poses"] == len(result.poses) >= 20


def test_a_map_that_does_not_fit_on_the_disk_spares_the_trajectory(clean, clean_result, tmp_path):
    limit = (clean_result.out / "map.pcd").stat().st_size - 1
    (tmp_path / "map.pcd").write_text("earlier")
    result = run(
        clean.bag, tmp_path, status=1, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    )
    assert "map.pcd" in result.said("output_failed")
    assert result.tum == clean_result.tum
    assert (tmp_path / "map.pcd").read_text() == "earlier"


def test_simulate_depends_on_its_seed_alone(tmp_path):
    first, again, other = (
        simulate_only(tmp_path / name, "--duration", 0.5, "--seed", seed).bag.read_bytes()
        for name, seed in [("first", 1), ("again", 1), ("other", 2)]
    )
    assert first == again != other


def test_options_lists_each_option_with_its_default():
    listing = fleetlio("options").stdout
    assert "hash-voxel" in listing
    assert all(f"{one['name']}={one['default']}" in listing for one in fleetlio_json("options")["options"])


def test_the_options_page_is_current():
    page = (ROOT / "docs/options.md").read_text()
    assert page == fleetlio("options", "--markdown").stdout, (
        "run: build/bin/fleetlio options --markdown >docs/options.md"
    )
