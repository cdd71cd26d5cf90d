# shellcheck shell=bash
# Task: bench [SECTION...]   measure accuracy, speed and memory beside the peers, and rewrite docs/benchmarks.md
source tools/dev/common.sh

need_packages test
need_python test bench
build product fleetlio-plugin-bench fleetlio-loop-bench fleetlio-checkpoint-bench
PYTHONPATH=client/python:tests/support python tests/bench/main.py "$@"
