"""Judges the times of a cloud's points by the rules in docs/api.md, since the server cannot for a compact cloud."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Mapping

import numpy as np

from fleetlio._thinning import probes
from fleetlio.v1 import sensors_pb2

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from fleetlio._pose import Floats

    Fields = Mapping[str, NDArray[Any]]

_PAIRS = (
    *((f"{name}_sec", f"{name}_nsec") for name in ("time", "timestamp", "stamp", "t")),
    *(("sec", "nsec"), ("sec", "nanosec"), ("secs", "nsecs"), ("seconds", "nanoseconds")),
)
_NAMES = (
    *("time", "t", "timestamp", "time_stamp", "offset_time", "time_offset", "point_time", "timestamps", "times"),
    *("stamp", "stamps", "relative_time", "point_time_offset"),
)
# Nanoseconds in a tick, and the longest sweep that is believed in that unit, in seconds.
_UNITS = {"s": (10**9, 0.6), "ms": (10**6, 0.6), "us": (10**3, 0.25), "ns": (1, 2.0)}
_ORIGINS = ("stamp", "absolute", "starts-at-stamp", "ends-at-stamp")
_LONGEST_SWEEP_S = 2
_SAME_CLOCK_S = 0.5
_RELATIVE_S = 0.095
_STRAY_S = 0.1


@dataclass(frozen=True)
class PointTimes:
    """The arrays are there only for `COMPACT_TIMES_PER_POINT`."""

    kind: sensors_pb2.CompactTimes.ValueType
    note: str = ""
    origin: str = ""
    start_offset_ns: int = 0
    is_kept: NDArray[np.bool_] | None = None
    since_start_ns: Floats | None = None
    """Of the points that are kept."""


class TimeJudge:
    """Heeds a track's `cloud.*` options. The server refuses a track whose options have other values."""

    def __init__(self, options: Mapping[str, str]) -> None:
        self._field = options.get("cloud.time_field", "").lower()
        self._unit = options.get("cloud.time_unit", "auto")
        self._origin = options.get("cloud.time_origin", "auto")

    def judge(self, fields: Fields, stamp_ns: int) -> PointTimes:
        """Takes the real returns' fields, by their names in lower case. The first time field that varies is used."""
        if self._field not in ("", "none", *fields):
            raise ValueError(f"The cloud has no field {self._field!r} to take times from.")
        singles = [self._field] if self._field else [*_NAMES, "curvature"]
        candidates = [*(pair for pair in _PAIRS if self._field in ("", pair[0])), *((name,) for name in singles)]
        best = PointTimes(sensors_pb2.COMPACT_TIMES_UNSPECIFIED)
        for names in (names for names in candidates if set(names) <= fields.keys()):
            # PCL's curvature is at most 1/3, unless a program keeps milliseconds in it.
            if names == ("curvature",) and not self._field and not np.ptp(fields["curvature"]) > 1:
                continue
            times = self._judge_field(names, fields, stamp_ns)
            if times.kind == sensors_pb2.COMPACT_TIMES_PER_POINT:
                return times
            if best.kind != sensors_pb2.COMPACT_TIMES_CONSTANT:
                best = times
        return best

    def _judge_field(self, names: tuple[str, ...], fields: Fields, stamp_ns: int) -> PointTimes:
        source, ticks = " and ".join(map(repr, names)), fields[names[0]]
        if len(names) == 2:
            ticks = ticks.astype(np.int64) * 10**9 + fields[names[1]].astype(np.int64)
        least, greatest = _range_without_outliers(ticks)
        note = f"The field {source} holds values from {least} to {greatest}, which do not resolve one sweep's times."
        if np.isnan(least) or (ticks.dtype.str[1:] == "f4" and abs(least) > 1e9):
            return PointTimes(sensors_pb2.COMPACT_TIMES_UNUSABLE, note)
        if least == greatest:
            note = f"The field {source} is constant, so the cloud is taken as one instant and is not deskewed."
            return PointTimes(sensors_pb2.COMPACT_TIMES_CONSTANT, note)
        unit = _judge_unit(least, greatest, stamp_ns, "ns" if len(names) == 2 else self._unit)
        if unit is None:
            return PointTimes(sensors_pb2.COMPACT_TIMES_UNUSABLE, note)

        tick_ns = _UNITS[unit][0]
        span_ns = (greatest - least) * tick_ns
        offsets_ns = (ticks.astype(np.int64 if isinstance(least, int) else np.float64) - least) * float(tick_ns)
        margin_ns = max(span_ns, _STRAY_S * 1e9)
        is_kept = (offsets_ns >= -margin_ns) & (offsets_ns <= span_ns + margin_ns)
        offsets_ns = offsets_ns[is_kept]
        since_start_ns = offsets_ns - offsets_ns.min()
        start_ns = int(least) * tick_ns + round(float((least - int(least)) * tick_ns + offsets_ns.min()))
        origin = self._origin
        if origin not in _ORIGINS:
            origin = _judge_origin(least * tick_ns / 1e9, greatest * tick_ns / 1e9, stamp_ns / 1e9)
        start_offsets_ns = (start_ns, start_ns - stamp_ns, 0, -round(float(since_start_ns.max())))
        note = f"Point times come from the field {source}, in {unit}, with the origin '{origin}'."
        start_offset_ns = start_offsets_ns[_ORIGINS.index(origin)]
        return PointTimes(sensors_pb2.COMPACT_TIMES_PER_POINT, note, origin, start_offset_ns, is_kept, since_start_ns)


