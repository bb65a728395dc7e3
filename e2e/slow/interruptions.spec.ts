// Kills the guest, and the service, at several points of each long operation.
import { withinOrNull } from '../../electron/common/async';
import { expect, test } from '../support/fixtures';
import { MiB, type Install } from '../support/install';
import { closeGate, interrupt, stagedIn, type Point, type Victim } from '../support/interruptions';

test.describe.configure({ mode: 'parallel' });

interface Operation {
  name: string;
  /** A script that makes what the operation starts from. The pool tank is there, and the folder tree beside it. */
  setUp: string;
  /** Makes a result with this name. */
  run(install: Install, result: string): Promise<unknown>;
  /** Scripts about the result named $1. */
  exists: string;
  isWhole: string;
  points: Point[];
  /** A second run waits for the first. */
  takesTurns?: true;
}

const command =
  (script: string): Operation['run'] =>
  (install, result) =>
    install.sh(script, result);

const TREE = 'mkdir -p tree/sub; for name in a b sub/c; do head -c 1M /dev/urandom > tree/$name; done';
const DATASETS = 'zfs create -p tank/src/sub; cp -R tree/. $MNT/tank/src';
const SNAPSHOT = 'cp -R tree $MNT/tank; zfs snapshot tank@one; rm -r $MNT/tank/tree';
const IMAGE = 'cat tree/a tree/b tree/sub/c > vm.raw';
const RECOVERED = {
  exists: 'zfs list tank/$1 || test -e $MNT/tank/$1',
  isWhole: 'zfs list tank/$1/sub; diff -r tree $MNT/tank/$1; touch $MNT/tank/$1/sub/writable',
};
const BEFORE_RENAME: Point = { program: 'zfs', args: 'rename*', when: 'before' };
const AFTER_RENAME: Point = { ...BEFORE_RENAME, when: 'after' };
const RECOVERY_POINTS: Point[] = [{ program: 'zfs', args: 'rec*', when: 'amid input' }, BEFORE_RENAME, AFTER_RENAME];
const SEND: Point = { program: 'zfs', args: 'send -[!n]*', when: 'amid output' };

const OPERATIONS: Operation[] = [
  {
    name: 'recover from a pool',
    setUp: `${DATASETS}; poolbar backup -r tank/src tank/copy`,
    run: command('poolbar recover tank/copy tank/$1'),
    ...RECOVERED,
    points: RECOVERY_POINTS.with(0, { program: 'zfs', args: 'rec*', nth: 2, when: 'amid input', bytes: MiB / 2 }),
  },
  {
    name: 'recover from a file',
    setUp: `${DATASETS}; poolbar backup -r tank/src ./src.zfs`,
    run: command('poolbar recover ./src.zfs tank/$1'),
    ...RECOVERED,
    points: RECOVERY_POINTS,
  },
  {
    name: 'restore into a pool',
    setUp: SNAPSHOT,
    run: command('poolbar restore $MNT/tank/tree --from one --to $MNT/tank/$1'),
    exists: 'test -e $MNT/tank/$1',
    isWhole: 'diff -r tree $MNT/tank/$1',
    points: [
      { program: 'cp', args: '-a*', when: 'before' },
      { program: 'put-in-place', when: 'before' },
      { program: 'put-in-place', when: 'after' },
    ],
  },
  {
    name: 'restore onto the host',
    setUp: SNAPSHOT,
    run: command('poolbar restore $MNT/tank/tree --from one --to "$PWD/$1"'),
    exists: 'test -e $1',
    isWhole: 'diff -r tree $1',
    points: [
      { program: 'tar', args: '-c*', when: 'amid output', bytes: 1.5 * MiB },
      { program: 'tar', onHost: true, args: '-x*', when: 'after' },
    ],
  },
  {
    name: 'volume import',
    setUp: IMAGE,
    run: command('poolbar volume import vm.raw tank/$1'),
    exists: 'zfs list tank/$1',
    isWhole: 'poolbar volume export tank/$1 $1.raw; cmp vm.raw $1.raw',
    points: [{ program: 'write-extents', when: 'amid input', bytes: 2 * MiB }, BEFORE_RENAME, AFTER_RENAME],
  },
  {
    name: 'volume export',
    setUp: `${IMAGE}; poolbar volume import vm.raw tank/vm`,
    run: command('poolbar volume export tank/vm $1'),
    exists: 'test -e $1',
    isWhole: 'cmp vm.raw $1',
    points: [SEND, { ...SEND, when: 'after' }],
    takesTurns: true,
  },
  {
    name: 'a backup to a file',
    setUp: DATASETS,
    run: command('poolbar backup -r tank/src ./$1'),
    exists: 'test -e $1',
    isWhole: 'poolbar recover ./$1 tank/$1; diff -r tree $MNT/tank/$1',
    points: [{ program: 'zfs', args: 'snapshot*', when: 'after' }, SEND, { ...SEND, when: 'after' }],
  },
  {
    name: 'moving a folder into a dataset',
    setUp: 'for name in result{0..2} first second same; do cp -R tree $MNT/tank/$name; done',
    run: (install, result) =>
      install.request('action.run', {
        kind: 'createDataset',
        dataset: `tank/${result}`,
        moveIn: true,
      }),
    exists: 'diff -r tree $MNT/tank/$1 || exit 0; zfs list tank/$1',
    isWhole: 'zfs list tank/$1; diff -r tree $MNT/tank/$1',
    points: [{ program: 'cp', args: '-ax*', when: 'before' }, BEFORE_RENAME],
  },
  {
    name: 'copying in',
    setUp: ':',
    async run(install, result) {
      await install.sh('ln -sfn tree $1; ln -sf tree/a $1.too', result);
      const paths = [result, `${result}.too`].map((name) => `${install.work}/${name}`);
      return install.request('files.copyIn', { pool: 'tank', paths });
    },
    exists: 'test -e $MNT/tank/$1 || test -e $MNT/tank/$1.too',
    isWhole: 'diff -r tree $MNT/tank/$1; cmp tree/a $MNT/tank/$1.too',
    points: [
      { program: 'cp', onHost: true, nth: 2, when: 'before' },
      { program: 'zpool', args: 'sync tank', when: 'before' },
      { program: 'zpool', args: 'sync tank', nth: 2, when: 'before' },
    ],
  },
];

