"""The bridge under real ROS 1 and ROS 2."""

import itertools
import os
import shutil
import signal
import subprocess

import fleetlio
import numpy as np
import programs
import pytest
from containers import Encoder
from drives import SECOND, Sweep, simulate, xyz
from fleetlio import Pose
from fleetlio_ros import livox
from fleetlio_ros.intake import Cloud, ImuSample, Intake
from fleetlio_ros.mounting import StaticTransforms, find_mounting, read_pose
from fleetlio_ros.settings import Settings
from postgres import processes
from ros_graph import PACKAGE, PYTHONS, Graph
from servers import SERVER, Server

EXTRINSIC = "0.2 -0.1 0.15 0 0 0.707106781 0.707106781"
BASE_FROM_IMU = [0.5, 0.2, 1.0, 0.6, 0, 0, 0.8]
IMU_FROM_BASE = Pose.of(BASE_FROM_IMU).inverse()
LIVOX = "livox_ros_driver2/msg/CustomMsg"
BOTH = pytest.mark.parametrize("graph", [1, 2], indirect=True, ids=["ros1", "ros2"])


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Short enough that no order of delivery between its topics changes a pose."""
    arguments = "--motion", "hand-held", "--duration", 2.8, "--extrinsic", EXTRINSIC
    drive = simulate(tmp_path_factory.mktemp("drive"), *arguments)
    drive.transforms["base_link", "imu"] = BASE_FROM_IMU
    return drive


@pytest.fixture(scope="module")
def cli(recording, tmp_path_factory):
    """The command's results, and a store with its map."""
    out = tmp_path_factory.mktemp("cli")
    return programs.run(recording.bag, out, "--save-map", "site", "--store", f"sqlite:{out}/store.db")


@pytest.fixture
def graph(request, tmp_path):
    ros = getattr(request, "param", 1)
    if not PYTHONS[ros].exists():
        (pytest.fail if "CI" in os.environ else pytest.skip)("needs the ROS 2 that ./dev test installs")
    with Graph(ros, tmp_path) as graph:
        graph.start()
        yield graph


def mounted(graph, recording):
    """Messages and parameters. The ROS 2 of PyPI has no tf."""
    records = graph.encoder.records(recording)
    if graph.ros == 1:
        return records, {"tf_timeout": programs.PATIENCE_S}
    imu_from_base = [*IMU_FROM_BASE.translation.tolist(), *IMU_FROM_BASE.quaternion.tolist()]
    return records[1:], {"imu_from_lidar": EXTRINSIC, "imu_from_base": imu_from_base, "publish_tf": False}


def time_s(message):
    return message.header.stamp.sec + message.header.stamp.nanosec / SECOND


def pose_of(odometry):
    return read_pose(odometry.pose.pose.position, odometry.pose.pose.orientation)


def transforms(graph, parent, child):
    links = [link for message in graph.received["/tf"] for link in message.transforms]
    return {
        time_s(link): read_pose(link.transform.translation, link.transform.rotation)
        for link in links
        if (link.header.frame_id, link.child_frame_id) == (parent, child)
    }


def finish(graph, cli):
    """The last sweep may wait for the end of the track, and lack IMU samples that were still on their way."""
    graph.wait_for_poses(len(cli.poses) - 1)
    assert graph.stop_bridge() == 0, graph.log
    assert "Traceback" not in graph.log


def assert_same_poses(odometries, cli, imu_from_base, tolerance=2e-6):
    assert len(cli.poses) - 1 <= len(odometries) <= len(cli.poses)
    for odometry, row in zip(odometries, cli.poses[:-1], strict=False):
        assert time_s(odometry) == pytest.approx(row[0], abs=1e-6, rel=0)
        np.testing.assert_allclose(pose_of(odometry).matrix, (Pose.of(row[1:]) @ imu_from_base).matrix, atol=tolerance)


