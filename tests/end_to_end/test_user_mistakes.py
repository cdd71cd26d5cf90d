"""What most often goes wrong for users of LiDAR odometry. Each gives the right result, or a message that says why."""

import re
from dataclasses import replace

import containers
import layouts
import numpy as np
import pytest
from drives import SECOND, simulate, simulate_only
from layouts import Layout, laid_out
from programs import fleetlio, is_as_good, run
from scipy.spatial.transform import Rotation

VELODYNE = "intensity:f4@12 ring:u2@16 "


def tilts_deg(result, truth):
    """The angle between the estimated and the true vertical, at each pose."""
    true = np.loadtxt(truth)
    true = true[np.abs(true[:, 0] - result.poses[:, :1]).argmin(axis=1)]
    estimated_up, true_up = (Rotation.from_quat(poses[:, 4:]).inv().apply([0, 0, 1]) for poses in (result.poses, true))
    return np.degrees(np.arccos(np.sum(estimated_up * true_up, axis=1).clip(-1, 1)))


def suggested_rotation(message):
    return Rotation.from_quat([float(word) for word in re.search(r'--extrinsic "(.*?)"', message)[1].split()[3:]])


class TestPointTimes:
    def test_a_field_with_an_unknown_name_can_be_named(self, clean, clean_result, track):
        odd = laid_out(clean, Layout(VELODYNE + "age:f4@18", 22, "age=s"))
        result = track(odd, "--set", "cloud.time_field=age")
        assert "'age'" in result.said("point_time")
        assert result.poses == pytest.approx(clean_result.poses, abs=1e-3)

    def test_shuffled_points_without_times_are_tracked_with_one_warning(self, tmp_path, track):
        drive = laid_out(simulate(tmp_path, "--duration", 5), Layout("intensity:f4@12", 16))
        for sweep in drive.sweeps:
            np.random.default_rng(1).shuffle(sweep.points)
        result = track(drive)
        assert "not corrected" in result.said("no_point_time")
        assert result.error_m(drive.truth) < 0.1

    @pytest.mark.parametrize(
        ("meaning", "words"), [("ms", "milliseconds"), ("ns", "nanoseconds"), ("absolute_s", "seconds")]
    )
    def test_unit_and_origin_are_judged_by_the_values(self, clean, clean_error_m, track, meaning, words):
        result = track(laid_out(clean, Layout(VELODYNE + "time:f8@18", 26, f"time={meaning}", stamp_at_end=True)))
        assert f" {words}" in result.said("point_time")
        assert is_as_good(result.error_m(clean.truth), clean_error_m)


class TestMounting:
    @pytest.mark.parametrize(
        "given", [[], ["--extrinsic", "0.2 -0.1 0.15 0 0 -0.7071 0.7071"]], ids=["none", "inverse"]
    )
    def test_a_wrong_extrinsic_is_named_with_the_right_rotation(self, drive, track, given):
        right = Rotation.from_quat(drive.transforms.pop(("imu", "lidar"))[3:])
        result = track(drive, *given, status=None)
        assert ("extrinsic_assumed" in result.diagnostics) == (not given)
        assert (suggested_rotation(result.said("extrinsic_mismatch")).inv() * right).magnitude() < np.radians(5)

    def test_a_cloud_that_the_driver_turned_over_is_named(self, drive, track):
        for sweep in drive.sweeps:
            sweep.points["y"] *= -1
            sweep.points["z"] *= -1
        assert re.search(r"(17[5-9]|180) degrees", track(drive, status=None).said("extrinsic_mismatch"))

    def test_a_known_sensor_gets_its_factory_extrinsic(self, tmp_path, hand_held_arguments, clean_error_m, track):
        drive = simulate(tmp_path, *hand_held_arguments[:-1], "-0.006253 0.011775 0.028535 0 0 1 0")
        drive = replace(laid_out(drive, layouts.WITH_POINT_TIMES["ouster"]), transforms={})
        for message in drive.sweeps + drive.samples:
            message.frame = f"os_{message.frame}"
        result = track(drive)
        result.said("extrinsic_preset")
        assert is_as_good(result.error_m(drive.truth), clean_error_m)

    @pytest.mark.parametrize("mounting", [(180, 0, 0), (0, 90, 0), (20, -35, 70)])
    def test_the_world_is_level_for_any_mounting(self, tmp_path, mounting):
        upright = Rotation.from_euler("xyz", mounting, degrees=True).inv() * Rotation.from_euler("y", 10, degrees=True)
        extrinsic = " ".join(map(str, [0, 0, 0, *upright.as_quat()]))
        drive = simulate_only(tmp_path, "--duration", 4, "--mounting", *mounting, "--extrinsic", extrinsic)
        result = run(drive.bag, tmp_path / "out")
        assert tilts_deg(result, drive.truth).max() < 0.5
        assert result.error_m(drive.truth) < 0.01


