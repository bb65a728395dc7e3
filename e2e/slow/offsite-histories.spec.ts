import { expect, test } from '../support/fixtures';
import { changeAtRandom } from '../support/random-history';
import { addOffsiteJob } from '../support/restic';
import { startSshd, trustSshd } from '../support/sshd';
import { describeTree, inGuest } from '../support/trees';

const ROUNDS = 3;

test.describe.configure({ mode: 'parallel' });

for (let seed = 301; seed <= 304; seed++) {
  test(`each kept moment of random history ${seed} comes back from restic, and from a pull`, async ({
    box,
    newInstall,
  }) => {
    const far = newInstall();
    await Promise.all([
      far.sh('zpool create tank "$1"', far.file('a')),
      box.sh('zpool create vault "$1"', box.file('b')),
    ]);
    await inGuest(far, 'zfs create -p tank/top/a; zfs create tank/top/idle; echo idle > $MNT/tank/top/idle/f');
    await startSshd(box, far);
    await trustSshd(box, far);
    await addOffsiteJob(far, 'tank/top', 'restic://./repo -r --keep-last 2');
    await box.sh('poolbar backup add nas:tank/top vault -r --name pull --when manual --keep-last 2');
    const jobs = [
      [far, 'off', 'tank'],
      [box, 'pull', 'vault'],
    ];
    const trees = new Map();

    for (let round = 0; round < ROUNDS; round++) {
      await test.step(await changeAtRandom(far, `${seed}.${round}`), async () => {
        // A rollback can hide a child's mount until its pool is opened again.
        await far.sh(
          `zpool export tank; zpool import -d $PWD/a tank; zfs snapshot -r tank/top@nas-2026-12-01_0${round}-00`,
        );
        const tree = await describeTree(far, 'tank/top');
        for (const [install, job] of jobs)
          trees.set(JSON.parse(await install.sh(`poolbar backup run ${job} --force --json`))[0].snapshot, tree);
      });
    }
    for (const [install, job, pool] of jobs) {
      const { moments } = await install.request('backup.choices', { copy: job });
      const kept = moments.filter(({ label }) => trees.has(label));
      expect(kept.length).toBeGreaterThan(0);
      for (const [at, { label }] of kept.entries()) {
        await install.sh(`poolbar recover ${job} ${pool}/back${at} --from ${label}`);
        expect(await describeTree(install, `${pool}/back${at}`), `${job} at ${label}`).toBe(trees.get(label));
      }
    }
  });
}
