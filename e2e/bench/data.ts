import { sleep } from '../../electron/common/async';
import { sudo } from '../support/install';
import { inGuest, onHost } from './commands';
import { rate, row } from './measure';
import { requestsOf, total } from './requests';

const MEGABYTES = 128;
const RUNS = 5;
/** The host caches little about a file until ZFS has counted its blocks. */
const SETTLE_MS = 11_000;
const NEW_POOL = 'truncate -s 8G a; zpool create -O compression=off tank a';
const write = (file, megabytes = MEGABYTES) => `dd if=/dev/zero of=${file} bs=1M count=${megabytes} conv=fsync`;

export async function* data(install) {
  await install.sh(`${NEW_POOL}; mkdir small; for n in $(seq 2000); do head -c 2000 /dev/zero > small/$n; done
    tar -cf small.tar small; poolbar exec -- sh -c 'cat > /tmp/small.tar' < small.tar`);
  const tank = `${install.mnt}/tank`;
  // The guest works in a dataset that the host has not looked into, so that no change there is watched.
  await install.sh('zfs create -o mountpoint=/tank/unseen/reference tank/reference');
  const reference = `${tank}/unseen/reference`;
  const speeds = async (work, atLeast, [ours, prepare = ':'], [theirs, prepareTheirs = prepare]) => {
    // In turns, because the speed of the host's disk drifts.
    const [seconds, referenceSeconds] = [[], []];
    for (let run = 0; run < RUNS; run++) {
      seconds.push(...(await onHost(install, 1, ours, prepare)));
      referenceSeconds.push(...(await inGuest(install, 1, theirs, prepareTheirs)));
    }
    return row(work, 'MB/s', rate(MEGABYTES * 1.048576, seconds), rate(MEGABYTES * 1.048576, referenceSeconds), {
      atLeast,
    });
  };
  const writing = (folder) => [write(`${folder}/f`), `rm -f ${folder}/f`];
  yield await speeds('Large write with fsync', 0.75, writing(tank), writing(reference));
  // The host's own cache is emptied before each read.
  const reading = (folder) => [
    `dd if=${folder}/f of=/dev/null bs=1M`,
    `dd if=${folder}/f iflag=nocache count=0 status=none`,
  ];
  await sleep(SETTLE_MS);
  yield await speeds('Large read', 0.85, reading(tank), reading(reference));
  await install.sh(`echo 128 | ${sudo} tee /sys/class/bdi/$(mountpoint -d ${tank})/read_ahead_kb`);
  yield await speeds(
    'Large read, with the read-ahead of a mount without root',
    0.75,
    reading(tank),
    reading(reference),
  );
  await install.sh('zfs snapshot tank@s');
  yield await speeds('`zfs send` to a file', 0.7, ['zfs send tank@s > stream'], ['zfs send tank@s > /tmp/stream']);
  const forget = 'zfs destroy -r tank/r 2>/dev/null || :';
  yield await speeds(
    '`zfs receive` from a file',
    0.75,
    ['zfs receive -u tank/r < stream', forget],
    ['zfs receive -u tank/r < /tmp/stream'],
  );

  const unpack = (tar, folder) => `mkdir ${folder}; tar -C ${folder} -xf ${tar}; ls -l ${folder}/small`;
  const ours = await onHost(install, RUNS, unpack('small.tar', `${tank}/a$run`));
  const theirs = await inGuest(install, RUNS, unpack('/tmp/small.tar', `${reference}/b$run`));
  yield row('Unpacking and listing 2,000 small files', 'files/s', rate(2000, ours), rate(2000, theirs), {
    atLeast: 0.4,
  });
  const requests = await requestsOf(install, () => install.sh(unpack('small.tar', `${tank}/counted`)));
  yield {
    ...row('Requests that reach the guest for each of those files', '', [total(requests) / 2000], null, { atMost: 7 }),
    requests,
  };

  await sleep(SETTLE_MS);
  const find = (folder) => `find ${folder}* -type f -newer ${folder}1 -size +1`;
  await install.sh(find(`${tank}/a`));
  const again = await onHost(install, RUNS, find(`${tank}/a`));
  yield row(
    '`find` again, on 10,000 unchanged files',
    's',
    again,
    await inGuest(install, RUNS, find(`${reference}/b`)),
    { atMost: 1 },
  );

  await install.sh(`poolbar exec -- sh -c 'cd /tmp; rm stream; truncate -s 1G f; zpool create -O compression=off -m none plain /tmp/f; zpool export plain; tar -cS f; rm f' | tar -x
    zpool import -d f plain; zfs set mountpoint=/plain plain`);
  const writeIn = async (pool) =>
    rate(
      MEGABYTES * 1.048576,
      await inGuest(install, RUNS, write(`${install.mnt}/${pool}/g`), `rm -f ${install.mnt}/${pool}/g`),
    );
  yield row('Writing to `file` vdevs, against disk vdevs', 'MB/s', await writeIn('plain'), await writeIn('tank'), {
    atLeast: 0.5,
  });
}

export async function* memory(install) {
  await install.sh(NEW_POOL);
  const { vm } = await install.status();
  const resident = async () => [(Number(await install.sh(`ps -o rss= -p ${vm.pid}`)) * 1024) / 1e6];
  await sleep(10_000);
  const idle = await resident();
  yield row("QEMU's resident memory, idle with one pool", 'MB', idle, null, { atMost: 310 });
  await install.sh(write('$MNT/tank/big', 1908));
  await sleep(60_000);
  yield row('The same, a minute after copying 2 GB', 'MB', await resident(), idle, { atMost: 1.5 });
}
