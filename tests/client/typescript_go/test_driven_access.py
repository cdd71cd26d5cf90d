"""TLS, mutual TLS and tokens in both clients."""

import pytest
from certificates import Authority
from drivers import PERMISSION_DENIED, UNAUTHENTICATED, UNAVAILABLE, shell
from servers import SERVER, Server


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("authority"))


def outcome(driver, address, **settings):
    """The error code of an empty track, or None."""
    with driver(address, **settings) as robot:
        return (robot.end() or {}).get("code")


def test_tls_trusts_only_the_given_authority(driver, authority, tmp_path):
    with Server(*authority.server_flags()) as server:
        assert outcome(driver, server.address, ca=authority.certificate) is None
        assert outcome(driver, server.address, ca=Authority(tmp_path / "other").certificate) == UNAVAILABLE


def test_tls_refuses_a_certificate_for_another_name(driver, authority):
    other = authority.issue("other", "DNS:other.example")
    with Server("--tls-cert", other.certificate, "--tls-key", other.key) as server:
        assert outcome(driver, server.address, ca=authority.certificate) == UNAVAILABLE


def test_mutual_tls_needs_the_clients_certificate(driver, authority):
    robot = authority.issue("robot")
    with Server(*authority.server_flags(mutual=True)) as server:
        address = f"localhost:{server.port}"
        assert outcome(driver, address, ca=authority.certificate, cert=robot.certificate, key=robot.key) is None
        assert outcome(driver, address, ca=authority.certificate) == UNAVAILABLE


def test_a_token_gives_its_role(driver, tmp_path):
    flag = f"--token-file={tmp_path}/tokens"
    robot, observer = (shell(SERVER, "token", "add", role, "--role", role, flag) for role in ("robot", "observer"))
    with Server(flag) as server:
        assert outcome(driver, server.address, token=robot) is None
        assert outcome(driver, server.address, token=observer) == PERMISSION_DENIED
        assert outcome(driver, server.address, token="guess") == UNAUTHENTICATED
