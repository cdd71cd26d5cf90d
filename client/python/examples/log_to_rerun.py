"""Shows a server's live robots in Rerun: the pose, the path and the map of each.

pip install rerun-sdk
python log_to_rerun.py 127.0.0.1:50051
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from contextlib import suppress

import fleetlio
import numpy as np
import rerun as rr
from fleetlio.v1.fleet_pb2 import TRACK_STATUS_FAILED, TRACK_STATUS_FINISHED

MAP_RESOLUTION_M = 0.2


def log_pose(path: list[object], pose: fleetlio.Pose) -> None:
    rr.log(path, rr.Transform3D(translation=pose.translation, quaternion=rr.Quaternion(xyzw=pose.quaternion)))


class Robot:
    """Its entities lie in its `odom` frame, which is placed in the map once that is known."""

    def __init__(self) -> None:
        self._last: fleetlio.State | None = None

    def log(self, track_id: str, event: fleetlio.Event) -> None:
        odom: list[object] = ["map", track_id]  # As a list, so that any id is one name.
        if isinstance(event, fleetlio.State):
            rr.set_time("sensor", timestamp=np.datetime64(event.time_ns, "ns"))
            log_pose(odom, event.map_from_odom or fleetlio.Pose())
            log_pose([*odom, "imu"], event.odom_from_imu)
            rr.log([*odom, "imu", "axes"], rr.Arrows3D(vectors=np.eye(3), colors=255 * np.eye(3, dtype=np.uint8)))
            if self._last is not None:
                step = np.array([self._last.odom_from_imu.translation, event.odom_from_imu.translation])
                rr.log([*odom, "path", str(event.time_ns)], rr.LineStrips3D([step], colors=(255, 160, 0)))
            self._last = event
        elif isinstance(event, fleetlio.MapDelta):
            if event.cleared:
                rr.log([*odom, "points"], rr.Clear(recursive=True))
            rr.log([*odom, "points", str(event.revision)], rr.Points3D(event.added[:, :3], colors=(170, 190, 210)))
        elif isinstance(event, fleetlio.Diagnostic):
            rr.log(["log", track_id], rr.TextLog(f"[{event.code}] {event.message}"))


def main() -> None:
    parser = argparse.ArgumentParser(description="Shows a server's live robots in Rerun.")
    parser.add_argument("server", help="HOST:PORT")
    parser.add_argument("--track", help="follow only this track, and stop when it ends")
    parser.add_argument("--save", metavar="FILE", help="write an .rrd file instead of opening the viewer")
    arguments = parser.parse_args()

    rr.init("fleetlio", spawn=arguments.save is None)
    if arguments.save:
        rr.save(arguments.save)
    rr.log("map", rr.ViewCoordinates.RIGHT_HAND_Z_UP, static=True)

    robots: defaultdict[str, Robot] = defaultdict(Robot)
    track_ids = [arguments.track] if arguments.track else []
    client = fleetlio.Client(arguments.server)
    with client.watch(*track_ids, map_deltas=True, map_delta_resolution_m=MAP_RESOLUTION_M) as watch:
        print("Watching", arguments.server, flush=True)
        for track_id, event in watch:
            robots[track_id].log(track_id, event)
            if isinstance(event, fleetlio.TrackInfo) and event.status in (TRACK_STATUS_FINISHED, TRACK_STATUS_FAILED):
                del robots[track_id]
                if arguments.track:
                    break


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main()
