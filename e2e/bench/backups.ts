import { rate, row, time } from './measure';

const MEGABYTES = 2048;

async function largeFile(install) {
  const fill = `head -c 16M /dev/urandom > /tmp/block; for n in $(seq ${MEGABYTES / 16}); do cat /tmp/block; done > $0/f; rm /tmp/block`;
  await install.sh('zfs create -o compression=off tank/large; poolbar exec -- sh -ec "$1" $MNT/tank/large', fill);
  await install.sh('zfs snapshot tank/large@full');
  const clear = () =>
    install.sh('! zfs list vault/large 2>/dev/null || zfs destroy -r vault/large; zpool wait -t free vault');
  const plain = `poolbar exec -- bash -o pipefail -c 'zfs send -Lc tank/large@full | zfs receive -u vault/large'`;
  const seconds = { plain: [], backup: [] };
  // In turns, so that both meet the same noise.
  for (let turn = 0; turn < 3; turn++) {
    seconds.plain.push(...(await time(1, () => install.sh(plain), clear)));
    seconds.backup.push(...(await time(1, () => install.sh('poolbar backup tank/large vault/large'), clear)));
  }
  return row('A backup of a large file', 'MB/s', rate(MEGABYTES, seconds.backup), rate(MEGABYTES, seconds.plain), {
    atLeast: 0.8,
  });
}

export async function* backups(install) {
  await install.sh('truncate -s 8G a b; zpool create tank a; zpool create vault b');
  yield await largeFile(install);
}
