#!/bin/sh
# Our own programs. The compiler stays in this layer, out of the image.
. "$(dirname "$0")/bootstrap.sh"
cp -R "$layers/../programs" "$output/in"
bootstrap gcc,make,libc6-dev,libfuse3-dev,libzfslinux-dev,uthash-dev "$layers/programs.inside.sh" --customize-hook='sync-in in /in'
