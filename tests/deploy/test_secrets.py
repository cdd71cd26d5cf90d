import pytest
from deployments import DEPLOY, output_of

SCRIPT = DEPLOY / "make-secrets.sh"


def contents(folder):
    return {path.read_text() for path in folder.rglob("*") if path.is_file()}


def test_no_secret_is_made_twice_or_is_open_to_other_users(tmp_path):
    for name in ("one", "other"):
        output_of(SCRIPT, tmp_path / name)
    assert not contents(tmp_path / "one") & contents(tmp_path / "other")
    assert (tmp_path / "one").stat().st_mode & 0o077 == 0


def test_the_certificate_is_for_the_given_hosts(tmp_path):
    output_of(SCRIPT, tmp_path / "s", "fleet.example.com", "192.0.2.1", "2001:db8::1")
    verify = "openssl", "verify", "-x509_strict", "-CAfile", tmp_path / "s/ca.crt"
    for kind, host in ("hostname", "fleet.example.com"), ("ip", "192.0.2.1"), ("ip", "2001:db8::1"):
        output_of(*verify, f"-verify_{kind}", host, tmp_path / "s/server/tls.crt")


def test_secrets_are_never_replaced(tmp_path):
    output_of(SCRIPT, tmp_path / "s")
    before = contents(tmp_path)
    assert "exists" in output_of(SCRIPT, tmp_path / "s", status=2)
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("host", "status"), [("fleet.example.com:50051", 2), ("a,IP:192.0.2.1", 2), ("1.2.3", 1)])
def test_a_bad_host_is_named_and_leaves_nothing(tmp_path, host, status):
    assert host in output_of(SCRIPT, tmp_path / "s", host, status=status)
    assert not list(tmp_path.iterdir())
