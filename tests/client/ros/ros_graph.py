"""A private ROS 1 or ROS 2 graph on loopback, with the bridge and a probe in it."""

import json
import os
import signal
import socket
import subprocess
import threading
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from containers import Encoder
from drives import TRANSFORMS, typestore
from programs import PATIENCE_S, ROOT, started, wait_until
from servers import SERVER, free_port

HERE = Path(__file__).parent
PACKAGE = ROOT / "client/ros"
PYTHONS = {1: Path("/usr/bin/python3"), 2: ROOT / ".venv/ros2/bin/python"}
HINT = "geometry_msgs/msg/PoseWithCovarianceStamped"
OUTPUTS = {
    "/fleetlio/odometry": "nav_msgs/msg/Odometry",
    "/fleetlio/odometry_predicted": "nav_msgs/msg/Odometry",
    "/fleetlio/map": "sensor_msgs/msg/PointCloud2",
    "/fleetlio/stored_map": "sensor_msgs/msg/PointCloud2",
    "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
    "/tf": TRANSFORMS,
}


class Graph(ExitStack):
    def __init__(self, ros, folder):
        super().__init__()
        self.ros = ros
        self.folder = folder
        self.encoder = Encoder(ros)
        self.received = defaultdict(list)
        self.bridge = None
        self.environment = {
            "PATH": f"{SERVER.parent}:/usr/bin:/bin",
            "PYTHONPATH": f"{ROOT / 'client/python'}:{PACKAGE}",
            "PYTHONUNBUFFERED": "1",
            "HOME": str(folder),
            "ROS_VERSION": str(ros),
        }

    def start(self):
        if self.ros == 1:
            self._start_master()
        else:
            self.environment |= {
                "ROS_DOMAIN_ID": str(1 + os.getpid() % 100),
                "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",  # Leaves the transports to the profile.
                "FASTRTPS_DEFAULT_PROFILES_FILE": str(HERE / "loopback_dds.xml"),
            }
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        self._probe = self.spawn(PYTHONS[self.ros], HERE / "probe.py", **pipes)
        listener = threading.Thread(target=self._listen)
        listener.start()
        self.callback(lambda: (self._probe.kill(), listener.join()))
        for topic, kind in OUTPUTS.items():
            if self.ros == 1 or kind != TRANSFORMS:
                self._command("subscribe", topic, kind, topic.endswith("map"))

    def spawn(self, *command, **options):
        return self.enter_context(started(*command, **{"env": self.environment, **options}))

    def start_bridge(self, **parameters):
        if self.ros == 1:
            arguments = [
                f"_{name.replace('.', '/')}:={json.dumps(value).strip(chr(34))}" for name, value in parameters.items()
            ]
        else:
            arguments = ["--ros-args"]
            for name, value in parameters.items():
                arguments += ["-p", f"{name}:={json.dumps(value)}"]
        self.run_as_bridge(PYTHONS[self.ros], PACKAGE / "scripts/bridge", *arguments)

    def run_as_bridge(self, *command):
        with (self.folder / "bridge.log").open("w") as log:
            self.bridge = self.spawn(*command, stdout=log, stderr=log)

    def stop_bridge(self):
        """Gives its exit status."""
        self.bridge.send_signal(signal.SIGINT)
        return self.bridge.wait(PATIENCE_S)

    @property
    def log(self):
        return (self.folder / "bridge.log").read_text()

    def advertise(self, records):
        """Then waits for the bridge's first diagnostics, by when its topics are connected."""
        for topic, kind in dict.fromkeys(record[:2] for record in records):
            self._command("advertise", topic, kind, topic == "/tf_static")
        self.wait_until(lambda: self.received["/diagnostics"])

    def publish(self, records):
        for topic, _, _, data in records:
            self._command("publish", topic, data.hex())

    def hint(self, frame, position):
        make = self.encoder.make
        pose = make(
            "geometry_msgs/msg/Pose", make("geometry_msgs/msg/Point", *position), self.encoder.vector([0, 0, 0, 1])
        )
        uncertain = make("geometry_msgs/msg/PoseWithCovariance", pose, np.zeros(36))
        store = self.encoder.store
        serialize = store.serialize_ros1 if self.ros == 1 else store.serialize_cdr
        return "/initialpose", HINT, 0, bytes(serialize(make(HINT, self.encoder.header(0, frame), uncertain), HINT))

    def status(self, name):
        """The newest diagnostic status of that name, or None."""
        statuses = [status for array in self.received["/diagnostics"][-1:] for status in array.status]
        return next((status for status in statuses if status.name == f"fleetlio: {name}"), None)

    def wait_for_status(self, name, text):
        self.wait_until(lambda: (status := self.status(name)) and status.message.startswith(text))

    def wait_for_poses(self, count):
        self.wait_until(lambda: len(self.received["/fleetlio/odometry"]) >= count)

    def wait_until(self, condition):
        def is_met():
            assert self._probe.poll() is None
            assert self.bridge.poll() is None, self.log
            return condition()

        wait_until(is_met)

    def _start_master(self):
        port = free_port()
        self.environment |= {"ROS_MASTER_URI": f"http://127.0.0.1:{port}", "ROS_IP": "127.0.0.1"}
        master = self.spawn("/usr/bin/rosmaster", "--core", "-p", port)

        def accepts():
            assert master.poll() is None
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", port)) == 0

        wait_until(accepts)

    def _command(self, *words):
        print(json.dumps(words), file=self._probe.stdin, flush=True)

    def _listen(self):
        store = typestore(self.ros)
        deserialize = store.deserialize_ros1 if self.ros == 1 else store.deserialize_cdr
        for line in self._probe.stdout:
            if line.endswith("\n"):
                topic, data = json.loads(line)
                self.received[topic].append(deserialize(bytes.fromhex(data), OUTPUTS[topic]))
