"""Accuracy, repeatability and memory, through the real client, server and plugins."""

import re
import shlex
import subprocess
from functools import cache

import numpy as np
import pytest
from drives import simulate_only
from programs import listening_server, offered, run
from scipy.spatial.transform import Rotation

KITTI_DRIVES = ["kitti_0926_0001", "kitti_odom01_100hz"]


@cache
def real_drive(shared, name):
    """The bag, the --extrinsic flag and its value."""
    command = ["/usr/bin/python3", shared / "bench/sequences.py", name]
    return shlex.split(subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout)


def evaluate_real_drive(shared, name, out, *arguments):
    bag, *extrinsic = real_drive(shared, name)
    return run(bag, out, *extrinsic, *arguments).evaluate(bag.removesuffix(".bag") + ".gt.tum")


@pytest.mark.parametrize("name", KITTI_DRIVES)
@pytest.mark.parametrize("arguments", [(), ("--estimator", "ig-lio")], ids=["default", "ig-lio"])
def test_follows_a_real_drive_within_20_cm(shared, tmp_path, name, arguments):
    assert evaluate_real_drive(shared, name, tmp_path, *arguments)["ate_rmse_m"] <= 0.20


@pytest.mark.parametrize("name", KITTI_DRIVES)
@pytest.mark.parametrize("estimator", [name for name in offered("estimators") if name != "ig-lio"])
def test_follows_a_real_drive_within_a_hundredth_of_its_path(shared, tmp_path, name, estimator):
    figures = evaluate_real_drive(shared, name, tmp_path, "--estimator", estimator)
    assert figures["ate_rmse_m"] < 0.01 * figures["path_length_m"]


def tilt_degrees(result, truth):
    """The mean angle between where the poses and the truth put the vertical, seen from the IMU."""
    true_poses = np.loadtxt(truth)
    nearest = np.abs(true_poses[:, 0] - result.poses[:, :1]).argmin(axis=1)
    ours, theirs = (Rotation.from_quat(poses[:, 4:]).inv() for poses in (result.poses, true_poses[nearest]))
    return np.degrees(np.linalg.norm((ours.apply([0, 0, 1]) - theirs.apply([0, 0, 1])).mean(axis=0)))


def test_reports_a_tilted_start_at_speed_and_levels_it_from_a_longer_window(shared, tmp_path):
    bag, *extrinsic = real_drive(shared, KITTI_DRIVES[0])
    truth = bag.removesuffix(".bag") + ".gt.tum"
    quick = run(bag, tmp_path / "quick", *extrinsic)
    reported = float(re.search(r"about (\S+) degrees", quick.said("odom_tilted"))[1])
    # On a straight road, 0.1 m/s^2 of the accelerometer's bias cannot be told from 0.6 degrees.
    assert reported == pytest.approx(tilt_degrees(quick, truth), abs=0.6)

    patient = run(bag, tmp_path / "patient", *extrinsic, "--set", "track.start_window=2")
    assert tilt_degrees(patient, truth) < 0.5
    assert "odom_tilted" not in patient.diagnostics
    assert len(patient.poses) == len(quick.poses)


@pytest.mark.parametrize("estimator", ["fleet-lio", "lio-mapping"])
def test_follows_a_real_drive_over_compact_clouds_within_20_cm(shared, tmp_path, estimator):
    """Its scan lines become too coarse for LIO-mapping to judge curvature along them."""
    arguments = "--estimator", estimator, "--encoding", "compact"
    assert evaluate_real_drive(shared, KITTI_DRIVES[0], tmp_path, *arguments)["ate_rmse_m"] <= 0.20


@pytest.mark.parametrize("plugin", offered("map_plugins"))
@pytest.mark.parametrize("estimator", offered("estimators"))
def test_every_estimator_tracks_on_every_plugin(clean, tmp_path, estimator, plugin):
    result = run(clean.bag, tmp_path, "--estimator", estimator, "--map-plugin", plugin)
    assert (result.summary["estimator"], result.summary["map_plugin"]) == (estimator, plugin)
    figures = result.evaluate(clean.truth)
    assert figures["ate_rmse_m"] < 0.01 * figures["path_length_m"]


@pytest.fixture(scope="module")
def dense(tmp_path_factory):
    """Has enough points for the work to be shared between threads."""
    arguments = "--motion", "moving", "--duration", 2, "--beams", 64, "--columns", 512
    return simulate_only(tmp_path_factory.mktemp("dense"), *arguments)


@pytest.mark.parametrize("estimator", offered("estimators"))
def test_results_are_the_same_bytes_at_any_thread_count_and_rate(dense, tmp_path, estimator):
    def files(*arguments):
        out = run(dense.bag, tmp_path, "--estimator", estimator, *arguments).out
        return [(out / name).read_bytes() for name in ("trajectory.tum", "trajectory.csv", "map.pcd")]

    assert files("--threads", 1) == files("--threads", 2) == files("--threads", 2, "--rate", 3)


def test_a_server_on_the_network_gives_the_same_trajectory(clean, clean_result, tmp_path):
    with listening_server() as (_, address):
        result = run(clean.bag, tmp_path, "--server", address, "--track-id", "robot-7")
    assert result.tum == clean_result.tum
    assert (result.summary["track_id"], result.summary["server_peak_rss_mb"]) == ("robot-7", None)


def test_two_lidars_both_build_the_map_whichever_way_they_are_mounted(tmp_path):
    forward, backward = "0.5 0 0 0 0 0 1", "-0.5 0.1 0.2 0 0 1 0"
    rig = "--extrinsic", forward, "--extrinsic", backward
    drive = simulate_only(tmp_path, "--duration", 4, "--pattern", "rosette", *rig)
    both = "--lidar-topic", "/points", "--lidar-topic", "/points_2"

    result = run(drive.bag, tmp_path / "both", *both)
    assert result.error_m(drive.truth) < 0.03
    assert min((result.map[:, 0] > 5).sum(), (result.map[:, 0] < -5).sum()) > len(result.map) / 10
    assert run(drive.bag, tmp_path / "flags", *both, *rig).tum == result.tum


def test_memory_stays_flat_on_a_recording_ten_times_as_long(tmp_path):
    """The working map is small, so that the short drive fills and turns it over too."""

    def megabytes(duration_s):
        drive = simulate_only(tmp_path, "--duration", duration_s, "--new-ground", "--speed", 15, "--columns", 240)
        result = run(drive.bag, tmp_path / "out", "--threads", 1, "--set", "map.radius=60")
        drive.bag.unlink()
        assert result.summary["path_length_m"] == pytest.approx(15 * (duration_s - 2), rel=0.03)
        peaks = [result.summary[f"{process}_peak_rss_mb"] for process in ("client", "server")]
        return np.array([*peaks, result.map.nbytes / 2**20])

    # gRPC's buffers move the peaks by a few megabytes. Holding on to the map, let alone the clouds, would be far more.
    client_growth, server_growth, map_growth = megabytes(300) - megabytes(30)
    assert max(client_growth, server_growth) < 15 < map_growth / 2
