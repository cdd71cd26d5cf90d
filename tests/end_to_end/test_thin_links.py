"""Compact clouds and `fleetlio loadtest`, on clouds dense enough to be thinned."""

import json
import re
from dataclasses import replace

import layouts
import pytest
from drives import simulate, simulate_only
from programs import fleetlio, fleetlio_json, is_as_good, offered, run
from servers import Server

COMPACT = "--encoding", "compact"
DENSE = "--beams", 32, "--columns", 1800


@pytest.fixture(scope="module")
def dense(tmp_path_factory, hand_held_arguments):
    return simulate(tmp_path_factory.mktemp("dense"), *hand_held_arguments, *DENSE, "--duration", 4)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    return simulate_only(tmp_path_factory.mktemp("small"), "--duration", 4).bag


def thinned_share(result):
    given, kept = map(int, re.search(r"from (\d+) to (\d+) points", result.said("compact_cloud")).groups())
    return kept / given


class TestCompactClouds:
    @pytest.mark.parametrize("estimator", offered("estimators"))
    def test_every_estimator_does_as_well_under_4_mbit_per_s(self, dense, tmp_path, estimator):
        raw = run(dense.bag, tmp_path / "raw", "--estimator", estimator)
        compact = run(dense.bag, tmp_path / "compact", "--estimator", estimator, *COMPACT)
        assert thinned_share(compact) < 0.7
        assert 8 * compact.summary["bytes_sent"] / 4 < 4e6
        assert is_as_good(compact.error_m(dense.truth), raw.error_m(dense.truth))
        assert compact.complaints == raw.complaints

    @pytest.mark.parametrize("fields", ["intensity:f4@12 ring:u2@16", "intensity:f4@12"])
    def test_times_still_come_from_azimuth(self, dense, track, fields):
        drive = layouts.laid_out(dense, layouts.Layout(fields, 18))
        compact = track(drive, *COMPACT)
        assert thinned_share(compact) < 0.7
        compact.said("point_time_from_azimuth")
        assert is_as_good(compact.error_m(dense.truth), track(drive).error_m(dense.truth))

    def test_two_solid_state_lidars_do_as_well(self, tmp_path):
        rig = "--extrinsic", "0.5 0 0 0 0 0 1", "--extrinsic", "-0.5 0.1 0.2 0 0 1 0"
        drive = simulate_only(tmp_path, "--duration", 4, "--pattern", "rosette", *DENSE, *rig)
        both = "--lidar-topic", "/points", "--lidar-topic", "/points_2"
        compact = run(drive.bag, tmp_path / "compact", *both, *COMPACT)
        assert thinned_share(compact) < 0.7
        assert is_as_good(compact.error_m(drive.truth), run(drive.bag, tmp_path / "raw", *both).error_m(drive.truth))

    def test_the_drivers_fields_still_choose_the_preset_and_its_gaps_are_counted(self, clean, track):
        drive = replace(layouts.laid_out(clean, layouts.WITH_POINT_TIMES["livox-driver2"]), transforms={})
        drive.samples = [replace(sample, frame="lidar") for sample in drive.samples]
        raw, compact = track(drive, status=None), track(drive, *COMPACT, status=None)
        for code in "extrinsic_preset", "zero_points", "point_time":
            assert compact.diagnostics[code] == raw.diagnostics[code]


class TestLoadtest:
    """How long the poses take is the benchmark's business."""

    def test_accounts_for_every_cloud_of_every_robot(self, small):
        report = fleetlio_json("loadtest", small, "--robots", "1,3", "--duration", 1, *COMPACT)
        assert [each["robots"] for each in report["runs"]] == [1, 3]
        for each in report["runs"]:
            assert each["clouds"] == pytest.approx(10 * each["robots"], abs=each["robots"])
            assert 0 < each["poses"] <= each["clouds"] - each["dropped_clouds"]
            assert 0 < each["delay_median_ms"] <= each["delay_p99_ms"] <= each["delay_worst_ms"]
            assert each["lost_tracks"] == 0
            assert each["server_peak_rss_mb"] > 0

    def test_simulates_its_own_drive_and_leaves_no_track_on_a_server(self):
        with Server() as server:
            table = fleetlio("loadtest", "--server", server.address, "--robots", 1, "--duration", 1).stdout
            assert fleetlio_json("tracks", "--server", server.address)["tracks"] == []
        assert table.splitlines()[1].split()[-3:] == ["-", "-", "-"]

    def test_a_robot_that_the_server_refuses_is_lost_and_its_clouds_are_late(self, small):
        with Server("--max-tracks", 1) as server:
            arguments = small, "--server", server.address, "--robots", 2, "--duration", 1, "--json"
            done = fleetlio("loadtest", *arguments, "--deadline", 60_000, status=1)
        (figures,) = json.loads(done.stdout)["runs"]
        assert figures["lost_tracks"] == 1
        assert figures["on_time_share"] < 0.6
        assert "[track_failed" in done.stderr

    def test_refuses_a_recording_that_is_too_short(self, small):
        assert "need at least 8.5 s" in fleetlio("loadtest", small, "--robots", 50, status=2).stderr
