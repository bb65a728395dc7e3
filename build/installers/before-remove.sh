#!/bin/sh
# The deb's prerm. It takes away every user's sudo rule and the helper, and touches no pool. An upgrade keeps them.
set -eu
[ "$1" = remove ] || exit 0
for rule in /etc/sudoers.d/poolbar-*; do
  SUDO_UID=${rule##*-} /bin/sh /opt/Poolbar/resources/app/dist/poolbar-helper uninstall
done
