"""States as Odometry and as the transforms of REP 105: map, odom, base."""

from __future__ import annotations

from typing import Any

import numpy as np
from fleetlio import Pose, State

from fleetlio_ros.node import Node, new_message, new_stamped
from fleetlio_ros.settings import Settings


class PosePublisher:
    def __init__(self, node: Node, settings: Settings) -> None:
        self._node = node
        self._settings = settings
        self._publish_corrected = node.publisher("~/odometry", "nav_msgs/Odometry")
        if settings.publish_predicted:
            self._publish_predicted = node.publisher("~/odometry_predicted", "nav_msgs/Odometry")
        if settings.publish_tf:
            self._publish_tf = node.publisher("/tf", "tf2_msgs/TFMessage")
        self._last_tf_ns = -1

    def publish(self, state: State, imu_from_base: Pose) -> None:
        publish = self._publish_predicted if state.predicted else self._publish_corrected
        publish(self._odometry(state, imu_from_base))
        # A correction is older than the predictions that went before it, and tf refuses to go back. A clock that has
        # jumped back by more than a second is followed.
        if self._settings.publish_tf and not 0 <= self._last_tf_ns - state.time_ns < 10**9:
            self._last_tf_ns = state.time_ns
            self._publish_tf(new_message("tf2_msgs/TFMessage", transforms=self._transforms(state, imu_from_base)))

    def _odometry(self, state: State, imu_from_base: Pose) -> Any:
        settings = self._settings
        odometry = new_stamped(
            self._node, "nav_msgs/Odometry", state.time_ns, settings.odom_frame, child_frame_id=settings.base_frame
        )
        _write_pose(state.odom_from_imu @ imu_from_base, odometry.pose.pose.position, odometry.pose.pose.orientation)

        # An error of rotation moves the base by the lever from the IMU.
        odom_from_imu = state.odom_from_imu.rotation
        x, y, z = odom_from_imu @ imu_from_base.translation
        jacobian = np.eye(6)
        jacobian[:3, 3:] = [[0, z, -y], [-z, 0, x], [y, -x, 0]]
        odometry.pose.covariance = (jacobian @ state.covariance @ jacobian.T).ravel().tolist()

        velocity = odom_from_imu.T @ state.linear_velocity + np.cross(state.angular_velocity, imu_from_base.translation)
        base_from_imu, twist = imu_from_base.rotation.T, odometry.twist.twist
        twist.linear.x, twist.linear.y, twist.linear.z = (base_from_imu @ velocity).tolist()
        twist.angular.x, twist.angular.y, twist.angular.z = (base_from_imu @ state.angular_velocity).tolist()
        variances = [settings.linear_velocity_variance] * 3 + [settings.angular_velocity_variance] * 3
        odometry.twist.covariance = np.diag(variances).ravel().tolist()
        return odometry

    def _transforms(self, state: State, imu_from_base: Pose) -> list[Any]:
        settings = self._settings
        links = [(settings.odom_frame, settings.base_frame, state.odom_from_imu @ imu_from_base)]
        if state.map_from_odom is not None:
            links.append((settings.map_frame, settings.odom_frame, state.map_from_odom))
        transforms = []
        for parent, child, pose in links:
            link = new_stamped(
                self._node, "geometry_msgs/TransformStamped", state.time_ns, parent, child_frame_id=child
            )
            _write_pose(pose, link.transform.translation, link.transform.rotation)
            transforms.append(link)
        return transforms


def _write_pose(pose: Pose, position: Any, orientation: Any) -> None:
    position.x, position.y, position.z = pose.translation.tolist()
    orientation.x, orientation.y, orientation.z, orientation.w = pose.quaternion.tolist()
