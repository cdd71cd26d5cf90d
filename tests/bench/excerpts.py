"""Copies of a recording with only some of its messages."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from rosbags import rosbag1
from sequences import Sequence

CLOUD = "sensor_msgs/msg/PointCloud2"


def duration_s(sequence: Sequence) -> float:
    with rosbag1.Reader(sequence.bag) as reader:
        return reader.duration / 1e9


def excerpt(
    sequence: Sequence, bag: Path, from_s: float, to_s: float, keeps_sweep: Callable[[int], bool] = lambda _: True
) -> Sequence:
    """Times count from the recording's start, and so do the numbers that `keeps_sweep` is given."""
    with rosbag1.Reader(sequence.bag) as reader, rosbag1.Writer(bag) as writer:
        copies = {
            each.id: writer.add_connection(each.topic, each.msgtype, msgdef=each.msgdef.data, md5sum=each.digest)
            for each in reader.connections
        }
        sweeps = itertools.count()
        for connection, time_ns, data in reader.messages():
            is_kept = connection.msgtype != CLOUD or keeps_sweep(next(sweeps))
            if is_kept and from_s <= (time_ns - reader.start_time) / 1e9 < to_s:
                writer.write(copies[connection.id], time_ns, data)
    return replace(sequence, bag=bag)
