"""`fleetlio view` as a program and as an HTTP server."""

import shutil
import socket
import subprocess
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from programs import FLEETLIO, PATIENCE_S, fleetlio, wait_until
from servers import SERVER, Server
from viewing import serving

LIST_MAPS = "fleetlio.v1.MapService/ListMaps"
OK, INVALID_ARGUMENT, UNIMPLEMENTED = 0, 3, 12


@pytest.fixture(scope="module")
def token_file(tmp_path_factory):
    return tmp_path_factory.mktemp("access") / "token"


@pytest.fixture(scope="module")
def view(token_file):
    """The command, for a server that asks for a token."""
    tokens = token_file.with_name("tokens")
    command = [SERVER, "token", "add", "operator", "--role", "admin", "--token-file", tokens]
    token_file.write_bytes(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    with Server("--threads", 1, "--token-file", tokens) as server:
        yield "view", "--server", server.address, "--token-file", token_file


@pytest.fixture(scope="module")
def url(view, tmp_path_factory):
    with serving(*view, state=tmp_path_factory.mktemp("state")) as gateway:
        yield urlsplit(gateway.url)


def ask(url, method, path, body=None, **headers):
    with closing(HTTPConnection(url.hostname, url.port, timeout=PATIENCE_S)) as connection:
        connection.request(method, path, body, headers)
        response = connection.getresponse()
        return response.status, response.headers, response.read()


def status_of_call(url, name, body=b""):
    status, _, frames = ask(url, "POST", url.path + name, body, Origin=f"http://{url.netloc}")
    assert status == 200
    while frames[0] != 1:
        frames = frames[5 + int.from_bytes(frames[1:5], "big") :]
    return frames[5]


def test_it_listens_on_loopback_only(url):
    sockets = [line.split() for table in ("tcp", "tcp6") for line in Path("/proc/net", table).read_text().splitlines()]
    listening = [local for _, local, _, state, *_ in sockets if state == "0A" and local.endswith(f":{url.port:04X}")]
    assert listening == [f"0100007F:{url.port:04X}"]


def test_the_gateway_uses_the_token_and_the_page_never_gets_it(url, token_file):
    assert status_of_call(url, LIST_MAPS) == OK
    for asset in "", "viewer.js", "viewer.css", "icon.svg", "licenses.txt":
        status, headers, content = ask(url, "GET", url.path + asset)
        assert status == 200
        assert token_file.read_bytes().strip() not in url.geturl().encode() + headers.as_bytes() + content
        assert "default-src 'none'" in headers["Content-Security-Policy"]
        assert not any(name.lower().startswith("access-control") for name in headers)


def test_the_licences_of_what_is_bundled_are_served(url):
    licences = ask(url, "GET", url.path + "licenses.txt")[2].decode()
    assert all(words in licences for words in ("three.js authors", "Buf Technologies", "Google Inc", "Apache License"))


@pytest.mark.parametrize("host", ["rebound.example", "127.0.0.1.rebound.example:80", "localhost:1@rebound.example", ""])
def test_a_rebound_name_is_refused(url, host):
    assert ask(url, "GET", url.path, Host=host)[0] == 403
    assert ask(url, "POST", url.path + LIST_MAPS, Host=host, Origin=f"http://{host}")[0] == 403


def test_a_tunnel_may_change_the_port(url):
    assert ask(url, "POST", url.path + LIST_MAPS, Host="localhost:9", Origin="http://localhost:9")[0] == 200


@pytest.mark.parametrize("headers", [{}, {"Origin": "null"}, {"Origin": "http://127.0.0.1:9"}])
def test_a_call_from_another_origin_or_from_none_is_refused(url, headers):
    assert [ask(url, method, url.path + LIST_MAPS, **headers)[0] for method in ("POST", "OPTIONS")] == [403, 403]


def test_nothing_is_served_without_the_whole_secret(url):
    for root in "/", url.path[:-2] + "/", url.path[:-2] + "x/":
        assert ask(url, "GET", root)[0] == ask(url, "POST", root + LIST_MAPS, Origin=f"http://{url.netloc}")[0] == 403
    assert ask(url, "GET", url.path + "../../../bin/fleetlio")[0] == 404


def test_the_body_of_a_refused_request_is_not_taken_for_another(url):
    inner = f"GET {url.path} HTTP/1.1\r\nHost: {url.netloc}\r\n\r\n"
    with socket.create_connection((url.hostname, url.port), PATIENCE_S) as connection:
        connection.sendall(f"POST / HTTP/1.1\r\nHost: {url.netloc}\r\nContent-Length: {len(inner)}\r\n\r\n".encode())
        answer = connection.makefile("rb")
        assert b" 403 " in answer.readline()
        connection.sendall(inner.encode())
        assert b"HTTP/1.1" not in answer.read()


def test_only_the_page_s_own_calls_pass(url):
    assert status_of_call(url, "fleetlio.v1.MapService/DeleteMap", b"\x0a\x04site") == UNIMPLEMENTED
    assert status_of_call(url, "fleetlio.v1.FleetService/Watch", b"\xff") == INVALID_ARGUMENT


def test_the_secret_is_private_and_differs_between_users(view, url, tmp_path):
    with serving(*view, state=tmp_path) as gateway:
        secret = tmp_path / "fleetlio/viewer-secret"
        assert urlsplit(gateway.url).path == f"/{secret.read_text()}/" != url.path
    assert secret.stat().st_mode & 0o777 == 0o600
    secret.chmod(0o644)
    with serving(*view, state=tmp_path) as gateway:
        assert secret.read_text() not in gateway.url


def test_a_browser_is_opened_only_on_a_desktop(view, tmp_path):
    opener, log = tmp_path / "xdg-open", tmp_path / "opened"
    opener.write_text(f'#!/bin/sh\necho "$CASE $1" >>{log}\n')
    opener.chmod(0o755)
    cases = {"no desktop": ("", []), "declined": (":0", ["--no-browser"]), "desktop": (":0", [])}
    for case, (display, flags) in cases.items():
        with serving(*view, *flags, state=tmp_path, PATH=str(tmp_path), DISPLAY=display, CASE=case) as gateway:
            assert gateway.interrupt() == 0
    wait_until(lambda: log.exists() and gateway.url in log.read_text())
    assert log.read_text() == f"desktop {gateway.url}\n"


def test_a_port_that_is_taken_is_refused(view, url, tmp_path):
    done = fleetlio(*view, "--port", url.port, status=2, env={"XDG_RUNTIME_DIR": tmp_path})
    assert f"cannot use port {url.port}" in done.stderr


def test_a_program_without_its_page_says_what_is_missing(view, tmp_path):
    (tmp_path / "bin").mkdir()
    command = [shutil.copy(FLEETLIO, tmp_path / "bin"), *view, "--port", "0"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, env={}, check=False)
    assert done.returncode == 1
    assert f"{tmp_path}/share/fleetlio/viewer/index.html is missing" in done.stderr
