"""The token file: the commands that write it, and a server that follows it."""

import hashlib
import signal
import stat
from concurrent.futures import ThreadPoolExecutor

import pytest
from operation import Client, Code, MonitoredServer, add_token, command, final_code, refusal
from programs import wait_until

HASH = "sha256:" + "ab" * 32


@pytest.fixture
def file(tmp_path):
    return tmp_path / "tokens"


def listed(file):
    return [tuple(row.split()[:3]) for row in command("token", "list", "--token-file", file).splitlines()[1:]]


def is_admitted(server, token):
    return Client(server.address, token).code("GetCapabilities") == Code.OK


def test_a_new_file_is_private_and_holds_only_the_hash(file):
    token = add_token(file, "rover", "robot")
    assert stat.S_IMODE(file.stat().st_mode) == 0o600
    assert file.read_text().splitlines() == [
        "fleetlio-tokens 1",
        "# NAME TENANT ROLE HASH",
        f"rover default robot sha256:{hashlib.sha256(token.encode()).hexdigest()}",
    ]
    assert list(file.parent.iterdir()) == [file]


def test_editing_keeps_comments_the_mode_and_a_link(file, tmp_path):
    file.write_text(f"fleetlio-tokens 1\n# The night shift.\nowl acme observer {HASH}  # Until May.\n")
    before = file.read_text()
    file.chmod(0o640)
    (link := tmp_path / "link").symlink_to(file)
    add_token(link, "owl", "admin")
    assert listed(file) == [("owl", "acme", "observer"), ("owl", "default", "admin")]
    command("token", "remove", "owl", FLEETLIO_TOKEN_FILE=str(link))
    assert file.read_text() == before
    assert stat.S_IMODE(file.stat().st_mode) == 0o640


def test_commands_that_run_at_once_all_take_effect(file):
    with ThreadPoolExecutor(8) as pool:
        tokens = set(pool.map(lambda n: add_token(file, f"rover-{n}", "robot"), range(8)))
    assert len(tokens) == len(listed(file)) == 8


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["add", "rover", "--role=robot"], "--rotate"),
        (["add", "rover/2", "--role=robot"], "A name is"),
        (["add", f"x default admin {HASH}\ny", "--role=robot"], "A name is"),
        (["add", "x" * 65, "--role=robot"], "A name is"),
        (["add", "x", "--role=robot", "--tenant=a b"], "A tenant is"),
        (["add", "x", "--role=root"], "robot, observer, admin"),
        (["add", "x", "--role=robot", "--tennant=acme"], "--tennant"),
        (["remove", "rover", "--tenant=acme"], "no token for 'rover' of tenant 'acme'"),
    ],
)
def test_a_bad_command_changes_nothing(file, words, complaint):
    add_token(file, "rover", "robot")
    before = file.read_text()
    assert complaint in command("token", *words, "--token-file", file, status=2)
    assert file.read_text() == before


def test_a_file_from_another_editor_means_the_same(file):
    file.write_bytes(f"\ufeff\r\n fleetlio-tokens\t1 \r\n\r\nowl\tacme  Observer {HASH.upper()}".encode())
    assert listed(file) == [("owl", "acme", "observer")]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"", ":1: A token file begins with 'fleetlio-tokens 1'"),
        (b"fleetlio_secret\n", ":1: A token file begins with"),
        (b"fleetlio-tokens 2\n", ":1: This server reads only"),
        (b"fleetlio-tokens 1\n\nowl acme admin fleetlio_secret\n", ":3: A hash is"),
        (f"fleetlio-tokens 1\nowl admin {HASH}\n".encode(), ":2: A line has 4 words"),
        (f"fleetlio-tokens 1\na b robot {HASH}\nc d admin {HASH}\n".encode(), ":3: An earlier line"),
        ("fleetlio-tokens 1\n".encode("utf-16"), "UTF-16"),
    ],
)
def test_a_broken_file_stops_the_start_and_is_not_quoted(file, content, complaint):
    file.write_bytes(content)
    message = refusal("--token-file", file)
    assert complaint in message
    assert "secret" not in message


def test_a_missing_file_stops_the_start(file):
    assert f"--token-file {file}: No such file" in refusal("--token-file", file)


def test_a_token_is_rotated_without_a_gap(file, tmp_path):
    old = add_token(file, "rover", "robot")
    with MonitoredServer(tmp_path, "--token-file", file) as server:
        new = add_token(file, "rover", "robot", "--rotate")
        server.process.send_signal(signal.SIGHUP)
        wait_until(lambda: is_admitted(server, new))
        assert is_admitted(server, old)
        command("token", "remove", "rover", "--keep-newest", "--token-file", file)
        wait_until(lambda: not is_admitted(server, old))
        assert is_admitted(server, new)


def test_a_swapped_link_is_followed_as_kubernetes_does_it(tmp_path):
    first, second = (add_token(tmp_path / name, "rover", "robot") for name in ("first", "second"))
    (tmp_path / "current").symlink_to("first")
    with MonitoredServer(tmp_path, "--token-file", tmp_path / "current") as server:
        (tmp_path / "next").symlink_to("second")
        (tmp_path / "next").replace(tmp_path / "current")
        wait_until(lambda: is_admitted(server, second))
        assert not is_admitted(server, first)


def test_a_file_that_breaks_leaves_the_tokens_as_they_were(file, tmp_path):
    token = add_token(file, "rover", "robot")
    whole = file.read_text()
    with MonitoredServer(tmp_path, "--token-file", file) as server:
        file.write_text(whole[:-10])
        wait_until(lambda: server.metrics["fleetlio_token_file_broken"] == 1)
        assert is_admitted(server, token)
        assert f"{file}:3: A hash is" in server.log
        file.write_text(whole)
        wait_until(lambda: server.metrics["fleetlio_token_file_broken"] == 0)


@pytest.mark.parametrize("change", ["removed", "demoted", "moved"])
def test_open_calls_end_with_their_token_and_others_go_on(file, tmp_path, change):
    revoked, kept = add_token(file, "leaver", "admin"), add_token(file, "stayer", "admin")
    with MonitoredServer(tmp_path, "--token-file", file) as server:
        leaver, stayer = Client(server.address, revoked), Client(server.address, kept)
        watches = [client.open("Watch", [{}]) for client in (leaver, stayer)]
        assert all(next(watch).HasField("started") for watch in watches)
        with leaver.track(track_id="a", run_id="leaver's") as ended, stayer.track(track_id="b") as going:
            line = {"removed": "#", "demoted": "leaver default robot", "moved": "leaver acme admin"}[change]
            file.write_text(file.read_text().replace("leaver default admin", line))
            assert final_code(ended) == final_code(watches[0]) == Code.UNAUTHENTICATED
            with stayer.track(track_id="later"):
                assert any(event.track_id == "later" for event in watches[1])
            assert going.is_active()