@BOTH
def test_gives_the_commands_poses_across_a_server_restart(graph, recording, cli, tmp_path):
    records, parameters = mounted(graph, recording)
    half = len(records) // 2
    with Server("--threads", 1, "--max-live-delay", 1000, "--store", f"sqlite:{tmp_path}/store.db") as server:
        graph.start_bridge(server=server.address, map_period=0.1, save_map="mine", **parameters)
        graph.advertise(records)
        assert graph.status("tracking").message == "waiting: for messages on points, imu"
        graph.publish(records[:half])
        graph.wait_for_poses(11)
        server.stop()
        graph.publish(records[half:])
        graph.wait_for_status("link", "disconnected")
        server.start()
        graph.wait_for_status("link", "connected")
        graph.wait_until(lambda: graph.received["/fleetlio/map"])
        finish(graph, cli)
        assert fleetlio.Client(server.address).list_maps("mine")[0].points > 1000

    odometries = graph.received["/fleetlio/odometry"]
    assert_same_poses(odometries, cli, IMU_FROM_BASE)
    assert {(one.header.frame_id, one.child_frame_id) for one in odometries} == {("odom", "base_link")}
    cloud = graph.received["/fleetlio/map"][-1]
    points = cloud.data.view("<f4").reshape(cloud.width, 4)[::50, :3]
    assert cloud.header.frame_id == "odom"
    assert np.linalg.norm(points[:, None] - cli.map[:, :3], axis=2).min(axis=1).max() < 0.2


def test_publishes_a_twist_a_covariance_and_tf_that_agree_with_its_poses(graph, recording, cli):
    records, parameters = mounted(graph, recording)
    graph.start_bridge(live=False, publish_predicted=True, **parameters)
    graph.advertise(records)
    # In step with the server, as a robot is: predictions are made only from the newest correction.
    clouds = [index for index, record in enumerate(records) if record[0] == "/points"]
    graph.publish(records[: clouds[15] + 5])
    graph.wait_for_poses(15)
    graph.publish(records[clouds[15] + 5 :])
    finish(graph, cli)

    predicted, links = graph.received["/fleetlio/odometry_predicted"], transforms(graph, "odom", "base_link")
    errors = []
    for before, after in itertools.pairwise(predicted):
        step, step_s = pose_of(before).inverse() @ pose_of(after), time_s(after) - time_s(before)
        twist = before.twist.twist
        motion = np.concatenate([step.translation, 2 * step.quaternion[:3]]) / step_s
        errors.append(np.abs(motion - [*xyz(twist.linear), *xyz(twist.angular)]).max())
    assert len(errors) > 5
    assert np.median(errors) < 0.1
    assert list(links) == sorted(links)
    np.testing.assert_array_equal(links[time_s(predicted[2])].matrix, pose_of(predicted[2]).matrix)

    # A turn about the IMU moves the base across its lever, so that taking the lever back leaves the IMU's covariance.
    odometry = graph.received["/fleetlio/odometry"][20]
    with (
        fleetlio.LocalServer(program=SERVER) as server,
        fleetlio.Client(server.address).track(imu_from_lidar=EXTRINSIC) as track,
    ):
        for sample in recording.samples:
            track.send_imu(sample.stamp_ns, sample.acceleration, sample.angular_velocity)
        for sweep in recording.sweeps:
            track.send_cloud(sweep.stamp_ns, sweep.points)
    state = list(track.states())[20]
    back = np.eye(6)
    back[:3, 3:] = np.cross(np.eye(3), state.odom_from_imu.translation - pose_of(odometry).translation).T
    np.testing.assert_allclose(back @ odometry.pose.covariance.reshape(6, 6) @ back.T, state.covariance, 1e-3, 1e-12)


