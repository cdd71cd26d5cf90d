"""Thins and quantises clouds for a radio link."""

from __future__ import annotations

import math
import operator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Mapping

import numpy as np

from fleetlio import _columns
from fleetlio._inputs import FIELD_TYPES
from fleetlio._point_times import TimeJudge
from fleetlio._thinning import Thinning
from fleetlio.v1 import sensors_pb2

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from fleetlio._point_times import Fields
    from fleetlio._pose import Floats

_CODES = {field_type: code for code, field_type in FIELD_TYPES.items()}
_INTENSITY_NAMES = ("intensity", "reflectivity", "reflectance", "remission", "signal", "i")
_BEAM_NAMES = ("ring", "line", "channel", "laser_id")
_MAX_POINTS = 1 << 18
_LEAST_RANGE_M = 1e-3
_HOPED_BYTES_PER_POINT = 1.7


@dataclass(frozen=True)
class CompactOptions:
    """The settings of the compact encoding. The default is at most 3.5 Mbit/s for a LiDAR at 10 Hz."""

    max_bytes: int = 44_000
    """For the points of one cloud, which are thinned until they fit."""
    range_step_m: float = 0.005
    angle_step_rad: float = 2e-5
    time_step_ns: int = 10_000
    average_ranges: bool = True
    """On a smooth surface, with those of the neighbours that are left out, for less noise."""
    intensity: bool = True
    """Only maps show it."""

    def __post_init__(self) -> None:
        operator.index(self.time_step_ns)  # Refuses a float, which `encode` would take for an unreadable cloud.
        limits = {
            "max_bytes": (1000, 2 << 20),
            "range_step_m": (1e-4, 1),
            "angle_step_rad": (1e-8, 0.1),
            "time_step_ns": (10, 10**8),
        }
        for name, (least, greatest) in limits.items():
            if not least <= getattr(self, name) <= greatest:
                raise ValueError(f"`{name}` must be from {least} to {greatest}, and is {getattr(self, name)}.")


class CompactEncoder:
    def __init__(self, settings: CompactOptions, options: Mapping[str, str]) -> None:
        self._settings = settings
        self._judge = TimeJudge(options)

    def encode(self, raw: sensors_pb2.RawCloud, stamp_ns: int) -> sensors_pb2.CompactCloud | None:
        """None for a cloud that cannot be read. That goes as it is, so that the server says what is wrong with it."""
        try:
            with np.errstate(all="ignore"):
                return self._encode(raw, stamp_ns)
        except (KeyError, TypeError, ValueError):
            return None

    def _encode(self, raw: sensors_pb2.RawCloud, stamp_ns: int) -> sensors_pb2.CompactCloud:
        settings = self._settings
        cloud = sensors_pb2.CompactCloud(range_step_m=settings.range_step_m, angle_step_rad=settings.angle_step_rad)
        fields = _real_returns(raw, cloud.source)
        times = self._judge.judge(fields, stamp_ns)
        cloud.times, cloud.source.time_note = times.kind, times.note
        extras: list[tuple[NDArray[Any], float]] = []  # The columns after the position, each with its step.
        if times.is_kept is not None and times.since_start_ns is not None:
            cloud.source.stray_time_points = len(times.is_kept) - len(times.since_start_ns)
            cloud.source.starts_at_stamp = times.origin == "starts-at-stamp"
            cloud.start_offset_ns, cloud.span_ns = times.start_offset_ns, math.ceil(times.since_start_ns.max())
            cloud.time_step_ns = settings.time_step_ns
            extras.append((times.since_start_ns, cloud.time_step_ns))
            fields = _only(fields, times.is_kept)
        intensities, beams = _first_of(fields, _INTENSITY_NAMES), _first_of(fields, _BEAM_NAMES)
        if settings.intensity and intensities is not None:
            cloud.intensity_step = _intensity_step(intensities)
            if cloud.intensity_step > 0:
                extras.append((intensities, cloud.intensity_step))
        if beams is not None:
            cloud.has_beams, beams = True, np.clip(np.nan_to_num(beams.astype(float)), 0, 65535).astype(np.uint16)
            extras.append((beams, 1))

        has_times = times.kind in (sensors_pb2.COMPACT_TIMES_PER_POINT, sensors_pb2.COMPACT_TIMES_CONSTANT)
        xyz = np.array([fields[axis] for axis in "xyz"], np.float32)
        thinning = Thinning(xyz, beams, stamp_ns + cloud.start_offset_ns, keep_order=not has_times)
        self._write_points(cloud, xyz, thinning, extras)
        return cloud

    def _write_points(
        self,
        cloud: sensors_pb2.CompactCloud,
        xyz: NDArray[np.float32],
        thinning: Thinning,
        extras: list[tuple[NDArray[Any], float]],
    ) -> None:
        settings = self._settings
        budget = min(int(settings.max_bytes / _HOPED_BYTES_PER_POINT), _MAX_POINTS)
        while True:
            picked, ranges_m = thinning.pick(budget, average=settings.average_ranges)
            columns = self._spherical(xyz.take(picked, axis=1), ranges_m)
            columns += [values[picked] / float(step) for values, step in extras]
            numbers = np.rint(np.clip(np.nan_to_num(np.array(columns)), -(2**30), 2**30)).astype(np.int32)
            cloud.count, cloud.data = len(picked), _columns.pack(numbers)
            if len(cloud.data) <= settings.max_bytes:
                return
            budget = int(0.95 * cloud.count * settings.max_bytes / len(cloud.data))

    def _spherical(self, xyz: NDArray[np.float32], ranges_m: Floats) -> list[Floats]:
        x, y, z = xyz.astype(float)
        angles = np.arctan2(y, x), np.arctan2(z, np.sqrt(x * x + y * y))
        ranges = np.maximum(ranges_m / self._settings.range_step_m, 1)
        return [ranges, *(angle / self._settings.angle_step_rad for angle in angles)]


