"""Map points between the wire and N x 4 arrays of x, y, z and intensity."""

from __future__ import annotations

from typing import TYPE_CHECKING, Iterator

import numpy as np

from fleetlio import _columns
from fleetlio._errors import DataLossError
from fleetlio._pose import read_vector, write_vector
from fleetlio.v1 import geometry_pb2

if TYPE_CHECKING:
    from fleetlio._pose import Floats

_SET_EDGE_M = 1024  # Within it, a 32-bit offset is exact to 0.1 mm.
_SET_POINTS = 65536


def read_point_set(message: geometry_pb2.PointSet) -> Floats:
    count = len(message.x)
    if len(message.y) != count or len(message.z) != count or len(message.intensity) not in (0, count):
        raise DataLossError("A set of points is damaged: its lists are of unequal length.")
    points = np.zeros((count, 4))
    for index, column in enumerate((message.x, message.y, message.z, message.intensity)):
        points[: len(column), index] = column[:]
    points[:, :3] += read_vector(message.origin)
    return points


def read_packed_points(message: geometry_pb2.PackedPoints) -> Floats:
    steps = [message.step_m] * 3 + [message.intensity_step]
    points: Floats = _columns.unpack(message.data, 4, message.count).T * np.array(steps)
    points[:, :3] += read_vector(message.origin)
    return points


def by_tile(points: Floats, edge_m: float) -> Iterator[tuple[Floats, Floats]]:
    """Each cube of a grid that holds any of the points: its lower corner, and those points."""
    if len(points) == 0:
        return
    corners = np.floor(np.nan_to_num(points[:, :3], posinf=0, neginf=0) / edge_m) * edge_m
    order = np.lexsort(corners.T)
    firsts = np.flatnonzero(np.diff(corners[order], axis=0).any(axis=1)) + 1
    for rows in np.split(order, firsts):
        yield corners[rows[0]], points[rows]


def write_point_sets(points: Floats) -> Iterator[geometry_pb2.PointSet]:
    """Takes N x 3 or N x 4. Each set has an origin near its points, and fits a request."""
    for corner, near in by_tile(points, _SET_EDGE_M):
        near[:, :3] -= corner
        for first in range(0, len(near), _SET_POINTS):
            x, y, z, *rest = near[first : first + _SET_POINTS].T.tolist()
            yield geometry_pb2.PointSet(origin=write_vector(corner), x=x, y=y, z=z, intensity=rest[0] if rest else [])
