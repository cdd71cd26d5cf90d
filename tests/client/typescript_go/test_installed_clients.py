"""Installs each client outside the checkout, in the ways that its README gives, and runs that README's example."""

import json
import os
import re
import shutil
from functools import partial

import numpy as np
import pytest
from drivers import GO, TYPESCRIPT, shell
from programs import ROOT

MODULE = "fleetlio.example/fleetlio"
QUICK_NPM = {"npm_config_prefer_offline": "true", "npm_config_audit": "false"}  # Also for the npm that builds a clone.


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository with the two clients as they are now, committed or not."""
    folder = tmp_path_factory.mktemp("repository")
    for name in shell("git", "ls-files", "-co", "--exclude-standard", GO, TYPESCRIPT, cwd=ROOT).splitlines():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    git = partial(shell, "git", "-c", "user.name=test", "-c", "user.email=test@fleetlio.example", cwd=folder)
    git("init", "--initial-branch=main")
    git("add", ".")
    git("commit", "--message=Add the clients")
    git("subtree", "split", "--prefix=client/typescript", "--branch=typescript")
    return folder


def example(folder, language):
    [code] = re.findall(rf"^```{language}\n(.*?)^```", (folder / "README.md").read_text(), re.DOTALL | re.MULTILINE)
    return code


def assert_stands_still(printed):
    poses = np.loadtxt(printed.splitlines())
    assert len(poses) > 20
    assert np.abs(poses[:, 1:]).max() < 0.05


@pytest.mark.parametrize("source", ["package", "git"])
def test_typescript(source, npm_package, repository, server, tmp_path):
    run = partial(shell, cwd=tmp_path, env=os.environ | QUICK_NPM | {"FLEETLIO_SERVER": server.address})
    (tmp_path / "package.json").write_text("{}")
    wanted = npm_package if source == "package" else f"git+file://{repository}#typescript"
    run("npm", "install", wanted)
    for name in ("main.mjs", "main.mts"):
        (tmp_path / name).write_text(example(TYPESCRIPT, "ts"))
    assert_stands_still(run("node", "main.mjs"))
    if source == "package":
        tsc = TYPESCRIPT / "node_modules/.bin/tsc"
        run(tsc, "--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "--types", "node", "main.mts")


def serve_zip(repository, proxy):
    """Makes a folder a module proxy. Go caches a version for ever, so the one returned is named by its content."""
    version = "v0.1.0-t" + shell("git", "rev-parse", "HEAD:client/go", cwd=repository).strip()
    versions = proxy / MODULE / "@v"
    versions.mkdir(parents=True)
    (versions / "list").write_text(version)
    (versions / f"{version}.info").write_text(json.dumps({"Version": version}))
    shutil.copy(GO / "go.mod", versions / f"{version}.mod")
    archive = f"--output={versions}/{version}.zip"
    shell("git", "archive", f"--prefix={MODULE}@{version}/", archive, "HEAD:client/go", cwd=repository)
    return version


@pytest.mark.parametrize("source", ["proxy", "git"])
def test_go(source, repository, server, tmp_path):
    project = tmp_path / "project"
    project.mkdir()
    (project / "main.go").write_text(example(GO, "go"))
    environment = os.environ | {"FLEETLIO_SERVER": server.address}
    go = partial(shell, "go", cwd=project, env=environment)
    go("mod", "init", "robot")
    if source == "proxy":
        version = serve_zip(repository, tmp_path / "proxy")
        usual = go("env", "GOPROXY").strip()
        environment |= {"GOPROXY": f"file://{tmp_path}/proxy,{usual}", "GONOSUMDB": "fleetlio.example"}
        go("mod", "edit", "-require", f"{MODULE}@{version}")
    else:
        # Go's cache remembers a repository by its name, so each needs its own.
        name = "fleetlio.example/r" + shell("git", "rev-parse", "HEAD", cwd=repository).strip()
        (tmp_path / "gitconfig").write_text(f'[url "file://{repository}"]\ninsteadOf = https://{name}\n')
        environment |= {"GIT_CONFIG_GLOBAL": str(tmp_path / "gitconfig"), "GOPRIVATE": "fleetlio.example"}
        go("mod", "edit", "-replace", f"{MODULE}={name}.git/client/go@main")
    go("mod", "tidy")
    assert_stands_still(go("run", "."))
