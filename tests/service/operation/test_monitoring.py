"""Readiness, metrics and logs, and the bounds on peers without a token."""

import json
import queue
import re
import signal
import socket
import subprocess
from contextlib import contextmanager

import grpc
import pytest
from operation import SERVICES, Client, Code, MonitoredServer, add_token, command, environment, final_code, http_get
from postgres import Postgres
from programs import PATIENCE_S, ROOT, started, wait_until
from servers import SERVER

HOSTILE_NAMES = [
    'a"} 1\nforged_metric{x="',
    '\n[error] forged","level":"error',
    "\x1b[2J\r\\",
    "{}%s%n",
    "größe\u2028🚜",
]


@pytest.fixture
def server(tmp_path):
    with MonitoredServer(tmp_path) as running:
        yield running


def run_hostile_tracks(server):
    client = Client(server.address)
    for name in HOSTILE_NAMES:
        client.code("Track", {"start": {"track_id": name}}, {"finish": {}})
        client.code("Track", {"start": {"estimator": name}})
        client.code("ImportMap", {"name": name})


def test_a_drain_turns_unready_but_stays_alive_and_serves(tmp_path):
    with MonitoredServer(tmp_path, "--drain-delay=1h") as server:
        client = Client(server.address)
        watches = [client.health(name, "Watch") for name in ("", *(service.full_name for service in SERVICES))]
        assert all(next(watch) for watch in watches)
        assert http_get(server.monitor, "/readyz")[0] == 200
        command("probe", FLEETLIO_METRICS_LISTEN=server.monitor)

        server.process.send_signal(signal.SIGTERM)
        assert not any(next(watch) for watch in watches)
        assert http_get(server.monitor, "/readyz")[0] == 503
        assert "not ready" in command("probe", server.monitor, status=1)
        assert next(client.health("liveness"))
        assert http_get(server.monitor, "/healthz")[0] == 200
        assert client.code("Track", {"start": {}}, {"finish": {}}) == Code.OK
        assert server.stop(signal.SIGTERM) == 0  # A second signal ends the delay.


def test_a_probe_takes_the_address_for_any_as_loopback(server):
    command("probe", server.monitor.replace("127.0.0.1", "0.0.0.0"))


def test_a_probe_says_which_address_it_needs(server):
    assert "--metrics-listen" in command("probe", server.address, status=1)
    assert "--metrics-listen" in command("probe", status=2)


@contextmanager
def waiting_server(store):
    """One that has found its store unavailable, with the address of its monitor."""
    flags = "--listen=127.0.0.1:0", "--metrics-listen=127.0.0.1:0", f"--store={store}", "--log-format=json"
    with started(SERVER, *flags, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=environment()) as process:
        log = map(json.loads, process.stderr)
        monitor = next(log)["address"]
        assert next(log)["message"].startswith("Waiting for the store.")
        assert [http_get(monitor, path)[0] for path in ("/healthz", "/readyz")] == [200, 503]
        yield process, monitor


def test_a_server_that_waits_for_its_store_can_be_stopped():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with waiting_server(f"postgresql://fleet:hunter2@127.0.0.1:{closed.getsockname()[1]}/fleet") as (process, _):
            assert b"hunter2" not in process.stderr.readline()
            process.terminate()
            assert process.wait(PATIENCE_S) == 0


def test_readiness_follows_the_store():
    with Postgres() as database:
        database.stop()
        with waiting_server(database.url) as (process, monitor):
            database.start()
            client = Client(process.stdout.readline().split()[-1].decode())
            health = client.health(method="Watch")
            assert next(health)
            database.stop()
            assert not next(health)
            assert http_get(monitor, "/readyz")[0] == 503
            assert next(client.health("liveness"))
            database.start()
            assert next(health)
            assert http_get(monitor, "/readyz")[0] == 200


def test_the_monitor_serves_nothing_else_and_does_not_share_its_port(server):
    assert [http_get(server.monitor, path)[0] for path in ("/", "/server.log", "/metrics/")] == [404] * 3
    assert http_get(server.monitor, "/metrics", "PUT")[0] == 405
    second = "--child", "--listen=127.0.0.1:0", "--metrics-listen", server.monitor
    assert f"Cannot listen on {server.monitor}" in command(*second, status=1)


def test_calls_and_refusals_are_counted(tmp_path):
    token = add_token(tmp_path / "tokens", "rover", "robot")
    with MonitoredServer(tmp_path, "--token-file", tmp_path / "tokens") as server:
        robot = Client(server.address, token)
        for client, rpc in (
            (robot, "ListMaps"),
            (robot, "ListMaps"),
            (robot, "Watch"),
            (Client(server.address), "GetCapabilities"),
        ):
            client.code(rpc)
        assert {series: count for series, count in server.metrics.items() if re.search("calls|refusals", series)} == {
            'fleetlio_calls_total{method="ListMaps",status="OK"}': 2,
            'fleetlio_calls_total{method="Watch",status="PERMISSION_DENIED"}': 1,
            'fleetlio_calls_total{method="GetCapabilities",status="UNAUTHENTICATED"}': 1,
            'fleetlio_refusals_total{reason="token"}': 1,
            'fleetlio_refusals_total{reason="permission"}': 1,
            'fleetlio_refusals_total{reason="limit"}': 0,
        }


