# shellcheck shell=bash
# Task: image                build build/fleetlio-image.tar without a daemon or a registry, and track a drive through it
source tools/dev/roots.sh

(($# == 0)) || { echo "Usage: ./dev image" >&2 && exit 2; }

need_packages image python
build product # The client for the check. This also fills the compiler cache, which the image's build reads.
PATH=$PWD/build/bin:$PATH
image=fleetlio:$(fleetlio-server --version | grep -oE '[0-9][0-9.]*')
archive=build/fleetlio-image.tar

buildah() {
  as_root env TMPDIR="$scratch" BUILDAH_FORMAT=docker BUILDAH_ISOLATION=chroot \
    buildah --storage-driver vfs --root "$scratch/storage" --runroot "$scratch/run" "$@"
}

# The base keeps none of this machine's settings, not even its mirror.
make_base() {
  local root=$scratch/base container
  bare_root "$root" --include=mount
  as_root rm "$root"/etc/{hostname,resolv.conf,apt/apt.conf.d/99mmdebstrap}
  as_root find "$root"/etc/apt/sources.list* -type f -delete
  container=$(buildah from scratch)
  buildah add --quiet "$container" "$root" /
  buildah commit --quiet --rm "$container" base >/dev/null
  as_root rm -rf --one-file-system "$root"
}

# The build borrows them instead, as mounts.
build_image() {
  local lent=() setting file
  printf '%s\n' cache_dir=/srv read_only=true stats=false temporary_dir=/tmp >"$scratch/ccache.conf"
  for setting in "ccache.conf=$scratch/ccache.conf" "npmrc=${NPM_CONFIG_USERCONFIG:-$HOME/.npmrc}" \
    "pip.conf=${PIP_CONFIG_FILE:-/etc/pip.conf}" "ca.crt=${SSL_CERT_FILE:-/etc/ssl/certs/ca-certificates.crt}"; do
    file=${setting#*=}
    [[ ! -f $file ]] || lent+=(--secret "id=${setting%%=*},src=$file")
  done
  buildah bud --file deploy/Dockerfile --tag "$image" --pull-never --build-arg BASE=localhost/base \
    --build-arg "LANG=${LANG:-}" "${lent[@]}" --volume "$(ccache --get-config cache_dir):/srv:ro" \
    --volume "$scratch/apt/sources.list.d:/etc/apt/sources.list.d:ro" \
    --volume "$scratch/apt/apt.conf.d:/etc/apt/apt.conf.d:ro" . >&2
  buildah push --quiet "$image" "docker-archive:$scratch/image.tar:$image"
  cp "$scratch/image.tar" $archive
}

fail() {
  echo "$1" >&2
  exit 1
}

# Buildah has no flag for a read-only root, so the container remounts its own before it becomes the image's user. It
# shares this machine's network, and is kept to loopback.
in_container() {
  buildah run --user 0 --cap-add CAP_SYS_ADMIN --volume "$scratch/secrets/server:/etc/fleetlio:ro" \
    --env FLEETLIO_LISTEN=127.0.0.1:0 --env "FLEETLIO_METRICS_LISTEN=${monitor:-127.0.0.1:0}" "$container" -- \
    sh -ec 'mount -o remount,bind,ro / && exec "$@"' sh \
    setpriv --reuid "$user" --regid "$user" --clear-groups --inh-caps -all --no-new-privs "$@"
}

# Prints a command of the image's configuration, a word on each line.
configured() {
  buildah inspect --type image --format "{{range .Docker.Config.$1}}{{println .}}{{end}}" "$image" | grep -vxE 'CMD|'
}

start_server() {
  local entrypoint health_check
  mapfile -t entrypoint < <(configured Entrypoint)
  mapfile -t health_check < <(configured Healthcheck.Test)
  monitor=
  : >"$scratch/server.out"
  # shellcheck disable=SC2016
  in_container sh -c 'echo "Process $$" && exec "$@"' sh "${entrypoint[@]}" --tls-cert /etc/fleetlio/tls.crt \
    --tls-key /etc/fleetlio/tls.key --token-file /etc/fleetlio/tokens >"$scratch/server.out" </dev/null &
  runner=$!
  until grep -q '^Metrics on ' "$scratch/server.out"; do
    [[ -d /proc/$runner ]] || fail "The server in the container did not start."
    sleep 0.2
  done
  server=$(sed -n 's/^Process //p' "$scratch/server.out")
  monitor=$(sed -n 's/^Metrics on //p' "$scratch/server.out")
  as_admin=(--server "$(sed -n 's/^Listening on //p' "$scratch/server.out")"
    --ca-file "$scratch/secrets/ca.crt" --token-file "$scratch/secrets/admin.token")
  in_container "${health_check[@]}"
}

stop_server() {
  [[ ${server:-} ]] || return 0
  as_root kill "$server"
  server=
  wait "$runner"
}

check_image() {
  container=$(buildah from --pull-never "$image")
  deploy/make-secrets.sh "$scratch/secrets"
  user=$(buildah run "$container" -- id -u)
  ((user > 0)) || fail "The container runs as root."
  [[ $(in_container touch /tmp/file 2>&1) == *"Read-only file system"* ]] || fail "The root is not read-only."

  choose_drive
  trap 'stop_server || true; clean_up' EXIT
  start_server
  fleetlio run "$drive" "${drive_flags[@]}" --out "$scratch/out" --track-id check "${as_admin[@]}"
  judge "Through the container" "$scratch/out/trajectory.tum"
  stop_server
  start_server
  fleetlio tracks trajectory check "${as_admin[@]}" | cmp - "$scratch/out/trajectory.tum"
  stop_server
  echo "The image tracks, on a read-only root and not as root, and its volume keeps the store."
}

make_base
build_image
echo "Built $archive, which holds $image"
check_image
