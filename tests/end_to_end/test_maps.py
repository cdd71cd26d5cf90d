"""Stored maps and tracks from the command line."""

import hashlib
import json
import os
import shutil
import sqlite3
import subprocess
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from programs import FLEETLIO, PATIENCE_S, fleetlio, fleetlio_json, listening_server, read_points, run, started

FIXTURES = Path(__file__).parent / "stores"
UTM = np.array([691_234.567, 5_334_567.891, 512.345])
COARSE = "--beams", 16, "--columns", 360


@dataclass
class Store:
    path: Path

    @property
    def flags(self):
        return "--store", f"sqlite:{self.path}"

    def __call__(self, *arguments, status=0):
        return fleetlio(*arguments, *self.flags, status=status)

    def list(self, kind):
        return fleetlio_json(kind, "list", *self.flags)[kind]

    def copy(self, folder):
        return Store(Path(shutil.copy(self.path, folder)))

    def alter(self, sql):
        with closing(sqlite3.connect(self.path)) as database:
            database.executescript(sql)


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "new folder/maps.db")


def simulated(folder, *arguments):
    fleetlio("simulate", "--out", folder, *COARSE, *arguments)
    return folder / "recording.bag", folder / "ground_truth.tum"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A store with the map of one drive, that drive's results, and its ground truth."""
    folder = tmp_path_factory.mktemp("site")
    bag, truth = simulated(folder, "--motion", "from-rest", "--duration", 8)
    store = Store(folder / "maps.db")
    return store, run(bag, folder / "out", "--save-map", "site", "--track-id", "mapper", *store.flags), truth


@pytest.fixture(scope="module")
def visit(tmp_path_factory):
    """Another drive in the same yard, by a rig that is turned, so that its odom frame is not the map's."""
    folder = tmp_path_factory.mktemp("visit")
    return simulated(folder, "--motion", "moving", "--speed", 4, "--duration", 8, "--mounting", 0, 0, 70)


def write_ply(path, points):
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(points)}\n"
    fields = "".join(f"property double {axis}\n" for axis in "xyz")
    path.write_bytes(f"{header}{fields}end_header\n".encode() + points.astype("<f8").tobytes())
    return path


def position_error_m(result, truth, map_from_world):
    """Root mean square, without any alignment."""
    true = np.loadtxt(truth)
    expected = np.column_stack([np.interp(result.poses[:, 0], true[:, 0], true[:, axis]) for axis in (1, 2, 3)])
    return np.sqrt(np.mean(np.sum((result.poses[:, 1:4] - expected - map_from_world) ** 2, axis=1)))


def start_of(truth):
    """The mapping drive starts level and facing along x, so its map is the world moved by this much."""
    return np.loadtxt(truth)[0, 1:4]


def test_a_second_robot_finds_itself_in_a_saved_map(site, visit, tmp_path):
    store, mapping, mapping_truth = site
    assert mapping.summary["saved_map"] == store.list("maps")[0]
    assert np.loadtxt(mapping.out / "trajectory_map.tum") == pytest.approx(mapping.poses, abs=0.05)

    result = run(visit[0], tmp_path, "--localize-in", "site", *store.flags)
    assert result.summary["first_fix_s"] < 5
    assert result.summary["localize_in"] == {"name": "site", "version": 1}
    assert position_error_m(result, visit[1], -start_of(mapping_truth)) < 0.05
    assert result.states[-1]["localization"] == "localized"
    velocity = [float(result.states[-2][name]) for name in ("vx", "vy", "vz")]
    step = result.poses[-1, :4] - result.poses[-3, :4]
    assert velocity == pytest.approx(step[1:] / step[0], abs=0.2)
    assert len(np.loadtxt(tmp_path / "trajectory_odom.tum")) == result.summary["poses"] > len(result.poses)


def test_an_imported_map_in_utm_coordinates_serves_with_a_hint(site, visit, store, tmp_path):
    site[0]("maps", "export", "site", tmp_path / "site.pcd")
    store("maps", "import", "utm", write_ply(tmp_path / "utm.ply", read_points(tmp_path / "site.pcd")[:, :3] + UTM))
    hint = "{} {} {} 0 0 0 1".format(*(UTM + np.array([2, -1, 0])))
    result = run(visit[0], tmp_path / "out", "--localize-in", "utm", "--initial-pose", hint, *store.flags)
    assert position_error_m(result, visit[1], UTM - start_of(site[2])) < 0.05


