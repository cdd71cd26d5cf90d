"""TLS, mutual TLS and tokens."""

import subprocess

import fleetlio
import pytest
from certificates import Authority
from feeding import EXTRINSIC, assert_same_poses, feed
from servers import SERVER, Server


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("authority"))


def add_token(file, role):
    command = [SERVER, "token", "add", role, "--role", role, "--token-file", file]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_tracks_over_tls_with_a_token(authority, recording, cli, tmp_path):
    tokens = tmp_path / "tokens"
    (tmp_path / "robot").write_text(add_token(tokens, "robot"))
    observer = add_token(tokens, "observer")
    with Server(*authority.server_flags(), "--token-file", tokens) as server:

        def connect(**options):
            return fleetlio.Client(server.address, ca_file=authority.certificate, **options)

        with connect(token_file=tmp_path / "robot").track(imu_from_lidar=EXTRINSIC) as track:
            feed(track, recording)
        assert_same_poses(list(track), cli)
        with connect(token=observer).watch():
            assert len(connect(token=observer).trajectory(track.id)) == len(cli.poses)
        with pytest.raises(fleetlio.PermissionDeniedError), connect(token=observer).track(wait_for_server=True):
            pass
        for options in ({}, {"token": "wrong"}):
            with pytest.raises(fleetlio.UnauthenticatedError):
                connect(**options).list_tracks()


def test_mutual_tls_needs_a_certificate_and_a_trusted_server(authority, tmp_path):
    robot = authority.issue("robot")
    good = {"ca_file": authority.certificate, "cert_file": robot.certificate, "key_file": robot.key}
    with Server(*authority.server_flags(mutual=True)) as server:
        assert fleetlio.Client(server.address, **good, server_name="localhost").capabilities().estimators
        untrusted, misnamed = {"ca_file": Authority(tmp_path).certificate}, {"server_name": "other.invalid"}
        for options in ({}, {"ca_file": authority.certificate}, good | untrusted, good | misnamed):
            with pytest.raises(fleetlio.UnavailableError):
                fleetlio.Client(server.address, **options).capabilities()


def test_a_token_goes_in_clear_to_loopback(tmp_path):
    token = add_token(tmp_path / "tokens", "admin")
    with Server("--token-file", tmp_path / "tokens") as server:
        assert fleetlio.Client(server.address, token=token).list_maps() == []


# Making a client connects to nothing.
@pytest.mark.parametrize("address", ["fleet.invalid:1", "localhost.invalid:1", "127.0.0.1.invalid:1", "127.0.0.256:1"])
def test_a_token_is_not_sent_in_clear_elsewhere_unless_allowed(address):
    with pytest.raises(ValueError, match="allow_token_in_clear"):
        fleetlio.Client(address, token="secret")
    assert fleetlio.Client(address, token="secret", allow_token_in_clear=True).address == address
    assert fleetlio.Client(address, token="secret", tls=True).address == address


@pytest.mark.parametrize("address", ["localhost:1", "127.8.0.1:1", "[::1]:1", "unix:socket", "LOCALHOST:1"])
def test_each_way_to_write_loopback_is_known(address):
    assert fleetlio.Client(address, token="secret").address == address


@pytest.mark.parametrize("address", ["", "localhost", "50051", "http://localhost:1", "::1:1"])
def test_an_address_of_another_form_is_refused(address):
    with pytest.raises(ValueError, match="neither HOST:PORT nor unix:PATH"):
        fleetlio.Client(address)


def test_an_unusable_token_is_refused_without_being_shown():
    with pytest.raises(ValueError, match="one word") as caught:
        fleetlio.Client("localhost:1", token="top\nsecret")
    assert "secret" not in str(caught.value)
