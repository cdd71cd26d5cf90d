"""Rigid transforms."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Union, overload

import numpy as np

from fleetlio.v1 import geometry_pb2

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    Floats = NDArray[np.float64]
    PoseLike = Union["Pose", ArrayLike]

_ROUNDING = 0.02  # Lets through a rotation that was written with two decimals.


@dataclass(frozen=True, eq=False)
class Pose:
    """`T_a_b`, which takes a point in frame b to frame a. `@` composes poses, and moves N x 3 points."""

    translation: Floats = field(default_factory=lambda: np.zeros(3))
    """In metres."""
    quaternion: Floats = field(default_factory=lambda: np.array([0.0, 0.0, 0.0, 1.0]))
    """x, y, z, w."""

    def __post_init__(self) -> None:
        for name, size in (("translation", 3), ("quaternion", 4)):
            numbers = np.array(getattr(self, name), float)
            if numbers.shape != (size,):
                raise ValueError(
                    f"A {name} is {size} numbers, not of shape {numbers.shape}. `Pose.of` takes a whole pose."
                )
            object.__setattr__(self, name, numbers)

    @staticmethod
    def of(value: PoseLike) -> Pose:
        """From `x y z qx qy qz qw` or a 3 x 4 or 4 x 4 matrix, as numbers or as text. Refuses what is not rigid."""
        if isinstance(value, Pose):
            value = np.concatenate([value.translation, value.quaternion])
        numbers = np.array(value.replace(",", " ").split() if isinstance(value, str) else value, float).ravel()
        if numbers.size not in (7, 12, 16) or not np.isfinite(numbers).all():
            raise ValueError(f"A pose is x y z qx qy qz qw or a 3x4 or 4x4 matrix, all finite, not {numbers.tolist()}.")
        if numbers.size != 7:
            return _from_matrix(numbers.reshape(-1, 4))
        length = np.linalg.norm(numbers[3:])
        if abs(length - 1) > _ROUNDING:
            raise ValueError(f"The quaternion has length {length:.4g}, not 1, so it is not a rotation.")
        return Pose(numbers[:3], numbers[3:] / length)

    @property
    def rotation(self) -> Floats:
        """The 3 x 3 matrix."""
        x, y, z, w = self.quaternion
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        rotation: Floats = np.eye(3) + 2 * w * cross + 2 * cross @ cross
        return rotation

    @property
    def matrix(self) -> Floats:
        """The 4 x 4 matrix."""
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = self.rotation, self.translation
        return matrix

    def inverse(self) -> Pose:
        return Pose(-self.rotation.T @ self.translation, self.quaternion * [-1, -1, -1, 1])

    @overload
    def __matmul__(self, other: Pose) -> Pose: ...
    @overload
    def __matmul__(self, other: Floats) -> Floats: ...
    def __matmul__(self, other: Pose | Floats) -> Pose | Floats:
        if not isinstance(other, Pose):
            if np.shape(other)[-1:] != (3,):
                raise ValueError(
                    f"A pose moves N x 3 points, not the shape {np.shape(other)}. Give `points[:, :3]` of a map's "
                    "points, or `Pose.of(matrix)`."
                )
            return np.asarray(other) @ self.rotation.T + self.translation
        x, y, z, w = self.quaternion
        product = np.array([[w, -z, y, x], [z, w, -x, y], [-y, x, w, z], [-x, -y, -z, w]]) @ other.quaternion
        return Pose(self @ other.translation, product)


def _from_matrix(matrix: Floats) -> Pose:
    r = matrix[:3, :3]
    if len(matrix) == 4 and matrix[3].tolist() != [0, 0, 0, 1]:
        raise ValueError("The last row of the matrix is not 0 0 0 1. Write it row by row.")
    if np.abs(r.T @ r - np.eye(3)).max() > _ROUNDING or np.linalg.det(r) < 0:
        raise ValueError("The matrix stretches, shears or mirrors, so it is not a rotation.")
    # This is 4 q q^T. Its largest row gives q without cancellation at any angle.
    outer = np.empty((4, 4))
    outer[:3, :3] = r + r.T + (1 - np.trace(r)) * np.eye(3)
    outer[3] = outer[:, 3] = r[2, 1] - r[1, 2], r[0, 2] - r[2, 0], r[1, 0] - r[0, 1], 1 + np.trace(r)
    row = outer[np.argmax(outer.diagonal())]
    return Pose(matrix[:3, 3], row / np.linalg.norm(row))


def read_vector(message: geometry_pb2.Vector3) -> Floats:
    return np.array([message.x, message.y, message.z])


def read_pose(message: geometry_pb2.Pose) -> Pose:
    q = message.rotation
    quaternion = [q.x, q.y, q.z, q.w if message.HasField("rotation") else 1.0]
    return Pose(read_vector(message.translation), np.array(quaternion))


def write_vector(vector: Floats) -> geometry_pb2.Vector3:
    x, y, z = vector.tolist()
    return geometry_pb2.Vector3(x=x, y=y, z=z)


def write_pose(value: PoseLike) -> geometry_pb2.Pose:
    pose = Pose.of(value)
    x, y, z, w = pose.quaternion.tolist()
    rotation = geometry_pb2.Quaternion(x=x, y=y, z=z, w=w)
    return geometry_pb2.Pose(translation=write_vector(pose.translation), rotation=rotation)
