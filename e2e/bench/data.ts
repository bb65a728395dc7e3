import { sleep } from '../../electron/common/async';
import { inGuest } from './commands';
import { rate, row, time } from './measure';

const MEGABYTES = 128;
const RUNS = 3;
const NEW_POOL = 'truncate -s 8G a; zpool create -O compression=off tank a';
const write = (file, megabytes = MEGABYTES) => `dd if=/dev/zero of=${file} bs=1M count=${megabytes} conv=fsync`;

export async function* data(install) {
  await install.sh(`${NEW_POOL}; mkdir small; for n in $(seq 2000); do head -c 2000 /dev/zero > small/$n; done
    tar -cf small.tar small; poolbar exec -- sh -c 'cat > /tmp/small.tar' < small.tar`);
  const tank = `${install.mnt}/tank`;
  const speeds = async (work, atLeast, ours, theirs, prepare = ':') =>
    row(
      work,
      'MB/s',
      rate(
        MEGABYTES * 1.048576,
        await time(
          RUNS,
          () => install.sh(ours),
          () => install.sh(prepare),
        ),
      ),
      rate(MEGABYTES * 1.048576, await inGuest(install, RUNS, theirs, prepare)),
      { atLeast },
    );
  yield await speeds('Large write with fsync', 0.7, write(`${tank}/f`), write(`${tank}/f`), `rm -f ${tank}/f`);
  const read = `dd if=${tank}/f of=/dev/null bs=1M`;
  yield await speeds('Large read', 0.7, read, read);
  await install.sh('zfs snapshot tank@s');
  yield await speeds('`zfs send` to a file', 0.7, 'zfs send tank@s > stream', 'zfs send tank@s > /tmp/stream');
  const forget = 'zfs destroy -r tank/r 2>/dev/null || :';
  yield await speeds(
    '`zfs receive` from a file',
    0.7,
    'zfs receive -u tank/r < stream',
    'zfs receive -u tank/r < /tmp/stream',
    forget,
  );

  const unpack = (tar, folder) => `mkdir ${folder}; tar -C ${folder} -xf ${tar}; ls -l ${folder}/small`;
  const ours = await time(1, () => install.sh(unpack('small.tar', `${tank}/a`)));
  const theirs = await inGuest(install, 1, unpack('/tmp/small.tar', `${tank}/b`));
  yield row('Unpacking and listing 2,000 small files', 'files/s', rate(2000, ours), rate(2000, theirs), {
    atLeast: 0.3,
  });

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
