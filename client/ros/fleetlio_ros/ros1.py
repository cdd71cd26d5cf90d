"""The ROS 1 node."""

from __future__ import annotations

import sys
from typing import Any, Callable

import rospy

from fleetlio_ros import bridge, livox
from fleetlio_ros.node import Level, Sweep, message_class

_READ_BYTES = 1 << 24  # At a time. The default takes many reads for a cloud.
_QUEUE_SIZE = 1000  # After a break, the poses come in a burst.


class Ros1Node:
    def subscribe(self, topic: str, type_name: str, callback: Callable[[Any], None], *, latched: bool = False) -> None:
        rospy.Subscriber(topic, message_class(type_name), callback, tcp_nodelay=True)

    def subscribe_lidar(self, topic: str, callback: Callable[[Sweep], None]) -> None:
        def on_message(message: Any) -> None:
            type_name = message._connection_header["type"]
            if livox.is_livox(type_name):
                callback(livox.read_ros1(message._buff))
            elif type_name == "sensor_msgs/PointCloud2":
                cloud = message_class(type_name)().deserialize(message._buff)
                callback(Sweep(self.time_ns(cloud.header.stamp), cloud.header.frame_id, cloud))
            else:
                rospy.logerr_once("%s", f"{topic} is a {type_name}, not a PointCloud2 or a Livox CustomMsg.")

        rospy.Subscriber(topic, rospy.AnyMsg, on_message, buff_size=_READ_BYTES, tcp_nodelay=True)

    def publisher(self, topic: str, type_name: str, *, latched: bool = False) -> Callable[[Any], None]:
        queue_size = 1 if latched else _QUEUE_SIZE
        name = topic.replace("~/", "~")  # rospy would take the slash for the root.
        publisher = rospy.Publisher(name, message_class(type_name), queue_size=queue_size, latch=latched)
        return lambda message: publisher.publish(message)

    def stamp(self, time_ns: int) -> Any:
        return rospy.Time(*divmod(max(time_ns, 0), 10**9))

    def time_ns(self, stamp: Any) -> int:
        return int(stamp.to_nsec())

    def now_ns(self) -> int:
        return self.time_ns(rospy.Time.now())

    def byte_array(self, data: bytes) -> Any:
        return data

    def log(self, level: Level, text: str) -> None:
        {"info": rospy.loginfo, "warning": rospy.logwarn, "error": rospy.logerr}[level]("%s", text)


def _spin(running: bridge.Bridge) -> None:
    rospy.on_shutdown(running.stop)  # It runs while the topics are still open.
    while not rospy.is_shutdown() and not running.failed.wait(0.1):
        pass


def main() -> int:
    rospy.init_node("fleetlio")
    return bridge.run(Ros1Node(), rospy.get_param("~", {}), _spin)


if __name__ == "__main__":
    sys.exit(main())
