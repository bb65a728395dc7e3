#!/bin/bash
# Runs a test's scripts on the test host, side by side. On the second console it reads "JOB USER", runs the script
# JOB in the shared folder, leaves JOB.out and JOB.err there, and answers "JOB STATUS".
set -eu
jobs=/test-host/shared/jobs

run() {
  local status=0
  setpriv --reuid "$2" --regid "$2" --clear-groups --reset-env \
    env PATH=/test-host/bin:/usr/bin:/usr/sbin LC_ALL=C.UTF-8 MNT=/mnt \
    POOLBAR_CACHE_DIR=/test-host/cache POOLBAR_MOUNTS=nfs VM_VCPUS=1 \
    bash -eo pipefail -c "cd; $(<"$jobs/$1")" </dev/null >"$jobs/$1.out" 2>"$jobs/$1.err" || status=$?
  # The test reads the files from outside this kernel's cache.
  sync "$jobs/$1.out" "$jobs/$1.err"
  echo "$1 $status"
}

exec <>/dev/tty1 >&0
stty raw -echo
echo 'boot 0'
while read -r job user; do run "$job" "$user" & done
