#!/usr/bin/env bash
# Usage: make-deb.sh BUILD_TREE OUT_DIR [DPKG_DEB_OPTION...]
# Packs a finished build, and prints the package's path.
set -euo pipefail
umask 022

here=$(dirname "$(readlink -f "$0")")
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
root=$scratch/debian/fleetlio

DESTDIR=$root cmake --install "$1" --prefix /usr --strip >/dev/null
install -D -m 644 -t "$root/etc/fleetlio" "$here/../systemd/server.yaml"
install -D -m 644 -t "$root/lib/systemd/system" "$here/../systemd/fleetlio-server.service"
install -D -m 644 -t "$root/DEBIAN" "$here/conffiles"
install -t "$root/DEBIAN" "$here"/{postinst,prerm,postrm}

# dpkg-shlibdeps wants to be in a source package.
touch "$scratch/debian/control"
libraries=$(cd "$scratch" &&
  find "$root/usr" -type f \( -path '*/usr/bin/*' -o -name '*.so' \) -exec dpkg-shlibdeps -O {} +)
version=$(sed -n 's/^CMAKE_PROJECT_VERSION:STATIC=//p' "$1/CMakeCache.txt")
architecture=$(dpkg --print-architecture)
cat "$here/control" - >"$root/DEBIAN/control" <<END
Version: $version
Architecture: $architecture
Depends: adduser, init-system-helpers, ${libraries#shlibs:Depends=}
Installed-Size: $(du -sk "$root" | cut -f 1)
END
(cd "$root" && find lib usr -type f -print0 | sort -z | xargs -0 md5sum) >"$root/DEBIAN/md5sums"

package=$2/fleetlio_${version}_$architecture.deb
dpkg-deb --root-owner-group "${@:3}" --build "$root" "$package" >/dev/null
echo "$package"
