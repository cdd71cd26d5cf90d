"""Every public sample file is read as an independent reader saw it."""

import csv
import re
from collections import Counter

import numpy as np
import pytest
from probe import FORMATS, imu_of, needs_shared, points_of, pose_of, probe, refusal, warnings_of

pytestmark = needs_shared


def manifest_rows():
    for manifest in FORMATS / "MANIFEST.tsv", FORMATS / "derived/MANIFEST.tsv":
        if manifest.exists():
            for row in csv.DictReader(manifest.read_text().splitlines(), delimiter="\t", quoting=csv.QUOTE_NONE):
                yield manifest.parent / row["file"], row


ROWS = dict(manifest_rows())
POINT_FILES = [path for path in ROWS if path.suffix in (".pcd", ".ply")]


def facts_of(text):
    return dict(re.findall(r"(\w+)=(\[.*?\]|\(.*?\)|\S+)", text))


def numbers(text):
    return [float(number) for number in text.strip("[]()").split(",")]


def stamp_of(content):
    return "{}.{:09}".format(*divmod(int(content["time_ns"]), 10**9))


def check_counts(xyz, facts):
    assert len(xyz) == int(facts["points"])
    assert np.isfinite(xyz).all(axis=1).sum() == int(facts["finite"])
    assert (xyz == 0).all(axis=1).sum() == int(facts["all_zero"])


def check_cloud(cloud, text):
    facts, points, raw = facts_of(text), points_of(cloud), cloud["raw"]
    assert (stamp_of(cloud), cloud["frame_id"]) == (facts["stamp"], facts["frame"])
    assert f"(w{raw['width']} x h{raw['height']}) point_step={raw['point_step']} " in text
    layout = (f"{name}:{kind.kind}{kind.itemsize * 8}@{at}" for name, (kind, at) in points.dtype.fields.items())
    assert f"[{' '.join(layout)}]" == facts["fields"]
    check_counts(np.column_stack([points[axis] for axis in "xyz"]), facts)
    for index, values in re.findall(r"first_\w+=#(\d+)((?: \w+=[-\d.]+)+)", text):
        for name, value in facts_of(values).items():
            assert points[name][int(index)] == points.dtype[name].type(value)
    for name, value in re.findall(r"(\w+)_range=(\[.*?\])", text):
        assert [points[name].min(), points[name].max()] == numbers(value)


def test_the_manifests_cover_every_sample():
    unlisted = {path.name for path in FORMATS.glob("*/**/*.*") if path not in ROWS}
    assert unlisted == {"MANIFEST.tsv", "pointcloud2.bin"}


@pytest.mark.parametrize("path", [path for path in ROWS if path not in POINT_FILES], ids=lambda path: path.name)
def test_bag_matches_its_manifest(path):
    row, found = ROWS[path], probe("read", path)
    expected = Counter()
    for name, kind, count in map(str.split, row["topics_type_count"].split("; ")):
        expected[name, kind] += int(count)
    assert {(name, kind): count for name, kind, count in found["topic"]} == dict(expected)
    sensors = {name: count for (name, kind), count in expected.items() if kind.endswith(("/Imu", "/PointCloud2"))}
    assert Counter(message[0] for message in found["message"]) == sensors
    arrivals = [message[2] for message in found["message"]]
    assert arrivals == sorted(arrivals)
    assert set(warnings_of(found)) <= {"further_parts"}

    first = {topic: (frame, content) for topic, frame, _, content in reversed(found["message"])}
    if row["first_cloud"] != "-":
        check_cloud(first[row["first_cloud"].split(":")[0]][1], row["first_cloud"])
    others = row["other_first_messages"]
    for topic, text in re.findall(r"(\S+) first: (stamp=[^;]*)", others):
        (frame, sample), facts = first[topic], facts_of(text)
        assert (stamp_of(sample), frame) == (facts["stamp"], facts["frame"])
        assert imu_of(sample) == numbers(facts["acc"]) + numbers(facts["gyro"])
    links = re.findall(r"(\w+)->(\w+) t=(\(.*?\)) q_xyzw=(\(.*?\))", others)
    assert {(parent, child): pose_of(pose) for parent, child, pose in found["transform"]} == {
        (parent, child): pytest.approx(numbers(t) + numbers(q)) for parent, child, t, q in links
    }


@pytest.mark.parametrize("path", POINT_FILES, ids=lambda path: path.name)
def test_point_file_matches_its_manifest(path):
    facts = facts_of(ROWS[path]["first_cloud"])
    sweep = points_of(probe("read", path)["message"][0][3])
    for xyz in np.array(probe("points", path)["point"])[:, :3], np.column_stack([sweep[axis] for axis in "xyz"]):
        check_counts(xyz, facts)
        np.testing.assert_allclose([*xyz[0], *xyz[-1]], numbers(facts["first"]) + numbers(facts["last"]), rtol=1e-7)


def test_a_message_serialised_by_ros2_itself():
    points = points_of(probe("cdr", FORMATS / "cdr/pointcloud2.bin")["message"][0][3])
    assert (len(points), points.itemsize, points.dtype.fields["timestamp"]) == (64000, 26, (np.dtype("f8"), 18))
    assert np.ptp(points["timestamp"]) == pytest.approx(0.05, abs=0.002)


@pytest.mark.parametrize(
    ("folder", "topic", "count"),
    [("split_mcap_no_metadata", "/chatter", 3177), ("file_compression", "/topic", 383), ("talker_db3", "/topic", 10)],
)
def test_a_folder_is_the_sum_of_its_parts(folder, topic, count):
    assert {name: count for name, _, count in probe("read", FORMATS / "ros2" / folder)["topic"]}[topic] == count


@pytest.mark.parametrize("name", ["ros1/ouster_packets_only.bag", "ros2/velodyne_packets_no_metadata"])
def test_raw_packets_need_the_driver_first(name):
    assert "Run the LiDAR's driver on it first" in refusal("select", FORMATS / name)


def test_the_ouster_extrinsic_is_the_factory_one():
    [(lidar, imu, extrinsic)] = probe("select", FORMATS / "mcap/ouster_os1_ros1_zstd.mcap")["lidar"]
    assert (lidar, imu) == ("/os1_cloud_node/points", "/os1_cloud_node/imu")
    assert pose_of(extrinsic) == pytest.approx([-0.006253, 0.011775, 0.028535, 0, 0, 1, 0])
