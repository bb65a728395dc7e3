#!/bin/sh
# The read-only root file system, and the few files that the initramfs needs to mount it.
. "$(dirname "$0")/bootstrap.sh"
cp -R "$3" "$output/in"
packages=busybox-static,kmod,mount,nfs-kernel-server,openssh-server,libfuse3-4,fdisk,erofs-utils,xz-utils
packages=$packages,cryptsetup-bin,dmsetup,samba,smbclient
# The stand-alone sysusers keeps systemd out.
bootstrap "systemd-standalone-sysusers,$packages" "$layers/root.inside.sh" --customize-hook='sync-in in /in'
