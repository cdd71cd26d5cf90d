# shellcheck shell=bash
# Task: test                 build everything and run the tests
source tools/dev/common.sh

need_packages test
need_python test
need_npm client/typescript
need_go
build all
ctest --test-dir build --parallel "$(nproc)" --output-on-failure --no-tests=error
pytest tests
