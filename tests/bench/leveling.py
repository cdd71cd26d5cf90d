"""How level a start in motion leaves `odom`, for several lengths of the start."""

import tempfile
from pathlib import Path

import numpy as np
from excerpts import duration_s, excerpt
from page import table
from runs import on_each_core, track
from sequences import REAL, prepare
from truth import rms, tilt_degrees

WINDOWS_S = (0.9, 1.5, 2, 3)
EXCERPT_S = 3.5


def tilts(start: tuple[str, int]) -> list[float]:
    name, from_s = start
    with tempfile.TemporaryDirectory() as folder:
        part = excerpt(prepare(name), Path(folder) / f"{name}+{from_s}.bag", from_s, from_s + EXCERPT_S)
        return [tilt_degrees(name, track(part, "--set", f"track.start_window={window_s}")) for window_s in WINDOWS_S]


def section() -> str:
    starts = [(name, from_s) for name in REAL for from_s in range(int(duration_s(prepare(name)) - EXCERPT_S) + 1)]
    by_window = np.transpose(on_each_core(tilts, starts))
    rows = [[f"{window_s} s", rms(each), each.max()] for window_s, each in zip(WINDOWS_S, by_window, strict=True)]
    heads = ["`track.start_window`", "Tilt, root mean square, degrees", "Worst, degrees"]
    return f"{len(starts)} starts, a second apart, in the two real drives.\n\n{table(heads, rows)}"
