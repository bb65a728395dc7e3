const DESCRIBE = `
zfs list -Hro name,type,encryptionroot "$0" | sed "s|$0||g"
zfs get -Hr -t filesystem,volume -s local,received -o name,property,value all "$0" | sed "s|^$0||" | sort
cd "$(zfs get -Ho value mountpoint "$0")"
find . -type f -exec cksum {} + | sort -k 3`;

/** A tree's datasets, keys, properties and files, without the name of its top. */
export const describeTree = (install, top) =>
  install.sh('poolbar exec -- bash -eo pipefail -c "$1" "$2"', DESCRIBE, top);

export const jobsOf = async (install) => JSON.parse(await install.sh('poolbar backup list --json'));

/** Runs a script in the guest, where each zfs command is quicker. */
export const inGuest = (install, script) =>
  install.sh('poolbar exec -- env MNT=$MNT sh -ec "$1"; zfs mount -a', script);
