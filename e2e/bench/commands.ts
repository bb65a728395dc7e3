import { killAmidWrites } from '../support/crash';
import { cli, Install } from '../support/install';
import { useRelease } from '../support/released';
import { growthRow, median, row, time } from './measure';
import { sleep } from '../../electron/common/async';

async function timeInShell(shell, install, runs, script, prepare = ':') {
  const loop = `TIMEFORMAT=%R; for run in $(seq ${runs}); do ${prepare}; { time { ${script}; } >/dev/null 2>&1 || exit 1; } 2>&1; done`;
  return (await install.sh(`${shell} -c "$1"`, loop)).split('\n').map(Number);
}

/** Seconds that each run of a script takes by the guest's own clock. */
export const inGuest = (...args) => timeInShell('poolbar exec -- bash', ...args);
/** The same on the host, so that neither side counts the start of its shell. */
export const onHost = (...args) => timeInShell('bash', ...args);

/** Each start's seconds, for this build and for the last one of 0.1, in turns. */
async function startsBesideRelease(install) {
  const release = new Install();
  try {
    await useRelease(release, 'd405a40');
    await release.sh('poolbar start; poolbar stop');
    const inTurns = async (runs, script) => {
      const seconds = [[], []];
      for (let run = 0; run < runs; run++) {
        for (const [at, each] of [install, release].entries()) {
          seconds[at].push(...(await time(1, () => each.sh(script))));
          await each.sh('poolbar stop');
        }
      }
      return seconds;
    };
    return { cold: await inTurns(3, 'poolbar start --cold'), resumed: await inTurns(5, 'zfs list') };
  } finally {
    await release.dispose();
  }
}

export async function* start(install) {
  const stop = () => install.sh('poolbar stop');
  await stop();
  const { cold, resumed } = await startsBesideRelease(install);
  yield row('Cold start, against release 0.1', 's', ...cold, { atMost: 0.7 });
  yield row('Stopped to first answer, against release 0.1', 's', ...resumed, { atMost: 0.6 });
  const startWith = async (first, last) => {
    await install.sh(`for n in $(seq ${first} ${last}); do truncate -s 1G f$n; zpool create p$n f$n; done`);
    return time(1, () => install.sh('poolbar start'), stop);
  };
  const one = await startWith(1, 1);
  const size = { of: 'cold start', seconds: cold[0], atMost: 2 };
  yield growthRow('Start with 10 pools, against one', await startWith(2, 10), one, 10, size);
}

export async function* commands(install) {
  await install.sh('truncate -s 4G a; zpool create tank a');
  const node = median(await time(9, () => install.run(process.execPath, ['-e', ''])));
  const poolbar = (...args) => install.run(process.execPath, [cli, ...args]);
  const compare = async (work, atMost, ours, script) =>
    row(
      work,
      's',
      await time(15, ours),
      (await inGuest(install, 15, script)).map((each) => each + node),
      { atMost },
    );
  yield await compare('`zfs list`', 1.3, () => poolbar('zfs', 'list'), 'zfs list');
  yield await compare(
    '`zfs snapshot`',
    1.3,
    (run) => poolbar('zfs', 'snapshot', `tank@a${run}`),
    'zfs snapshot tank@b$run',
  );
  yield await compare('`zfs create`', 2, (run) => poolbar('zfs', 'create', `tank/a${run}`), 'zfs create tank/b$run');

  const create = await time(
    5,
    (run) => poolbar('zpool', 'create', `n${run}`, `n${run}`),
    (run) => install.file(`n${run}`, 2 ** 30),
  );
  // A command that waits for its passphrase keeps the file attached while the guest makes pools on it.
  const file = install.file('reference', 2 ** 30);
  const waiting = install.spawn('zpool', ['create', '-O', 'encryption=on', '-O', 'keyformat=passphrase', 'held', file]);
  await sleep(2000);
  const recreate = await inGuest(
    install,
    5,
    `zpool create -f -R ${install.mnt} r ${file}`,
    'zpool destroy r 2>/dev/null',
  );
  waiting.kill();
  yield row(
    '`zpool create`',
    's',
    create,
    recreate.map((each) => each + node),
    { atMost: 1.6 },
  );
}

/** Not speed, but too long for the test suite. */
export async function* kills(install) {
  const rounds = Number(process.env.KILLS ?? 100);
  await install.sh('truncate -s 4G a; zpool create tank a');
  let acknowledged = 0;
  for (let round = 1; round <= rounds; round++) {
    const writes = await killAmidWrites(install, round);
    // Poolbar gives up on a VM that keeps crashing, so each round asks for it.
    await install.sh('zpool list');
    acknowledged += await writes.verify();
  }
  await install.sh('zpool scrub -w tank; zpool status tank | grep "repaired 0B .* with 0 errors"');
  yield row(`Acknowledged writes checked after ${rounds} kills; none lost, scrub clean`, 'files', [acknowledged]);
}
