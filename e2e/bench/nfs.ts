import { mkdtempSync, rmSync } from 'node:fs';
import { sleep } from '../../electron/common/async';
import { connectTo } from '../../electron/platform/client';
import { Qmp } from '../../electron/vm/qemu/qmp';
import { condaPackage } from '../support/conda';
import { Install } from '../support/install';
import { giveMacRow } from '../support/mac';
import { useQemuOf } from '../support/newer-qemu';
import { portToSocket } from '../support/nfs-socket';
import { useRelease } from '../support/released';
import { inGuest } from './commands';
import { rate, row, time } from './measure';

const [MEBIBYTES, FILES, RUNS] = [64, 200, 7];
const MEGABYTES = MEBIBYTES * 1.048576;

/** Each kind of work: its verb and amount for nfs-client.c, the same inside the guest, and the ratio that is aimed at. */
const WORK = [
  {
    title: 'large write',
    verb: 'write',
    amount: MEBIBYTES,
    units: MEGABYTES,
    unit: 'MB/s',
    atLeast: 0.6,
    script: `dd if=/dev/zero of=large bs=1M count=${MEBIBYTES} conv=fsync`,
    prepare: 'rm -f large',
  },
  {
    title: 'large read',
    verb: 'read',
    amount: MEBIBYTES,
    units: MEGABYTES,
    unit: 'MB/s',
    atLeast: 0.3,
    script: 'dd if=large of=/dev/null bs=1M',
    prepare: ':',
  },
  {
    title: 'small files',
    verb: 'small',
    amount: FILES,
    units: FILES,
    unit: 'files/s',
    script: `head -c ${2000 * FILES} /dev/zero | split -db 2000 -a 3`,
    prepare: 'rm -f [0-9x]*',
  },
];

/** Debian 12's libnfs can't write large files over NFS 4. */
async function prepare(install) {
  const libnfs = condaPackage('libnfs=6');
  await install.sh(
    `cc -O2 -I"$1/include" -o ../bin/nfs-client "$2" -L"$1/lib" -Wl,-rpath,"$1/lib" -lnfs
     truncate -s 4G a; zpool create -O compression=off tank a; poolbar exec -- chmod 777 $MNT/tank`,
    ...[libnfs, `${import.meta.dirname}/nfs-client.c`],
  );
}

const clientOf = (install, port) => (verb, amount) =>
  install.sh('nfs-client "$@"', `nfs://127.0.0.1/tank?version=4&nfsport=${port}`, verb, `${amount}`);

/** Times one kind of work over several routes, in turns, so that all meet the same noise. */
async function ratesOf({ verb, amount, units, prepare }, ...routes) {
  const seconds = routes.map(() => []);
  for (let run = 0; run < RUNS; run++) {
    for (const [at, [install, port]] of routes.entries()) {
      await install.sh('poolbar exec -- sh -c "cd $MNT/tank; $1; zpool sync"', prepare);
      seconds[at].push(Number(await clientOf(install, port)(verb, amount)));
    }
  }
  return seconds.map((each) => rate(units, each));
}

async function requestsDuringCopy(install, port) {
  await install.sh('zfs snapshot tank@one');
  const [{ id: moment }] = (await install.request('moments.list', { pool: 'tank' })).moments;
  const ask = () => install.request('moment.list', { pool: 'tank', moment, folder: '' });
  const idle = await time(15, ask, () => sleep(100));
  let isCopying = true;
  const copying = (async () => {
    while (isCopying) {
      await install.sh('poolbar exec -- rm -f $MNT/tank/large');
      await clientOf(install, port)('write', 8 * MEBIBYTES);
    }
  })();
  await sleep(1500);
  const busy = await time(15, ask, () => sleep(100)).finally(() => (isCopying = false));
  await copying;
  return row('Listing a folder for the window during a large copy over NFS, against idle', 's', busy, idle, {
    atMost: 2,
  });
}

/** NFS through the Mac's socket. The release is kept from sharing memory with its guest, which a Mac can't. */
export async function* nfs(install) {
  await install.sh('poolbar stop');
  const released = new Install({ POOLBAR_MOUNTS: 'none' });
  try {
    await useRelease(released, 'd405a40');
    await released.sh(`grep -q 'sharesMemory = process' ../dist/service.cjs
      sed -i 's/sharesMemory = process.*/sharesMemory = false;/' ../dist/service.cjs`);
    const routes = [];
    for (const each of [giveMacRow(install), released]) {
      await prepare(each);
      routes.push([each, await portToSocket(each)]);
    }
    for (const work of WORK) {
      const { title, unit, units, atLeast, script } = work;
      const [ours, earlier] = await ratesOf(work, ...routes);
      const inside = await inGuest(install, RUNS, script, `cd ${install.mnt}/tank; ${work.prepare}; zpool sync`);
      yield row(`NFS, ${title}`, unit, ours, rate(units, inside), atLeast ? { atLeast } : {});
      yield row('The same, against 0.1', unit, ours, earlier, { atLeast: 1 });
    }
    yield await requestsDuringCopy(...routes[0]);
  } finally {
    await released.dispose();
  }
}

/** The relay against QEMU's own forwarding of a Unix socket, which came with QEMU 10.2. The faster should be in use. */
export async function* nfsForwarding(install) {
  await install.sh('poolbar stop');
  await useQemuOf(giveMacRow(install), 'trixie-backports');
  await prepare(install);
  // The monitor splits a path at a hyphen.
  const folder = mkdtempSync('/tmp/poolbar');
  install.afterTest(() => rmSync(folder, { recursive: true }));
  await install.request('service.handOver', {});
  const qmp = await Qmp.over(await connectTo(`${install.state}/run/qmp.sock`));
  const line = `hostfwd_add net unix:${folder}/nfs-10.0.2.15:2049`;
  const complaint = await qmp.execute('human-monitor-command', { 'command-line': line }).finally(() => qmp.close());
  if (complaint) throw new Error(complaint);
  const ports = [await portToSocket(install), await portToSocket(install, `${folder}/nfs`)];
  for (const work of WORK) {
    const [relay, forwarded] = await ratesOf(work, ...ports.map((port) => [install, port]));
    yield row(`NFS, ${work.title}: the relay against QEMU’s forwarding`, work.unit, relay, forwarded, { atLeast: 1 });
  }
}
