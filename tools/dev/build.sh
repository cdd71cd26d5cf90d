# shellcheck shell=bash
# Task: build [TARGET...]    build the programs and plugins into build/bin and build/lib
source tools/dev/common.sh

build "${@:-product}"
