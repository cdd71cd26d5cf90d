"""What the compact encoding and packed map deltas save, and what they cost."""

from collections.abc import Sequence

from page import table
from runs import Run, geometric_mean, on_each_core, run, track
from sequences import STANDARD, label, prepare

OTHER_STREETS = tuple(f"street-{seed}" for seed in range(2, 7))
OTHER_ESTIMATORS = ("ig-lio", "sr-lio", "as-lio", "semi-elastic", "lio-mapping")
FOR_ESTIMATORS = ("kitti_0926_0001", "rolling-1", "warehouse-1-r0")
FOR_DELTAS = ("kitti_0926_0001", "street-1", "warehouse-1-r0")
RESOLUTIONS_M = {"1/1024 m": 1 / 1024, "0.02 m": 0.02, "0.1 m": 0.1, "0.5 m": 0.5, "2 m": 2}

Row = list[str | float]


def mbit_per_s(result: Run, key: str) -> float:
    """Over the time from the first pose to the last, which is a little less than the recording's."""
    return float(8e-6 * result.summary[key] / result.summary["duration_s"])


def raw_and_compact(name: str, estimator: str = "fleet-lio") -> tuple[Run, Run]:
    return run(name, estimator), track(prepare(name), "--estimator", estimator, "--encoding", "compact")


def encodings(names: Sequence[str]) -> str:
    pairs = on_each_core(raw_and_compact, names)
    rows: list[Row] = []
    for name, (raw, compact) in zip(names, pairs, strict=True):
        rates = [mbit_per_s(each, "bytes_sent") for each in (raw, compact)]
        errors = [raw.ate_m, compact.ate_m, compact.ate_m / raw.ate_m]
        rows.append([label(name), *rates, *errors, compact.cpu_ms / raw.cpu_ms])
    mean_ratio = geometric_mean(compact.ate_m / raw.ate_m for raw, compact in pairs)
    rows.append(["**Geometric mean**", "", "", "", "", mean_ratio, ""])
    heads = ["Sequence", "Raw, Mbit/s", "Compact, Mbit/s", "Raw ATE, m", "Compact ATE, m", "Ratio", "Server CPU / raw"]
    return table(heads, rows)


def estimator_row(estimator: str) -> Row:
    pairs = [raw_and_compact(name, estimator) for name in FOR_ESTIMATORS]
    return [f"`{estimator}`", *(compact.ate_m / raw.ate_m for raw, compact in pairs)]


def delta_row(name: str) -> Row:
    packed = [track(prepare(name), "--delta-resolution", str(step_m)) for step_m in RESOLUTIONS_M.values()]
    return [label(name), *(1000 * mbit_per_s(each, "map_delta_bytes") for each in (run(name), *packed))]


def section() -> str:
    estimators = table(["Estimator", *map(label, FOR_ESTIMATORS)], on_each_core(estimator_row, OTHER_ESTIMATORS))
    deltas = table(["Sequence", "Unpacked", *RESOLUTIONS_M], on_each_core(delta_row, FOR_DELTAS))
    return (
        f"{encodings([*STANDARD, *OTHER_STREETS])}\nThe other estimators' compact ATE over their raw ATE:\n\n"
        f"{estimators}\nMap deltas by resolution, in kbit/s:\n\n{deltas}"
    )
