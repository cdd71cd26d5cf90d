"""Lays a simulated sweep out as each LiDAR driver does."""

from dataclasses import dataclass, replace

import numpy as np
from drives import CLOUD, SECOND

BEAMS, COLUMNS, PERIOD_S = 16, 360, 0.1


@dataclass(frozen=True)
class Layout:
    fields: str  # name:type@offset, after x, y and z unless it names them.
    step: int
    time: str = ""  # field=meaning, with a meaning that `_times` knows.
    stamp_at_end: bool = False
    missing: float | None = None  # What a ray without a return holds. None leaves it out.
    rows: str = "one"  # Or "beams" or "columns".
    type: str = CLOUD

    def dtype(self):
        fields = self.fields if "x:" in self.fields else "x:f4@0 y:f4@4 z:f4@8 " + self.fields
        names, formats, offsets = zip(*(field.replace("@", ":").split(":") for field in fields.split()), strict=True)
        return np.dtype({"names": names, "formats": formats, "offsets": [*map(int, offsets)], "itemsize": self.step})


def _times(meaning, absolute_ns, stamp_ns):
    relative_ns = absolute_ns - stamp_ns
    return {
        "s": relative_ns / 1e9,
        "ms": relative_ns / 1e6,
        "ns": relative_ns,
        "absolute_s": absolute_ns / 1e9,
        "absolute_ns": absolute_ns,
        "whole_s": absolute_ns // SECOND,
        "rest_ns": absolute_ns % SECOND,
        "zero": 0,
    }[meaning]


def _with_every_ray(points, missing):
    grid = np.zeros((COLUMNS, BEAMS), points.dtype)
    grid["x"] = grid["y"] = grid["z"] = missing
    grid["time"], grid["ring"] = ((np.arange(COLUMNS) + 0.5) * PERIOD_S / COLUMNS)[:, None], np.arange(BEAMS)
    place = (points["time"] * COLUMNS / PERIOD_S).astype(int) * BEAMS + points["ring"]
    # The points of an instantaneous sweep have no time to tell their column, and any will do.
    grid.reshape(-1)[place if points["time"].any() else slice(len(points))] = points
    return grid


def lay_out(sweep, layout):
    source = sweep.points if layout.missing is None else _with_every_ray(sweep.points, layout.missing)
    source = {"one": source.ravel(), "beams": source.T, "columns": source}[layout.rows]
    points = np.zeros(source.shape, layout.dtype())
    for name in points.dtype.names:
        origin = {"reflectivity": "intensity", "line": "ring", "channel": "ring"}.get(name, name)
        if origin in ("x", "y", "z", "intensity", "ring"):
            points[name] = source[origin]
    absolute_ns = sweep.stamp_ns + np.round(source["time"].astype("f8") * 1e9).astype("i8")
    stamp_ns = int(absolute_ns.max()) if layout.stamp_at_end else sweep.stamp_ns
    for name, meaning in (entry.split("=") for entry in layout.time.split()):
        points[name] = _times(meaning, absolute_ns, stamp_ns)
    return replace(sweep, stamp_ns=stamp_ns, points=points, type=layout.type)


def laid_out(drive, layout):
    return replace(drive, sweeps=[lay_out(sweep, layout) for sweep in drive.sweeps])


_VELODYNE = "intensity:f4@12 ring:u2@16 time:f4@18"
_OUSTER = "intensity:f4@16 t:u4@20 reflectivity:u2@24 ring:u2@26 ambient:u2@28 range:u4@32"
_OLD_OUSTER = "intensity:f4@16 t:u4@20 reflectivity:u2@24 ring:u1@26 noise:u2@28 range:u4@32"
_HESAI = "intensity:f4@12 ring:u2@16 timestamp:f8@18"
_NEBULA = (
    "intensity:u1@12 return_type:u1@13 channel:u2@14 azimuth:f4@16 elevation:f4@20 distance:f4@24 time_stamp:u4@28"
)
_OLD_NEBULA = "intensity:f4@16 ring:u2@20 azimuth:f4@24 distance:f4@28 return_type:u1@32 time_stamp:f8@40"
_LIVOX = "offset_time:u4@0 x:f4@4 y:f4@8 z:f4@12 reflectivity:u1@16 tag:u1@17 line:u1@18"

WITH_POINT_TIMES = {
    "velodyne-ros1": Layout(_VELODYNE, 22, "time=s", stamp_at_end=True),
    "velodyne-first-packet": Layout(_VELODYNE, 22, "time=s"),
    "velodyne-ros2": Layout(_VELODYNE, 22, "time=s", stamp_at_end=True, missing=np.nan, rows="columns"),
    "ouster": Layout(_OUSTER, 48, "t=ns", missing=np.nan, rows="beams"),
    "ouster-old": Layout(_OLD_OUSTER, 48, "t=ns", missing=0, rows="beams"),
    "hesai": Layout(_HESAI, 26, "timestamp=absolute_s", missing=0),
    "robosense-xyzirt": Layout(_HESAI, 26, "timestamp=absolute_s", stamp_at_end=True, missing=np.nan, rows="columns"),
    "robosense-xyzirtf": Layout(_HESAI + " feature:u1@26", 27, "timestamp=absolute_s", missing=np.nan, rows="beams"),
    "robosense-old": Layout("intensity:u1@12 ring:u2@13 timestamp:f8@15", 23, "timestamp=absolute_s", True),
    "livox-driver2": Layout(
        "intensity:f4@12 tag:u1@16 line:u1@17 timestamp:f8@18", 26, "timestamp=absolute_ns", missing=0
    ),
    "livox-custom": Layout(_LIVOX, 19, "offset_time=ns", missing=0, type="livox_ros_driver/msg/CustomMsg"),
    "livox-custom2": Layout(_LIVOX, 19, "offset_time=ns", missing=0, type="livox_ros_driver2/msg/CustomMsg"),
    "unitree": Layout("intensity:f4@16 ring:u2@20 time:f4@24", 32, "time=s"),
    "nebula": Layout(_NEBULA, 32, "time_stamp=ns"),
    "nebula-old": Layout(_OLD_NEBULA, 48, "time_stamp=absolute_s"),
    "luminar": Layout("intensity:f4@16 time_sec:u4@20 time_nsec:u4@24", 28, "time_sec=whole_s time_nsec=rest_ns", True),
    "pcl-normal": Layout("intensity:f4@32 curvature:f4@36", 48, "curvature=ms"),
    "big-endian-doubles": Layout("time:>f8@1 z:>f8@9 y:>f8@17 x:>f8@25", 35, "time=s"),
}

# Spinning sensors whose drivers leave the times out.
WITHOUT_POINT_TIMES = {
    "velodyne-before-1.6": Layout("intensity:f4@16 ring:u2@20", 32, stamp_at_end=True),
    "robosense-default": Layout("intensity:f4@12", 16, stamp_at_end=True, missing=np.nan, rows="columns"),
    "robosense-first-point": Layout("intensity:f4@12", 16, missing=np.nan, rows="columns"),
}

LIVOX_WITHOUT_POINT_TIMES = Layout("intensity:f4@12 tag:u1@16 line:u1@17", 18, missing=0)

# Simulators, which take a sweep at one instant.
INSTANTANEOUS = {
    "gazebo": Layout("intensity:f4@16 ring:u2@24", 32, missing=np.inf, rows="beams"),
    "gazebo-classic": Layout(_VELODYNE, 22, "time=zero"),
    "carla": Layout("intensity:f4@12", 16),
    "isaac": Layout("x:f4@0 y:f4@4 z:f4@8", 12),
}
