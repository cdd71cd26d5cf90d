# shellcheck shell=bash
# What the tasks that work in a bare Debian 12 share. Gives them $scratch, which goes when they end.
source tools/dev/common.sh

scratch=$(mktemp -d "${TMPDIR:-/var/tmp}/fleetlio-XXXXXX")
chmod 755 "$scratch"
clean_up() {
  as_root rm -rf --one-file-system "$scratch"
}
trap clean_up EXIT

# Writes how this machine reaches Debian's packages into $scratch/apt.
copy_apt_settings() {
  mkdir -p "$scratch"/apt/{sources.list.d,apt.conf.d}
  as_root apt-get -o DPkg::Lock::Timeout=600 update -qq
  # shellcheck disable=SC2016
  apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) $(COMPONENT)' 'Origin: Debian' 'Created-By: Packages' |
    grep -E ' bookworm(-updates|-security)? main$' | sort -u >"$scratch/apt/sources.list.d/host.list"
  apt-config dump --no-empty Acquire | grep -v IndexTargets >"$scratch/apt/apt.conf.d/host.conf"
}

# Usage: bare_root TARGET [MMDEBSTRAP_OPTION...]
bare_root() {
  need_packages root
  copy_apt_settings
  as_root mmdebstrap --quiet --variant=apt --mode=root --aptopt="$scratch/apt/apt.conf.d/host.conf" "${@:2}" \
    bookworm "$1" "$scratch/apt/sources.list.d/host.list"
}

# Sets $drive, its $truth and its $drive_flags: a real one if the benchmark recordings are at hand.
# shellcheck disable=SC2034
choose_drive() {
  local sequences=${FLEETLIO_SHARED_DIR:-../shared}/bench/sequences.py line
  if [[ -f $sequences ]]; then
    need_packages test
    line=$(/usr/bin/python3 -B "$sequences" kitti_0926_0001)
    drive=${line%% --extrinsic *}
    truth=${drive%.bag}.gt.tum
    drive_flags=(--extrinsic "$(cut -d '"' -f 2 <<<"$line")")
    echo "The drive is real: $drive" >&2
  else
    build/bin/fleetlio simulate --out "$scratch/drive" --duration 10
    drive=$scratch/drive/recording.bag
    truth=$scratch/drive/ground_truth.tum
    drive_flags=()
    echo "The drive is simulated, as there is no $sequences." >&2
  fi
}

# Usage: judge LABEL TRAJECTORY. Fails unless it covers the drive and is close to the truth.
judge() {
  build/bin/fleetlio eval "$2" "$truth" --json | /usr/bin/python3 tools/dev/judge.py "$1" "$2" "$truth"
}
