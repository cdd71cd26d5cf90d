"""Each paper's ablation, on our data, with a verdict on its claim."""

import dataclasses
from collections.abc import Callable

import numpy as np
from page import table
from runs import Run, geometric_mean, on_each_core, run, track
from scipy.spatial.transform import Rotation
from sequences import REAL, prepare
from truth import rms, speed_errors

MIXED = (*REAL, "corridor-1", "shake-1", "rolling-1", "warehouse-1-r0")
SHARP_TURNS = ("corridor-1", "corridor-2", "corridor-3")
# Smaller differences come and go with the seed.
CLEAR_RATIO = 0.85


def ate_m(_: str, result: Run) -> float:
    return result.ate_m


def cpu_ms(_: str, result: Run) -> float:
    return result.cpu_ms


def speed_jitter(name: str, result: Run) -> float:
    return rms(np.diff(speed_errors(name, result)))


MEASURES: dict[Callable[[str, Run], float], str] = {
    ate_m: "ATE, m",
    cpu_ms: "CPU, ms",
    speed_jitter: "Change of speed error from pose to pose, m/s",
}


@dataclasses.dataclass(frozen=True)
class Claim:
    estimator: str
    text: str
    ablation: str
    measure: Callable[[str, Run], float] = ate_m
    sequences: tuple[str, ...] = MIXED
    common: tuple[str, ...] = ()

    def figure(self, *settings: str) -> float:
        def measured(name: str) -> float:
            return self.measure(name, run(name, self.estimator, "hash-voxel", self.common + settings))

        return geometric_mean(on_each_core(measured, self.sequences))


CLAIMS = [
    *(
        Claim(
            "ig-lio", f"GICP beats NDT with {size} m voxels", "ig_lio.metric=ndt", common=(f"ig_lio.voxel_size={size}",)
        )
        for size in (0.5, 1, 2)
    ),
    Claim("ig-lio", "GICP beats VGICP", "ig_lio.metric=vgicp"),
    Claim("ig-lio", "Voxel covariances are quicker than a k-d tree's", "ig_lio.covariances=kd-tree", cpu_ms),
    Claim("sr-lio", "Reconstructed sweeps are more accurate", "sr_lio.segments=1"),
    Claim("sr-lio", "Deskewing each segment once is more accurate", "sr_lio.deskew=sweep"),
    Claim("as-lio", "The adaptive step is more accurate at sharp turns", "as_lio.fixed_steps=1", ate_m, SHARP_TURNS),
    Claim(
        "semi-elastic",
        "Velocity is smoother than with a fixed begin state",
        "semi_elastic.mode=traditional",
        speed_jitter,
    ),
    Claim("semi-elastic", "Velocity is smoother than with elastic sweeps", "semi_elastic.mode=elastic", speed_jitter),
    Claim("lio-mapping", "Deskewing is more accurate", "lio_mapping.deskew=false"),
    Claim("lio-mapping", "Refinement is more accurate", "lio_mapping.refine=false"),
]


def verdict(method: float, ablated: float) -> str:
    if method < CLEAR_RATIO * ablated:
        return "Holds"
    return (
        "Does not hold: the ablation is better" if ablated < CLEAR_RATIO * method else "Not shown: no clear difference"
    )


def wrong_extrinsic_row(name: str) -> list[str | float]:
    sequence = prepare(name)
    numbers = sequence.extrinsic.split()
    true = Rotation.from_quat(np.array(numbers[3:], float))
    wrong = Rotation.from_rotvec(np.full(3, np.radians(5) / np.sqrt(3))) * true
    misled = dataclasses.replace(sequence, extrinsic=" ".join([*numbers[:3], *map(str, wrong.as_quat())]))
    refined, fixed = (
        track(misled, "--estimator", "lio-mapping", "--set", f"lio_mapping.extrinsic={mode}")
        for mode in ("refine", "fixed")
    )
    found = Rotation.from_quat(refined.columns("lidar_qx lidar_qy lidar_qz lidar_qw")[-1])
    left_deg = float(np.degrees((found * true.inv()).magnitude()))
    return [f"`{name}`", left_deg, refined.ate_m, fixed.ate_m, "Holds" if left_deg < 1 else "Does not hold"]


def section() -> str:
    rows: list[list[str | float]] = []
    for claim in CLAIMS:
        method, ablated = claim.figure(), claim.figure(claim.ablation)
        words = [f"`{claim.estimator}`", claim.text, f"`{claim.ablation}`", MEASURES[claim.measure]]
        rows.append([*words, method, ablated, verdict(method, ablated)])
    return (
        table(["Estimator", "The paper's claim", "Ablation", "Measure", "Method", "Ablated", "Verdict"], rows)
        + "\nLIO-mapping's claim to recover an extrinsic, here to within a degree from one that is 5 degrees off:\n\n"
        + table(
            ["Sequence", "Error left, degrees", "ATE, m", "ATE with it fixed, m", "Verdict"],
            on_each_core(wrong_extrinsic_row, ("shake-1", "corridor-1", "rolling-1")),
        )
    )
