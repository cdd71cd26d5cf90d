"""The files that `fleetlio run` writes."""

import re
import subprocess

import numpy as np
import pytest
from drives import SECOND, typestore, xyz
from evo.tools.file_interface import read_kitti_poses_file, read_tum_trajectory_file
from mcap.reader import make_reader
from programs import read_points, run
from scipy.spatial.transform import Rotation

BASE = "0.5 0 -1 0 0 1 0"
DENSE_RESOLUTION_M = 0.125


@pytest.fixture(scope="module")
def everything(clean, tmp_path_factory):
    flags = "--export", "kitti,ply", "--export", "mcap", "--dense-map", DENSE_RESOLUTION_M, "--base-extrinsic", BASE
    return run(clean.bag, tmp_path_factory.mktemp("everything"), *flags)


def matrices(path):
    return np.array((read_tum_trajectory_file if path.suffix == ".tum" else read_kitti_poses_file)(path).poses_se3)


def test_a_plain_run_writes_five_files_and_nothing_else(clean_result):
    names = {path.name for path in clean_result.out.iterdir()}
    assert names == {"trajectory.tum", "trajectory.csv", "map.pcd", "summary.json", "report.html"}
    assert f"{clean_result.out / 'map.pcd'} ({len(clean_result.map)} points)" in clean_result.stderr


def test_the_summary_counts_what_happened(clean, clean_result):
    summary = clean_result.summary
    assert (summary["format_version"], summary["ending"], summary["segments"]) == (1, "complete", 1)
    assert (summary["sweeps"], summary["imu_samples"]) == (len(clean.sweeps), len(clean.samples))
    assert summary["poses"] == len(clean_result.poses) == sum(summary["poses_by_health"].values())
    assert summary["bytes_sent"] == pytest.approx(sum(sweep.points.nbytes for sweep in clean.sweeps), rel=0.02)
    assert 0 < summary["cpu_ms_median"] <= summary["cpu_ms_p99"] <= summary["cpu_ms_max"]
    assert 0 < summary["cpu_ms_per_sweep"] < summary["server_cpu_ms_per_sweep"]
    assert 5 < summary["server_peak_rss_mb"] < 250


def test_stamps_keep_their_nanoseconds(drive, clean_result, track):
    for message in drive.sweeps + drive.samples:
        message.stamp_ns += 1

    def stamps_ns(result):
        return [int(re.match(r"(\d+\.\d{9}) ", line)[1].replace(".", "")) for line in result.tum.splitlines()]

    assert stamps_ns(track(drive)) == [stamp_ns + 1 for stamp_ns in stamps_ns(clean_result)]


def test_the_csv_holds_the_whole_state(clean, clean_result):
    assert [list(state.values())[:8] for state in clean_result.states] == [
        line.split() for line in clean_result.tum.splitlines()
    ]
    last, truth = clean_result.states[-1], np.loadtxt(clean.truth)
    assert (last["health"], last["segment"], last["weak_x"], None in last) == ("tracking", "0", "", False)
    true_velocity = (truth[-1, 1:4] - truth[-2, 1:4]) * 200
    assert [float(last[f"v{axis}"]) for axis in "xyz"] == pytest.approx(true_velocity, abs=0.15)
    assert [float(last[f"w{axis}"]) for axis in "xyz"] == pytest.approx(clean.samples[-1].angular_velocity, abs=0.1)
    covariance = [[float(last[f"cov_{row}{column}"]) for column in range(6)] for row in range(6)]
    assert np.linalg.eigvalsh(covariance).min() > 0


def test_further_outputs_do_not_change_the_trajectory(everything, clean_result):
    assert everything.tum == clean_result.tum


def test_kitti_and_base_trajectories_follow_the_tum_one(everything):
    poses = matrices(everything.out / "trajectory.tum")
    T_imu_base = np.eye(4)
    T_imu_base[:3, 3], T_imu_base[:3, :3] = [0.5, 0, -1], Rotation.from_quat([0, 0, 1, 0]).as_matrix()
    assert matrices(everything.out / "trajectory.kitti") == pytest.approx(poses, abs=2e-6)
    for suffix in ("tum", "kitti"):
        assert matrices(everything.out / f"trajectory_base.{suffix}") == pytest.approx(poses @ T_imu_base, abs=2e-6)


def test_the_map_lies_on_the_scene_and_keeps_its_intensity(clean_result):
    points = clean_result.map
    assert len(points) == clean_result.summary["working_map_points"]
    ground = points[points[:, 3] == 20]
    assert len(ground) > 500
    assert np.median(np.abs(ground[:, 2] + 1.5)) < 0.05


def test_the_dense_map_has_one_point_in_each_cube(everything):
    points = read_points(everything.out / "dense_map.pcd")
    assert len(points) > len(everything.map)
    assert len(np.unique(np.floor(points[:, :3] / DENSE_RESOLUTION_M), axis=0)) == len(points)


@pytest.mark.parametrize("stem", ["map", "dense_map"])
def test_a_ply_has_the_points_of_its_pcd(everything, stem):
    assert np.array_equal(read_points(everything.out / f"{stem}.ply"), read_points(everything.out / f"{stem}.pcd"))


def test_the_mcap_has_the_poses_and_the_map(everything):
    topics = {}
    with (everything.out / "track.mcap").open("rb") as file:
        for schema, channel, message in make_reader(file, validate_crcs=True).iter_messages():
            topics.setdefault(channel.topic, []).append(typestore(2).deserialize_cdr(message.data, schema.name))
    poses = [[p.header.stamp.sec + p.header.stamp.nanosec / SECOND, *xyz(p.pose.position)] for p in topics["/pose"]]
    assert np.array(poses) == pytest.approx(everything.poses[:, :4], abs=1e-6)
    assert topics["/map"][0].width == len(everything.map)


def test_openvdbs_own_tool_opens_the_vdb(clean, tmp_path):
    result = run(clean.bag, tmp_path, "--export", "vdb")
    description = subprocess.run(["vdb_print", "-l", tmp_path / "map.vdb"], capture_output=True, text=True, check=True)
    voxels = int(re.search(r"active voxels:\s*([\d,]+)", description.stdout)[1].replace(",", ""))
    assert voxels == pytest.approx(len(np.unique(np.floor(result.map[:, :3] / 0.25), axis=0)), rel=0.05)


def test_a_run_without_a_pose_writes_its_files_but_not_over_results(clean, tmp_path):
    no_pose = "--set", "imu.time_offset=1000", "--set", "imu.align_clock=false"
    assert run(clean.bag, tmp_path, *no_pose, status=2).summary["poses"] == 0
    assert "results_kept" not in run(clean.bag, tmp_path, *no_pose, status=2).stderr

    run(clean.bag, tmp_path)
    results = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert "[results_kept" in run(clean.bag, tmp_path, *no_pose, status=2).stderr
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == results