def _real_returns(raw: sensors_pb2.RawCloud, source: sensors_pb2.CloudSource) -> Fields:
    """The fields, by their names in lower case, of the points that are finite and not at the origin."""
    data, shape = raw.data, (max(raw.height, 1), raw.width)
    strides = (raw.row_step or raw.width * raw.point_step, raw.point_step)
    fields: dict[str, NDArray[Any]] = {}
    for field in (field for field in raw.fields if field.type in _CODES):
        code = _CODES[field.type]
        if (code, field.count) in (("u4", 2), ("u1", 8)):  # ROS has no 64-bit integers, so drivers write words.
            code = "u8"
        dtype = np.dtype((">" if raw.big_endian else "<") + code)
        if field.offset + dtype.itemsize <= raw.point_step:
            fields.setdefault(field.name.lower(), np.ndarray(shape, dtype, data, field.offset, strides).reshape(-1))
    x, y, z = (fields[axis].astype(np.float32) for axis in "xyz")
    squared_ranges = x * x + y * y + z * z
    is_finite = np.isfinite(squared_ranges)
    is_real = is_finite & (squared_ranges >= _LEAST_RANGE_M**2)
    source.field_names.extend(field.name for field in raw.fields)
    source.points = len(x)
    source.non_finite_points = len(x) - int(np.count_nonzero(is_finite))
    source.zero_points = int(np.count_nonzero(is_finite & ~is_real))
    return _only(fields, is_real)


def _only(fields: Fields, is_kept: NDArray[np.bool_]) -> Fields:
    return fields if is_kept.all() else {name: values[is_kept] for name, values in fields.items()}


def _first_of(fields: Fields, names: tuple[str, ...]) -> NDArray[Any] | None:
    return next((fields[name] for name in names if name in fields), None)


def _intensity_step(intensities: NDArray[Any]) -> float:
    """A power of two near a quarter of the mean, whatever the sensor's scale. 0 if there is nothing to send."""
    sizes = np.abs(intensities[np.isfinite(intensities)].astype(float))
    if not sizes.any():
        return 0
    finest = 0 if (sizes == np.floor(sizes)).all() else -40
    return math.ldexp(1, min(max(math.floor(math.log2(sizes.mean() / 4)), finest), 40))
