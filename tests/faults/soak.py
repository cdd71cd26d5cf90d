"""Many more faults than the tests have. Prints what they did, as JSON; a run that is not whole ends it."""

import itertools
import json
import sys
import tempfile
from pathlib import Path
from random import Random

from mishaps import (
    TRACK_ID,
    Mishap,
    at_random,
    cut,
    drain,
    kill,
    run_through,
    stall,
    stall_downlink,
    stall_uplink,
    striking,
)
from programs import offered
from replicas import TROUBLES, cluster_in, drive_through
from robots import COMPACT, LOCALIZING, OFTEN, SAVING, Yard, assert_is_stored, driving
from servers import Server

KILLS_A_RUN = 5
MODES = (), SAVING, LOCALIZING, COMPACT


def set_ups():
    """Each estimator in turn. The plugin and the mode move on at other paces, so that the pairs keep changing."""
    estimators, plugins = offered("estimators"), offered("map_plugins")
    for run in itertools.count():
        lap = run // len(estimators)
        choice = "--estimator", estimators[run % len(estimators)], "--map-plugin", plugins[(run + lap) % len(plugins)]
        yield *choice, *MODES[(run + lap) % len(MODES)]


def replays(runs, choices, yard, folder, random):
    """Each run is a list of faults."""
    results = []
    for faults, flags in zip(runs, choices, strict=False):
        print(*(fault.__name__ for fault in faults), *flags, file=sys.stderr)
        mishaps = at_random(faults, yard.undisturbed(*flags), random)
        results.append(run_through(mishaps, yard, Path(tempfile.mkdtemp(dir=folder)), *flags))
    return {
        "faults": sum(map(len, runs)),
        "runs": len(results),
        "reconnects": sum(result.summary["reconnects"] for result in results),
        "poses": sum(len(result.poses) for result in results),
    }


def live_run(fault, yard, folder):
    halfway = Mishap(fault, yard.undisturbed().summary["bytes_sent"] // 2)
    with Server(*yard.new_store(folder), *OFTEN, "--log-level", "warning") as server:
        with (
            striking([halfway], server) as link,
            driving(yard.bag, folder / "out", link.address, TRACK_ID, "--live") as robot,
        ):
            result = robot.result()
        assert_is_stored(result, server.address)
    return [result]


def soak(kills, seed, folder):
    random = Random(seed)
    yard = Yard(folder / "yard")
    kill_runs = [[kill] * min(KILLS_A_RUN, kills - done) for done in range(0, kills, KILLS_A_RUN)]
    link_runs = {cut: [[cut] * KILLS_A_RUN] * max(1, kills // 25)}
    link_runs |= {fault: [[fault]] * max(1, kills // 50) for fault in (stall, stall_uplink, stall_downlink)}
    choices = set_ups()
    replayed = {
        fault.__name__: replays(runs, choices, yard, folder, random)
        for fault, runs in {kill: kill_runs, **link_runs}.items()
    }

    longer = Yard(folder / "longer", seconds=12)
    live = {fault.__name__: live_run(fault, longer, folder / fault.__name__) for fault in (kill, drain, cut, stall)}
    with cluster_in(folder) as cluster:
        live |= {trouble.__name__: drive_through(trouble, cluster, longer) for trouble in TROUBLES}
    return {
        "replayed": replayed,
        "live": {name: [result.summary for result in results] for name, results in live.items()},
        "live_poses": len(longer.undisturbed().poses),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        json.dump(soak(int(sys.argv[1]), int(sys.argv[2]), Path(scratch)), sys.stdout)
