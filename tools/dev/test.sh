# shellcheck shell=bash
# Task: test                 build everything and run the tests
source tools/dev/common.sh

need_packages test package
need_python test deploy
need_npm client/typescript
need_npm tests/deploy
need_go
# ROS 2 has an environment of its own, because its wheels restart every Python that can see them.
if ! cmp -s tools/dev/requirements-ros2.txt .venv/ros2/installed; then
  /usr/bin/python3 -m venv --clear --without-pip .venv/ros2
  pip --python .venv/ros2/bin/python install --quiet --no-compile --requirement tools/dev/requirements-ros2.txt >&2
  cp tools/dev/requirements-ros2.txt .venv/ros2/installed
fi
# Only promtool is taken from its package, which would also start a server.
if [[ ! -x .venv/bin/promtool ]]; then
  as_root apt-get -o DPkg::Lock::Timeout=600 update -qq
  (cd .venv && apt-get download -qq prometheus && dpkg --fsys-tarfile prometheus_*.deb |
    tar --extract --strip-components 2 ./usr/bin/promtool && rm prometheus_*.deb)
fi
build all
ctest --test-dir build --parallel "$(nproc)" --output-on-failure --no-tests=error
# Tests fork only to start programs, and gRPC's handlers for a fork can abort such a child.
GRPC_ENABLE_FORK_SUPPORT=0 pytest tests --numprocesses "$(nproc)" --maxprocesses 4 --dist loadgroup
