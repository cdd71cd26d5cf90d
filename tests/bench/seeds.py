"""The default estimator on worlds that it was not tuned on, and whether its covariance is honest there."""

import numpy as np
from page import table
from runs import on_each_core, run
from sequences import SIMULATED, peer_errors
from truth import normalised_motion_errors, rms

SEEDS = range(2, 7)


def section() -> str:
    rows: list[list[str | float]] = []
    for tuned_on in SIMULATED:
        names = [tuned_on.replace("-1", f"-{seed}") for seed in SEEDS]
        runs = dict(zip(names, on_each_core(run, names), strict=True))
        errors = [each.ate_m for each in runs.values()]
        row: list[str | float] = [f"`{tuned_on.split('-')[0]}`", float(np.median(errors)), max(errors)]
        row += [
            min(peer_errors(tuned_on).values()),
            sum(each.summary["poses_by_health"]["lost"] for each in runs.values()),
        ]
        for poses_apart in (1, 10):
            normalised = np.vstack([normalised_motion_errors(name, each, poses_apart) for name, each in runs.items()])
            row += [rms(normalised[:, :3]), rms(normalised[:, 3:])]
        rows.append(row)
    heads = ["Scenario", "Median ATE, m", "Worst ATE, m", "Best peer on seed 1, m", "Lost poses"]
    spans = [f"{part} over {span}" for span in ("0.1 s", "1 s") for part in ("Position", "Rotation")]
    return table([*heads, *spans], rows)