class TestLosingTrack:
    @staticmethod
    def blind(sweeps):
        random = np.random.default_rng(1)
        for sweep in sweeps:
            for axis in "xyz":
                sweep.points[axis] = random.uniform(-30, 30, len(sweep.points))

    def test_a_track_that_ends_lost_says_why_spares_its_map_and_fails(self, drive, clean_result, track):
        self.blind(drive.sweeps[45:])
        result = track(drive, status=1)
        assert {state["health"] for state in result.states[-10:]} == {"lost"}
        assert f"ended lost: {result.summary['health_reason']}" in result.stderr
        assert result.summary["health_reason"]
        assert len(result.map) < len(clean_result.map)
        assert np.abs(result.poses[:, 1:4]).max() < 20

    def test_tracking_resumes_after_a_blind_moment(self, drive, track):
        self.blind(drive.sweeps[35:40])
        result = track(drive)
        assert result.summary["poses_by_health"]["lost"] > 0
        assert result.summary["health"] == "tracking"
        assert result.error_m(drive.truth) < 0.02


class TestClocks:
    def test_different_clocks_are_named_with_both_ranges(self, drive, track):
        for sample in drive.samples:
            sample.stamp_ns -= 1_699_998_400 * SECOND
        result = track(drive, status=None)
        assert re.search(r"17000000\d\d\.\d+ s to .* 160\d\.\d+ s to", result.said("clock_mismatch"))
        assert result.error_m(drive.truth) < 0.05

    def test_a_given_offset_joins_the_clocks(self, drive, clean_result, track):
        for sample in drive.samples:
            sample.stamp_ns -= 37 * SECOND
        assert track(drive, "--set", "imu.time_offset=37").poses == pytest.approx(clean_result.poses, abs=1e-3)

    @pytest.mark.parametrize("late_ms", [60, -25])
    def test_a_small_offset_is_estimated(self, drive, track, late_ms):
        for sample in drive.samples:
            sample.stamp_ns += late_ms * 10**6
        result = track(drive)
        figure, side = re.search(r"([\d.]+) ms (late|early)", result.said("time_offset")).groups()
        assert float(figure) * (1 if side == "late" else -1) == pytest.approx(late_ms, abs=10)
        assert result.error_m(drive.truth) < 0.05

    def test_repeated_and_late_messages_are_dropped_and_counted(self, drive, clean_result, track):
        drive.samples += [replace(sample, arrival_ns=sample.arrival_ns + 1) for sample in drive.samples[100:107]]
        drive.samples.append(replace(drive.samples[300], arrival_ns=drive.samples[305].arrival_ns + 1))
        drive.sweeps.append(replace(drive.sweeps[30], arrival_ns=drive.sweeps[30].arrival_ns + 1))
        result = track(drive)
        counts = {code: result.diagnostics[code]["count"] for code in result.complaints}
        assert counts == {"imu_repeated": 7, "imu_late": 1, "lidar_repeated": 1}
        assert result.tum == clean_result.tum

    def test_short_gaps_are_bridged(self, drive, track):
        del drive.sweeps[30:35], drive.samples[450:462]
        result = track(drive)
        assert {"lidar_gap", "imu_gap"} <= result.complaints
        assert result.summary["segments"] == 1
        assert result.error_m(drive.truth) < 0.02

    @pytest.mark.parametrize("jump_s", [600, -600])
    def test_a_jump_in_time_starts_a_new_segment(self, drive, track, jump_s):
        for message in drive.sweeps[30:] + drive.samples[301:]:
            message.stamp_ns += jump_s * SECOND
        result = track(drive)
        result.said("new_segment")
        assert (result.summary["segments"], result.summary["health"]) == (2, "tracking")
        assert result.summary["poses"] >= 55
        assert np.linalg.norm(np.diff(result.poses[:, 1:4], axis=0), axis=1).max() < 1, "odom jumped"


