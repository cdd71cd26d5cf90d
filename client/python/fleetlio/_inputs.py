"""Arrays and drivers' messages as the inputs of a track."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol, Union, cast

import numpy as np

from fleetlio._pose import write_pose
from fleetlio.v1 import sensors_pb2, state_pb2

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from fleetlio._pose import PoseLike

    class PointCloud2(Protocol):
        """The message of ROS 1, ROS 2 or rosbags."""

        width: int
        height: int
        fields: Any
        is_bigendian: bool
        point_step: int
        row_step: int
        data: Any

    CloudLike = Union[ArrayLike, PointCloud2, sensors_pb2.RawCloud]

FIELD_TYPES = {
    "i1": sensors_pb2.FIELD_TYPE_INT8,
    "u1": sensors_pb2.FIELD_TYPE_UINT8,
    "i2": sensors_pb2.FIELD_TYPE_INT16,
    "u2": sensors_pb2.FIELD_TYPE_UINT16,
    "i4": sensors_pb2.FIELD_TYPE_INT32,
    "u4": sensors_pb2.FIELD_TYPE_UINT32,
    "i8": sensors_pb2.FIELD_TYPE_INT64,
    "u8": sensors_pb2.FIELD_TYPE_UINT64,
    "f4": sensors_pb2.FIELD_TYPE_FLOAT32,
    "f8": sensors_pb2.FIELD_TYPE_FLOAT64,
}
_BATCH_SAMPLES = 10_000


def nanoseconds(time_ns: ArrayLike) -> NDArray[np.int64]:
    """Refuses floats, which are most often seconds, and cannot hold the nanoseconds since 1970."""
    times = np.asarray(time_ns)
    if times.size and times.dtype.kind not in "iuMm":
        raise TypeError(f"Times are whole nanoseconds, not {times.dtype}. For seconds, give round(seconds * 1e9).")
    if times.dtype.kind in "Mm":
        times = times.astype(f"{times.dtype.kind}8[ns]")
    return times.astype(np.int64)


def stamp(time_ns: int) -> int:
    if np.size(time_ns) != 1:
        raise ValueError(f"A cloud has one stamp, not {np.size(time_ns)}. Give its points' times as `times`.")
    return int(nanoseconds(time_ns).item())


def imu_batches(
    time_ns: ArrayLike, acceleration: ArrayLike, angular_velocity: ArrayLike, frame_id: str
) -> list[sensors_pb2.ImuBatch]:
    times = nanoseconds(time_ns).ravel()
    forces, rates = (np.atleast_2d(np.asarray(reading, float)) for reading in (acceleration, angular_velocity))
    if times.size == forces.size == rates.size == 0:
        return []
    if not forces.shape == rates.shape == (len(times), 3):
        raise ValueError(
            f"For {len(times)} times, acceleration and angular velocity must have the shape {(len(times), 3)}, "
            f"not {forces.shape} and {rates.shape}."
        )
    batches = []
    for index, (time, force, rate) in enumerate(zip(times.tolist(), forces.tolist(), rates.tolist())):
        if index % _BATCH_SAMPLES == 0:
            batches.append(sensors_pb2.ImuBatch(frame_id=frame_id))
        sample = batches[-1].samples.add(time_ns=time)
        sample.acceleration.x, sample.acceleration.y, sample.acceleration.z = force
        sample.angular_velocity.x, sample.angular_velocity.y, sample.angular_velocity.z = rate
    return batches


def pose_hint(map_from_imu: PoseLike, radius_m: float) -> state_pb2.PoseHint:
    return state_pb2.PoseHint(map_from_imu=write_pose(map_from_imu), radius_m=radius_m)


def raw_cloud(points: CloudLike, times: ArrayLike | None) -> sensors_pb2.RawCloud:
    if not hasattr(points, "point_step"):
        array = np.asarray(points)
        if array.shape == (0,) and array.dtype.names is None:  # As an empty list has.
            array = array.reshape(0, 3)
        if array.dtype.names is None or times is not None:
            array = _with_fields(array, times)
        return _from_records(array)
    if times is not None:
        raise ValueError("A driver's cloud has its times among its fields. Leave out `times`.")
    return points if isinstance(points, sensors_pb2.RawCloud) else _from_message(cast("PointCloud2", points))


def _from_message(message: PointCloud2) -> sensors_pb2.RawCloud:
    return sensors_pb2.RawCloud(
        width=message.width,
        height=message.height,
        fields=[
            sensors_pb2.PointField(name=field.name, offset=field.offset, type=field.datatype, count=field.count)
            for field in message.fields
        ],
        big_endian=bool(message.is_bigendian),
        point_step=message.point_step,
        row_step=message.row_step,
        data=bytes(message.data),
    )


def _with_fields(array: NDArray[Any], times: ArrayLike | None) -> NDArray[Any]:
    if array.dtype.names is not None:
        columns = {name: array[name] for name in array.dtype.names}
    elif array.ndim in (2, 3) and array.shape[-1] in (3, 4) and array.dtype.kind in "iuf":
        columns = dict(zip(("x", "y", "z", "intensity"), np.moveaxis(array.astype("<f4"), -1, 0)))
    else:
        raise ValueError(
            "A cloud is N x 3 or N x 4 numbers (x, y, z, intensity), a structured array or a PointCloud2, "
            f"not {array.dtype} of shape {array.shape}."
        )
    shape = array.shape if array.dtype.names else array.shape[:-1]
    if times is not None:
        column = np.asarray(times)
        if column.shape != shape:
            raise ValueError(f"`times` must have the shape {shape}, one for each point, not {column.shape}.")
        if column.dtype.kind not in "iufMm":
            raise TypeError(f"`times` must be numbers, not {column.dtype}.")
        columns["time"] = column
    return _pack(columns, shape)


def _pack(columns: dict[str, NDArray[Any]], shape: tuple[int, ...]) -> NDArray[Any]:
    """Records of those columns that are numbers, in types that the API has."""
    layout = []
    for name, column in columns.items():
        if column.dtype.kind in "Mm":
            column = columns[name] = nanoseconds(column)
        if column.dtype.kind in "iuf":
            code = column.dtype.str[1:]
            layout.append((name, "<" + (code if code in FIELD_TYPES else "f8"), column.shape[len(shape) :]))
    records = np.empty(shape, layout)
    for name, *_ in layout:
        records[name] = columns[name]
    return records


def _from_records(records: NDArray[Any]) -> sensors_pb2.RawCloud:
    layout = {name: field[:2] for name, field in (records.dtype.fields or {}).items()}
    if not {"x", "y", "z"} <= {name.lower() for name in layout}:
        raise ValueError(f"A cloud needs the numeric fields x, y and z. This one has: {', '.join(layout)}.")
    codes = [dtype.base.str for dtype, _ in layout.values()]
    orders = {code[0] for code in codes}
    if {"<", ">"} <= orders or any(code[1:] not in FIELD_TYPES for code in codes):
        return _from_records(_pack({name: records[name] for name in layout}, records.shape))
    height = max(len(records), 1) if records.ndim == 2 else 1
    return sensors_pb2.RawCloud(
        width=records.size // height,
        height=height,
        fields=[
            sensors_pb2.PointField(
                name=name, offset=offset, type=FIELD_TYPES[code[1:]], count=dtype.itemsize // dtype.base.itemsize
            )
            for code, (name, (dtype, offset)) in zip(codes, layout.items())
        ],
        big_endian=">" in orders,
        point_step=records.itemsize,
        data=records.tobytes(),
    )
