"""The package and `cmake --install`, used from where they were not installed. `./dev package --check` uses apt."""

import json
import re
import shutil
import subprocess
import urllib.request

import pytest
from deployments import DEPLOY, assert_is_guarded, checked_settings, output_of
from drives import simulate_only
from programs import PATIENCE_S, ROOT, Result, offered, started
from servers import Server


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    return output_of(DEPLOY / "debian/make-deb.sh", ROOT / "build", tmp_path_factory.mktemp("deb"), "-Znone").split()[0]


@pytest.fixture(scope="module")
def unpacked(package, tmp_path_factory):
    root = tmp_path_factory.mktemp("unpacked")
    output_of("dpkg", "-x", package, root)
    return root


@pytest.fixture(scope="module", params=["unpacked", "moved"])
def linked(request, tmp_path_factory):
    """Runs a program of an installation through a link to it, with no other on the path."""
    folder = tmp_path_factory.mktemp("linked")
    if request.param == "unpacked":
        prefix = request.getfixturevalue("unpacked") / "usr"
    else:
        output_of("cmake", "--install", ROOT / "build", "--prefix", folder / "first")
        prefix = (folder / "first").rename(folder / "moved elsewhere")

    def link_to(program):
        link = tmp_path_factory.mktemp("links") / program
        link.symlink_to(prefix / "bin" / program)
        return link

    return link_to


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    return simulate_only(tmp_path_factory.mktemp("drive"), "--motion", "moving", "--duration", 2)


def test_it_tracks_on_each_plugin_and_exports(linked, drive, tmp_path):
    for plugin in offered("map_plugins"):
        flags = "--out", tmp_path / plugin, "--map-plugin", plugin, "--export", "vdb"
        output_of(linked("fleetlio"), "run", drive.bag, *flags, env={"PATH": ""})
        assert Result(tmp_path / plugin).error_m(drive.truth) < 0.1
        assert (tmp_path / plugin / "map.vdb").stat().st_size > 0


def test_a_linked_server_finds_its_plugins(linked):
    command = linked("fleetlio-server"), "--listen", "127.0.0.1:0", "--log-level", "off"
    with started(*command, stdout=subprocess.PIPE, text=True) as server:
        address = server.stdout.readline().split()[-1]
        plugins = json.loads(output_of("fleetlio", "options", "--server", address, "--json"))["map_plugins"]
    assert [plugin["name"] for plugin in plugins] == offered("map_plugins")


def test_it_serves_the_viewer(linked):
    with Server() as server:
        command = linked("fleetlio"), "view", "--server", server.address, "--port", 0, "--no-browser"
        with started(*command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as viewer:
            url = next(found[0] for line in viewer.stdout if (found := re.search(r"http://\S+", line)))
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=PATIENCE_S) as page:
                assert b"viewer.js" in page.read()


def test_the_package_depends_on_what_only_a_plugin_needs(package):
    assert "libopenvdb" in output_of("dpkg-deb", "--field", package, "Depends")


@pytest.mark.parametrize(
    "path",
    [
        "bin/fleetlio-check-plugin",
        "include/fleetlio/client/cpp/client.h",
        "include/fleetlio/plugins/api/map_plugin.h",
        "lib/cmake/fleetlio/fleetlio-config.cmake",
        "share/bash-completion/completions/fleetlio-server",
        "share/doc/fleetlio/docs/operating.md",
        "share/fleetlio/deploy/compose/compose.yaml",
        "share/fleetlio/proto/fleetlio/v1/tracking.proto",
    ],
)
def test_the_package_holds(unpacked, path):
    assert (unpacked / "usr" / path).is_file()


def test_systemd_has_no_complaint_of_the_unit_and_finds_it_confined(unpacked, tmp_path):
    unit = shutil.copy(unpacked / "lib/systemd/system/fleetlio-server.service", tmp_path)
    output_of("sed", "-i", f"s|^ExecStart=|&{unpacked}|", unit)
    assert "fleetlio" not in output_of("systemd-analyze", "verify", unit)
    output_of("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_the_server_takes_the_settings_file_with_and_without_its_commented_lines(unpacked, tmp_path):
    shipped = unpacked / "etc/fleetlio/server.yaml"
    assert "listen" not in checked_settings("--config", shipped)
    (tmp_path / "server.yaml").write_text(re.sub(r"^#(?=\w)", "", shipped.read_text(), flags=re.MULTILINE))
    assert_is_guarded(checked_settings("--config", tmp_path / "server.yaml"))
