"""Usage: fleetlio eval TRAJECTORY TRUTH --json | judge.py LABEL TRAJECTORY TRUTH"""

import json
import sys
from pathlib import Path

WORST_ERROR_M = 0.1
LEAST_COVERAGE = 0.9


def span_s(path: str) -> float:
    times = [float(line.split()[0]) for line in Path(path).read_text().splitlines() if not line.startswith("#")]
    return times[-1] - times[0]


def main(label: str, trajectory: str, truth: str) -> int:
    error_m = json.load(sys.stdin)["ate_rmse_m"]
    coverage = span_s(trajectory) / span_s(truth)
    is_good = error_m <= WORST_ERROR_M and coverage >= LEAST_COVERAGE
    print(f"{label}: ATE {error_m:.3f} m over {coverage:.0%} of the drive: {'good' if is_good else 'FAILED'}")
    return 0 if is_good else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
