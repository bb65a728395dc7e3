# Sourced by each layer's script. A layer is built in a throwaway Debian system, without root where
# user namespaces allow it. Usage of a layer: LAYER.sh ARCHITECTURE OUTPUT_FOLDER [MODULES_LAYER]
set -eu
layers=$(cd "$(dirname "$0")" && pwd)
architecture=$1
output=$2

# The backports line is a copy of mmdebstrap's own. That has the mirror, and names Debian's keyring
# where the host's apt does not trust it, as on Ubuntu.
add_backports='
  backports=$(sed -n "s/^\(deb .*\) trixie /\1 trixie-backports /p" "$1/etc/apt/sources.list")
  echo "$backports" >> "$1/etc/apt/sources.list"
  mkdir -p "$1/etc/apt/preferences.d"
  printf "Package: src:zfs-linux\nPin: release n=trixie-backports\nPin-Priority: 990\n" \
    > "$1/etc/apt/preferences.d/zfs"'

# bootstrap PACKAGES SCRIPT [MMDEBSTRAP_OPTION...] runs SCRIPT inside and keeps what it leaves in /out.
bootstrap() {
  packages=$1
  script=$2
  shift 2
  # Hooks split their arguments at spaces, so they only get paths relative to the output folder.
  cd "$output"
  cp "$script" inside.sh
  mmdebstrap --variant=apt --architectures="$architecture" --components=main,contrib \
    --format=null --include="$packages" --setup-hook="$add_backports" \
    --dpkgopt=force-unsafe-io --dpkgopt='path-exclude=/usr/share/man/*' --dpkgopt='path-exclude=/usr/share/locale/*' \
    --customize-hook='mkdir "$1/in" "$1/out"' "$@" \
    --customize-hook='upload inside.sh /in/inside.sh' \
    --customize-hook='chroot "$1" sh -eu /in/inside.sh' \
    --customize-hook='sync-out /out .' \
    trixie /dev/null ${POOLBAR_DEBIAN_MIRROR:+"$POOLBAR_DEBIAN_MIRROR"} </dev/null
  rm -rf inside.sh in
}
