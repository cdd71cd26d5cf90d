# shellcheck shell=bash
# Task: faults [--kills N]   kill servers and break links under running tracks, and rewrite that part of docs/benchmarks.md
source tools/dev/common.sh

need_packages test
need_python test
build product
python tests/bench/faults.py "$@"
