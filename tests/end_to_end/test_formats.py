"""One recording in every container and every driver's layout gives the clean result with no flags."""

import containers
import layouts
import numpy as np
import pytest
from drives import SECOND, simulate
from layouts import laid_out
from programs import is_as_good


def test_the_clean_recording_is_tracked_without_complaint(clean_result, clean_error_m):
    assert clean_error_m < 0.02
    assert clean_result.complaints == set()
    assert clean_result.summary["health"] == "tracking"


def test_the_recording_tells_wrong_point_times_from_right_ones(drive, track, clean_error_m):
    for sweep in drive.sweeps:
        sweep.points["time"] = layouts.PERIOD_S - sweep.points["time"]
    assert not is_as_good(track(drive, status=None).error_m(drive.truth), clean_error_m)


@pytest.mark.parametrize("container", containers.CONTAINERS)
def test_every_container_gives_the_same_bytes(clean, clean_result, track, container):
    assert track(clean, container=containers.CONTAINERS[container]).tum == clean_result.tum


@pytest.mark.parametrize("ros", ["ros1", "mcap-zstd"])
@pytest.mark.parametrize("name", layouts.WITH_POINT_TIMES)
def test_every_layout_with_point_times(clean, clean_error_m, track, name, ros):
    layout = layouts.WITH_POINT_TIMES[name]
    result = track(laid_out(clean, layout), container=containers.CONTAINERS[ros])
    assert is_as_good(result.error_m(clean.truth), clean_error_m)
    assert f"'{layout.time.partition('=')[0]}'" in result.stderr


@pytest.mark.parametrize("name", layouts.WITHOUT_POINT_TIMES)
def test_every_spinning_layout_without_point_times(clean, clean_error_m, track, name):
    """Only motion shows that such a sensor spins and where its stamp lies, so the first of it is not corrected."""
    layout = layouts.WITHOUT_POINT_TIMES[name]
    drive = laid_out(clean, layout)
    unaided = track(drive)
    assert "lidar.azimuth_times" in unaided.said("point_time_from_azimuth")
    assert unaided.error_m(clean.truth) < 0.015
    told = track(drive, "--set", f"lidar.azimuth_times={'until' if layout.stamp_at_end else 'from'}-stamp")
    assert is_as_good(told.error_m(clean.truth), clean_error_m)


def test_livox_without_point_times_is_tracked_with_a_warning(tmp_path, track):
    drive = simulate(tmp_path, "--duration", 6, "--pattern", "rosette")
    clean_error_m = track(drive).error_m(drive.truth)
    result = track(laid_out(drive, layouts.LIVOX_WITHOUT_POINT_TIMES))
    assert result.error_m(drive.truth) < clean_error_m + 0.1  # Half a sweep's travel.
    result.said("no_point_time")


@pytest.fixture(scope="module")
def instantaneous(tmp_path_factory, hand_held_arguments):
    return simulate(tmp_path_factory.mktemp("instantaneous"), *hand_held_arguments, "--instantaneous")


@pytest.mark.parametrize("name", layouts.INSTANTANEOUS)
def test_every_simulator_layout(instantaneous, clean_error_m, track, name):
    result = track(laid_out(instantaneous, layouts.INSTANTANEOUS[name]))
    assert is_as_good(result.error_m(instantaneous.truth), clean_error_m)


def folder_of_sweeps(drive, folder):
    def seconds(stamp_ns):
        return f"{stamp_ns // SECOND}.{stamp_ns % SECOND:09}"

    for sweep in drive.sweeps:
        header = (
            "VERSION 0.7\nFIELDS x y z intensity time ring\nSIZE 4 4 4 4 4 2\nTYPE F F F F F U\nCOUNT 1 1 1 1 1 1\n"
            f"WIDTH {len(sweep.points)}\nHEIGHT 1\nPOINTS {len(sweep.points)}\nDATA binary\n"
        )
        (folder / f"{seconds(sweep.stamp_ns)}.pcd").write_bytes(header.encode() + sweep.points.tobytes())
    rows = [[seconds(s.stamp_ns), *np.r_[s.angular_velocity, s.acceleration].astype(str)] for s in drive.samples]
    table = "\r\n".join(map(";".join, [["Time", "GX", "GY", "GZ", "AX", "AY", "AZ"], *rows]))
    (folder / "imu.csv").write_text(table, encoding="utf-16")
    return folder


def test_a_folder_of_sweeps_with_a_spreadsheets_csv(clean, clean_error_m, track):
    extrinsic = " ".join(map(str, clean.transforms["imu", "lidar"]))
    result = track(clean, "--extrinsic", extrinsic, container=folder_of_sweeps)
    assert is_as_good(result.error_m(clean.truth), clean_error_m)


@pytest.mark.parametrize("ahead_s", [1000, -1000])
def test_a_folders_imu_on_another_clock_is_sent_beside_its_sweeps(drive, clean_result, clean_error_m, track, ahead_s):
    for sample in drive.samples:
        sample.stamp_ns += ahead_s * SECOND
    extrinsic = " ".join(map(str, drive.transforms["imu", "lidar"]))
    result = track(drive, "--extrinsic", extrinsic, "--set", f"imu.time_offset={-ahead_s}", container=folder_of_sweeps)
    assert (len(result.poses), result.complaints) == (len(clean_result.poses), set())
    assert is_as_good(result.error_m(drive.truth), clean_error_m)
