"""Runs the tests that each client has in its own language, with a server and a recording."""

import json
import os

import pytest
from drivers import GO, TYPESCRIPT, shell
from servers import Server


@pytest.fixture
def environment(requests, tmp_path):
    path = tmp_path / "requests.jsonl"
    path.write_text("".join(json.dumps(request) + "\n" for request in requests))
    with Server("--checkpoint-interval", 0.5, "--threads", 1) as server:
        yield os.environ | {"FLEETLIO_SERVER": server.address, "FLEETLIO_RECORDING": str(path)}


@pytest.mark.usefixtures("npm_package")
def test_typescript(environment):
    files = [TYPESCRIPT / f"dist/test/{path.stem}.js" for path in TYPESCRIPT.glob("test/*.test.ts")]
    assert files
    assert "# skipped 0" in shell("node", "--test", "--test-reporter=tap", *files, env=environment)


def test_go(environment):
    report = shell("go", "test", "-v", "-count=1", "-vet=off", ".", cwd=GO, env=environment)  # ./dev lint vets.
    assert "--- PASS" in report
    assert "--- SKIP" not in report