@BOTH
def test_localises_and_takes_an_initial_pose_as_a_hint(graph, recording, cli, tmp_path):
    records, parameters = mounted(graph, recording)
    far, store = graph.hint("map", [500.0, 0.0, 0.0]), shutil.copy(cli.out / "store.db", tmp_path)
    graph.start_bridge(store=f"sqlite:{store}", localize_in="site", live=False, map_period=0.1, **parameters)
    graph.advertise([*records, far])
    most = len(records) * 9 // 10
    graph.publish(records[:most])
    graph.wait_for_status("localization", "localized")
    graph.publish([far, graph.hint("odom", [0.0, 0.0, 0.0])])
    graph.wait_until(lambda: "must be in 'map'" in graph.log and graph.received["/fleetlio/stored_map"])
    graph.publish(records[most:])
    graph.wait_until(lambda: not graph.status("localization").message.startswith("localized"))
    finish(graph, cli)
    stored = graph.received["/fleetlio/stored_map"][0]
    assert (stored.header.frame_id, stored.width > 1000) == ("map", True)
    if graph.ros == 1:
        assert np.abs(next(iter(transforms(graph, "map", "odom").values())).matrix - np.eye(4)).max() < 0.05


def as_livox(sweep):
    names = ["offset_time", "x", "y", "z", "intensity", "tag", "line"]
    points = sweep.points
    columns = [np.rint(points["time"] * 1e9), *(points[name] for name in "xyz"), *[points["ring"]] * 3]
    records = np.rec.fromarrays(columns, names=names, formats="u4,f4,f4,f4,u1,u1,u1")
    return Sweep(sweep.arrival_ns, sweep.stamp_ns, records, frame=sweep.frame, type=LIVOX)


def test_the_launch_file_of_a_catkin_build_tracks_a_livox(graph, recording, cli, tmp_path):
    prefix = build(graph, tmp_path)
    drive = recording.copy()
    drive.sweeps = [as_livox(sweep) for sweep in drive.sweeps]
    drive.transforms = {}
    for sweep in drive.sweeps:
        sweep.topic = "/livox"
    for sample in drive.samples:
        sample.topic = "/inertial"
    records = graph.encoder.records(drive)
    (tmp_path / "mine.yaml").write_text(
        f"{(PACKAGE / 'config/ros1.yaml').read_text()}imu_from_lidar: {EXTRINSIC}\nlive: false\ntf_timeout: 0\n"
        "imu_topic: /inertial\n"
    )
    graph.environment |= {"CMAKE_PREFIX_PATH": str(prefix), "ROS_PACKAGE_PATH": f"{prefix}/share:/usr/share"}
    launch = "fleetlio_ros", "ros1.launch", "lidar_topics:=/livox", f"config:={tmp_path}/mine.yaml"
    graph.run_as_bridge("/usr/bin/roslaunch", "--skip-log-check", *launch)
    graph.advertise(records)
    graph.publish(records)
    finish(graph, cli)
    assert_same_poses(graph.received["/fleetlio/odometry"], cli, Pose(), tolerance=0.005)
    assert "set imu_from_base" in graph.log


