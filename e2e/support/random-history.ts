import { readFileSync } from 'node:fs';
import { expect, test } from '@playwright/test';
import fc from 'fast-check';
import { lines } from '../../electron/common/text';
import { snapshotsOf } from '../../electron/zfs/trees';
import { expectModelToBeTrue, readBothSides } from './planner-model';
import { describeTree, inGuest } from './trees';

const CHANGES = readFileSync(new URL('random-changes.py', import.meta.url), 'utf8');
const CUT = 'if [ "$1" = receive ]; then head -c 30000 | /usr/sbin/zfs "$@"; else exec /usr/sbin/zfs "$@"; fi';
const QUICK_KEY = '-o pbkdf2iters=100000';

const sometimes = fc.nat(2).map((number) => number === 0);
const CHOICES = ['swapsDisks', 'isCut', 'runsSchedule', 'changesKey', 'runsAgain'];
const round = fc.noBias(fc.record(Object.fromEntries(CHOICES.map((name) => [name, sometimes]))));

/** Changes tank/top, and returns what was done. */
export const changeAtRandom = (install, seed) =>
  install.sh('poolbar exec -- python3 -c "$1" tank/top $MNT/tank/top "$2"', CHANGES, seed);

/** A tree, and a job for each of two disks that skips unchanged datasets and thins its copy. */
class History {
  jobs = ['first', 'second'];
  hasSecondDisk = false;
  /** Null while the tree has no encrypted dataset. */
  passphrase = null;

  constructor(box, keeps) {
    this.box = box;
    this.keeps = keeps;
  }

  get run() {
    return `poolbar backup run ${this.jobs[0]}`;
  }

  get newDisk() {
    return `truncate -s 128M disk; zpool create vault disk
      poolbar backup add -r tank/top vault/copy --name ${this.jobs[0]} --when manual --skip-unchanged --keep-last ${this.keeps}`;
  }

  async begin(isEncrypted) {
    await this.box.sh('mkdir drawer; truncate -s 128M a; zpool create tank a');
    this.passphrase = isEncrypted ? 'first-phrase' : null;
    const safe = `echo ${this.passphrase} | zfs create -o encryption=on -o keyformat=passphrase ${QUICK_KEY} tank/top/safe
      echo secret > $MNT/tank/top/safe/f`;
    await inGuest(
      this.box,
      `zfs create -p tank/top/a; zfs snapshot -r tank/top@s0; zfs create tank/top/idle; echo idle > $MNT/tank/top/idle/f
      ${isEncrypted ? safe : ''}`,
    );
    await this.box.sh(`${this.newDisk}; ${this.run}`);
  }

  /** Both disks have one pool name, and take turns at one path. */
  async swapDisks() {
    this.jobs.reverse();
    const next = this.hasSecondDisk ? 'mv drawer/disk .; zpool import -d $PWD/disk vault' : this.newDisk;
    this.hasSecondDisk = true;
    await this.box.sh(`zpool export vault; mv disk out; ${next}; mv out drawer/disk`);
  }

  async changeKey(passphrase) {
    this.passphrase = passphrase;
    await this.box.sh(`echo ${passphrase} | zfs change-key ${QUICK_KEY} tank/top/safe`);
  }

  async cutBackup() {
    await this.box.shadowInGuest('zfs', CUT);
    await this.box.attempt(this.run);
    await this.box.sh('poolbar exec -- rm /.poolbar/bin/zfs');
  }

  /** Says yes if it is asked. Returns the question, and both sides as they then are. */
  async backUp(before) {
    const { status, stderr: question } = await this.box.attempt(this.run);
    if (status !== 0) {
      expect(question).toContain('--force');
      before = await readBothSides(this.box);
      await this.box.sh(`${this.run} --force`);
    }
    const after = await readBothSides(this.box);
    // A run finishes a receive that was cut off before it plans.
    if (!before.target.some(({ resumeToken }) => resumeToken)) expectModelToBeTrue(before, after);
    return { question, after };
  }

  async describe(top) {
    if (this.passphrase) await this.box.sh(`echo ${this.passphrase} | zfs mount -l ${top}/safe`);
    return describeTree(this.box, top);
  }

  async play({ swapsDisks, isCut, runsSchedule, changesKey, runsAgain }, number) {
    const { box } = this;
    if (changesKey) await this.changeKey(`phrase-${number}`);
    if (swapsDisks) await this.swapDisks();
    if (runsSchedule) {
      await box.sh(
        'poolbar schedule set tank/top --recursive --hourly 1; poolbar schedule run; poolbar schedule remove tank/top',
      );
    }
    const before = await readBothSides(box);
    if (isCut) await this.cutBackup();
    const { question, after } = await this.backUp(isCut ? await readBothSides(box) : before);
    const kept = [...after.target, ...after.setAside].flatMap(snapshotsOf);
    const gone = before.target
      .flatMap(snapshotsOf)
      .filter(({ guid, label }) => !kept.some((each) => each.guid === guid) && !/^(backup|auto)-/.test(label))
      .map(({ name }) => name);
    // The cut run may have renamed a dataset, so only the label is compared.
    expect(gone.filter((name) => !question.includes(isCut ? name.replace(/.*@/, '@') : name))).toEqual([]);

    // The source is read once it is open again, since a rollback can hide a child's mount until then.
    const top = `vault/back${number}`;
    await box.sh(`zpool export tank; poolbar recover vault/copy ${top}; zpool import -d $PWD/a tank`);
    const [source, recovered] = await Promise.all([this.describe('tank/top'), this.describe(top)]);
    expect(recovered).toBe(source);
    if (!runsAgain) return;

    // One more backup thins the copy again, and the earlier one must stay whole.
    const earlier = snapshotsOf(after.target[0]).at(-1).label;
    await box.sh(
      `echo later > $MNT/tank/top/f0; ${this.run}; poolbar recover vault/copy ${top}-earlier --from ${earlier}`,
    );
    expect(await this.describe(`${top}-earlier`)).toBe(source);
  }
}

/** Changes a tree at random, with backups between. Each must come back whole, and lose nothing unasked. */
export async function runRandomHistory(box, seed, amount) {
  const rounds = fc.sample(round, { seed, numRuns: amount });
  const history = new History(box, rounds.some(({ runsAgain }) => runsAgain) ? 2 : 1);
  await history.begin(rounds.some(({ changesKey }) => changesKey));
  for (const [at, choices] of rounds.entries()) {
    const changes = await changeAtRandom(box, `${seed}.${at}`);
    const title = [...CHOICES.filter((name) => choices[name]), ...lines(changes)].join('; ');
    await test.step(title, () => history.play(choices, at));
  }
}