def test_both_flags_extend_the_map_in_its_own_frame(site, visit, tmp_path):
    store = site[0].copy(tmp_path)
    result = run(visit[0], tmp_path / "out", "--localize-in", "site", "--save-map", "site", *store.flags)
    first, second = store.list("maps")
    assert (second["version"], second["parent"]) == (2, {"name": "site", "version": 1})
    assert second["points"] > first["points"]
    assert np.loadtxt(result.out / "trajectory_map.tum")[-1] == pytest.approx(result.poses[-1], abs=0.05)


def test_in_another_place_there_is_no_fix_and_nothing_is_saved(site, tmp_path):
    store = site[0].copy(tmp_path)
    bag, _ = simulated(tmp_path, "--seed", 2, "--duration", 4)
    result = run(bag, tmp_path / "out", "--localize-in", "site", "--save-map", "site", *store.flags, status=1)
    assert "No fix was found in 'site' version 1" in result.stderr
    assert "Without a fix" in result.said("map_not_saved")
    assert (result.tum, result.summary["first_fix_s"], len(store.list("maps"))) == ("", None, 1)


def test_export_gives_back_what_was_imported_to_a_tenth_of_a_millimetre(store, tmp_path):
    points = UTM + np.random.default_rng(1).uniform(-1, 1, (3000, 3)) * [40_000, 40_000, 300]
    done = store("maps", "import", "région 1", write_ply(tmp_path / "in.ply", np.vstack([points, [np.nan, 0, 0]])))
    assert "Skipped 1 points" in done.stderr
    assert "région 1" in store("maps").stdout
    store("maps", "export", "région 1", tmp_path / "out.ply")
    data = (tmp_path / "out.ply").read_bytes().partition(b"end_header\n")[2]
    exported = np.frombuffer(data, [("xyz", "<f8", 3), ("intensity", "<f4")])["xyz"]
    assert np.abs(exported[exported[:, 0].argsort()] - points[points[:, 0].argsort()]).max() < 1e-4
    store("maps", "delete", "région 1")
    assert store.list("maps") == []


