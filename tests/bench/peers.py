"""The default estimator, iG-LIO and SR-LIO against the peers, and where the default's time goes."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from page import table
from runs import Run, geometric_mean, on_each_core, run, track
from sequences import REAL, SIMULATED, STANDARD, label, peer_errors, prepare

ESTIMATORS = ("fleet-lio", "ig-lio", "sr-lio")
GROUPS = {"real": REAL, "simulated": SIMULATED, "all": STANDARD}


def time_side_by_side(name: str) -> dict[str, float]:
    """RKO-LIO and our estimators run one after another, so that they meet the machine in the same state."""
    with tempfile.NamedTemporaryFile() as result:
        command = [sys.executable, str(Path(__file__).with_name("rko_peer.py")), name, result.name]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        peer: dict[str, float] = json.load(result)
    for estimator in ESTIMATORS:
        run(name, estimator)
    return peer


def with_means(heads: list[str], figures: dict[str, list[float]]) -> str:
    rows: list[list[str | float]] = [[label(name), *figures[name]] for name in STANDARD]
    for group, names in GROUPS.items():
        columns = zip(*(figures[name] for name in names), strict=True)
        rows.append([f"**Geometric mean, {group}**", *map(geometric_mean, columns)])
    return table(["Sequence", *heads], rows)


def accuracy() -> str:
    figures = {}
    for name in STANDARD:
        peers = peer_errors(name)
        ours, best = run(name, "fleet-lio").ate_m, min(peers.values())
        figures[name] = [ours, best, ours / best]
        figures[name] += [run(name, "ig-lio").ate_m, peers["iG-LIO"], run(name, "sr-lio").ate_m, peers["SR-LIO"]]
    heads = ["`fleet-lio`", "Best peer", "Ratio", "`ig-lio`", "Authors' iG-LIO", "`sr-lio`", "Authors' SR-LIO"]
    return "ATE in metres:\n\n" + with_means(heads, figures)


def speed(rko: dict[str, dict[str, float]]) -> str:
    figures = {}
    for name, peer in rko.items():
        ours = [run(name, estimator).cpu_ms for estimator in ESTIMATORS]
        figures[name] = [peer["ate_m"], peer["cpu_ms"], ours[0], *(cpu_ms / peer["cpu_ms"] for cpu_ms in ours)]
    heads = ["RKO-LIO's ATE here, m", "RKO-LIO, ms", "`fleet-lio`, ms", *(f"`{e}` / RKO-LIO" for e in ESTIMATORS)]
    return "CPU time for each sweep:\n\n" + with_means(heads, figures)


def costs(rko: dict[str, dict[str, float]]) -> str:
    scalar = on_each_core(lambda name: track(prepare(name), scalar=True), STANDARD)
    figures = {}
    for name, without_simd in zip(STANDARD, scalar, strict=True):
        ours = run(name, "fleet-lio")
        figures[name] = [
            ours.summary["server_cpu_ms_per_sweep"] / ours.cpu_ms,
            ours.summary["cpu_ms_p99"] / ours.summary["cpu_ms_median"],
            ours.memory_mb,
            track(prepare(name), threads=2).cpu_ms / ours.cpu_ms,
            without_simd.cpu_ms / ours.cpu_ms,
            rko[name]["floor_ms"],
        ]
    heads = ["Whole server / reported", "99th percentile / median", "Server memory, MB", "Two threads / one"]
    return "More of `fleet-lio`'s cost:\n\n" + with_means([*heads, "Scalar / SIMD", "Floor, ms"], figures)


def stages() -> str:
    runs: dict[str, Run] = {label(name): run(name, "fleet-lio") for name in (REAL[0], "street-1", "corridor-1")}
    names = list(next(iter(runs.values())).summary["cpu_ms_by_stage"])
    rows = [[name, *(each.summary["cpu_ms_by_stage"][stage] for stage in names)] for name, each in runs.items()]
    return "Its time by stage, in ms for each sweep:\n\n" + table(["Sequence", *names], rows)


def section() -> str:
    rko = dict(zip(STANDARD, on_each_core(time_side_by_side, STANDARD), strict=True))
    return "\n".join([accuracy(), speed(rko), costs(rko), stages()])