class TestImu:
    def test_acceleration_in_g_is_recognised(self, drive, clean_error_m, track):
        for sample in drive.samples:
            sample.acceleration /= 9.80665
        result = track(drive)
        assert "imu.acceleration_unit" in result.said("acceleration_in_g")
        assert is_as_good(result.error_m(drive.truth), clean_error_m)

    def test_a_gyroscope_in_degrees_is_named_and_can_be_declared(self, drive, clean_error_m, track):
        for sample in drive.samples:
            sample.angular_velocity = np.degrees(sample.angular_velocity)
        guessed = track(drive)
        assert "imu.gyroscope_unit" in guessed.said("gyroscope_in_degrees")
        assert guessed.summary["health"] == "tracking"
        assert is_as_good(track(drive, "--set", "imu.gyroscope_unit=deg/s").error_m(drive.truth), clean_error_m)

    def test_a_slow_imu_is_used_and_inspect_names_its_rate(self, drive, tmp_path):
        bag = containers.ros1(replace(drive, samples=drive.samples[::10]), tmp_path)
        assert run(bag, tmp_path / "out").error_m(drive.truth) < 0.05
        assert "/imu runs at 10.0 Hz" in fleetlio("inspect", bag).stdout

    def test_a_vibrating_imu_needs_no_tuning(self, drive, track):
        random = np.random.default_rng(1)
        for sample in drive.samples:
            sample.acceleration += random.normal(0, 1, 3)
            sample.angular_velocity += random.normal(0, 0.05, 3)
        assert track(drive).error_m(drive.truth) < 0.05

    def test_saturation_is_reported(self, drive, track):
        for sample in drive.samples:
            sample.angular_velocity = sample.angular_velocity.clip(-1.1, 1.1)
        assert "gyroscope" in track(drive).said("imu_saturated")

    def test_a_recording_without_an_imu_is_refused_at_once(self, drive, track):
        result = track(replace(drive, samples=[]), status=2)
        assert "IMU" in result.stderr
        assert not any(result.out.iterdir())


class TestDamage:
    def test_invalid_points_and_samples_and_a_missing_ring_do_no_harm(self, drive, clean_error_m, track):
        for sweep in drive.sweeps:
            sweep.points["x"][::50], sweep.points["z"][1::50] = np.nan, np.inf
            sweep.points[2::50] = 0
            sweep.points = sweep.points[["x", "y", "z", "time"]]
        drive.samples[250].acceleration[0] = np.nan
        result = track(drive)
        assert {"non_finite_points", "zero_points", "imu_non_finite"} <= result.diagnostics.keys()
        assert is_as_good(result.error_m(drive.truth), clean_error_m)

    def test_bad_clouds_are_skipped_and_counted(self, drive, clean_error_m, track):
        drive.sweeps[0].points = drive.sweeps[0].points[:0]
        for sweep in drive.sweeps[20::15]:
            sweep.points = sweep.points[["x", "y"]]
        result = track(drive)
        assert result.diagnostics["unreadable_cloud"]["count"] == 3
        assert is_as_good(result.error_m(drive.truth), clean_error_m)

    @pytest.mark.parametrize("container", ["ros1", "mcap-zstd"])
    def test_a_recording_cut_short_is_used_up_to_the_cut(self, clean, clean_result, tmp_path, container):
        data = (path := containers.CONTAINERS[container](clean, tmp_path)).read_bytes()
        path.write_bytes(data[: len(data) * 2 // 3])
        result = run(path, tmp_path / "out")
        assert result.complaints
        assert result.tum.splitlines()[:25] == clean_result.tum.splitlines()[:25]


class TestDestination:
    def test_a_missing_folder_is_made(self, clean, clean_result, tmp_path):
        assert np.array_equal(run(clean.bag, tmp_path / "new/folder with spaces").map, clean_result.map)

    @pytest.mark.parametrize("obstacle", ["", "map.pcd/", "summary.json/"])
    def test_one_that_cannot_be_written_is_refused_before_tracking(self, clean, tmp_path, obstacle):
        if obstacle:
            (tmp_path / "out" / obstacle).mkdir(parents=True)
        else:
            (tmp_path / "out").touch()
        messages = run(clean.bag, tmp_path / "out", status=2).stderr
        assert str(tmp_path / "out" / obstacle) in messages
        assert "Tracking" not in messages


class TestRestAndStart:
    def test_a_parked_robot_holds_its_pose_and_its_map(self, tmp_path):
        def parked(duration_s):
            drive = simulate_only(tmp_path, "--motion", "parked", "--duration", duration_s)
            return run(drive.bag, tmp_path / str(duration_s))

        short, long = parked(10), parked(40)
        assert np.ptp(long.poses[:, 1:4], axis=0).max() < 0.01
        assert len(long.map) < 1.2 * len(short.map)

    def test_a_start_at_speed_in_a_turn_loses_no_sweep(self, tmp_path):
        drive = simulate_only(tmp_path, "--motion", "moving", "--speed", 6, "--duration", 4)
        result = run(drive.bag, tmp_path / "out")
        assert result.summary["poses"] == result.summary["sweeps"]
        assert result.error_m(drive.truth) < 0.05

    def test_an_imu_that_starts_late_is_named(self, drive, track):
        del drive.samples[:400]
        result = track(drive)
        assert "IMU" in result.said("waiting_for_imu")
        assert result.summary["poses"] >= 18


class TestTopics:
    def test_a_choice_of_topics_is_listed_and_can_be_made(self, drive, clean_result, track):
        drive.sweeps += [replace(sweep, topic="/obstacles", points=sweep.points[:9]) for sweep in drive.sweeps]
        refusal = track(drive, status=2).stderr
        assert all(word in refusal for word in ("/points", "/obstacles", "--lidar-topic"))
        assert track(drive, "--lidar-topic", "points").tum == clean_result.tum
