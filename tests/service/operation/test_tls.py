"""TLS, client certificates, and the rule for addresses beyond loopback. No test here binds such an address."""

import shutil

import pytest
from certificates import Authority, openssl
from operation import Client, Code, MonitoredServer, add_token, command, refusal
from programs import wait_until

TLS = "--tls-cert=absent.crt", "--tls-key=absent.key"


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("ours"))


@pytest.fixture(scope="module")
def theirs(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("theirs"))


def answer(server, **credentials):
    return Client(server.address, **credentials).code("GetCapabilities")


def test_tls_serves_only_clients_that_speak_it(ours, theirs, tmp_path):
    with MonitoredServer(tmp_path, *ours.server_flags()) as server:
        assert answer(server, authority=ours) == Code.OK
        assert answer(server, authority=theirs) == answer(server) == Code.UNAVAILABLE


def test_mutual_tls_needs_a_valid_certificate_from_the_authority(ours, theirs, tmp_path):
    with MonitoredServer(tmp_path, *ours.server_flags(mutual=True)) as server:
        for identity in (None, theirs.issue("stranger"), ours.issue("expired", days=-1)):
            assert answer(server, authority=ours, identity=identity) == Code.UNAVAILABLE
        holder = Client(server.address, authority=ours, identity=ours.issue("robot"))
        assert holder.code("DeleteTrack", {"track_id": "absent"}) == Code.NOT_FOUND  # As an admin.
        command("probe", server.monitor)


def test_with_both_a_certificate_does_not_replace_a_token(ours, tmp_path):
    token = add_token(tmp_path / "tokens", "rover", "robot")
    with MonitoredServer(tmp_path, *ours.server_flags(mutual=True), "--token-file", tmp_path / "tokens") as server:
        robot = ours.issue("robot")
        assert answer(server, authority=ours, identity=robot, token=token) == Code.OK
        assert answer(server, authority=ours, identity=robot) == Code.UNAUTHENTICATED
        assert answer(server, authority=ours, token=token) == Code.UNAVAILABLE


def test_files_are_rotated_one_by_one_under_an_open_call(ours, theirs, tmp_path):
    def install(source, name):
        shutil.copy(source, tmp_path / "draft")
        return (tmp_path / "draft").replace(tmp_path / name)

    old, new = ours.issue("old"), theirs.issue("new")
    flags = "--tls-cert", install(old.certificate, "cert"), "--tls-key", install(old.key, "key")
    flags += "--tls-client-ca", install(ours.certificate, "ca")
    with MonitoredServer(tmp_path, *flags) as server:
        connected = Client(server.address, authority=ours, identity=old)
        with connected.track() as track:
            install(new.certificate, "cert")
            wait_until(lambda: "[warning]" in server.log)  # It has seen a certificate that does not fit the key.
            install(new.key, "key")
            install(theirs.certificate, "ca")
            wait_until(lambda: answer(server, authority=theirs, identity=new) == Code.OK)
            assert answer(server, authority=theirs, identity=old) == Code.UNAVAILABLE
            assert connected.code("GetCapabilities") == Code.OK
            assert track.is_active()


def test_a_bad_file_is_named_at_the_start(ours, tmp_path):
    good, other, expired = ours.issue("good"), ours.issue("other"), ours.issue("expired", days=-1)
    openssl("pkey", "-in", good.key, "-aes128", "-passout", "pass:phrase", "-out", locked := tmp_path / "locked")
    for certificate, key, authority, complaint in (
        (tmp_path / "absent", good.key, "", f"--tls-cert {tmp_path}/absent: No such file"),
        (good.key, good.certificate, "", f"--tls-cert {good.key}: It holds no usable certificate"),
        (expired.certificate, expired.key, "", "has expired"),
        (good.certificate, other.key, "", f"--tls-key {other.key}: It must hold the private key"),
        (good.certificate, locked, "", "without a passphrase"),
        (good.certificate, good.key, good.key, f"--tls-client-ca {good.key}: It holds no usable certificate"),
        (good.certificate, "", "", "need each other"),
        ("", "", ours.certificate, "--tls-client-ca needs"),
    ):
        assert complaint in refusal("--tls-cert", certificate, "--tls-key", key, "--tls-client-ca", authority)


@pytest.mark.parametrize(
    "address", ["0.0.0.0:1", "[::]:1", "192.0.2.1:1", "127.0.0.1.invalid:1", "localhost.invalid:1"]
)
def test_an_address_beyond_loopback_needs_protection(address):
    assert "beyond loopback" in command("--check", "--listen", address, status=2)


@pytest.mark.parametrize("address", ["127.0.0.1:1", "127.8.9.10:1", "[::1]:1", "localhost:1", "unix:server.sock"])
def test_loopback_needs_none(address):
    command("--check", "--listen", address)


def test_the_refusal_says_what_to_add():
    public = "--check", "--listen=0.0.0.0:1"
    assert "Add authentication (--token-file or --tls-client-ca), or pass --insecure" in command(
        *public, *TLS, status=2
    )
    assert "Add TLS (--tls-cert and --tls-key), or" in command(*public, "--token-file=absent", status=2)
    command(*public, "--insecure=false", FLEETLIO_INSECURE="true", status=2)
    for enough in (["--insecure"], [*TLS, "--token-file=absent"], [*TLS, "--tls-client-ca=absent"]):
        command(*public, *enough)


def test_a_real_start_refuses_too(tmp_path):
    # Without the refusal, the missing folder would still stop this server before it binds.
    assert "beyond loopback" in refusal("--listen=0.0.0.0:0", "--plugin-dir", tmp_path / "absent")
