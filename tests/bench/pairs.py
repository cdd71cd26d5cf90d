"""Every estimator on every map plugin."""

import itertools

import numpy as np
from page import cell, table
from runs import Run, geometric_mean, on_each_core, run
from sequences import STANDARD, label, prepare

ESTIMATORS = ("fleet-lio", "ig-lio", "sr-lio", "as-lio", "semi-elastic", "lio-mapping")
PLUGINS = ("hash-voxel", "openvdb", "ikd-tree")


def path_length_m(name: str) -> float:
    positions = np.loadtxt(prepare(name).truth, usecols=(1, 2, 3))
    return float(np.linalg.norm(np.diff(positions, axis=0), axis=1).sum())


def error_with_health(result: Run) -> str:
    troubles = [f"{share:.0%} {health}" for health in ("degraded", "lost") if (share := result.share(health)) >= 0.01]
    return cell(result.ate_m) + (f" ({', '.join(troubles)})" if troubles else "")


def section() -> str:
    # By sequence first, so that each bag is read from the disk once.
    on_each_core(lambda job: run(*job), itertools.product(STANDARD, ESTIMATORS, PLUGINS))
    lengths = {name: path_length_m(name) for name in STANDARD}
    rows: list[list[str | float]] = []
    for estimator, plugin in itertools.product(ESTIMATORS, PLUGINS):
        runs = {name: run(name, estimator, plugin) for name in STANDARD}
        rows.append(
            [
                f"`{estimator}`",
                f"`{plugin}`",
                geometric_mean(each.ate_m for each in runs.values()),
                max(100 * each.ate_m / lengths[name] for name, each in runs.items()),
                runs["shake-1"].ate_m,
                geometric_mean(each.cpu_ms for each in runs.values()),
                runs["street-1"].cpu_ms,
                runs["street-1"].memory_mb,
            ]
        )
    heads = ["Estimator", "Map", "Mean ATE, m", "Worst ATE, % of path", "`shake-1` ATE, m", "Mean CPU, ms"]
    errors = [[label(name), *(error_with_health(run(name, e, PLUGINS[0])) for e in ESTIMATORS)] for name in STANDARD]
    return (
        table([*heads, "`street-1` CPU, ms", "`street-1` memory, MB"], rows)
        + "\nATE in metres on `hash-voxel`, with the share of poses that were not healthy:\n\n"
        + table(["Sequence", *(f"`{estimator}`" for estimator in ESTIMATORS)], errors)
    )
