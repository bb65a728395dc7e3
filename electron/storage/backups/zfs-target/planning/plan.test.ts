import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isWithin, parentOf, renamed } from '../../../../common/text';
import { matchCopies } from './match';
import { TargetModel } from './model';
import { planBackup } from './plan';

const asTree = (model) =>
  model.copies
    .toSorted((a, b) => a.name.localeCompare(b.name))
    .map(({ name, snapshots, bookmarks, originGuid, written, backupOf, sourcePool }) => {
      const holder = model.holderOf(originGuid);
      const origin = holder ? `${holder.name}@${holder.snapshots.find(({ guid }) => guid === originGuid).label}` : null;
      const versions = [...snapshots, ...bookmarks].sort((a, b) => a.txg - b.txg);
      return { name, origin, versions, written, backupOf, sourcePool, resumeToken: null };
    });

/** A source that changes as ZFS allows, and its target. */
class World {
  source = new TargetModel([]);
  target = new TargetModel([]);
  txg = 0;

  constructor() {
    this.create('top');
  }

  create(name, originGuid = null) {
    if (this.source.at(name)) return;
    this.source.copies.push({ name, snapshots: [], bookmarks: [], originGuid, written: 0 });
  }

  snapshot(dataset, label) {
    if (dataset.snapshots.some((each) => each.label === label)) return;
    dataset.snapshots = [...dataset.snapshots, { label, isSnapshot: true, guid: `${++this.txg}`, txg: this.txg }];
  }

  isCloned = ({ guid }) => this.source.copies.some(({ originGuid }) => originGuid === guid);

  change([kind, first, second, letter]) {
    const { source } = this;
    const [dataset, other] = [first, second].map((number) => source.copies[number % source.copies.length]);
    const name = `${other.name}/${letter}`;
    const at = second % dataset.snapshots.length;
    const inside = source.copies.filter((each) => isWithin(each.name, dataset.name));
    const labels = new Set(dataset.snapshots.map(({ label }) => label));
    if (kind === 'create') this.create(name);
    if (kind === 'snapshot') this.snapshot(dataset, letter);
    if (kind === 'clone' && dataset.snapshots[at]) this.create(name, dataset.snapshots[at].guid);
    if (kind === 'rename' && !source.at(name) && !inside.includes(other))
      source.apply({ kind, from: dataset.name, to: name });
    if (kind === 'destroy' && dataset.name !== 'top' && !inside.flatMap((each) => each.snapshots).some(this.isCloned))
      source.copies = source.copies.filter((each) => !inside.includes(each));
    if (kind === 'roll-back' && !dataset.snapshots.slice(at + 1).some(this.isCloned))
      dataset.snapshots = dataset.snapshots.slice(0, at + 1);
    if (kind === 'promote' && source.holderOf(dataset.originGuid)?.snapshots.every(({ label }) => !labels.has(label)))
      source.apply({ kind, dataset: dataset.name });
  }

  plan() {
    const [source, target] = [asTree(this.source), asTree(this.target)];
    const job = {
      source,
      chosen: source,
      recursive: true,
      sourcePool: '1',
      targetRoot: 'copy',
      stamp: '2026-01-01-000000',
      unusable: new Map(),
    };
    this.target = new TargetModel(target);
    const { datasets, leftovers } = planBackup({ ...job, matches: matchCopies(source, target) }, this.target.clone());
    return {
      steps: [...datasets.flatMap((each) => each.steps), ...leftovers],
      losses: datasets.flatMap((each) => each.losses),
    };
  }
}

/** Fails for a step that ZFS would refuse. */
function take(target, step) {
  const made = step.kind === 'rename' ? step.to : step.kind === 'send' && (!step.base || step.origin) && step.dataset;
  if (made) expect(target.at(made)).toBeUndefined();
  if (made && made.includes('/')) expect(target.at(parentOf(made))).toBeDefined();
  if (step.kind === 'rename') expect(isWithin(step.to, step.from)).toBe(false);
  if (step.kind === 'send' && !made) expect(target.at(step.dataset)).toBeDefined();
  target.apply(step);
  for (const { snapshots } of target.copies)
    expect(new Set(snapshots.map(({ label }) => label)).size).toBe(snapshots.length);
}

const KINDS = ['create', 'snapshot', 'clone', 'rename', 'destroy', 'roll-back', 'promote'];
const change = fc.tuple(fc.constantFrom(...KINDS), fc.nat(20), fc.nat(20), fc.constantFrom('a', 'b', 'c'));
const history = fc.array(fc.array(change, { maxLength: 10, size: 'max' }), { minLength: 2, maxLength: 6 });

/** The target can't follow a rollback while it keeps a clone that the source has lost. */
const LOST_CLONE = [
  [['create', 0, 0, 'a']],
  [],
  [['clone', 1, 1, 'a']],
  [
    ['destroy', 2, 0, 'a'],
    ['roll-back', 1, 0, 'a'],
    ['rename', 1, 0, 'c'],
  ],
];

test('a plan can be carried out, brings each dataset up to date, and names all that it loses', () => {
  const check = (rounds) => {
    const world = new World();
    for (const [number, changes] of rounds.entries()) {
      for (const each of changes) world.change(each);
      for (const dataset of world.source.copies) world.snapshot(dataset, `backup-${number}`);
      const { steps, losses } = world.plan();
      const before = world.target.copies.flatMap(({ name, snapshots }) =>
        snapshots.map(({ guid, label }) => [guid, `${name}@${label}`]),
      );
      for (const step of steps) take(world.target, step);

      const gone = before.filter(([guid]) => !world.target.holderOf(guid)).map(([, name]) => name);
      expect(gone.sort()).toEqual(losses.map(({ text }) => text).sort());
      for (const { name, snapshots } of world.source.copies)
        expect(world.target.at(renamed(name, 'top', 'copy')).snapshots.at(-1).guid).toBe(snapshots.at(-1).guid);
      expect(world.plan().steps).toEqual([]);
    }
  };
  fc.assert(fc.property(history, check), { numRuns: Number(process.env.RUNS ?? 300), examples: [[LOST_CLONE]] });
});

test('a target’s own snapshots are passed over if they changed nothing, and a loss is known by its identity', () => {
  const version = (label, txg, written = 0, guid = label) => ({
    label,
    guid,
    txg,
    written,
    isSnapshot: true,
    holds: 0,
    clones: [],
  });
  const plan = (encryptionRoot, theirs, written = 0) => {
    const source = [{ name: 'top', origin: null, encryptionRoot, versions: [version('base', 1), version('new', 2)] }];
    const target = [{ name: 'copy', guid: '9', origin: null, written, versions: [version('base', 1), ...theirs] }];
    const job = {
      source,
      chosen: source,
      targetRoot: 'copy',
      matches: matchCopies(source, target),
      unusable: new Map(),
    };
    const [{ steps, losses }] = planBackup(job, new TargetModel(target)).datasets;
    return [steps.map(({ kind }) => kind).join(), ...losses.map(({ identity }) => identity)];
  };
  expect(plan(null, [{ ...version('nightly', 2), holds: 1 }])).toEqual(['send']);
  expect(plan('top', [version('nightly', 2, 0, '5')])).toEqual(['roll-back,send', 'blocking 5 0']);
  expect(plan(null, [version('nightly', 2, 4096, '5')])).toEqual(['roll-back,send', 'snapshot 5 4096']);
  expect(plan(null, [], 512)).toEqual(['roll-back,send', 'changes 9 512']);
});
