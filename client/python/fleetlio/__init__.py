"""The Python client of fleetlio: LiDAR-inertial odometry and fleet localisation as a service."""

from fleetlio._aio import AsyncClient, AsyncTrack, AsyncWatch
from fleetlio._client import Client
from fleetlio._compact import CompactOptions
from fleetlio._errors import (
    AbortedError,
    CancelledError,
    DataLossError,
    DeadlineExceededError,
    FailedPreconditionError,
    FleetlioError,
    InternalError,
    InvalidArgumentError,
    NotFoundError,
    OutOfRangeError,
    PermissionDeniedError,
    ResourceExhaustedError,
    UnauthenticatedError,
    UnavailableError,
    UnimplementedError,
)
from fleetlio._local_server import LocalServer
from fleetlio._map_mirror import MapMirror
from fleetlio._outputs import Event, Health, MapDelta, MapMoved, Output, RegisteredSweep, State, Trajectory
from fleetlio._pose import Pose
from fleetlio._session import LinkStatus
from fleetlio._track import Track
from fleetlio._watch import Watch
from fleetlio.v1.fleet_pb2 import TrackInfo, WatchStarted
from fleetlio.v1.maps_pb2 import MapInfo
from fleetlio.v1.state_pb2 import Diagnostic
from fleetlio.v1.tracking_pb2 import DroppedCloud, SweepTiming, TrackStarted, TrackSummary

__all__ = [
    "AbortedError",
    "AsyncClient",
    "AsyncTrack",
    "AsyncWatch",
    "CancelledError",
    "Client",
    "CompactOptions",
    "DataLossError",
    "DeadlineExceededError",
    "Diagnostic",
    "DroppedCloud",
    "Event",
    "FailedPreconditionError",
    "FleetlioError",
    "Health",
    "InternalError",
    "InvalidArgumentError",
    "LinkStatus",
    "LocalServer",
    "MapDelta",
    "MapInfo",
    "MapMirror",
    "MapMoved",
    "NotFoundError",
    "OutOfRangeError",
    "Output",
    "PermissionDeniedError",
    "Pose",
    "RegisteredSweep",
    "ResourceExhaustedError",
    "State",
    "SweepTiming",
    "Track",
    "TrackInfo",
    "TrackStarted",
    "TrackSummary",
    "Trajectory",
    "UnauthenticatedError",
    "UnavailableError",
    "UnimplementedError",
    "Watch",
    "WatchStarted",
]
