"""Settings by flag, environment and file."""

import pytest
from operation import Client, Code, MonitoredServer, command
from programs import ROOT


def checked(*arguments, **variables):
    """The values that were set."""
    lines = command("--check", *arguments, **variables).splitlines()
    return dict(line.partition("  # ")[0].split(": ", 1) for line in lines)


@pytest.fixture
def config(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "server.yaml").write_bytes(text.encode(encoding))
        return tmp_path / "server.yaml"

    return write


def test_the_manual_has_the_present_table():
    assert command("--describe-settings") + "\n" in (ROOT / "docs/configuration.md").read_text()


def test_a_flag_beats_the_environment_which_beats_the_file(config):
    file = config("version: 1\nmax-tracks: 1\nmax-watchers: 1\nthreads: 1\nplugin-dir: [a, b]\n")
    variables = {"FLEETLIO_MAX_TRACKS": "2", "FLEETLIO_MAX_WATCHERS": "2", "FLEETLIO_THREADS": ""}
    expected = {"max-tracks": "3", "max-watchers": "2", "threads": "1", "plugin-dir": "a:b"}
    assert checked("--config", file, "--max-tracks=3", **variables) == expected
    assert checked("--max-tracks=3", FLEETLIO_CONFIG=str(file), **variables) == expected
    assert checked("--config", file, "--plugin-dir=c", "--plugin-dir=d")["plugin-dir"] == "c:d"


def test_every_setting_is_taken_from_all_three(config):
    rows = [row.split("|")[1:4] for row in command("--describe-settings").splitlines()[2:]]
    values = {
        name.strip(" `"): allowed.replace(",", " ").split()[0] if allowed.strip() else "" for name, _, allowed in rows
    }
    values |= {"listen": "localhost:1", "metrics-listen": "localhost:2", "store": "sqlite:absent.db"}
    values = {name: value or f"absent-{name}" for name, value in values.items()}
    assert checked(*(f"--{name}={value}" for name, value in values.items())) == values
    assert checked(**{f"FLEETLIO_{name.upper().replace('-', '_')}": value for name, value in values.items()}) == values
    assert checked("--config", config("".join(f"{name}: {value}\n" for name, value in values.items()))) == values


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("0.01", 0.01), ("90", 90), ("250ms", 0.25), ("10m", 600), ("1h30m", 5400), ("30d", 2592000), ("1.5 d", 129600)],
)
def test_a_time_may_have_a_unit(text, seconds):
    assert float(checked("--idle-timeout", text)["idle-timeout"]) == seconds


@pytest.mark.parametrize(
    "flag",
    [
        *(f"--idle-timeout={text}" for text in ("0", "0.001", "-1d", "nan", "inf", "1 0", "1y", "1M", "d")),
        *("--max-tracks=1.5", "--max-message=129", "--vectors=wide", "--insecure=perhaps"),
        *("--metrics-listen=9090", "--store=mysql://localhost"),
    ],
)
def test_a_bad_value_is_named(flag):
    assert flag.partition("=")[0] in command("--check", flag, status=2)


def test_an_unknown_name_gets_the_nearest(config):
    file = config("threads: 1\nmax-trakcs: 3\n")
    assert f"{file}:2: unknown option 'max-trakcs'; the nearest is 'max-tracks'" in command(
        "--check", "--config", file, status=2
    )
    assert "the nearest is 'max-tracks'" in command("--check", "--max-trakcs", 3, status=2)
    for slip in ("FLEETLIO_MAX_TRAKCS", "FLEETLIO_MAX_TRACK", "FLEETLIO_MAXTRACKS"):
        assert "the nearest is FLEETLIO_MAX_TRACKS" in command("--check", status=2, **{slip: "3"})


def test_other_programs_variables_are_left_alone():
    names = "PORT SERVICE_HOST SERVICE_PORT PORT_50051_TCP METRICS_PORT STORE_PORT SHARED_DIR JOBS TOKEN SERVER CA_FILE"
    assert checked(**{f"FLEETLIO_{name}": "tcp://localhost:1" for name in names.split()}) == {}


def test_a_private_server_takes_only_vectors_from_the_environment():
    assert checked("--child", FLEETLIO_TOKEN_FILE="a client's", FLEETLIO_VECTORS="none") == {"vectors": "none"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_from_another_editor_means_the_same(config, encoding):
    file = config("---\r\n# Größe\r\nMax_Tracks: '3'\r\ninsecure: yes\r\n", encoding)
    assert checked("--config", file) == {"max-tracks": "3", "insecure": "true"}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("threads: 1\nthreads: 2\n", ":2: 'threads' is set twice"),
        ("token-file:\n", ":1: 'token-file' has no value"),
        ("tls:\n  cert: a\n", ":1: settings are not nested"),
        ("threads: [1, 2]\n", ":1: 'threads' takes one value"),
        ("version: 2\n", ":1: this server reads only version 1"),
        ("threads: 1\n---\nthreads: 2\n", "one YAML document"),
        ("threads=1\n", "'name: value'"),
        ("threads: 1\n listen: a\n", ":2: not valid YAML"),
    ],
)
def test_a_broken_file_is_refused_with_its_line(config, text, complaint):
    assert complaint in command("--check", "--config", config(text), status=2)


def test_a_path_in_a_legacy_code_page_is_refused(config):
    assert checked("--config", config("store: sqlite:größe.db")) == {"store": "sqlite:größe.db"}
    assert "not UTF-8" in command("--check", "--config", config("store: sqlite:größe.db", "cp1252"), status=2)


def test_checking_needs_no_database_and_shows_no_password():
    assert checked("--store=postgresql://fleet:hunter2@127.0.0.1:1/fleet") == {"store": "(not shown)"}


def test_checking_reads_a_secret_file_that_is_there(config):
    assert "A token file begins" in command("--check", "--token-file", config("threads: 1\n"), status=2)


def test_limits_are_announced_and_a_larger_request_is_refused(tmp_path):
    flags = "--max-tracks=3 --max-message=1 --max-track-memory=8192 --max-live-rate=0.5 --max-live-requests=7"
    with MonitoredServer(tmp_path, *flags.split(), "--idle-timeout=2m") as server:
        client = Client(server.address)
        limits = client.call("GetCapabilities")[0].limits
        assert (limits.max_tracks, limits.max_message_bytes, limits.max_track_memory_bytes) == (3, 2**20, 2**33)
        assert (limits.max_live_bytes_per_s, limits.max_live_requests_per_s, limits.max_idle_s) == (2**19, 7, 120)
        assert client.code("ListMaps", {"name": "x" * 2**20}) == Code.RESOURCE_EXHAUSTED
