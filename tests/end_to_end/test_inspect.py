"""`fleetlio inspect`."""

import containers
import layouts
import numpy as np
import pytest
from drives import SECOND
from programs import fleetlio, fleetlio_json


def inspect(recording):
    found = fleetlio_json("inspect", recording)
    return {topic["name"]: topic for topic in found["topics"]}, {one["code"]: one for one in found["diagnostics"]}


def test_lists_topics_rates_layouts_and_clocks(clean, tmp_path):
    bag = containers.mcap(layouts.laid_out(clean, layouts.WITH_POINT_TIMES["ouster"]), tmp_path)
    topics, diagnostics = inspect(bag)
    assert {name: (topic["type"], topic["count"]) for name, topic in topics.items()} == {
        "/imu": ("sensor_msgs/msg/Imu", 601),
        "/points": ("sensor_msgs/msg/PointCloud2", 60),
        "/tf_static": ("tf2_msgs/msg/TFMessage", 1),
    }
    assert (topics["/imu"]["rate_hz"], topics["/points"]["rate_hz"]) == pytest.approx((100, 10))
    assert topics["/points"]["latest_ns"] == clean.sweeps[-1].stamp_ns
    assert topics["/points"]["points"] - topics["/points"]["invalid_points"] == sum(len(s.points) for s in clean.sweeps)
    assert diagnostics == {}
    text = fleetlio("inspect", bag).stdout
    for fact in "t:uint32@20", "nanoseconds", "10.0 Hz", "0.2 -0.1 0.15 0 0 0.707107 0.707107", "No problems":
        assert fact in text


def test_lists_the_topics_of_a_recording_that_run_cannot_use(drive, tmp_path):
    drive.samples = []
    topics, diagnostics = inspect(containers.ros1(drive, tmp_path))
    assert topics.keys() == {"/points", "/tf_static"}
    assert "IMU" in diagnostics["topics_not_chosen"]["message"]


def test_names_each_problem_of_a_troubled_recording(drive, tmp_path):
    del drive.sweeps[10:15], drive.sweeps[30], drive.samples[200:230]
    drive.transforms = {}
    drive.sweeps[3].points = drive.sweeps[3].points[:0]
    drive.samples[50].stamp_ns = drive.samples[49].stamp_ns
    drive.samples[70].stamp_ns = drive.samples[68].stamp_ns
    drive.samples[90].acceleration[1] = np.nan
    for sample in drive.samples:
        sample.stamp_ns -= 1000 * SECOND
        sample.acceleration /= 9.81
        sample.angular_velocity = np.degrees(sample.angular_velocity)

    topics, diagnostics = inspect(containers.ros1(drive, tmp_path))
    assert {code: diagnostic["count"] for code, diagnostic in diagnostics.items()} == {
        "acceleration_in_g": 1,
        "clock_mismatch": 1,
        "empty_cloud": 1,
        "extrinsic_missing": 1,
        "gyroscope_in_degrees": 1,
        "imu_gap": 1,
        "imu_non_finite": 1,
        "lidar_gap": 2,
        "imu_late": 1,
        "imu_repeated": 1,
    }
    assert "0.600 s" in diagnostics["lidar_gap"]["message"]
    assert topics["/points"]["rate_hz"] == pytest.approx(10)
