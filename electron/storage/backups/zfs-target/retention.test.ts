import fc from 'fast-check';
import { expect, test } from 'vitest';
import { backupLabel } from '../../../common/backups/labels';
import { TargetModel } from './planning/model';
import { candidatesIn, withBrokenBackups } from './retention';

const HOUR = 3_600_000;
const NONE = { last: 1, hourly: 0, daily: 0, weekly: 0, monthly: 0, yearly: 0 };

/** A target after some backups, five hours apart. Each names the children that had changed; the top always has. */
function targetAfter(runs) {
  const tree = ['', '/a', '/b'].map((path) => ({ name: `copy${path}`, backupOf: `top${path}`, versions: [] }));
  const backups = new Map();
  for (const [at, changed] of runs.entries()) {
    const createdAt = Date.UTC(2026, 0, 1) + 5 * HOUR * at;
    const label = backupLabel('abcdef', new Date(createdAt));
    for (const { name, versions } of tree)
      if (at === 0 || name === 'copy' || changed.includes(name.at(-1)))
        versions.push({ label, guid: `${name}:${at}`, isSnapshot: true, createdAt });
    backups.set(
      `copy:${at}`,
      tree.map(({ versions }) => versions.at(-1).guid),
    );
  }
  return { tree, backups };
}

function candidates({ tree, backups }, keep, needed = []) {
  return candidatesIn(new TargetModel(tree), { root: 'copy', keep, needed: new Set(needed), backups });
}

const unwanted = (...given) => candidates(...given).flatMap(({ guid, isWanted }) => (isWanted ? [] : guid));

test('an old snapshot stays for as long as a kept backup holds it', () => {
  const target = targetAfter(['', '', '', 'a', 'ab']);
  expect(unwanted(target, { ...NONE, last: 2 })).toEqual(['copy:0', 'copy:1', 'copy:2', 'copy/a:0']);
  expect(unwanted(target, NONE).sort()).toEqual(
    ['copy:0', 'copy:1', 'copy:2', 'copy:3', 'copy/a:0', 'copy/a:3', 'copy/b:0'].sort(),
  );
  expect(unwanted(target, NONE, ['copy:2']).sort()).toEqual(['copy/a:3', 'copy:0', 'copy:1', 'copy:3']);
});

test('only Poolbar’s own dated snapshots in this job’s copies can go', () => {
  const { tree, backups } = targetAfter(['', 'ab', 'ab']);
  const [top, a, b] = tree;
  top.versions[0].label = 'mine';
  top.versions[1].createdAt = undefined;
  a.backupOf = 'another/source';
  b.name = 'copy/b-aside-2026-01-01-000000';
  expect(candidates({ tree, backups: new Map() }, NONE)).toEqual([]);
  expect(candidates({ tree, backups }, NONE)).toEqual([]);
});

const runs = fc.array(fc.constantFrom('', '', 'a', 'b', 'ab'), { minLength: 1, maxLength: 30, size: 'max' });
const count = fc.nat(3);
const keep = fc.record({ last: count, hourly: count, daily: count, weekly: count, monthly: count, yearly: count });

function expectWhole(backups, gone) {
  expect(gone).not.toContain([...backups.keys()].at(-1));
  for (const [carrier, members] of backups)
    if (!gone.includes(carrier)) expect(members.filter((guid) => gone.includes(guid))).toEqual([]);
}

test('after thinning by any counts, each backup that is left is whole', () => {
  fc.assert(
    fc.property(runs, keep, fc.array(fc.nat(30), { maxLength: 2 }), (changes, counts, held) => {
      const target = targetAfter(changes);
      const needed = held.map((at) => `copy:${at}`);
      const gone = unwanted(target, counts, needed);
      expect(gone.filter((guid) => needed.includes(guid))).toEqual([]);
      expectWhole(target.backups, gone);
    }),
  );
});

test('whatever a full target gives up, each backup that is left is whole, even if the removal is cut off', () => {
  fc.assert(
    fc.property(runs, keep, fc.array(fc.boolean(), { minLength: 90 }), fc.nat(), (changes, counts, picks, cut) => {
      const target = targetAfter(changes);
      const all = candidates(target, counts);
      const chosen = all.filter((_, at) => picks[at]);
      const going = withBrokenBackups(chosen, all, target.backups).map(({ guid }) => guid);
      expect(going).toEqual(expect.arrayContaining(chosen.map(({ guid }) => guid)));
      expectWhole(target.backups, going.slice(0, cut % (going.length + 1)));
    }),
  );
});
