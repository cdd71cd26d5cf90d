"""Bags from independent writers: whole, split, out of order, cut short, damaged and beyond the limits."""

import random
import shutil
import signal
import sqlite3
import struct
import subprocess
from contextlib import closing
from dataclasses import replace

import pytest
import zstandard
from probe import PROGRAM, attempt, contents_of, pose_of, probe, refusal, warnings_of
from sample_bags import CLOUD, IMU, LIVOX, WRITERS, sample_entries, serialise, write_mcap, write_ros1, write_ros2
from sample_files import save

ONE_OF_EACH = ["plain.bag", "lz4.bag", "sqlite", "zstd.mcap", "unchunked.mcap"]


def expected_of(entries):
    return [
        (e.topic, e.frame, e.arrival_ns, e.stamp_ns, e.content if e.type == IMU else e.content.tolist())
        for e in entries
        if e.topic != "/tf_static"
    ]


def data_file(bag):
    return next(file for file in bag.iterdir() if file.suffix != ".yaml") if bag.is_dir() else bag


def run_sql(bag, *statement):
    with closing(sqlite3.connect(data_file(bag))) as database, database:
        database.execute(*statement)


@pytest.mark.parametrize("cloud_type", [CLOUD, *LIVOX])
@pytest.mark.parametrize("name", WRITERS)
def test_every_container_gives_the_same_messages(tmp_path, name, cloud_type):
    entries = sample_entries(cloud_type=cloud_type)
    bag = WRITERS[name](tmp_path / name, entries)
    for path in {bag, data_file(bag), bag / "metadata.yaml" if bag.is_dir() else bag}:
        found = probe("read", path)
        assert contents_of(found) == expected_of(entries)
        assert [(name, count) for name, _, count in found["topic"]] == [("/imu", 12), ("/points", 3), ("/tf_static", 1)]
        assert not found["warning"]
    [(_, _, extrinsic)] = probe("select", bag)["lidar"]
    assert pose_of(extrinsic) == pytest.approx([2, 0, 3, 0, 0, -(0.5**0.5), 0.5**0.5])


@pytest.mark.parametrize("name", ["plain.bag", "sqlite"])
@pytest.mark.parametrize("cloud_type", [CLOUD, LIVOX[1]])
def test_an_empty_cloud_is_passed_on(tmp_path, name, cloud_type):
    entries = sample_entries(points=0, cloud_type=cloud_type)
    assert contents_of(probe("read", WRITERS[name](tmp_path / name, entries))) == expected_of(entries)


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_a_bag_written_topic_by_topic_comes_in_order_of_arrival(tmp_path, name):
    entries = sample_entries(sweeps=80)
    bag = WRITERS[name](tmp_path / name, sorted(entries, key=lambda entry: entry.topic))
    assert contents_of(probe("read", bag)) == expected_of(entries)


@pytest.mark.parametrize("name", [*ONE_OF_EACH, "sqlite_file_zstd"])
def test_the_parts_of_a_split_bag_are_joined(tmp_path, name):
    entries = sample_entries(sweeps=7)
    folder = tmp_path / "odd name ?#%"
    folder.mkdir()
    for part, start in enumerate(range(0, len(entries), 3)):
        file = data_file(WRITERS[name](tmp_path / f"{part}{name}", entries[start : start + 3]))
        file.rename(folder / f"part_{part}{''.join(file.suffixes)}")
    found = probe("read", folder)
    assert (contents_of(found), found["warning"]) == (expected_of(entries), [])
    assert warnings_of(probe("read", next(folder.glob("part_0.*")))) == {"further_parts": 1}


def test_separate_recordings_in_one_folder_are_pointed_out(tmp_path):
    for name in "a.bag", "b.bag":
        write_ros1(tmp_path / name, sample_entries(sweeps=8))
    assert "parts_overlap" in warnings_of(probe("read", tmp_path))
    (tmp_path / "b.bag").rename(tmp_path / "a.orig.bag")
    assert not probe("read", tmp_path)["warning"]


def test_faulty_metadata_loses_no_messages(tmp_path):
    entries = sample_entries()
    bag = write_ros2(tmp_path / "bag", entries)
    for text, code in (
        ("rosbag2_bagfile_information:\n  relative_file_paths: [old/bag.db3, bag_1.db3]\n", "missing_part"),
        ("rosbag2_bagfile_information: [", "bad_metadata"),
    ):
        save(bag / "metadata.yaml", text)
        found = probe("read", bag)
        assert (contents_of(found), warnings_of(found)) == (expected_of(entries), {code: 1})


