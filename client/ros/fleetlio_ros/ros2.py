"""The ROS 2 node."""

from __future__ import annotations

import array
import signal
import sys
import threading
from typing import Any, Callable

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from fleetlio_ros import bridge, livox
from fleetlio_ros.node import Level, Sweep, message_class, new_message

_DEPTH = 1000  # Of small messages. After a break, the poses come in a burst.
_CLOUD_DEPTH = 100  # A bag that is played fast sends them in bursts, and ROS drops the excess without a word.
_DISCOVERY_PERIOD_S = 0.1


class Ros2Node:
    def __init__(self, node: Any) -> None:
        self._node = node

    def subscribe(self, topic: str, type_name: str, callback: Callable[[Any], None], *, latched: bool = False) -> None:
        kind = message_class(type_name)
        if latched:
            self._node.create_subscription(kind, topic, callback, _latched(_DEPTH))
        elif type_name == "sensor_msgs/Imu":
            self._once_published(
                topic, _DEPTH, lambda _, qos: self._node.create_subscription(kind, topic, callback, qos)
            )
        else:  # A tool that publishes once waits for a subscriber, or is gone before it is noticed.
            self._node.create_subscription(kind, topic, callback, _DEPTH)

    def subscribe_lidar(self, topic: str, callback: Callable[[Sweep], None]) -> None:
        def on_cloud(cloud: Any) -> None:
            callback(Sweep(self.time_ns(cloud.header.stamp), cloud.header.frame_id, cloud))

        def on_livox(data: bytes) -> None:
            callback(livox.read_ros2(data))

        def subscribe(type_name: str, qos: Any) -> None:
            if livox.is_livox(type_name):
                self._node.create_subscription(message_class(type_name), topic, on_livox, qos, raw=True)
            elif type_name == "sensor_msgs/msg/PointCloud2":
                self._node.create_subscription(message_class(type_name), topic, on_cloud, qos)
            else:
                self.log("error", f"{topic} is a {type_name}, not a PointCloud2 or a Livox CustomMsg.")

        self._once_published(topic, _CLOUD_DEPTH, subscribe)

    def publisher(self, topic: str, type_name: str, *, latched: bool = False) -> Callable[[Any], None]:
        publisher = self._node.create_publisher(message_class(type_name), topic, _latched(1) if latched else _DEPTH)
        return lambda message: publisher.publish(message)

    def stamp(self, time_ns: int) -> Any:
        seconds, nanoseconds = divmod(time_ns, 10**9)
        return new_message("builtin_interfaces/Time", sec=seconds, nanosec=nanoseconds)

    def time_ns(self, stamp: Any) -> int:
        return int(stamp.sec * 10**9 + stamp.nanosec)

    def now_ns(self) -> int:
        return int(self._node.get_clock().now().nanoseconds)

    def byte_array(self, data: bytes) -> Any:
        return array.array("B", data)

    def log(self, level: Level, text: str) -> None:
        logger = self._node.get_logger()
        # rclpy allows one severity for each line of code.
        if level == "info":
            logger.info(text)
        elif level == "warning":
            logger.warning(text)
        else:
            logger.error(text)

    def _once_published(self, topic: str, depth: int, subscribe: Callable[[str, Any], object]) -> None:
        """A sensor's driver chooses the type, and whether delivery is reliable. A subscriber has to match both."""

        def look() -> None:
            if publishers := self._node.get_publishers_info_by_topic(self._node.resolve_topic_name(topic)):
                timer.cancel()
                is_reliable = all(one.qos_profile.reliability == ReliabilityPolicy.RELIABLE for one in publishers)
                reliability = ReliabilityPolicy.RELIABLE if is_reliable else ReliabilityPolicy.BEST_EFFORT
                subscribe(publishers[0].topic_type, QoSProfile(depth=depth, reliability=reliability))

        timer = self._node.create_timer(_DISCOVERY_PERIOD_S, look, clock=Clock(clock_type=ClockType.STEADY_TIME))


def _latched(depth: int) -> Any:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def main() -> int:
    # ROS's own handlers would close the topics before the last poses are out.
    interrupted = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: interrupted.set())
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("fleetlio", automatically_declare_parameters_from_overrides=True)
    executor = SingleThreadedExecutor()
    executor.add_node(node)

    def spin(running: bridge.Bridge) -> None:
        while not interrupted.is_set() and not running.failed.is_set():
            executor.spin_once(timeout_sec=0.1)

    parameters = {name: parameter.value for name, parameter in node.get_parameters_by_prefix("").items()}
    try:
        return bridge.run(Ros2Node(node), parameters, spin)
    finally:
        node.destroy_node()
        rclpy.shutdown()


if __name__ == "__main__":
    sys.exit(main())