def build(graph, folder):
    """Installs a copy of the package, and has the graph use that."""
    source, prefix = shutil.copytree(PACKAGE, folder / "fleetlio_ros"), folder / "install"
    configure = [
        "-S",
        source,
        "-B",
        folder / "build",
        f"-DCMAKE_INSTALL_PREFIX={prefix}",
        "-DCATKIN_ENABLE_TESTING=OFF",
    ]
    for arguments in (configure, ["--build", folder / "build", "--target", "install"]):
        done = subprocess.run(["cmake", *arguments], env=graph.environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
    [module] = prefix.rglob("fleetlio_ros/bridge.py")
    graph.environment["PYTHONPATH"] = f"{programs.ROOT / 'client/python'}:{module.parents[1]}"
    return prefix


@pytest.mark.parametrize("graph", [2], indirect=True, ids=["ros2"])
def test_the_node_of_an_ament_build_reads_its_config_and_ends_on_a_refused_option(graph, recording, tmp_path):
    prefix = build(graph, tmp_path)
    records, _ = mounted(graph, recording)
    overrides = [
        f"imu_from_lidar:={EXTRINSIC}",
        f"imu_from_base:={EXTRINSIC}",
        "publish_tf:=false",
        "options.map.radiu:=9",
    ]
    arguments = ["--params-file", prefix / "share/fleetlio_ros/config/ros2.yaml"]
    arguments += [word for override in overrides for word in ("-p", override)]
    graph.run_as_bridge(PYTHONS[2], prefix / "lib/fleetlio_ros/bridge", "--ros-args", *arguments)
    graph.advertise(records)
    graph.publish(records[: [record[0] for record in records].index("/points") + 1])
    assert graph.bridge.wait(programs.PATIENCE_S) == 1
    assert "map.radius" in graph.log


@pytest.mark.parametrize("ros", [1, 2])
@pytest.mark.parametrize("count", [0, 1, 3])
def test_a_livox_message_is_read_from_its_bytes(recording, ros, count):
    encoder, sweep = Encoder(ros), as_livox(recording.sweeps[0])
    sweep.points = sweep.points[100 : 100 + count]
    for sweep.frame in ("livox_frame"[:length] for length in range(9)):
        message = encoder.cloud(sweep)
        if ros == 1:
            reads = [livox.read_ros1(bytes(encoder.store.serialize_ros1(message, LIVOX)))]
        else:
            orders = (encoder.store.serialize_cdr(message, LIVOX, little_endian=little) for little in (True, False))
            reads = [livox.read_ros2(bytes(data)) for data in orders]
        for read in reads:
            assert (read.time_ns, read.frame_id, read.points.tolist()) == (
                sweep.stamp_ns,
                sweep.frame,
                sweep.points.tolist(),
            )


def test_an_empty_pose_leaves_its_lidar_to_tf_and_the_next_keeps_its_own():
    settings = Settings.parse({"lidar_topics": "front, rear", "imu_from_lidar": ["", EXTRINSIC], "base_frame": "imu"})
    mounting = find_mounting(settings, {"imu": "imu", "front": "front_link"}, StaticTransforms())
    assert mounting.lidars["front"] is None
    assert mounting.lidars["rear"].translation.tolist() == [0.2, -0.1, 0.15]
    assert ["to that of front" in text for text in mounting.unknown] == [True]


def test_the_node_ends_when_its_own_server_stays_dead(graph, recording):
    records, _ = mounted(graph, recording)
    impatient = "from fleetlio_ros import bridge, ros1; bridge._LOCAL_OUTAGE_S = 0; raise SystemExit(ros1.main())"
    graph.run_as_bridge(PYTHONS[1], "-c", impatient)
    graph.advertise(records)
    graph.publish(records[: len(records) // 2])
    graph.wait_for_poses(1)
    [server] = (child for child, parent in processes().items() if parent == graph.bridge.pid)
    os.kill(server, signal.SIGKILL)
    assert graph.bridge.wait(programs.PATIENCE_S) == 1
    assert "Gave up reconnecting" in graph.log


def test_a_full_intake_drops_the_oldest_clouds_and_keeps_the_order():
    intake = Intake()
    messages = [kind for index in range(100) for kind in (Cloud("points", index), ImuSample(index, (), ()))]
    for message in messages:
        intake.put(message)
    assert intake.dropped == 36
    assert intake.take_all() == messages[1:72:2] + messages[72:]


@pytest.mark.parametrize(
    ("parameters", "complaint"),
    [
        ({"lidar_topic": "a"}, "The nearest is lidar_topics"),
        ({"live": "no"}, "true or false"),
        ({"map_period": -1}, "from 0 up"),
        ({"imu_from_base": "0 0 0 0 0 0 0"}, "imu_from_base .* not a rotation"),
        ({"imu_from_lidar": [EXTRINSIC] * 2}, "more poses"),
        ({"save_map": "site"}, "would forget"),
        ({"server": "localhost:1", "store": "sqlite:maps.db"}, "has its own"),
    ],
)
def test_an_unusable_parameter_is_named(parameters, complaint):
    with pytest.raises(ValueError, match=complaint):
        Settings.parse(parameters)