def test_several_lidars_must_be_chosen(tmp_path):
    entries = sample_entries()
    entries += [replace(entry, topic="/rear", frame="imu") for entry in entries if entry.type == CLOUD]
    bag = write_ros1(tmp_path / "two.bag", entries)
    assert "--lidar-topic: /points (sensor_msgs/PointCloud2, 3 messages), /rear (" in refusal("select", bag)
    front, rear = probe("select", bag, "/points", "rear")["lidar"]
    assert front[2]
    assert rear == ["/rear", "/imu", None]  # One name for both frames says nothing of the extrinsic.


@pytest.mark.parametrize(
    "name", ["plain.bag", "lz4.bag", "bz2.bag", "sqlite", "zstd.mcap", "plain.mcap", "unchunked.mcap"]
)
def test_a_cut_bag_is_used_up_to_the_cut(tmp_path, name):
    entries = sample_entries(sweeps=30, points=200)
    expected = expected_of(entries)
    whole = data_file(WRITERS[name](tmp_path / name, entries)).read_bytes()
    for share in 0.4, 0.63, 0.9:
        found = probe("read", save(tmp_path / "cut", whole[: int(share * len(whole))]))
        read = contents_of(found)
        assert len(read) > (share - 0.2) * len(expected)
        # SQLite keeps a cloud's end on later pages than the rows after it, so the last rows may have a gap.
        assert read[:-8] == expected[: len(read) - 8]
        assert all(message in expected for message in read[-8:])
        assert "cut_short" in warnings_of(found)


def test_a_reader_that_is_killed_while_it_decompresses_leaves_nothing(tmp_path):
    whole = write_mcap(tmp_path / "whole.mcap", sample_entries(sweeps=30, points=1000)).read_bytes()
    bag = save(tmp_path / "bag.mcap.zstd", zstandard.compress(whole))
    (scratch := tmp_path / "scratch").mkdir()
    command = "prlimit", "--fsize=4096", "--core=0", PROGRAM, "read", bag
    assert subprocess.run(command, env={"TMPDIR": scratch}, check=False).returncode == -signal.SIGXFSZ
    assert not any(scratch.iterdir())


