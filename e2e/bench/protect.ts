import { readFileSync } from 'node:fs';
import { App } from '../support/app';
import { Desktop } from '../support/desktop';
import { longestStall } from './at-scale';
import { rate, row, time } from './measure';

export const SMALL_FILES = 100_000;
const LARGE_MB = 256;

/** Fills a folder with files of 100 to 900 bytes, a hundred to a folder. */
const MAKE_FILES = `
import os, sys
for n in range(int(sys.argv[2])):
    folder = '%s/%d/%d' % (sys.argv[1], n // 10000, n // 100 % 100)
    if n % 100 == 0: os.makedirs(folder)
    with open('%s/%d' % (folder, n % 100), 'w') as file: file.write(os.urandom(50 + n % 400).hex())`;

const OTHERS = {
  restic: 'restic -q -r restic --cache-dir restic-cache backup docs',
  borg: 'borg create "borg::{now:%s.%f}" docs',
  rsync: 'last=$(ls rsync | tail -n 1); rsync -aH --link-dest="$PWD/rsync/$last" docs/ rsync/$(date +%s%N)',
};

export const makeFiles = (install, folder, amount) => install.run('python3', ['-c', MAKE_FILES, folder, `${amount}`]);
const addJob = (install, folder) => install.sh(`poolbar backup add ./${folder} vault --when manual --keep-last 2`);
const runJob = (install, name) => () => install.sh(`poolbar backup run ${name}`);

/** Seconds for `tar x` of a folder inside the guest, from its memory, until ZFS has it on the disk. */
async function timeTar(install, folder, runs) {
  await install.sh(`tar -c ${folder} | poolbar exec -- dd of=/run/bench.tar bs=1M`);
  const unpack = () => install.sh('poolbar exec -- sh -c "tar -xf /run/bench.tar -C $MNT/vault/tar && zpool sync"');
  const seconds = await time(runs, unpack, () =>
    install.sh('zfs destroy vault/tar || :; zfs create -o xattr=sa vault/tar'),
  );
  await install.sh('poolbar exec -- rm /run/bench.tar; zfs destroy vault/tar; zpool wait -t free vault');
  return seconds;
}

/** Times a run of each program in turns, so that all meet the same noise. */
async function* againstOthers(install, work, target, change = () => undefined) {
  const seconds = { poolbar: [], restic: [], borg: [], rsync: [] };
  for (let turn = 0; turn < 3; turn++) {
    await change();
    for (const [name, command] of Object.entries({ poolbar: 'poolbar backup run docs', ...OTHERS }))
      seconds[name].push(...(await time(1, () => install.sh(command))));
  }
  for (const name of Object.keys(OTHERS))
    yield row(`${work}, against ${name}`, 's', seconds.poolbar, seconds[name], target);
}

export async function* protectSmall(install) {
  Object.assign(install.env, { RESTIC_PASSWORD: 'bench', BORG_PASSPHRASE: 'bench' });
  await makeFiles(install, 'docs', SMALL_FILES);
  await install.sh('truncate -s 8G a; zpool create vault a');
  await addJob(install, 'docs');
  const reference = rate(SMALL_FILES, await timeTar(install, 'docs', 1));
  const first = rate(SMALL_FILES, await time(1, runJob(install, 'docs')));
  yield row('A first backup of 100,000 small files', 'files/s', first, reference, { atLeast: 0.8 });

  await install.sh(
    `restic -q -r restic init; borg init -e repokey borg; mkdir rsync; ${Object.values(OTHERS).join('; ')}; sync`,
  );
  yield* againstOthers(install, 'Nothing changed', { atMost: 0.333 });
  const change = () => install.sh('for file in docs/*/{?0,0}/5; do date >> $file; done; sleep 0.1');
  // From its third moment on, each run thins.
  await change().then(runJob(install, 'docs'));
  yield* againstOthers(install, '100 files changed', { atMost: 1 }, change);
}

export async function* protectLarge(install) {
  await install.sh(
    `truncate -s 8G a; zpool create vault a; mkdir -p large disks/in; head -c ${LARGE_MB}M /dev/urandom > large/f`,
  );
  const reference = rate(LARGE_MB, await timeTar(install, 'large', 3));
  // Like tar's dataset, the copy is made beforehand.
  const clear = () =>
    install.sh(`zfs destroy -r vault/large || :; zpool wait -t free vault
      mv large/f .; poolbar backup ./large vault; mv f large; sleep 0.1`);
  const first = rate(LARGE_MB, await time(3, () => install.sh('poolbar backup ./large vault'), clear));
  yield row('A first backup of a large file', 'MB/s', first, reference, { atLeast: 0.8 });

  await install.sh('head -c 1G /dev/urandom > disks/in/f; poolbar backup ./disks vault');
  const used = async () => Number(await install.sh('zpool sync; zfs get -Hpo value used vault/disks')) / 1e6;
  for (const [work, change] of [
    [
      '100 bytes change in a file of 1 GiB',
      'head -c 100 /dev/urandom | dd of=disks/in/f bs=1 seek=500000000 conv=notrunc',
    ],
    ['its folder is renamed', 'mv disks/in disks/out'],
  ]) {
    const before = await used();
    await install.sh(`${change}; poolbar backup ./disks vault`);
    yield row(`Stored after ${work}`, 'MB', [(await used()) - before], undefined, { atMost: 2 });
  }
}

/** The most memory that a process has had, in MB. */
const peakOf = (pid) => Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1000;

export async function* protectMillion(install) {
  const seconds = {};
  await install.sh('truncate -s 16G a; zpool create vault a');
  for (const [folder, amount] of Object.entries({ tenth: SMALL_FILES, million: 10 * SMALL_FILES })) {
    await makeFiles(install, folder, amount);
    await addJob(install, folder);
    const run = runJob(install, folder);
    const change = () => install.sh(`for file in ${folder}/0/*/5; do date >> $file; done`);
    seconds[folder] = { 'A first backup': await time(1, run), 'Nothing changed': await time(3, run) };
    seconds[folder]['100 files changed'] = await time(3, run, change);
  }
  for (const [work, values] of Object.entries(seconds.million))
    yield row(`${work}: a million files against 100,000`, 's', values, seconds.tenth[work], { atMost: 10 });
  const goBack = 'poolbar history million/0/0/5; rm million/0/0/5; poolbar restore million/0/0/5';
  yield row('The versions of one of the million, and its restore', 's', await time(1, () => install.sh(goBack)));
  yield row('The service’s most memory in all that', 'MB', [peakOf(install.servicePid)], undefined, { atMost: 400 });

  const desktop = await Desktop.start();
  const app = await App.launch(install);
  await app.go('million');
  await app.tab('History');
  const stalls = [];
  for (let turn = 0; turn < 3; turn++) {
    await install.sh('for file in million/*/0/*; do date >> $file; done');
    stalls.push(...(await longestStall(app.page, runJob(install, 'million'))));
  }
  yield row('Longest frame of the window, while 10,000 of the million are sent', 'ms', stalls, undefined, {
    atMost: 200,
  });
  await app.kill();
  desktop.stop();
}
