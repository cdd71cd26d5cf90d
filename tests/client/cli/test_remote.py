"""The command against servers that already run: access, thin links, hints and saving later."""

import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from certificates import Authority
from drives import simulate_only
from postgres import Postgres
from programs import FLEETLIO, PATIENCE_S, Result, fleetlio, fleetlio_json, run, started
from servers import SERVER, Server


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    return simulate_only(tmp_path_factory.mktemp("drive"), "--motion", "moving", "--duration", 4)


@pytest.fixture(scope="module")
def plain(drive, tmp_path_factory):
    return run(drive.bag, tmp_path_factory.mktemp("plain"))


def new_token(folder, name, role):
    """The flags with which a client shows it. The server's file is `tokens`."""
    command = SERVER, "token", "add", name, "--role", role, "--token-file", folder / "tokens"
    (folder / name).write_bytes(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return "--token-file", folder / name


def running(drive, out, *flags):
    return started(FLEETLIO, "run", drive.bag, "--out", out, *flags, stderr=subprocess.PIPE, text=True)


def test_a_robot_tracks_over_mutual_tls_and_leaves_saving_to_an_admin(drive, plain, tmp_path):
    authority = Authority(tmp_path / "authority")
    identity = authority.issue("client")
    robot, admin = new_token(tmp_path, "r2", "robot"), new_token(tmp_path, "boss", "admin")
    with Server(*authority.server_flags(mutual=True), "--token-file", tmp_path / "tokens") as server:
        tls = "--server", server.address, "--ca-file", authority.certificate
        tls += "--cert-file", identity.certificate, "--key-file", identity.key
        result = run(drive.bag, tmp_path / "out", *tls, *robot, "--track-id", "r2", "--save-map", "my yard", status=1)
        assert result.tum == plain.tum
        assert result.said("map_not_saved").endswith("fleetlio maps save 'my yard' 'r2'")
        fleetlio("maps", "save", "my yard", "r2", *tls, *admin)
        assert [info["track_id"] for info in fleetlio_json("maps", *tls, *admin)["maps"]] == ["r2"]
        assert "token" in fleetlio("tracks", *tls, status=1).stderr
        assert "with TLS" in fleetlio("tracks", "--server", server.address, "--tls", *admin, status=1).stderr


def test_a_certificate_may_bear_another_name_than_the_address(tmp_path):
    authority = Authority(tmp_path)
    depot = authority.issue("depot", "DNS:depot.invalid")
    with Server(f"--tls-cert={depot.certificate}", f"--tls-key={depot.key}") as server:
        fleetlio(
            "tracks", "--server", server.address, "--ca-file", authority.certificate, "--server-name", "depot.invalid"
        )


def test_a_token_goes_in_clear_only_to_loopback_unless_that_is_allowed(tmp_path):
    admin = new_token(tmp_path, "boss", "admin")
    with Server("--token-file", tmp_path / "tokens") as server:
        fleetlio("tracks", "--server", server.address, *admin)
        unrecognised = f"ipv4:{server.address}"  # The same server, by a name that is not known to be loopback.
        assert "in clear" in fleetlio("tracks", "--server", unrecognised, *admin, status=2).stderr
        fleetlio("tracks", "--server", unrecognised, *admin, "--insecure")


@pytest.mark.parametrize(
    ("flag", "content", "words"),
    [
        ("--token-file", None, "No such file"),
        ("--token-file", "two words", "one token"),
        ("--token-file", "caf\xe9", "ASCII"),
        ("--ca-file", None, "No such file"),
        ("--ca-file", "text", "no CERTIFICATE"),
        ("--key-file", "text", "both"),
    ],
)
def test_unusable_credentials_are_named(tmp_path, flag, content, words):
    if content:
        (tmp_path / "file").write_text(content)
    assert words in fleetlio("tracks", "--server", f"unix:{tmp_path}/absent", flag, tmp_path / "file", status=2).stderr


def test_the_private_servers_command_line_has_no_password(drive, tmp_path):
    with Postgres() as database:
        with running(drive, tmp_path, "--store", database.url, "--track-id", "kept", "--rate", 0.1) as process:
            assert any(line.startswith("Tracking") for line in process.stderr)
            child = int(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text())
            command_line = Path(f"/proc/{child}/cmdline").read_text()
            process.terminate()
            process.wait(PATIENCE_S)
        assert "--child" in command_line
        assert database.password not in command_line
        assert "kept" in fleetlio("tracks", "--store", database.url).stdout


def test_a_private_server_ignores_a_store_that_is_meant_for_another(tmp_path, monkeypatch):
    monkeypatch.setenv("FLEETLIO_STORE", f"sqlite:{tmp_path}/public.db")
    fleetlio("options")
    assert not any(tmp_path.iterdir())


def test_a_thin_link_carries_less_and_gives_the_map_on_its_grid(drive, plain, tmp_path):
    result = run(drive.bag, tmp_path, "--encoding", "compact", "--delta-resolution", 0.5)
    assert result.summary["bytes_sent"] < plain.summary["bytes_sent"] / 3
    assert result.poses == pytest.approx(plain.poses, rel=0, abs=0.03)
    assert len(result.map) > 1000
    assert not np.any(result.map[:, :3] % 0.5)


def test_the_time_options_reach_a_compact_clouds_encoder(drive, tmp_path):
    flags = "--set", "cloud.time_unit=ms", "--set", "cloud.time_origin=ends-at-stamp"
    raw, compact = (
        run(drive.bag, tmp_path / name, *flags, "--encoding", name, status=None) for name in ("raw", "compact")
    )
    assert compact.poses[:, 0] == pytest.approx(raw.poses[:, 0], rel=0, abs=1e-4)


def test_an_operators_hint_comes_back_by_way_of_the_robot(drive, tmp_path):
    """The track begins by searching far from the map, so only the hint can give it a fix."""
    with Server() as server:
        at = "--server", server.address
        run(drive.bag, tmp_path / "survey", *at, "--save-map", "yard")
        flags = "--track-id", "lost", "--localize-in", "yard", "--initial-pose", "900 900 0 0 0 0 1", "--rate", 1
        with running(drive, tmp_path / "out", *at, *flags) as process:
            assert any(line.startswith("Tracking") for line in process.stderr)
            process.send_signal(signal.SIGSTOP)  # So that it cannot finish first.
            fleetlio("tracks", "hint", "lost", "0 0 0 0 0 0 1", "--radius", 10, *at)
            process.send_signal(signal.SIGCONT)
            assert process.wait(PATIENCE_S) == 0, process.stderr.read()
        assert Result(tmp_path / "out").summary["localization"]["status"] == "localized"
        assert "lost" in fleetlio("tracks", "hint", "lost", "0 0 0 0 0 0 1", *at, status=1).stderr


def test_a_track_resumes_over_a_unix_socket(drive, plain, tmp_path):
    address = f"unix:{tmp_path}/socket"
    command = SERVER, "--listen", address, "--store", f"sqlite:{tmp_path}/store.db"
    with started(*command, stdout=subprocess.PIPE) as first:
        first.stdout.readline()
        with running(drive, tmp_path, "--server", address, "--rate", 2) as process:
            assert any(line.startswith("Tracking") for line in process.stderr)
            first.kill()
            first.wait()
            with started(*command):
                assert process.wait(PATIENCE_S) == 0, process.stderr.read()
    assert Result(tmp_path).summary["reconnects"] == 1
    assert Result(tmp_path).tum == plain.tum
