#!/bin/sh
# The slow layer: the kernel, OpenZFS compiled for it, and the userland packages of the same release.
. "$(dirname "$0")/bootstrap.sh"
bootstrap "linux-headers-cloud-$architecture,dkms,kmod,xz-utils" "$layers/modules.inside.sh"
