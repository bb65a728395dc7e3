#!/bin/bash
# Process 1 of the test host, a User Mode Linux whose root is this computer's, read-only.
# It lays the host's own disk over that root, prepares it at the first boot, and hands over to systemd.
# $shared is a folder of the test, named on the kernel's command line.
# shellcheck disable=SC2154
set -eu
export PATH=/usr/sbin:/usr/bin
modules=/usr/lib/uml/modules/$(uname -r)

mount -t proc proc /proc
mount -t tmpfs layers /mnt
mkdir /mnt/disk /mnt/root
mount -t ext4 /dev/ubda /mnt/disk
mkdir -p /mnt/disk/upper /mnt/disk/work
insmod "$modules/kernel/fs/overlayfs/overlay.ko"
mount -t overlay -o lowerdir=/,upperdir=/mnt/disk/upper,workdir=/mnt/disk/work root /mnt/root
cd /mnt/root
mkdir -p test-host/old-root test-host/shared
pivot_root . test-host/old-root
cd /
mount -t devtmpfs devices /dev
mount -t proc proc /proc
mount -t tmpfs -o mode=1777 tmp /tmp
mount -t tmpfs -o mode=755 mnt /mnt
mount -t hostfs -o "$shared" shared /test-host/shared
umount --lazy /test-host/old-root

prepare() {
  # None of this computer's own services, mounts or rules may start here.
  rm -rf /etc/systemd/system /etc/sudoers.d /usr/libexec/poolbar-helper /var/lib/poolbar-helper
  rm -f /etc/fstab /etc/crypttab /etc/hostname /etc/hosts /.dockerenv
  mkdir -p /etc/systemd/system /etc/sudoers.d /lib/modules
  ln -s /dev/null /etc/systemd/system/timers.target
  ln -s "$modules" /lib/modules/
  # Other systems have their kernel's configuration in /boot.
  echo configs >/etc/modules-load.d/configs.conf
  echo test-host >/etc/hostname
  echo '127.0.0.1 localhost test-host' >/etc/hosts
  useradd --no-log-init --uid 4321 --create-home ordinary

  cp -R /test-host/shared/files/. /test-host/
  chmod -R a+rX /test-host/{bin,cache,dist,mac}
  chown ordinary /test-host/cache
  cat >/etc/systemd/system/test-host.service <<UNIT
[Service]
ExecStart=/test-host/bin/host-jobs.sh
UNIT
  cat >/etc/systemd/system/test-host.target <<UNIT
[Unit]
Requires=basic.target test-host.service
UNIT
}

[ -e /etc/systemd/system/test-host.target ] || prepare
exec /lib/systemd/systemd --unit=test-host.target
