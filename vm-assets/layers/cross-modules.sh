#!/bin/sh
# The modules layer for another processor than the builder's. An emulated compiler would take hours.
. "$(dirname "$0")/bootstrap.sh"
architecture=$(dpkg --print-architecture),$architecture
cp -R "$layers/../kernel" "$output/in"
bootstrap make,kmod,xz-utils,dpkg-dev,gcc,libc6-dev "$layers/cross-modules.inside.sh" --customize-hook='sync-in in /in'
