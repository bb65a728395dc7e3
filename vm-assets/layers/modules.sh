#!/bin/sh
# The slow layer: the kernel, OpenZFS compiled for it, and the userland packages of the same release.
. "$(dirname "$0")/bootstrap.sh"
cp -R "$layers/../kernel" "$output/in"
# The headers bring the kernel with them, whose hooks would build an initramfs that we don't use.
bootstrap "linux-headers-cloud-$architecture,dkms,kmod,xz-utils" "$layers/modules.inside.sh" \
  --dpkgopt='path-exclude=/etc/kernel/postinst.d/*' --customize-hook='sync-in in /in'
