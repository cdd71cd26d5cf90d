"""Mapping and localising: robots in each other's warehouses, a real drive in its own map, and loop closure."""

import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from excerpts import duration_s, excerpt
from page import table
from runs import FLEETLIO, Array, ate_m, on_each_core
from scipy.spatial.transform import Rotation
from sequences import REAL, SIMULATED, Sequence, label, prepare
from truth import interpolated, rms

SEEDS = range(1, 11)
ROBOTS = (1, 2, 3)
DRIFT_M = 5
LOOP_BENCH = FLEETLIO.with_name("fleetlio-loop-bench")

Row = list[str | float]


@dataclass(frozen=True)
class Outcome:
    """The folder of one `fleetlio run`."""

    out: Path

    @property
    def cpu_ms(self) -> float:
        return float(json.loads((self.out / "summary.json").read_text())["cpu_ms_per_sweep"])

    def poses(self, name: str = "trajectory.tum") -> Array:
        rows = [line.split() for line in (self.out / name).read_text().splitlines() if not line.startswith("#")]
        return np.array(rows, dtype=float).reshape(-1, 8)


def drive(sequence: Sequence, out: Path, *flags: str | Path) -> Outcome:
    """A run that finds no fix ends with status 1, which is a result here and not a failure."""
    print(f"  {sequence.bag.stem}", *flags[:2], file=sys.stderr, flush=True)
    command = [FLEETLIO, "run", sequence.bag, "--extrinsic", sequence.extrinsic, "--out", out, "--threads", "1"]
    done = subprocess.run([*map(str, command), *flags], capture_output=True, text=True, check=False)
    if done.returncode and "No fix was found" not in done.stderr:
        raise RuntimeError(f"{sequence.bag} failed: {done.stderr}")
    return Outcome(out)


def make_map(sequence: Sequence, folder: Path) -> Outcome:
    return drive(sequence, folder / "mapping", "--save-map", "site", "--store", f"sqlite:{folder}/store.db")


def localise(sequence: Sequence, folder: Path, out: Path) -> Outcome:
    return drive(sequence, out, "--localize-in", "site", "--store", f"sqlite:{folder}/store.db")


def beside(poses: Array, reference: Array) -> tuple[Array, Array]:
    """The positions that lie within the reference's span, and the reference's at their times."""
    inside = poses[(poses[:, 0] >= reference[0, 0]) & (poses[:, 0] <= reference[-1, 0])]
    return inside[:, 1:4], interpolated(inside[:, 0], reference[:, 0], reference[:, 1:4])


def distances_m(poses: Array, reference: Array) -> Array:
    positions, expected = beside(poses, reference)
    return np.linalg.norm(positions - expected, axis=1) if len(positions) else np.array([np.inf])


def first_fix_s(poses: Array, whole_run: Array) -> float:
    return float(poses[0, 0] - whole_run[0, 0]) if len(poses) else np.inf


def truth_in_map(robot: Sequence, mapper: Sequence, mapping: Outcome) -> Array:
    """The mapping run alone ties the map to the world: nothing is fitted to the robot that is judged."""
    in_map, in_world = beside(mapping.poses("trajectory_map.tum"), np.loadtxt(mapper.truth))
    rotation = Rotation.align_vectors(in_map - in_map.mean(axis=0), in_world - in_world.mean(axis=0))[0]
    truth = np.loadtxt(robot.truth)
    return np.column_stack([truth[:, 0], rotation.apply(truth[:, 1:4] - in_world.mean(axis=0)) + in_map.mean(axis=0)])


def warehouse(seed: int) -> Row:
    mapper = prepare(f"warehouse-{seed}-r0")
    figures, false_fixes = [], 0
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        mapping = make_map(mapper, folder)
        for number in ROBOTS:
            robot = prepare(f"warehouse-{seed}-r{number}")
            truth = truth_in_map(robot, mapper, mapping)
            located = localise(robot, folder, folder / f"located-{number}")
            odometry = drive(robot, folder / f"odometry-{number}")
            poses = located.poses()
            fix_s = first_fix_s(poses, truth)
            unplaced = 1 - len(poses) / len(odometry.poses())
            figures.append([fix_s, 100 * unplaced, rms(distances_m(poses, truth)), located.cpu_ms / odometry.cpu_ms])

            stranger = prepare(f"warehouse-{SEEDS[(SEEDS.index(seed) + number) % len(SEEDS)]}-r{number}")
            false_fixes += len(localise(stranger, folder, folder / f"stranger-{number}").poses()) > 0
    return [seed, *np.max(figures, axis=0), false_fixes]