def test_a_file_that_is_cut_short_saves_nothing(store, tmp_path):
    path = write_ply(tmp_path / "cut.ply", np.zeros((200_000, 3)))
    os.truncate(path, path.stat().st_size // 2)
    store("maps", "import", "site", path, status=2)
    assert store.list("maps") == []


def test_maps_persist_in_the_data_directory_and_nothing_else_goes_there(visit, tmp_path):
    home = tmp_path / "home"
    env = {**os.environ, "HOME": str(home), "XDG_DATA_HOME": ""}
    run(visit[0], tmp_path / "out", env=env)
    assert "no maps" in fleetlio("maps", "list", env=env).stderr
    assert "no map 'site'" in run(visit[0], tmp_path / "out", "--localize-in", "site", env=env, status=2).stderr
    assert not home.exists()
    run(visit[0], tmp_path / "out", "--save-map", "site", env=env)
    assert "site" in fleetlio("maps", "list", env={**env, "HOME": "", "XDG_DATA_HOME": f"{home}/.local/share"}).stdout


@pytest.mark.parametrize(
    ("sql", "words"),
    [
        ("UPDATE tile_parts SET data = substr(data, 2) WHERE rowid = 2", "is damaged: the tile at"),
        ("UPDATE tile_parts SET data = (SELECT data FROM tile_parts WHERE rowid = 1) WHERE rowid = 2", "checksum"),
        ("DELETE FROM tile_parts WHERE rowid = 3", "is missing"),
        ("UPDATE maps SET tile_index = x''", "is damaged: its index"),
        ("UPDATE maps SET info = substr(info, 1, 40)", "is damaged: its description"),
        ("UPDATE maps SET format_version = 2", "needs a newer fleetlio"),
    ],
)
def test_a_damaged_or_newer_map_is_refused_by_name_and_can_be_deleted(site, visit, tmp_path, sql, words):
    store = site[0].copy(tmp_path)
    store.alter(sql)
    exporting = "maps", "export", "site", tmp_path / "site.pcd"
    for command in (exporting, ("run", visit[0], "--out", tmp_path / "out", "--localize-in", "site")):
        message = store(*command, status=1).stderr.splitlines()[-1]
        assert "Version 1 of the map 'site'" in message
        assert words in message
    assert not (tmp_path / "site.pcd").exists()
    assert "site" in store("maps", "list").stdout
    store("maps", "delete", "site")


@pytest.mark.parametrize(
    ("sql", "words"),
    [("PRAGMA user_version = 99", "needs a newer fleetlio"), ("PRAGMA application_id = 0", "another program's")],
)
def test_a_database_that_is_not_this_releases_is_refused_untouched(site, tmp_path, sql, words):
    store = site[0].copy(tmp_path)
    store.alter(sql)
    before = store.path.read_bytes()
    assert words in store("maps", "list", status=2).stderr
    assert (store.path.read_bytes(), list(tmp_path.iterdir())) == (before, [store.path])


def test_mistakes_are_named_before_any_work(site, visit, tmp_path):
    store, running = site[0], ("run", visit[0], "--out", tmp_path)
    assert "The nearest is 'site'" in store(*running, "--localize-in", "sight", status=2).stderr
    assert "no version 7" in store(*running, "--localize-in", "site", "--map-version", 7, status=2).stderr
    assert "has 200 bytes" in store(*running, "--save-map", "x" * 200, status=2).stderr
    assert "name is empty" in store(*running, "--save-map", "", status=2).stderr
    assert "--localize-in" in store(*running, "--initial-pose", "0 0 0 0 0 0 1", status=2).stderr
    assert ".pcd or .ply" in store("maps", "export", "site", tmp_path / "site.las", status=2).stderr
    refusal = fleetlio("maps", "list", "--store", "mysql://me:secret@localhost", status=2).stderr
    assert "sqlite:PATH" in refusal
    assert "secret" not in refusal
    assert list(tmp_path.iterdir()) == []


def test_tracks_are_listed_fetched_and_deleted(site, tmp_path):
    store, mapping = site[0].copy(tmp_path), site[1]
    track = next(track for track in store.list("tracks") if track["track_id"] == "mapper")
    assert (track["status"], track["poses"]) == ("finished", len(mapping.poses))
    assert store("tracks", "trajectory", "mapper").stdout == mapping.tum
    closed = store("tracks", "trajectory", "mapper", "--kind", "loop-closed").stdout
    assert closed == (mapping.out / "trajectory_map.tum").read_text()
    last = store("tracks", "trajectory", "mapper", "--from-ns", track["latest"]["time_ns"]).stdout
    assert last == mapping.tum.splitlines(keepends=True)[-1]
    store("tracks", "delete", "mapper")
    assert "mapper" not in store("tracks").stdout


def test_watch_prints_a_track_until_it_ends(visit, tmp_path):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with (
        listening_server() as (_, address),
        started(FLEETLIO, "watch", "robot", "--server", address, "--json", **pipes) as watch,
    ):
        assert watch.stderr.readline() == "Watching.\n"
        result = run(visit[0], tmp_path, "--server", address, "--track-id", "robot")
        events = [json.loads(line) for line in watch.communicate(timeout=PATIENCE_S)[0].splitlines()]
        assert watch.returncode == 0
    poses = [event["state"]["odom_from_imu"] for event in events if "state" in event]
    assert np.array(poses) == pytest.approx(result.poses[:, 1:], abs=1e-6)
    assert events[-1]["track"]["status"] == "finished"


def test_the_first_releases_store_still_opens(tmp_path):
    """stores/README.md says how it was made. It must never be made again."""
    store = Store(FIXTURES / "schema_1.db").copy(tmp_path)
    assert [(info["name"], info["version"], info["problem"]) for info in store.list("maps")] == [("yard", 1, None)]
    store("maps", "export", "yard", tmp_path / "yard.pcd")
    assert hashlib.sha256(read_points(tmp_path / "yard.pcd").tobytes()).hexdigest().startswith("c77f6eecb1888bb1")
    trajectory = store("tracks", "trajectory", "surveyor", "--kind", "loop-closed").stdout
    assert hashlib.sha256(trajectory.encode()).hexdigest().startswith("dd12a20b5af75e74")
    assert "version 2" in store("maps", "import", "yard", tmp_path / "yard.pcd").stderr
