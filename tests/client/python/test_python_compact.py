"""The compact encoder is written twice, here and in proto/cpp. These fail when the two drift apart."""

import fleetlio
import numpy as np
import programs
import pytest
from drives import simulate
from feeding import EXTRINSIC, feed, poses_of
from servers import Link, Server


@pytest.mark.parametrize("scene", ["yard", "tunnel"])
def test_bytes_and_poses_are_those_of_the_commands_encoder(scene, tmp_path):
    dense = "--beams", 32, "--columns", 1200, "--scene", scene
    drive = simulate(tmp_path, "--motion", "hand-held", "--duration", 2, "--extrinsic", EXTRINSIC, *dense)
    sizes = []
    with Server("--threads", 1) as server, Link(server.port) as link, fleetlio.Client(link.address) as client:
        link.tap = lambda direction, data: sizes.append(len(data) if direction == "up" else 0)
        flags = "--extrinsic", EXTRINSIC, "--encoding", "compact", "--server", link.address
        cli = programs.run(drive.bag, tmp_path / "cli", *flags)
        cli_bytes = sum(sizes)
        with client.track(imu_from_lidar=EXTRINSIC, compact=True) as track:
            feed(track, drive)
    assert sum(sizes) - cli_bytes == pytest.approx(cli_bytes, rel=0.06)
    np.testing.assert_allclose(poses_of(list(track)), cli.poses[:, 1:], rtol=0, atol=5e-4)
