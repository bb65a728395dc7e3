#!/bin/bash
# Records what the real guest prints, for the parsers' unit tests: `poolbar` on the PATH, then e2e/capture.sh.
set -e
out=$(cd "$(dirname "$0")/../electron/zfs/captured" && pwd)
guest() { poolbar exec -- sh -ec "mkdir -p /v; cd /v; $1"; }
tune() { guest "echo $2 > /sys/module/zfs/parameters/$1"; }
status() { guest 'zpool status -jpgt --json-int' >"$out/status-$1.json"; }

guest 'truncate -s 128M a b 😀 😁 log cache spare x y; zpool events -c >/dev/null
  zpool create -R /alt tank mirror /v/a /v/b /v/😀 /v/😁 log /v/log cache /v/cache spare /v/spare
  zfs create -o quota=50M "tank/my docs"; cd "/alt/tank/my docs"; echo 1 >kept; echo 1 >old; echo 1 >gone; mkdir folder; echo 1 >open
  head -c 2M /dev/urandom >big; zfs snapshot -o poolbar:periods=hourly,daily "tank/my docs@one"; zfs clone "tank/my docs@one" tank/copy
  exec 3>open 4>brief; rm open brief
  echo 2 >kept; mv old "é 😀"; rm gone; echo >"folder/new\\ one"; zfs snapshot "tank/my docs@two"; zfs hold keep "tank/my docs@two"
  zfs set "my:note=two
lines" tank; zpool offline tank /v/b'
status never-scrubbed
tune zfs_scan_suspend_progress 1
guest 'zpool scrub tank' && status scrubbing
guest 'zpool scrub -p tank' && status paused
guest 'zpool scrub -s tank' && status cancelled
tune zfs_scan_suspend_progress 0
guest 'zpool events -Hv' | tail -n 200 | sed '1,/^$/d' >"$out/events.txt"
guest 'head -c 2M /dev/urandom >/alt/tank/big; zpool sync; zinject -t data -e checksum /alt/tank/big; zpool scrub -w tank; zinject -c all' >/dev/null && status damaged
guest 'zpool status -v tank' >"$out/status-verbose.txt"
guest 'zfs bookmark "tank/my docs@one" "tank/my docs#mark"; zfs set poolbar:backup-of=far/away tank'
plain=snapshots_changed,guid,type,createtxg,creation,origin,readonly,canmount,casesensitivity,normalization,used,available,referenced,written
plain+=,usedbysnapshots,usedbyrefreservation,compressratio,quota,refquota,reservation,refreservation,compression,inconsistent
plain+=,receive_resume_token,encryptionroot,keystatus,keyformat,pbkdf2salt
marked=$(printf ',%s,poolbar:end-1' keylocation mountpoint poolbar:backup-of poolbar:source-pool my:note)
guest "zfs get -Hpr -t filesystem,volume -o name,property,source,value $plain$marked tank" >"$out/datasets.txt"
columns=name,guid,createtxg,creation,used,referenced,written,userrefs,clones,ivsetguid,poolbar:moment,poolbar:periods
guest "zfs list -Hpr -t snapshot,bookmark -o $columns -s createtxg tank" >"$out/versions.txt"
guest 'zfs diff -FH "tank/my docs@one" "tank/my docs@two"' >"$out/diff.txt"
guest 'zfs destroy -nvpR "tank/my docs@one"' >"$out/destroy.txt"
guest 'zpool history tank' >"$out/history.txt"
guest 'ls "/alt/tank/my docs/.zfs/snapshot/one/" >/dev/null; grep -v /tmp/ /proc/self/mounts' >"$out/mounts.txt"
# shellcheck disable=SC2016 # The guest's shell expands it.
guest 'zfs create tank/walk; cd /alt/tank/walk; ln -s "a b" link; for n in 1 2; do echo $n >>"two
lines 😀"; zfs snapshot tank/walk@$n; done; printf "tank/walk@1\ntank/walk@2" | snapshot changes "" 0' >"$out/stretches.txt"
guest 'cd /alt/tank/walk; find . -printf "%y %i %s %T@ %C@ %m:%U:%G %p\0%l\0"' >"$out/states.txt"
guest 'zfs create -sV 64K -b 512 tank/volume 2>/dev/null; link-volumes; echo mark | dd of=/dev/zvol/tank/volume bs=512 seek=2 conv=fsync status=none
  zfs snapshot tank/volume@one; zfs send -L tank/volume@one | od -An -v -tx1 -w64' | tr -d ' ' >"$out/volume-stream.hex"
guest 'zfs create tank/small; zfs snapshot -o my:note=hello tank/small@one; zfs send -p tank/small@one | head -c 2560 | od -An -v -tx1 -w64' | tr -d ' ' >"$out/compound-stream.hex"
guest 'zpool export tank; zpool create -R /alt broken /v/x /v/y; zpool export broken; rm y; zpool import -d /v' >"$out/import.txt"
guest 'dd if=a bs=1k skip=16 count=2 status=none | od -An -v -tx1' | tr -d ' ' >"$out/label.hex"
guest 'rm -r /v'

# A real client, on loopback.
pool=$(mktemp)
truncate -s 128M "$pool"
zpool create tank "$pool"
zfs create -o sharesmb=on tank/open
poolbar share on --address 127.0.0.1 --smb-port 4450 --nfs-port 20490
echo 'long password' | poolbar share user add family
echo "! poolbar exec -- share-smb sessions >'$out/smbstatus.json'" | PASSWD='long password' smbclient -p 4450 -U family //127.0.0.1/tank_open
poolbar share off
zpool export tank
rm "$pool"