const VICTIMS: Victim[] = ['guest', 'service'];

const prepare = (install: Install, { setUp }: Operation): Promise<string> =>
  install.sh(`zpool create tank "$1"; ${TREE}; ${setUp}; zpool sync`, install.file('a', 512 * MiB));

for (const operation of OPERATIONS) {
  const { name, run, exists, isWhole, points } = operation;

  for (const victim of VICTIMS) {
    test(`${name} loses its ${victim}`, async ({ box }) => {
      await prepare(box, operation);
      for (const [at, point] of points.entries()) {
        await test.step(`${point.when}: ${point.program} ${point.args ?? ''}`, async () => {
          const result = `result${at}`;
          await interrupt(box, () => run(box, result), point, victim);
          await expect.poll(() => stagedIn(box), 'what was staged goes with no further command').toEqual([]);
          // The sweep also mounts a dataset that had just got its name, and then forgets it.
          await expect.poll(() => box.sh('cat $POOLBAR_STATE_DIR/staged.json')).not.toContain('.poolbar-');
          if ((await box.attempt(exists, result)).status !== 0) await run(box, result);
          await box.sh(isWhole, result);
          expect(await stagedIn(box)).toEqual([]);
        });
      }
    });
  }

  test(`${name} runs twice at once`, async ({ box }) => {
    await prepare(box, operation);
    // The first stands still in the middle while the second runs from start to end.
    const gate = await closeGate(box, points.find(({ when }) => when.startsWith('amid')) ?? points[0]);
    const first = run(box, 'first');
    await gate.reachedBy(first);
    const second = run(box, 'second');
    await (operation.takesTurns ? withinOrNull(3000, second) : second);
    await gate.open();
    await Promise.all([first, second]);
    for (const result of ['first', 'second']) await box.sh(isWhole, result);

    // With one name for both, one may be refused, and the result is whole.
    const outcomes = await Promise.allSettled([run(box, 'same'), run(box, 'same')]);
    expect(outcomes.map(({ status }) => status)).toContain('fulfilled');
    await box.sh(isWhole, 'same');
    expect(await stagedIn(box)).toEqual([]);
  });
}

test('a leftover waits for its pool, and spares what only looks staged', async ({ box }) => {
  await box.sh(
    `zpool create tank "$1"; ${TREE}; ${IMAGE}; mkdir $MNT/tank/.poolbar-copying-0; zfs create tank/.poolbar-000000`,
    box.file('a'),
  );
  const gate = await closeGate(box, BEFORE_RENAME);
  const importing = box.attempt('poolbar volume import vm.raw tank/vm');
  await gate.reachedBy(importing);
  await box.sh('kill -9 $(lsof -t $POOLBAR_STATE_DIR/run/owner.lock); mv $POOLBAR_STATE_DIR/staged.json .');
  await importing;
  await gate.open();
  await box.sh('zpool export tank');
  await box.endService();
  await box.sh(
    'mv staged.json $POOLBAR_STATE_DIR; zpool create tank "$1"; poolbar volume import vm.raw tank/vm',
    box.file('b'),
  );

  await box.sh('zpool import -d a tank old');
  await expect
    .poll(async () => (await stagedIn(box)).toSorted())
    .toEqual([`${box.mnt}/old/.poolbar-000000`, `${box.mnt}/old/.poolbar-copying-0`, 'old/.poolbar-000000']);
});
