import { Install } from '../support/install';
import { useRelease } from '../support/released';
import { row, time } from './measure';

const DATASETS = 100;
const SNAPSHOTS = 50;

/** Makes the datasets, and with its clock set back gives them a history that the default retention keeps whole. */
const MAKE_TREE = `
import ctypes, os, sys, time
core, lists = ctypes.CDLL('libzfs_core.so.3'), ctypes.CDLL('libnvpair.so.3')
core.libzfs_core_init()
lists.fnvlist_alloc.restype = ctypes.c_void_p
top, hours = sys.argv[1], [int(each) for each in sys.argv[2:]]
datasets = [top] + ['%s/d%d' % (top, n) for n in range(1, ${DATASETS})]
for dataset in datasets:
    assert core.lzc_create(dataset.encode(), 2, None, None, 0) == 0
# Mounting makes folders in the top, which its snapshots must hold.
assert os.system('zfs mount -a') == 0
lead = time.time() - time.monotonic()
try:
    for ago in hours:
        time.clock_settime(time.CLOCK_REALTIME, lead + time.monotonic() - ago * 3600)
        label = time.strftime('auto-%Y-%m-%d-%H%M%SZ', time.gmtime())
        names = ctypes.c_void_p(lists.fnvlist_alloc())
        for dataset in datasets:
            lists.fnvlist_add_boolean(names, (dataset + '@' + label).encode())
        assert core.lzc_snapshot(names, None, ctypes.byref(ctypes.c_void_p())) == 0
finally:
    time.clock_settime(time.CLOCK_REALTIME, lead + time.monotonic())`;

const steps = (amount, hours, from) => Array.from({ length: amount }, (_, at) => from + (amount - at) * hours);
const HOURS_AGO = [...steps(8, 31 * 24, 40 * 24), ...steps(24, 24, 48), ...steps(21, 1, 0)];

/** Gives tank/top a copy in vault/top, and a job that has run. Copying the pool's file is far quicker than sending. */
async function makeJob(install, hoursAgo, options) {
  await install.sh('truncate -s 4G a; zpool create -O atime=off tank a');
  await install.sh('poolbar exec -- python3 -c "$@"', MAKE_TREE, 'tank/top', ...hoursAgo.map(String));
  await install.sh(`zpool export tank; cp --sparse=always a b
    zpool import -N -d $PWD/b tank vault; zpool reguid vault; zpool import -d $PWD/a tank
    poolbar backup add -r tank/top vault/top --name job --when manual ${options}; poolbar backup run job`);
}

const runJob = (install) => () => install.sh('poolbar backup run job');

/** Times the job and the listings of both its sides, in turns, so that all meet the same noise. */
async function* timeJob(install, work, atMost, change = () => undefined) {
  const seconds = { job: [], source: [], copies: [] };
  for (let turn = 0; turn < 5; turn++) {
    seconds.source.push(...(await time(1, () => install.sh('zfs list -r tank/top'))));
    seconds.copies.push(...(await time(1, () => install.sh('zfs list -r vault/top'))));
    seconds.job.push(...(await time(1, runJob(install), change)));
  }
  yield row(work, 's', seconds.job, seconds.source, { atMost });
  yield row('The same, against listing the copies', 's', seconds.job, seconds.copies, { atMost });
}

async function timeWithoutSkipping(install, runs) {
  await makeJob(install, [1], '');
  return time(runs, runJob(install));
}

export async function* jobs(install) {
  await makeJob(install, HOURS_AGO, '--skip-unchanged');
  // The first run gave every dataset a snapshot, so the second lists them all again.
  await runJob(install)();
  const tree = `${DATASETS} datasets with ${SNAPSHOTS} snapshots each`;
  yield* timeJob(install, `A job that skips what is unchanged, on ${tree}`, 8);
  yield* timeJob(install, 'With one changed', 12, () => install.sh('date >> $MNT/tank/top/d50/f'));
  const held = Number(await install.sh('zfs list -Ho name -t snapshot vault/top/d1 | wc -l'));
  if (held < SNAPSHOTS) throw new Error(`A copy has only ${held} snapshots left, so the job had too little to do.`);
}

export async function* fullJobs(install) {
  const ours = await timeWithoutSkipping(install, 3);
  await install.sh('poolbar stop');
  const released = new Install();
  try {
    await useRelease(released, 'd405a40');
    const work = `A job that skips nothing, on ${DATASETS} datasets with a few snapshots each, against 0.1`;
    yield row(work, 's', ours, await timeWithoutSkipping(released, 1), { atMost: 0.5 });
  } finally {
    await released.dispose();
  }
}
