import { addOffsiteJob, watchRestic } from '../support/restic';
import { inGuest } from '../support/trees';
import { rate, row, time } from './measure';
import { makeFiles, SMALL_FILES } from './protect';

const LARGE_MB = 256;
const DATASETS = 100;
const POOL = 'truncate -s 8G a; zpool create -O atime=off tank a';
const ALONE = 'restic -q -r alone --cache-dir cache --password-file pw';

const runJob = (install) => () => install.sh('poolbar backup run off');

export async function* offsiteLarge(install) {
  await install.sh(`${POOL}; zfs create tank/d; mkdir large`);
  await addOffsiteJob(install, 'tank/d');
  await install.sh(`${ALONE} init`);
  const seconds = { ours: [], alone: [] };
  for (let turn = 0; turn < 3; turn++) {
    // Opening the pool again empties ZFS's cache.
    await install.sh(
      `head -c ${LARGE_MB}M /dev/urandom | tee large/f > $MNT/tank/d/f; zpool export tank; zpool import -d $PWD/a tank`,
    );
    seconds.ours.push(...(await time(1, runJob(install))));
    seconds.alone.push(...(await time(1, () => install.sh(`${ALONE} backup large`))));
  }
  yield row(
    'A first backup of a large file to restic',
    'MB/s',
    rate(LARGE_MB, seconds.ours),
    rate(LARGE_MB, seconds.alone),
  );
}

export async function* offsiteIdle(install) {
  await install.sh(`${POOL}; zfs create tank/top`);
  await inGuest(install, `for n in $(seq 2 ${DATASETS}); do zfs create tank/top/d$n; done`);
  await addOffsiteJob(install, 'tank/top', 'restic://./repo -r');
  yield row(`A first backup of ${DATASETS} empty datasets`, 's', await time(1, runJob(install)));
  const [ours, allowed] = [[], []];
  for (let turn = 0; turn < 5; turn++) {
    const [listing] = await time(1, () =>
      install.sh('restic -r repo --cache-dir cache --password-file pw snapshots --json'),
    );
    const [datasets] = await time(1, () => install.sh('zfs list -r tank/top'));
    allowed.push(listing + 8 * datasets);
    ours.push(...(await time(1, runJob(install))));
  }
  yield row('Nothing changed in them, against restic’s listing and 8 of ZFS’s', 's', ours, allowed, { atMost: 1 });
}

export async function* offsiteSmall(install) {
  await makeFiles(install, 'docs', SMALL_FILES);
  await install.sh(`${POOL}; poolbar backup ./docs tank`);
  await addOffsiteJob(install, 'tank/docs');
  await install.sh(`${ALONE} init`);
  const alone = () => install.sh(`${ALONE} backup docs`);
  yield row(
    'A first backup of 100,000 small files to restic',
    's',
    await time(1, runJob(install)),
    await time(1, alone),
  );

  await install.sh('for file in docs/*/{?0,0}/5; do date >> $file; done; poolbar backup ./docs tank');
  const heard = await watchRestic(install);
  const seconds = await time(1, runJob(install));
  const { files_new: added, files_changed: changed } = (await heard()).summary;
  yield row('100 of them changed', 's', seconds, await time(1, alone));
  yield row('The files that restic read for that', 'files', [added + changed], undefined, { atMost: 100 });
}
