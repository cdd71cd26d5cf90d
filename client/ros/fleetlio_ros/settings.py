"""The node's parameters. The README describes each."""

from __future__ import annotations

import dataclasses
import difflib
import math
import re
from dataclasses import dataclass, field
from typing import Any, Mapping

from fleetlio import Pose

_ROS_PARAMETERS = ("use_sim_time", "start_type_description_service", "qos_overrides", "tcp_keepalive")


@dataclass(frozen=True)
class Settings:
    server: str = "local"
    store: str = ""
    tls: bool = False
    ca_file: str = ""
    cert_file: str = ""
    key_file: str = ""
    server_name: str = ""
    token_file: str = ""
    allow_token_in_clear: bool = False

    lidar_topics: tuple[str, ...] = ("points",)
    imu_topic: str = "imu"
    imu_from_lidar: tuple[Pose | None, ...] = ()
    imu_from_base: Pose | None = None
    tf_timeout: float = 2.0

    track_id: str = ""
    estimator: str = ""
    map_plugin: str = ""
    options: Mapping[str, object] = field(default_factory=dict)
    live: bool = True
    compact: bool = False
    localize_in: str = ""
    initial_pose: Pose | None = None
    save_map: str = ""

    map_frame: str = "map"
    odom_frame: str = "odom"
    base_frame: str = "base_link"
    publish_tf: bool = True
    publish_predicted: bool = False
    linear_velocity_variance: float = 0.01
    angular_velocity_variance: float = 0.001
    map_period: float = 2.0
    map_resolution: float = 0.2

    @property
    def lidars(self) -> dict[str, Pose | None]:
        """`T_imu_lidar` by topic, where it is given."""
        return {**dict.fromkeys(self.lidar_topics), **dict(zip(self.lidar_topics, self.imu_from_lidar))}

    @staticmethod
    def parse(parameters: Mapping[str, Any]) -> Settings:
        """Takes parameters that are nested or have dotted names."""
        names = [entry.name for entry in dataclasses.fields(Settings)]
        values: dict[str, Any] = {"options": {}}
        for name, value in _flatten(parameters).items():
            group, _, rest = name.partition(".")
            if group == "options" and rest:
                values["options"][rest] = value
            elif name in names:
                try:
                    values[name] = _read(name, value)
                except (TypeError, ValueError) as error:
                    raise ValueError(f"The parameter {name} cannot be {value!r}. {error}") from None
            elif group not in _ROS_PARAMETERS:
                nearest = difflib.get_close_matches(name, names, 1, 0)[0]
                raise ValueError(f"There is no parameter {name}. The nearest is {nearest}.")
        settings = Settings(**values)
        if len(settings.imu_from_lidar) > len(settings.lidar_topics):
            raise ValueError("imu_from_lidar has more poses than lidar_topics has topics.")
        if settings.store and settings.server != "local":
            raise ValueError(f"store is for the node's own server, and the one at {settings.server} has its own.")
        if settings.save_map and settings.server == "local" and not settings.store:
            raise ValueError("A local server would forget the map. Set store, such as sqlite:maps.db, or server.")
        return settings


def _flatten(parameters: Mapping[str, Any]) -> dict[str, Any]:
    flat = {}
    for name, value in parameters.items():
        if isinstance(value, Mapping):
            flat.update({f"{name}.{inner}": leaf for inner, leaf in _flatten(value).items()})
        else:
            flat[name] = value
    return flat


def _read_pose(value: Any) -> Pose | None:
    return None if value == "" else Pose.of(value)


def _read(name: str, value: Any) -> object:
    if name == "lidar_topics":
        topics = tuple(re.findall(r"[^\s,]+", value if isinstance(value, str) else " ".join(value)))
        if not topics:
            raise ValueError("It needs a topic.")
        return topics
    if name == "imu_from_lidar":
        is_several = not isinstance(value, str) and all(isinstance(entry, str) for entry in value)
        return tuple(_read_pose(pose) for pose in (value if is_several else [value]))
    if name in ("imu_from_base", "initial_pose"):
        return _read_pose(value)
    default = getattr(Settings, name, None)
    if isinstance(default, float):
        if not 0 <= float(value) < math.inf:
            raise ValueError("It is a number from 0 up.")
        return float(value)
    if isinstance(default, bool):
        if not isinstance(value, bool):
            raise ValueError("It is true or false.")
        return value
    if default is None or isinstance(value, bool) or not isinstance(value, (str, int)):
        raise ValueError("It holds options by name." if default is None else "It is text.")
    return str(value)
