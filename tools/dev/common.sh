# shellcheck shell=bash
# What the tasks share. They run in the project's root.
set -euo pipefail

as_root() {
  if [[ $EUID -eq 0 ]]; then "$@"; else sudo "$@"; fi
}

# Installs those of the Debian packages in tools/dev/packages-GROUP.txt that are missing.
need_packages() {
  local group package missing=()
  for group in "$@"; do
    while read -r package; do
      [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done <"tools/dev/packages-$group.txt"
  done
  ((${#missing[@]})) || return 0
  echo "Installing ${missing[*]}" >&2
  as_root apt-get -o DPkg::Lock::Timeout=600 update -qq
  as_root env DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=600 install -y -qq \
    --no-install-recommends "${missing[@]}" >&2
}

# Installs tools/dev/requirements-GROUP.txt into .venv, and puts that on the PATH.
need_python() {
  need_packages python
  [[ -x .venv/bin/pip ]] || /usr/bin/python3 -m venv .venv
  local group
  for group in "$@"; do
    if ! cmp -s "tools/dev/requirements-$group.txt" ".venv/installed-$group"; then
      .venv/bin/pip install --quiet --requirement "tools/dev/requirements-$group.txt" >&2
      cp "tools/dev/requirements-$group.txt" ".venv/installed-$group"
    fi
  done
  PATH=$PWD/.venv/bin:$PATH
}

# Builds the named targets.
build() {
  need_packages build
  [[ -f build/build.ninja ]] || cmake -S . -B build -G Ninja >&2
  cmake --build build --parallel "${FLEETLIO_JOBS:-$(nproc)}" --target "$@" >&2
}
