"""Chooses which of a cloud's points to send, and lets those that are left out quieten their ranges."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from fleetlio._pose import Floats

    Indices = NDArray[np.intp]

_GOLDEN_RATIO = 0.6180339887498949  # Its multiples resonate with no number of beams.
# The default estimator draws about this many points, each with a chance in proportion to its range. No point has a
# lower chance here than there, as a few far ones may be all that fixes the position along a corridor.
_ESTIMATOR_POINTS = 2500
_LONGEST_RANGE_M = 200
_GOLDEN_BITS = 0x9E3779B97F4A7C15
_SEAM_SLOPE = 0.0175  # The tangent of one degree.
_LONGEST_REACH = 2
_WIDEST_PAIR_RAD = 0.05
_OFF_CENTRE_SHARE = 0.1
_TOLERANCE_OVER_MEDIAN = 4.5  # Three standard deviations.
_LARGEST_TOLERANCE_M = 0.15  # More is not noise, but foliage.


def probes(count: int, wanted: int) -> Indices:
    """Indices spread over a cloud, which cannot fall in line with a sensor's rows."""
    return np.arange(count) if count <= wanted else (np.arange(wanted) * _GOLDEN_RATIO % 1 * count).astype(np.intp)


def _phase_of(start_ns: int) -> float:
    """From 0 to 1. It differs from sweep to sweep, so that a robot at rest still sees everything in time."""
    bits = start_ns * _GOLDEN_BITS % 2**64
    return ((bits ^ bits >> 32) * _GOLDEN_BITS % 2**64 >> 32) / 2**32


class Thinning:
    """All but the farthest points have the same chance, so the result is what a sparser LiDAR would give."""

    def __init__(
        self, xyz: NDArray[np.float32], beams: NDArray[Any] | None, start_ns: int, *, keep_order: bool
    ) -> None:
        """`xyz` is 3 x N. With `keep_order` the server can still estimate the points' times from their azimuth."""
        self._keep_order = keep_order
        self._by_beam = beams is not None and bool((beams != beams[:1]).any())
        self._order = np.arange(xyz.shape[1]) if beams is None else np.argsort(beams, kind="stable")
        self._phase = _phase_of(start_ns)
        # From here on, arrays are scan line by scan line.
        lined = xyz.take(self._order, axis=1)
        self._ranges = np.sqrt(np.square(lined).sum(axis=0))
        self._rays = lined / self._ranges
        # Beside the first and the last point, the server compares close neighbours to tell whether the sensor spins.
        x, y = lined[:2]
        is_seam = np.zeros(len(x), bool)
        for end_x, end_y in xyz[:2, [0, -1]].T if keep_order and len(x) else ():
            is_seam |= np.abs(x * end_y - y * end_x) < _SEAM_SLOPE * (x * end_x + y * end_y)
        self._seam = np.flatnonzero(is_seam)

    def pick(self, budget: int, *, average: bool) -> tuple[Indices, Floats]:
        """At most `budget` points in the order to send them in: their indices, and their ranges."""
        count = len(self._order)
        places = np.arange(count) if count <= budget else self._draw(budget)
        if self._keep_order:
            places = places[np.argsort(self._order[places])]
        # About half the way to the next point that is sent. With more, points would share their noise.
        reach = min((2 * count + budget) // (4 * budget), _LONGEST_REACH) if average else 0
        return self._order[places], self._averaged_ranges(places, reach)

    def _draw(self, budget: int) -> Indices:
        count = len(self._order)
        seam = self._seam if 4 * len(self._seam) <= budget else self._seam[:0]
        ranges_m = np.minimum(self._ranges, _LONGEST_RANGE_M).astype(float)
        far_m = ranges_m.mean() * max(budget / _ESTIMATOR_POINTS, 2)
        weights = np.maximum(ranges_m / far_m, 1)
        chances = np.minimum(weights * ((budget - len(seam)) / weights.sum()), 1)
        # Even steps along a beam compress best. Across unknown beams they would miss whole ones.
        draws = self._phase + (np.cumsum(chances) if self._by_beam else np.arange(1, count + 1) * _GOLDEN_RATIO)
        drawn = np.flatnonzero(draws - np.floor(draws) < chances)[: budget - len(seam)]
        return np.union1d(drawn, seam) if len(seam) else drawn

    def _averaged_ranges(self, places: Indices, reach: int) -> Floats:
        """Only neighbours that agree within the sensor's noise count, so edges, poles and foliage stay as measured."""
        ranges: Floats = self._ranges[places].astype(float)
        if reach == 0:
            return ranges
        noise_m = np.abs(self._disagreements_m(probes(len(self._order), 512), 1))
        noise_m = noise_m[np.isfinite(noise_m)]
        tolerance_m = min(_TOLERANCE_OVER_MEDIAN * np.median(noise_m), _LARGEST_TOLERANCE_M) if len(noise_m) else 0
        sums_m, counts, agrees = np.zeros(len(places)), np.ones(len(places)), np.ones(len(places), bool)
        for distance in range(1, reach + 1):
            disagreements_m = self._disagreements_m(places, distance)
            agrees &= np.abs(disagreements_m) < tolerance_m
            sums_m += 2 * np.where(agrees, disagreements_m, 0)
            counts += 2 * agrees
        ranges += sums_m / counts
        return ranges

    def _disagreements_m(self, places: Indices, distance: int) -> Floats:
        """From each point to the chord between two neighbours, along its ray. Infinite unless it is midway."""
        before, after = np.maximum(places - distance, 0), np.minimum(places + distance, len(self._order) - 1)
        a, ray, b = (self._rays.take(indices, axis=1) for indices in (before, places, after))
        squared_widths = np.square(a - b).sum(axis=0)
        is_midway = np.square((a + b) / 2 - ray).sum(axis=0) < _OFF_CENTRE_SHARE**2 * squared_widths
        chords_m = np.sqrt(4 - squared_widths) / (1 / self._ranges[before] + 1 / self._ranges[after])
        disagreements_m: Floats = chords_m - self._ranges[places]
        disagreements_m[~(is_midway & (squared_widths <= _WIDEST_PAIR_RAD**2))] = np.inf
        return disagreements_m