def test_tracks_are_counted(server):
    with Client(server.address).track():
        wait_until(lambda: server.metrics["fleetlio_tracks"] == 1)
    wait_until(lambda: server.metrics["fleetlio_tracks"] == 0)
    assert server.metrics["fleetlio_tracks_started_total"] == 1
    assert Client(server.address).code("Track", {"start": {"estimator": "none"}}) == Code.INVALID_ARGUMENT
    assert server.metrics['fleetlio_calls_total{method="Track",status="INVALID_ARGUMENT"}'] == 1


def test_metrics_follow_the_naming_rules_and_are_in_the_manual(server):
    Client(server.address).call("ListMaps")
    manual = (ROOT / "docs/monitoring.md").read_text()
    families = re.findall(r"^# TYPE (\S+) (\S+)$", http_get(server.monitor, "/metrics")[1], re.MULTILINE)
    assert len(families) > 20
    for name, kind in families:
        assert re.fullmatch(r"(fleetlio|process)(_[a-z]+)+", name)
        assert name.endswith("_total") == (kind == "counter")
        assert kind != "histogram" or name.endswith("_seconds")
        assert f"`{name}`" in manual
    assert server.metrics["process_cpu_seconds_total"] > 0
    assert server.metrics["process_resident_memory_bytes"] > 2**20


def test_no_clients_text_becomes_a_label(server):
    run_hostile_tracks(server)
    for path in ("/fleetlio.v1.MapService/forged", "/forged/ListMaps"):
        assert final_code(Client(server.address).stream(path, iter([b""]))) == Code.UNIMPLEMENTED
    for series in server.metrics:
        assert re.fullmatch(r'\w+(\{(\w+="[\w.+-]+",?)+\})?', series, re.ASCII)
        assert "forged" not in series


def test_no_name_forges_a_line_of_text(tmp_path):
    with MonitoredServer(tmp_path, "--log-level=debug") as server:
        run_hostile_tracks(server)
        assert server.stop(signal.SIGTERM) == 0
    assert "%s%n" in server.log
    for line in server.log_file.read_bytes().split(b"\n")[:-1]:
        assert re.fullmatch(rb"\[[-\d :.]+\] \[fleetlio-server\] \[(debug|info|warning)\] [ -~]*", line)


def test_no_name_breaks_a_line_of_json(tmp_path):
    with MonitoredServer(tmp_path, "--log-level=debug", "--log-format=json") as server:
        run_hostile_tracks(server)
        assert server.stop(signal.SIGTERM) == 0
    entries = [json.loads(line) for line in server.log.splitlines()]
    assert {entry["level"] for entry in entries} <= {"debug", "info", "warning"}
    assert {"{}%s%n", "größe\u2028🚜"} <= {entry.get("track") for entry in entries}


def test_a_failed_start_is_json_too_whatever_bytes_it_quotes(tmp_path):
    name = b'a"\\\n\xff\xc3'.decode(errors="surrogateescape")
    entry = json.loads(
        command("--child", "--listen=127.0.0.1:0", "--log-format=json", "--token-file", tmp_path / name, status=2)
    )
    assert entry["level"] == "error"
    assert 'a"\\\n\ufffd\ufffd: No such file' in entry["message"]


def test_reflection_cannot_take_every_thread(server):
    client = Client(server.address)
    inputs = [queue.SimpleQueue() for _ in range(17)]
    calls = []
    for requests in inputs:
        calls.append(client.reflection(iter(requests.get, None)))
        if len(calls) <= 16:
            requests.put(b"\x3a\x00")  # list_services
            next(calls[-1])
    assert final_code(calls[-1]) == Code.CANCELLED
    for requests in inputs:
        requests.put(None)
    assert {final_code(call) for call in calls[:-1]} == {Code.OK}
    wait_until(lambda: final_code(client.reflection(iter([]))) == Code.OK)


@pytest.mark.parametrize("compression", [grpc.Compression.Gzip, grpc.Compression.Deflate])
def test_a_compressed_request_is_refused(server, compression):
    """Its size would be known only once it had been inflated."""
    open_call = Client(server.address).channel.stream_stream("/fleetlio.v1.MapService/ListMaps")
    call = open_call(iter([b"\x0a\x7f" + b"x" * 127]), compression=compression, timeout=PATIENCE_S)
    assert final_code(call) == Code.UNIMPLEMENTED


def test_oversized_metadata_is_refused(server):
    client = Client(server.address, "x" * 20_000)
    assert client.code("GetCapabilities") == Code.RESOURCE_EXHAUSTED
