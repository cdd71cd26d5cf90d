"""`fleetlio eval`, against evo."""

import numpy as np
import pytest
from evo.core import metrics, sync
from evo.tools.file_interface import read_tum_trajectory_file
from programs import fleetlio, fleetlio_json
from scipy.spatial.transform import Rotation

TRANSLATION, ROTATION = metrics.PoseRelation.translation_part, metrics.PoseRelation.rotation_angle_deg


def save(path, times, positions, rotations):
    np.savetxt(path, np.column_stack([times, positions, rotations.as_quat()]), fmt="%.9f")
    return path


def straight_line(path, times):
    turning = Rotation.from_rotvec(np.outer(times, [0, 0.1, 0.2]))
    return save(path, 1e9 + times, np.outer(times, [3, 1, 0]), turning)


@pytest.mark.parametrize(
    ("seed", "delta", "unit", "align"), [(1, 1, "frames", True), (2, 7, "frames", False), (3, 2.5, "m", True)]
)
def test_agrees_with_evo(tmp_path, seed, delta, unit, align):
    random = np.random.default_rng(seed)
    times = 1.7e9 + np.arange(400) / 8
    positions = np.cumsum(random.normal(0.1, 0.3, (400, 3)), axis=0) + np.array([5e5, 4e6, 0])
    rotations = Rotation.from_rotvec(np.cumsum(random.normal(0, 0.1, (400, 3)), axis=0))
    elsewhere, wobble = Rotation.random(rng=random), Rotation.from_rotvec(random.normal(0, 0.02, (400, 3)))
    drifted = elsewhere.apply(positions - positions[0] + np.cumsum(random.normal(0, 0.02, (400, 3)), axis=0))
    truth = save(tmp_path / "truth.tum", times[20:], positions[20:], rotations[20:])
    estimate = save(tmp_path / "estimate.tum", times[::2], drifted[::2], (elsewhere * rotations * wobble)[::2])

    flags = ["--delta", delta, "--delta-unit", unit, *([] if align else ["--no-align"])]
    ours = fleetlio_json("eval", estimate, truth, *flags)

    pair = sync.associate_trajectories(*map(read_tum_trajectory_file, (truth, estimate)))
    if align:
        pair[1].align(pair[0])
    step = delta, metrics.Unit.meters if unit == "m" else metrics.Unit.frames
    for key, metric in {
        "ate_{}_m": metrics.APE(TRANSLATION),
        "ate_rotation_{}_deg": metrics.APE(ROTATION),
        "rpe_{}_m": metrics.RPE(TRANSLATION, *step),
        "rpe_rotation_{}_deg": metrics.RPE(ROTATION, *step),
    }.items():
        metric.process_data(pair)
        for statistic in ("rmse", "mean", "median", "max"):
            assert ours[key.format(statistic)] == pytest.approx(metric.get_all_statistics()[statistic], rel=1e-6)
    assert (ours["pairs"], ours["interpolated_pairs"]) == (190, 0)


def test_interpolates_sparse_ground_truth_but_not_across_a_gap_and_says_so(tmp_path):
    truth = straight_line(tmp_path / "truth.tum", np.array([0, 1, 2, 3, 9, 10.0]))
    estimate = straight_line(tmp_path / "estimate.tum", np.arange(0.125, 11, 0.25))
    figures = fleetlio_json("eval", estimate, truth, "--no-align")
    assert (figures["poses"], figures["pairs"]) == (44, 16)
    assert figures["ate_max_m"] < 1e-6
    assert figures["ate_rotation_max_deg"] < 1e-4
    assert "interpolated for 16" in fleetlio("eval", estimate, truth).stdout


def test_does_not_align_by_mirroring(tmp_path):
    positions, still = np.random.default_rng(1).normal(size=(50, 3)), Rotation.identity(50)
    truth = save(tmp_path / "truth.tum", np.arange(50), positions, still)
    mirrored = save(tmp_path / "estimate.tum", np.arange(50), positions * [1, 1, -1], still)
    assert fleetlio_json("eval", mirrored, truth)["ate_rmse_m"] > 1


def test_names_both_time_ranges_when_they_do_not_meet(tmp_path):
    truth = straight_line(tmp_path / "truth.tum", np.arange(5.0))
    estimate = straight_line(tmp_path / "estimate.tum", np.arange(100.0, 105))
    message = fleetlio("eval", estimate, truth, status=2).stderr
    assert "1000000100.000000000 to 1000000104.000000000" in message
    assert "1000000000.000000000 to 1000000004.000000000" in message


def test_reads_the_csv_that_run_writes(clean, clean_result, clean_error_m):
    assert fleetlio_json("eval", clean_result.out / "trajectory.csv", clean.truth)["ate_rmse_m"] == clean_error_m