def warehouses() -> str:
    # Side by side, two jobs could both start to make a recording.
    on_each_core(prepare, [f"warehouse-{seed}-r{number}" for seed in SEEDS for number in (0, *ROBOTS)])
    heads = ["Seed", "First fix, s", "Sweeps without a fix, %", "RMSE, m", "CPU / odometry's", "Strangers with a fix"]
    return (
        "Simulated warehouses. Robot 0 makes the map; each figure is the worst of robots 1 to 3, which get no hint. "
        "The strangers are three robots from other seeds.\n\n" + table(heads, on_each_core(warehouse, SEEDS))
    )


def every_other_sweep(sequence: Sequence, parity: int, start: float, bag: Path) -> Sequence:
    """A copy from the share `start` of the recording on, with all of its IMU samples."""
    return excerpt(sequence, bag, start * duration_s(sequence), np.inf, lambda number: number % 2 == parity)


def real_drive(name: str) -> Row:
    with tempfile.TemporaryDirectory() as path:
        folder = Path(path)
        mapping = make_map(every_other_sweep(prepare(name), 1, 0, folder / "odd.bag"), folder)
        even = every_other_sweep(prepare(name), 0, 0.5, folder / "even.bag")
        located = localise(even, folder, folder / "located")
        odometry = drive(even, folder / "odometry")
        poses, every = located.poses(), odometry.poses()
        errors = distances_m(poses, mapping.poses("trajectory_map.tum"))
        row: Row = [label(name), first_fix_s(poses, every), f"{len(poses)} of {len(every)}"]
        return [*row, rms(errors), errors.max(), located.cpu_ms / odometry.cpu_ms]


def real_drives() -> str:
    heads = ["Recording", "First fix, s", "Sweeps with a fix", "RMSE, m", "Worst, m", "CPU / odometry's"]
    return (
        "A map of the odd sweeps; the even sweeps of the second half localise in it with no hint, and are compared "
        "with the mapping run.\n\n" + table(heads, on_each_core(real_drive, REAL))
    )


def own_map(sequence: Sequence, folder: Path, mapping: Outcome) -> Row:
    located, odometry = localise(sequence, folder, folder / "located"), drive(sequence, folder / "odometry")
    poses = located.poses()
    errors = distances_m(poses, mapping.poses("trajectory_map.tum"))
    costs = [odometry.cpu_ms, located.cpu_ms / odometry.cpu_ms, mapping.cpu_ms / odometry.cpu_ms]
    return [first_fix_s(poses, odometry.poses()), errors.max(), *costs]


def loops(sequence: Sequence, folder: Path, mapping: Outcome) -> Row:
    row: Row = [1000 * ate_m(mapping.out / file, sequence.truth) for file in ("trajectory.tum", "trajectory_map.tum")]
    for drift_m in (0, DRIFT_M):
        command = [LOOP_BENCH, sequence.bag, mapping.out / "trajectory.tum", sequence.truth, sequence.extrinsic]
        count, worst_m = subprocess.check_output([*map(str, command), str(drift_m), folder], text=True).split()
        row += [count, float(worst_m) if int(count) else ""]
    closed = distances_m(np.loadtxt(folder / "closed.tum"), mapping.poses("trajectory_map.tum"))
    return [*row, *(ate_m(folder / file, sequence.truth) for file in ("drifted.tum", "closed.tum")), closed[-1]]


def scenario(name: str) -> tuple[Row, Row]:
    sequence = prepare(name)
    with tempfile.TemporaryDirectory() as path:
        folder = Path(path)
        mapping = make_map(sequence, folder)
        return [label(name), *own_map(sequence, folder, mapping)], [label(name), *loops(sequence, folder, mapping)]


def scenarios() -> str:
    own_maps, closures = zip(*on_each_core(scenario, SIMULATED), strict=True)
    own_heads = ["Recording", "First fix, s", "Worst error, m", "Odometry, ms", "Localising / that", "Recording / that"]
    heads = ["Recording", "Odometry's ATE, mm", "Closed, mm", "Loops", "Worst loop, m", "Loops with drift"]
    heads += ["Worst of those, m", "Drifted ATE, m", "Closed, m", "Drift left at the end, m"]
    return (
        f"Each simulated recording in its own map, with no hint.\n\n{table(own_heads, own_maps)}\n"
        f"Loop closure, as recorded and with {DRIFT_M} m of drift added to the odometry over the whole way. Each loop "
        f"is compared with the truth: a false one would be off by metres.\n\n{table(heads, closures)}"
    )


def section() -> str:
    return "\n".join([warehouses(), real_drives(), scenarios()])
