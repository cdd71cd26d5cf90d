"""The Compose file's parts. No container engine is needed, so its processes are run on loopback."""

import json
import re
import socket
import ssl
import subprocess
from contextlib import ExitStack
from types import SimpleNamespace

import grpc
import pytest
import yaml
from deployments import (
    COMPOSE,
    DEPLOY,
    assert_is_guarded,
    checked_settings,
    copy_with_secrets,
    environment,
    image_variables,
    longest_stop_s,
    output_of,
    variables_in,
)
from drives import simulate_only
from postgres import Postgres
from programs import PATIENCE_S, fleetlio, run, started, wait_until
from servers import free_port

SERVICE = COMPOSE["services"]["server"]
VARIABLES = image_variables() | SERVICE["environment"]
ALERTS = DEPLOY / "monitoring/alerts.yaml"
SERVING, NOT_SERVING = b"\x08\x01", b"\x08\x02"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return copy_with_secrets("compose", tmp_path_factory.mktemp("compose"))


def start_replica(stack, project, database):
    """Returns its address, and that of its metrics."""
    source, target, _ = SERVICE["volumes"][0].split(":")
    variables = {name: value.replace(target, str(project / source)) for name, value in VARIABLES.items()}
    variables |= variables_in((project / SERVICE["env_file"][0]).read_text())
    database.sql("CREATE DATABASE fleetlio")
    database.sql(f"ALTER USER fleetlio PASSWORD '{variables['POSTGRES_PASSWORD']}'")
    database.password = variables["POSTGRES_PASSWORD"]
    variables["FLEETLIO_STORE"] = variables["FLEETLIO_STORE"].replace("@postgres/", f"@127.0.0.1:{database.port}/")
    command = "fleetlio-server", "--listen=127.0.0.1:0", "--metrics-listen=127.0.0.1:0"
    server = stack.enter_context(started(*command, env=environment(**variables), stdout=subprocess.PIPE, text=True))
    return [server.stdout.readline().split()[-1] for _ in range(2)]


def lets_in(port, authority):
    try:
        with socket.create_connection(("127.0.0.1", port)) as plain:
            ssl.create_default_context(cafile=authority).wrap_socket(plain, server_hostname="localhost").close()
    except OSError:
        return False
    return True


@pytest.fixture(scope="module")
def fleet(project):
    """A replica behind the balancer, after a robot has driven."""
    with ExitStack() as stack:
        database = stack.enter_context(Postgres())
        replica, monitor = start_replica(stack, project, database)
        port, secrets = free_port(), project / "secrets"
        (project / "here.cfg").write_text(
            f"listen fleetlio\n bind 127.0.0.1:{port}\n server replica {replica} port {monitor.split(':')[1]}\n"
        )
        files = "-f", project / "haproxy.cfg", "-f", project / "here.cfg"
        stack.enter_context(started("haproxy", "-db", "-q", "-n", 100, *files, env=environment()))
        wait_until(lambda: lets_in(port, secrets / "ca.crt"))
        as_stranger = "--server", f"127.0.0.1:{port}", "--ca-file", secrets / "ca.crt"
        drive = simulate_only(project / "drive", "--motion", "moving", "--duration", 2)
        result = run(drive.bag, project / "out", *as_stranger, "--token-file", secrets / "admin.token")
        yield SimpleNamespace(
            database=database, monitor=monitor, port=port, as_stranger=as_stranger, error_m=result.error_m(drive.truth)
        )


def alert_queries():
    return [rule["expr"] for group in yaml.safe_load(ALERTS.read_text())["groups"] for rule in group["rules"]]


def dashboard_queries():
    panels = json.loads((DEPLOY / "monitoring/dashboard.json").read_text())["panels"]
    return [target["expr"].replace("$__rate_interval", "1m") for panel in panels for target in panel["targets"]]


def metrics_in(query):
    bare = re.sub(r"\{.*?\}|\[.*?\]|\w+ by \(.*?\)", "", query)
    return set(re.findall(r"\b[a-z_]\w*\b(?!\()", bare))


def test_the_dockerfile_passes_hadolint():
    output_of("hadolint", DEPLOY / "Dockerfile")


def test_the_file_fits_the_compose_schema():
    output_of("check-jsonschema", "--builtin-schema", "vendor.compose-spec", DEPLOY / "compose/compose.yaml")


def test_every_file_that_it_names_exists(project):
    for service in COMPOSE["services"].values():
        mounted = [volume.split(":")[0] for volume in service.get("volumes", [])]
        for source in (*mounted, *service.get("env_file", [])):
            assert source in COMPOSE["volumes"] or (project / source).exists()


def test_the_server_takes_its_settings_and_has_time_to_drain():
    settings = checked_settings(*SERVICE.get("command", []), **VARIABLES)
    assert_is_guarded(settings)
    assert longest_stop_s(settings) < int(SERVICE["stop_grace_period"].removesuffix("s"))


def test_haproxy_takes_its_files(project):
    output_of("haproxy", "-c", "-dW", "-f", project / "haproxy.cfg", "-f", project / "replicas.cfg")


def test_prometheus_takes_its_files_and_the_dashboards_queries(project):
    (project / ALERTS.name).symlink_to(ALERTS)
    assert f"{len(alert_queries())} rules found" in output_of(
        "promtool", "check", "config", project / "prometheus.yaml"
    )
    rules = [{"record": f"query_{index}", "expr": query} for index, query in enumerate(dashboard_queries())]
    (project / "queries.yaml").write_text(yaml.safe_dump({"groups": [{"name": "dashboard", "rules": rules}]}))
    output_of("promtool", "check", "rules", project / "queries.yaml")


def test_a_token_tracks_through_the_balancer_and_a_stranger_is_refused(fleet):
    assert fleet.error_m < 0.1
    refusal = fleetlio("tracks", *fleet.as_stranger, status=None)
    assert refusal.returncode != 0
    assert "token" in refusal.stderr


def test_a_server_exports_every_metric_that_is_used(fleet):
    with socket.create_connection(tuple(fleet.monitor.split(":")), PATIENCE_S) as connection:
        connection.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
        exported = set(re.findall(r"^(\w+)[ {]", connection.makefile().read(), re.MULTILINE))
    autoscaler = next(yaml.safe_load_all((DEPLOY / "kubernetes/scaling.yaml").read_text()))
    scaled_on = [metric["pods"]["metric"]["name"] for metric in autoscaler["spec"]["metrics"]]
    for query in (*alert_queries(), *dashboard_queries(), *scaled_on):
        assert metrics_in(query), query
        assert metrics_in(query) <= exported | {"up"}


def test_the_balancer_keeps_a_stream_open_while_the_database_is_down(fleet, project):
    authority = project / "secrets/ca.crt"
    credentials = grpc.ssl_channel_credentials(authority.read_bytes())
    with grpc.secure_channel(f"127.0.0.1:{fleet.port}", credentials, [("grpc.enable_http_proxy", 0)]) as channel:
        health = channel.unary_stream("/grpc.health.v1.Health/Watch")(b"", timeout=PATIENCE_S)
        assert next(health) == SERVING
        # It is shut rather than stopped, because starting it takes a fork, which an open gRPC channel does not survive.
        fleet.database.sql("ALTER DATABASE fleetlio ALLOW_CONNECTIONS false")
        fleet.database.sql("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = 'fleetlio'")
        wait_until(lambda: not lets_in(fleet.port, authority))
        fleet.database.sql("ALTER DATABASE fleetlio ALLOW_CONNECTIONS true")
        assert NOT_SERVING in list(iter(health.__next__, SERVING))
    wait_until(lambda: lets_in(fleet.port, authority))
