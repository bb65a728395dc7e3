#!/bin/bash
# Usage: unshare --mount as-user.sh FOLDER SCRIPT. Runs SCRIPT as a new user who may use sudo.
# System folders get private layers, so the user, the helper and its rule vanish with the namespace.
set -eu
folder=$1
mkdir "$folder/layers"
mount -t tmpfs layers "$folder/layers"
for system in /etc /usr/libexec /usr/local/bin /var/lib /var/log; do
  layer=$folder/layers/${system//\//-}
  mkdir -p "$layer/upper" "$layer/work"
  mount -t overlay -o "lowerdir=$system,upperdir=$layer/upper,workdir=$layer/work" overlay "$system"
done
mount -t tmpfs -o mode=755 mnt /mnt
# As on a desktop, where everyone may use FUSE.
mknod -m 666 "$folder/layers/fuse" c 10 229
mount --bind "$folder/layers/fuse" /dev/fuse

useradd --no-log-init --uid 4321 --home-dir "$folder/home" ordinary
echo 'ordinary ALL=(root) NOPASSWD: /bin/sh' >/etc/sudoers.d/ordinary
chmod 440 /etc/sudoers.d/ordinary
# Under sudo, root has a home of the test's own.
mkdir "$folder/layers/root"
sed -i "s|^\(root:[^:]*:0:0:[^:]*:\)[^:]*|\1$folder/layers/root|" /etc/passwd
install -d -o ordinary "$folder/home"
trap 'rm -rf "$folder/home"' EXIT
cd "$folder/home"
setpriv --reuid ordinary --regid ordinary --clear-groups --reset-env \
  env PATH="$folder/bin:/usr/bin:/usr/sbin" POOLBAR_CACHE_DIR="$folder/cache" bash -eo pipefail -c "
    trap 'cd; poolbar stop --force' EXIT
    zfs() { poolbar zfs \"\$@\"; }
    zpool() { poolbar zpool \"\$@\"; }
    $2"
