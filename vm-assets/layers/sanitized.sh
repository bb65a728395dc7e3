#!/bin/sh
# The file server and the fuzzers, with sanitizers. Only tests use them.
. "$(dirname "$0")/bootstrap.sh"
cp -R "$layers/../programs" "$output/in"
bootstrap gcc,make,libc6-dev,libfuse3-dev,uthash-dev "$layers/sanitized.inside.sh" --customize-hook='sync-in in /in'
