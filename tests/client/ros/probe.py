"""A node that stands for the rest of a robot. It runs in ROS's own Python, and moves serialised messages.

Each line of input is JSON: ["subscribe", topic, type, latched], ["advertise", topic, type, latched] or
["publish", topic, hex]. Each line of output is [topic, hex]. Publishing waits until the topic has a subscriber.
"""

import json
import os
import sys
import threading
import time

from fleetlio_ros.node import message_class

OUTPUT_LOCK = threading.Lock()
PATIENCE_S = 600  # Turns a hang into a failure: the test may be blocked in writing to this.


def report(topic, data):
    with OUTPUT_LOCK:
        print(json.dumps([topic, data.hex()]), flush=True)


class Ros1:
    def __init__(self):
        import rospy

        self.rospy = rospy
        rospy.init_node("probe", anonymous=True, disable_signals=True, disable_rosout=True)

    def subscribe(self, topic, _type, _latched):
        self.rospy.Subscriber(topic, self.rospy.AnyMsg, lambda message: report(topic, message._buff))

    def advertise(self, topic, type_name, latched):
        checksum = "0" * 32 if "livox" in type_name else message_class(type_name)._md5sum
        kind = type("Raw", (self.rospy.AnyMsg,), {"_type": type_name.replace("/msg/", "/"), "_md5sum": checksum})
        publisher = self.rospy.Publisher(topic, kind, queue_size=10_000, latch=latched)

        def publish(data):
            message = kind()
            message._buff = data
            publisher.publish(message)

        return publish, publisher.get_num_connections


class Ros2:
    def __init__(self):
        import rclpy
        import rclpy.qos

        self.qos = rclpy.qos
        rclpy.init()
        self.node = rclpy.create_node("probe")
        threading.Thread(target=rclpy.spin, args=(self.node,), daemon=True).start()

    def profile(self, latched):
        durability = self.qos.DurabilityPolicy.TRANSIENT_LOCAL if latched else self.qos.DurabilityPolicy.VOLATILE
        return self.qos.QoSProfile(depth=1000, durability=durability)

    def subscribe(self, topic, type_name, latched):
        kind, profile = message_class(type_name), self.profile(latched)
        self.node.create_subscription(kind, topic, lambda data: report(topic, data), profile, raw=True)

    def advertise(self, topic, type_name, latched):
        publisher = self.node.create_publisher(message_class(type_name), topic, self.profile(latched))
        return publisher.publish, publisher.get_subscription_count


def main():
    ros, publishers = Ros1() if os.environ["ROS_VERSION"] == "1" else Ros2(), {}
    for command, topic, *rest in map(json.loads, sys.stdin):
        if command == "subscribe":
            ros.subscribe(topic, *rest)
        elif command == "advertise":
            publishers[topic] = ros.advertise(topic, *rest)
        else:
            publish, count_subscribers = publishers[topic]
            deadline = time.monotonic() + PATIENCE_S
            while not count_subscribers():
                assert time.monotonic() < deadline, f"nothing subscribes to {topic}"
                time.sleep(0.02)
            publish(bytes.fromhex(rest[0]))
    os._exit(0)


if __name__ == "__main__":
    main()
