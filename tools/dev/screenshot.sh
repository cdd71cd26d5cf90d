# shellcheck shell=bash
# Task: screenshot           remake docs/images/viewer.png from three simulated robots
source tools/dev/common.sh

need_packages test screenshot
need_python test
build product
PYTHONPATH=client/python:tests/support python tests/bench/screenshot.py