def test_a_compressed_file_that_is_cut_is_used_up_to_the_cut(tmp_path):
    entries = sample_entries(sweeps=30, points=1000)
    whole = zstandard.compress(write_mcap(tmp_path / "whole.mcap", entries).read_bytes())
    found = probe("read", save(tmp_path / "cut.mcap.zstd", whole[: len(whole) * 2 // 3]))
    read = contents_of(found)
    assert len(read) > 50
    assert (read, warnings_of(found)) == (expected_of(entries)[: len(read)], {"cut_short": 1})


@pytest.mark.parametrize("name", ["plain.bag", "lz4.bag", "bz2.bag"])
def test_the_open_chunk_of_a_killed_ros1_recorder_is_read(tmp_path, name):
    entries = sample_entries()
    bag = bytearray(WRITERS[name](tmp_path / name, entries).read_bytes())
    sizes = bag.rindex(b"size=") + 5  # The chunk's decompressed size, followed by its stored one.
    del bag[sizes + 8 + struct.unpack_from("<I", bag, sizes + 4)[0] :]
    struct.pack_into("<Q", bag, sizes, 0)
    struct.pack_into("<Q", bag, bag.index(b"index_pos=") + 10, 0)
    found = probe("read", save(tmp_path / "killed.bag.active", bag))
    assert (contents_of(found), warnings_of(found)) == (expected_of(entries), {"cut_short": 1})


def test_the_log_of_a_killed_sqlite_recorder_is_read(tmp_path):
    bag = write_ros2(tmp_path / "bag", sample_entries())
    with closing(sqlite3.connect(data_file(bag), isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("INSERT INTO messages SELECT id + 100, topic_id, timestamp + 1, data FROM messages")
        shutil.copytree(bag, tmp_path / "killed")
    assert len(probe("read", tmp_path / "killed")["message"]) == 30


@pytest.mark.parametrize("name", ["bz2.bag", "checked.mcap", "zstd.mcap", "no_summary.mcap"])
def test_a_damaged_chunk_is_skipped_with_a_warning(tmp_path, name):
    entries = sample_entries(sweeps=10, points=2000)
    bag = bytearray(WRITERS[name](tmp_path / name, entries).read_bytes())
    bag[len(bag) * 45 // 100] ^= 0xFF
    found = probe("read", save(tmp_path / name, bag))
    expected = expected_of(entries)
    assert (contents_of(found), warnings_of(found)["damaged_data"]) == (expected[:20] + expected[25:], 1)


@pytest.mark.parametrize("name", [*ONE_OF_EACH, "sqlite_message_zstd", "mcap_file_zstd"])
def test_random_damage_gives_a_result_or_a_refusal(tmp_path, name):
    whole = data_file(WRITERS[name](tmp_path / name, sample_entries())).read_bytes()
    choices = random.Random(name)
    for _ in range(12):
        bag = bytearray(whole)
        for _ in range(choices.choice([1, 30])):
            bag[choices.randrange(len(bag))] = choices.choice([0, 1, 0x7F, 0xFF])
        found, error = attempt("read", save(tmp_path / "damaged", bag))
        assert found["topic"] or str(tmp_path) in error


def test_a_bad_message_is_skipped_and_counted(tmp_path):
    entries = sample_entries()
    bag = write_ros2(tmp_path / "bag", entries)
    run_sql(bag, "UPDATE messages SET data = substr(data, 1, 40) WHERE id IN (1, 2, 6)")
    found = probe("read", bag)
    assert contents_of(found) == expected_of(entries[2:5] + entries[6:])
    assert warnings_of(found) == {"bad_transform": 1, "damaged_data": 2}


@pytest.mark.parametrize(
    ("offset", "value", "message"),
    [
        (28, 2**22 + 1, "4194305 points in a cloud are more than the limit of 4194304"),
        (32, 65, "65 fields in a point are more than the limit of 64"),
        (0, 0x0700, "the encoding 0007 is not plain CDR"),
    ],
)
def test_clouds_beyond_the_limits_are_refused(tmp_path, offset, value, message):
    cloud = sample_entries()[-1]
    data = bytearray(serialise(cloud, ros1=False))
    struct.pack_into("<I", data, offset, value)
    bag = write_ros2(tmp_path / "bag", [cloud])
    run_sql(bag, "UPDATE messages SET data = ?", [data])
    assert message in refusal("read", bag)


def test_decompression_is_limited(tmp_path):
    bomb = zstandard.compress(bytes(2**20)) * 200
    bag = write_ros2(tmp_path / "bag", sample_entries()[-1:])
    run_sql(bag, "UPDATE messages SET data = ?", [bomb])
    assert "decompresses to more than 134217728 bytes" in refusal("read", bag)
    assert "limit of 2000 times its size" in refusal("read", save(tmp_path / "bomb.db3.zstd", bomb))
    bag = bytearray(write_ros1(tmp_path / "lz4.bag", sample_entries()[-1:], "LZ4").read_bytes())
    struct.pack_into("<I", bag, bag.index(b"size=") + 5, 2**31)
    assert "decompressed chunk are more than the limit" in refusal("read", save(tmp_path / "lz4.bag", bag))


@pytest.mark.parametrize("name", ["plain.bag", "lz4.bag", "sqlite", "zstd.mcap"])
def test_memory_is_flat_on_a_recording_ten_times_as_long(tmp_path, name):
    peaks_kib = []
    for sweeps in 10, 100:
        bag = WRITERS[name](tmp_path / f"{sweeps}{name}", sample_entries(sweeps, points=16_000))
        [(messages, peak_kib)] = probe("measure", bag)["measure"]
        assert messages == 5 * sweeps
        peaks_kib.append(peak_kib)
    assert peaks_kib[1] < peaks_kib[0] + 2048  # The longer one holds 27 MB more.


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"PK\3\4rest", "unpack it first"),
        (b"#ROSRECORD V1.2\n", "only version 2.0"),
        (b"#ROSBAG V2.0\n\xff", "header is damaged"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"\xd4\xc3\xb2\xa1rest", "run the LiDAR's driver"),
        (b"SQLite format 3\0" + bytes(100), "damaged or not a ROS 2 bag"),
        (b"\x89MCAP0\r\n", "cut short or damaged before its first message"),
        (b"\x1b[2J\xff", "it begins '?[2J?'"),
    ],
)
def test_what_is_no_recording_is_named(tmp_path, content, message):
    assert message in refusal("read", save(tmp_path / "input.bag", content))


def test_a_missing_file_and_an_empty_folder_are_named(tmp_path):
    assert "absent.bag: cannot be opened: No such file" in refusal("read", tmp_path / "absent.bag")
    assert "holds no recording" in refusal("read", tmp_path)
    assert "is a folder, not a file" in refusal("tum", tmp_path)
    save(tmp_path / "monday/part_0.db3", b"")
    assert f"such as {tmp_path}/monday" in refusal("read", tmp_path)
