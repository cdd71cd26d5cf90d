"""A copy of a track's map, built from its deltas."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fleetlio._errors import DataLossError
from fleetlio._outputs import MapDelta
from fleetlio._points import by_tile

if TYPE_CHECKING:
    from fleetlio._pose import Floats

_TILE_M = 16.0
_MAX_PIECES = 64


class MapMirror:
    """The server's working map, or with `keep_everything` all that was ever mapped. No position is repeated."""

    def __init__(self, *, keep_everything: bool = False) -> None:
        self._revision = 0
        self._forgets = not keep_everything
        # By lower corner, so that removing a box visits only the points near it. A lone piece has no repeats.
        self._tiles: dict[tuple[float, ...], list[Floats]] = {}

    @property
    def revision(self) -> int:
        """Of the last delta applied; 0 before the first."""
        return self._revision

    def apply(self, delta: MapDelta) -> None:
        """Takes the deltas in order. A snapshot may come at any time, as it does when a watch reconnects."""
        if not delta.cleared and delta.revision != self.revision + 1:
            raise DataLossError(f"Map revision {delta.revision} came after revision {self.revision}.")
        self._revision = delta.revision
        if self._forgets and delta.cleared:
            self._tiles.clear()
        for corner, points in by_tile(delta.added, _TILE_M):
            pieces = self._tiles.setdefault(tuple(corner), [np.empty((0, 4))])
            pieces.append(points)
            if len(pieces) > _MAX_PIECES:
                _merge(pieces)
        if self._forgets and len(delta.removed):
            self._remove(delta.removed)

    def points(self) -> Floats:
        """N x 4: x, y, z and intensity, in `odom`."""
        return np.concatenate([np.empty((0, 4)), *map(_merge, self._tiles.values())])

    def __len__(self) -> int:
        return sum(len(_merge(pieces)) for pieces in self._tiles.values())

    def _remove(self, boxes: Floats) -> None:
        for corner, pieces in list(self._tiles.items()):
            near = boxes[((boxes[:, 0] < np.add(corner, _TILE_M)) & (boxes[:, 1] > corner)).all(axis=1)]
            if len(near) == 0:
                continue
            points = _merge(pieces)
            axes = np.ascontiguousarray(points[:, :3].T)
            is_gone = np.zeros(len(points), bool)
            for lower, upper in near[..., None]:
                is_gone |= ((lower <= axes) & (axes < upper)).all(axis=0)
            pieces[0] = points[~is_gone]
            if is_gone.all():
                del self._tiles[corner]


def _merge(pieces: list[Floats]) -> Floats:
    if len(pieces) > 1:
        points = np.concatenate(pieces)
        points = points[np.lexsort(points[:, :3].T)]
        pieces[:] = [points[(np.diff(points[:, :3], axis=0, prepend=np.nan) != 0).any(axis=1)]]
    return pieces[0]