def _range_without_outliers(ticks: NDArray[Any]) -> tuple[float, float]:
    """Whole ticks stay whole, since a float cannot hold the nanoseconds since 1970."""
    sample = ticks[probes(len(ticks), 64)]
    sample = np.sort(sample[np.isfinite(sample)]).astype(np.float64 if ticks.dtype.kind == "f" else np.int64)
    if len(sample) == 0:
        return np.nan, np.nan
    distances = np.abs(sample - sample[len(sample) // 2]).astype(float)
    ranked = np.sort(distances)
    bulk = sample[distances <= 16 * (ranked[len(sample) // 2] or ranked[len(sample) * 9 // 10])]
    return bulk[0].item(), bulk[-1].item()


def _distance(least: float, greatest: float, value: float) -> float:
    return max(least - value, value - greatest, 0)


def _judge_unit(least: float, greatest: float, stamp_ns: int, chosen: str) -> str | None:
    spans_s = {unit: (greatest - least) * tick_ns / 1e9 for unit, (tick_ns, _) in _UNITS.items()}
    # Meeting the stamp settles it, unless the stamp is so small that relative times could.
    meeting = [
        unit
        for unit, (tick_ns, _) in _UNITS.items()
        if stamp_ns > 2e9 * _LONGEST_SWEEP_S
        and _distance(least * tick_ns, greatest * tick_ns, stamp_ns) <= _SAME_CLOCK_S * 1e9
    ]
    fitting = [unit for unit, (_, longest_s) in _UNITS.items() if spans_s[unit] <= longest_s]
    units = [chosen] if chosen in _UNITS else meeting + fitting
    return next((unit for unit in units if spans_s[unit] <= _LONGEST_SWEEP_S), None)


def _judge_origin(least_s: float, greatest_s: float, stamp_s: float) -> str:
    from_zero_s, from_stamp_s = _distance(least_s, greatest_s, 0), _distance(least_s, greatest_s, stamp_s)
    if from_zero_s <= max((greatest_s - least_s) / 2, min(_RELATIVE_S, from_stamp_s)):
        return "stamp"
    return "absolute" if from_stamp_s <= _SAME_CLOCK_S or stamp_s == 0 else "starts-at-stamp"
