"""What the writers write, as independent readers see it."""

import subprocess

import numpy as np
import pytest
from mcap.reader import make_reader
from probe import probe
from rosbags.highlevel import AnyReader
from sample_bags import LIVOX_POINT, START_NS, sample_entries, write_ros2
from sample_files import TUM, save

NEAR, FAR = (
    [[1.5, -2.25, 3, 10], [8191, 5, 6, 20]],
    [[500000.123, 5400000.456, 7, 10], [500100.001, 5400000.002, 8, 20]],
)

READ_WITH_ROS = """
import sys, rosbag
from sensor_msgs import msg
for topic, message, _ in rosbag.Bag(sys.argv[1]).read_messages():
    known = getattr(msg, message._type.split("/")[1], message)
    print(topic, message._md5sum == known._md5sum)
"""


def messages_of(path):
    with AnyReader([path]) as reader:
        return [(link.topic, time, reader.deserialize(data, link.msgtype)) for link, time, data in reader.messages()]


def point_file(folder, points):
    rows = "".join(" ".join(map(str, point)) + "\n" for point in points)
    return save(folder / "in.pcd", f"FIELDS x y z intensity\nPOINTS {len(points)}\nDATA ascii\n{rows}")


def xyz(vector):
    return [vector.x, vector.y, vector.z]


def test_rosbags_and_ros_itself_read_the_bag(tmp_path):
    entries = sample_entries(sweeps=4, points=30_000)  # Several chunks.
    bag = tmp_path / "out.bag"
    probe("copy-to-bag", write_ros2(tmp_path / "in", entries), bag)

    transforms, *sensors = messages_of(bag)
    assert [(link.child_frame_id, xyz(link.transform.translation)) for link in transforms[2].transforms] == [
        ("imu", [1, 0, 0]),
        ("lidar", [1, 2, 3]),
    ]
    for entry, (topic, time, message) in zip(entries[1:], sensors, strict=True):
        stamp = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
        assert (topic, time, stamp, message.header.frame_id) == (
            entry.topic,
            entry.arrival_ns,
            entry.stamp_ns,
            entry.frame,
        )
        if topic == "/imu":
            assert xyz(message.linear_acceleration) + xyz(message.angular_velocity) == entry.content
        else:
            assert tuple(field.name for field in message.fields) == LIVOX_POINT.names
            assert message.data.tobytes() == entry.content.tobytes()

    seen = subprocess.check_output(["/usr/bin/python3", "-c", READ_WITH_ROS, bag], text=True)
    assert seen.splitlines() == [f"{entry.topic} True" for entry in entries]


@pytest.mark.parametrize(("name", "last_line"), [("out.pcd", b"DATA binary\n"), ("out.PLY", b"end_header\n")])
@pytest.mark.parametrize(("points", "coordinate"), [(NEAR, "f4"), (FAR, "f8"), ([], "f4")])
def test_points_are_written_in_the_width_that_keeps_them(tmp_path, name, last_line, points, coordinate):
    probe("copy-points", point_file(tmp_path, points), tmp_path / name)
    body = (tmp_path / name).read_bytes().split(last_line)[1]
    assert np.frombuffer(body, f"{coordinate},{coordinate},{coordinate},f4").tolist() == list(map(tuple, points))
    assert probe("points", tmp_path / name)["point"] == points


@pytest.mark.parametrize("points", [NEAR, FAR])
def test_mcap_and_rosbags_read_the_poses_and_the_map(tmp_path, points):
    more = "".join(f"{1700000001 + step / 10} {step} 0 0 0 0 0 1\n" for step in range(4000))  # Several chunks.
    path = tmp_path / "out.mcap"
    probe("copy-to-mcap", save(tmp_path / "in.tum", TUM + more), point_file(tmp_path, points), path)

    messages = messages_of(path)
    with path.open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        assert len(reader.get_summary().chunk_indexes) > 1
        assert sum(1 for _ in reader.iter_messages()) == reader.get_summary().statistics.message_count == len(messages)
    first = {topic: (time, message) for topic, time, message in reversed(messages)}
    assert {time for time, _ in first.values()} == {START_NS + 100_000_001}
    assert (
        xyz(first["/pose"][1].pose.position)
        == xyz(first["/tf"][1].transforms[0].transform.translation)
        == [1.5, -2.25, 3]
    )
    assert [xyz(pose.pose.position) for pose in first["/path"][1].poses[3:]] == [[step, 0, 0] for step in range(4000)]

    cloud = first["/map"][1]
    origins = {"odom": [0, 0, 0]}
    for link in first["/tf_static"][1].transforms if "/tf_static" in first else []:
        origins[link.child_frame_id] = xyz(link.transform.translation)
    written = np.frombuffer(cloud.data, "f4").reshape(-1, 4) + np.array([*origins[cloud.header.frame_id], 0])
    np.testing.assert_allclose(written, points, rtol=0, atol=1e-4)
