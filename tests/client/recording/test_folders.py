"""Point files, folders of them with an IMU table, and KITTI drives."""

import numpy as np
import pytest
from probe import contents_of, pose_of, probe, refusal, warnings_of
from sample_files import IMU_CSV, KITTI_SWEEP, POINT_FILES, POINTS, kitti_times, pcd, save, write_kitti_drive

START_NS = 1_700_000_000 * 10**9


def stamps_of(found, topic):
    return [stamp for name, _, _, stamp, _ in contents_of(found) if name == topic]


@pytest.mark.parametrize("name", POINT_FILES)
def test_every_form_of_point_file_gives_the_same_points(tmp_path, name):
    path = save(tmp_path / name, POINT_FILES[name])
    assert probe("points", path)["point"] == [list(point[:4]) for point in POINTS.tolist()]
    assert contents_of(probe("read", path))[0][4] == POINTS.tolist()


@pytest.mark.parametrize("name", POINT_FILES)
def test_a_cut_point_file_is_refused(tmp_path, name):
    for size in range(0, len(POINT_FILES[name]) - 2, 11):
        assert name in refusal("points", save(tmp_path / name, POINT_FILES[name][:size]))


def test_text_keeps_the_digits_that_its_declared_floats_would_lose(tmp_path):
    path = save(tmp_path / "utm.pcd", "FIELDS x y z\nSIZE 4 4 4\nPOINTS 1\nDATA ascii\n500000.123 5400000.456 7\n")
    assert probe("points", path)["point"] == [[500000.123, 5400000.456, 7, 0]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"5.5", b"five", "line 13: 'five' is not a number"),
        (b" 20 5", b" 20", "line 13: there are 4 values, not 5"),
        (b"FIELDS x", b"FIELDS a", "no field x"),
        (b"SIZE 4", b"SIZE 3", "no TYPE 'f' of SIZE '3'"),
        (b"COUNT 1", b"COUNT 1000", "bytes in a point are more than the limit of 1024"),
        (b"POINTS 4", b"POINTS 99999999999", "it has 4 of its 99999999999 points"),
    ],
)
def test_a_faulty_pcd_is_named(tmp_path, old, new, message):
    assert message in refusal("points", save(tmp_path / "faulty.pcd", pcd("ascii").replace(old, new)))


@pytest.mark.parametrize(
    "names",
    [
        ["1700000000.05", "1700000000.15", "1700000000.25"],
        ["1700000000050000000", "1700000000150000000", "1700000000250000000"],
        ["os1_1700000000050", "os1_1700000000150", "os1_1700000000250"],
        ["cloud_1700000000_50000000", "cloud_1700000000_150000000", "cloud_1700000000_250000000"],
        ["2_1700000000050000", "1_1700000000150000", "0_1700000000250000"],
    ],
)
def test_sweeps_are_timed_by_their_names(tmp_path, names):
    for name in [*names, "map"]:
        save(tmp_path / "lidar" / f"{name}.PCD", pcd("binary"))
    save(tmp_path / "lidar/._1.pcd", "left by macOS")
    save(tmp_path / "imu.csv", IMU_CSV)
    for folder in tmp_path, tmp_path / "lidar":
        found = probe("read", folder)
        assert stamps_of(found, "lidar") == [START_NS + ms * 10**6 for ms in (50, 150, 250)]
        assert [len(message[4]) for message in contents_of(found)] == [6, 6, 6, 4, 4, 4]
        assert warnings_of(found) == {"files_ignored": 1}


def test_numbered_sweeps_need_a_table_of_times(tmp_path):
    for number in 0, 2, 10:
        save(tmp_path / f"velodyne/{number}.bin", KITTI_SWEEP.tobytes())
    assert "put a times.txt beside them" in refusal("read", tmp_path)
    save(tmp_path / "times.txt", "0.0\n1.0e-01\n")
    assert "has 2 times for 3 files" in refusal("read", tmp_path)
    save(tmp_path / "times.txt", "0.0\n1.0e-01\n0.2\n")
    assert stamps_of(probe("read", tmp_path), "velodyne") == [0, 10**8, 2 * 10**8]
    save(tmp_path / "times.txt", "".join(f"{number / 10}\n" for number in range(11)))
    assert stamps_of(probe("read", tmp_path), "velodyne") == [0, 2 * 10**8, 10**9]
    assert "an imu.csv beside" in refusal("select", tmp_path)


def test_each_subfolder_is_a_lidar_and_a_bad_sweep_is_skipped(tmp_path):
    for name in "front/1.0.pcd", "front/1.1.pcd", "rear/1.05.pcd", "rear/1.15.pcd":
        save(tmp_path / name, pcd("binary"))
    for earlier_result in "out/map.pcd", "dense/map.pcd", "dense/dense_map.pcd":
        save(tmp_path / earlier_result, pcd("binary"))
    save(tmp_path / "front/1.2.pcd", pcd("binary")[:-1])
    found = probe("read", tmp_path)
    assert [message[0] for message in found["message"]] == ["front", "rear", "front", "rear"]
    assert warnings_of(found) == {"damaged_data": 1}


@pytest.mark.parametrize("synchronised", [True, False])
def test_a_kitti_drive_is_read_as_downloaded(tmp_path, synchronised):
    drive = write_kitti_drive(tmp_path, synchronised)
    start_ns = 1317042145 * 10**9
    for folder in tmp_path, drive.parent, f"{drive}/":
        found = probe("read", folder)
        imu, sweep = contents_of(found)[:2]
        assert imu[3:] == (start_ns + 60_000_001, [11.5, 12.5, 13.5, 17.5, 18.5, 19.5])
        assert sweep[2:4] == (start_ns + 10**8, start_ns)
        np.testing.assert_allclose(sweep[4], np.column_stack([KITTI_SWEEP, [0.05, 0.025, 0.075]]), atol=1e-7)
        assert (len(found["message"]), found["warning"]) == (4, [])
    [(_, _, extrinsic)] = probe("select", drive)["lidar"]
    assert pose_of(extrinsic) == pytest.approx([-2, 1.5, 3, 0, 0, -(0.5**0.5), 0.5**0.5])


def test_a_kitti_drive_may_lack_sweeps_and_its_calibration(tmp_path):
    drive = write_kitti_drive(tmp_path)
    (drive.parent / "calib_imu_to_velo.txt").unlink()
    (drive / "velodyne_points/data/0000000000.bin").unlink()
    save(drive / "velodyne_points/timestamps_end.txt", "\n" + kitti_times(200_000_000))
    found = probe("read", drive)
    assert stamps_of(found, "velodyne_points") == [1317042145_100_000_000]
    assert warnings_of(found) == {"no_calibration": 1}
    write_kitti_drive(tmp_path, synchronised=False)
    assert "holds 2 KITTI drives" in refusal("read", tmp_path)
