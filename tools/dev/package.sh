# shellcheck shell=bash
# Task: package [--check]    build a .deb in build/; --check installs it in a bare Debian and tracks a drive there
source tools/dev/common.sh

[[ $* =~ ^(--check)?$ ]] || { echo "Usage: ./dev package [--check]" >&2 && exit 2; }

need_packages package
build product
rm -f build/fleetlio_*.deb
package=$(deploy/debian/make-deb.sh build build)
echo "Built $package"
(($#)) || exit 0

source tools/dev/roots.sh
need_packages python
choose_drive
root=$scratch/root
bare_root "$root"

# The mounts are in a namespace of their own, so none outlasts the command.
in_root() {
  # shellcheck disable=SC2016
  as_root unshare --mount sh -ec '
    mount -t proc proc "$0/proc"
    mount --rbind /dev "$0/dev"
    mount --bind -o ro "$1" "$0/drive.bag"
    shift
    exec env -i PATH=/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive chroot "$0" "$@"' "$root" "$drive" "$@"
}

as_root touch "$root/drive.bag"
as_root cp /etc/hosts "$root/etc"
as_root cp "$package" "$root/fleetlio.deb"
in_root apt-get update -qq
in_root apt-get install -qq --no-install-recommends /fleetlio.deb >/dev/null

as_service=(in_root setpriv --reuid fleetlio --regid fleetlio --init-groups)
"${as_service[@]}" fleetlio-server --config /etc/fleetlio/server.yaml --check
for library in "$root"/usr/lib/fleetlio/plugins/*.so; do
  plugin=$(basename "$library" .so)
  "${as_service[@]}" fleetlio run /drive.bag "${drive_flags[@]}" --map-plugin "$plugin" --out "/tmp/$plugin" \
    --export vdb --store sqlite:/var/lib/fleetlio/store.db
  judge "$plugin" "$root/tmp/$plugin/trajectory.tum"
done

in_root apt-get purge -qq fleetlio >/dev/null
[[ ! -e $root/etc/fleetlio && ! -e $root/usr/lib/fleetlio ]] || { echo "The purge left files." >&2 && exit 1; }
as_root test -s "$root/var/lib/fleetlio/store.db" || { echo "The purge took the store." >&2 && exit 1; }
echo "The package installs, tracks and purges."
