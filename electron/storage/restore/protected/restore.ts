import { join } from 'node:path';
import { PoolbarError } from '../../../common/errors';
import { count, joinPath, parentOf, renamed } from '../../../common/text';
import { labelOf } from '../../../common/zfs-names';
import type { Restored, Writer } from '../../../contract/moments';
import type { BackupReport, FolderFindings } from '../../../contract/reports';
import { passOver } from '../../../platform/log';
import type { FileState } from '../../../zfs/files/file-states';
import { holdsAttributes, HostFolder, type HostState } from '../../history/protected/host-states';
import type { RestoreControl } from '../apply-in-pool';
import type { HostRestoreNeeds } from '../apply-on-host';
import { refuseWriters, writersAmongPlainFiles } from '../open-writers';
import {
  effectsOf,
  pathsDestroyedBy,
  planRestore,
  withFoldersAbove,
  type Comparison,
  type RestorePlan,
  type RestoreStep,
} from '../plan';
import { companionOf, describeConflict, hasRoomForCompanion, notAFolder } from '../scan';
import { notInSnapshot } from '../split-by-dataset';
import { applyOnHost } from './apply';
import { looksLikeCopy, statesOfSources, wasTouchedSinceCopy, withOtherContents, type Pair } from './compare';
import { sourceIn, splitSource, stepsForFolders, undoOf, type Guard, type HostRestore } from './plan';
import { scanHost, type HostScan } from './scan';

// Restores files of a folder's copy onto the host. A protected folder has no snapshots of its own, so it is backed up
// first, and only what that backup is seen to hold is ever replaced or removed.

/** What a restore needs of the backup jobs. */
export interface SafetyRuns {
  /** Backs a copy's folder up now, and keeps other runs off the copy while `work` runs. */
  afterSafetyRun<T>(copy: string, signal: AbortSignal, work: (report: BackupReport) => Promise<T>): Promise<T>;
  /** What the last run into a copy did not take. */
  lastFindingsOf(copy: string): Promise<FolderFindings | undefined>;
  /** Whether the place of a copy's folder is now on another file system, as when its disk is not mounted. */
  isOnOtherDisk(copy: string): Promise<boolean>;
}

export type HostRestoreResult = Omit<Restored, 'destinations' | 'undoId'> & { reverse: HostRestore | null };

type Needs = HostRestoreNeeds & { safety: SafetyRuns };

const MAX_NAMED = 5;

/** Both sides of a restore, as they were when it was planned. */
interface Sides extends HostScan {
  then: FileState[];
  /** The sources that hold a Mac's attributes. */
  companions: Set<string>;
  /** The folders above the items that have to be made. */
  missing: Set<string>;
  /** What the snapshot has, and can't be looked at now. */
  unread: string[];
  /** The files that look like their earlier versions, and hold something else. */
  disguised: Set<string>;
}

const leftOutIn = (findings: FolderFindings | undefined, { name }: Guard): string[] =>
  (findings?.skipped ?? []).flatMap(({ path, reason }) =>
    reason === 'changing' || reason === 'outside-link' ? [] : joinPath(name, path),
  );

class RestoreToHost {
  constructor(
    private readonly needs: Needs,
    private readonly restore: HostRestore,
    private readonly control: RestoreControl,
  ) {}

  async preview(): Promise<HostRestoreResult> {
    const { guard } = this.restore;
    const sides = await this.readSides();
    const plan = this.plan(sides);
    // Only the safety run can tell for sure. The last run is the best guess.
    const leftOut = new Set(guard ? leftOutIn(await this.needs.safety.lastFindingsOf(guard.copy), guard) : []);
    const steps = plan.steps.filter(
      ({ verb, to }) => verb === 'add' || !withFoldersAbove(to).some((path) => leftOut.has(path)),
    );
    // The real run repeats this check, and refuses if it fails again.
    const writers = await this.writersAffectedBy(steps).catch(passOver('Looking for open files', []));
    return { ...this.describe(sides, plan, { ...plan, steps }, steps), writers };
  }

  async perform(): Promise<HostRestoreResult> {
    const { guard, root } = this.restore;
    const sides = await this.readSides();
    const wanted = this.plan(sides);
    const doomed = pathsDestroyedBy(wanted.steps);
    if (doomed.length === 0) return this.apply(sides, wanted, wanted, null);
    if (!guard) throw new PoolbarError('refused', `${join(root, doomed[0] ?? '')} exists, and is not protected.`);
    await this.checkWriters(wanted.steps);
    const began = Date.now();
    return this.needs.safety.afterSafetyRun(guard.copy, this.control.signal, async ({ snapshot: label, folder }) => {
      if (label === null)
        throw new PoolbarError('refused', 'Nothing was changed, since no backup could be made first.');
      const safety = `${guard.copy}@${label}`;
      const checked = await this.checkAgainst(safety, guard, sides, { doomed, began });
      const closed = [...checked.closed, ...leftOutIn(folder, guard).filter((path) => checked.states.has(path))];
      const looked = new Set(doomed);
      const plan = this.plan({ ...checked, closed });
      // What the first plan did not destroy has not been checked.
      const steps = plan.steps.filter(
        (step) => pathsDestroyedBy([step]).length === 0 || withFoldersAbove(step.to).some((path) => looked.has(path)),
      );
      return this.apply(checked, wanted, { ...plan, steps }, safety);
    });
  }

  private async readSides(): Promise<Sides> {
    const { needs, restore, control } = this;
    const { root, items, unwanted = [] } = restore;
    const missing = await this.findMissingFolders();
    const sources = items.map(([from]) => from);
    const beside = sources.filter((from) => from.includes('/') && hasRoomForCompanion(from)).map(companionOf);
    const found = await statesOfSources(needs, [...sources, ...beside.filter(holdsAttributes)], Infinity);
    const then = found.filter(({ path }) => !holdsAttributes(path));

    const earlier = new Map<string, FileState>();
    const tops = new Map(items);
    for (const state of then) {
      const top = withFoldersAbove(state.path).find((path) => tops.has(path)) ?? '';
      earlier.set(renamed(state.path, top, tops.get(top) ?? ''), state);
    }
    for (const [from, to] of items)
      if (!earlier.has(to)) throw notInSnapshot(labelOf(splitSource(from).source), join(root, to));

    const starts = [...items.map(([, to]) => to), ...unwanted];
    const scan = await scanHost(root, starts, (folder) => earlier.get(folder)?.type === 'folder', control.signal);
    const pairs = [...scan.states.values()].flatMap((own): Pair[] => {
      const copy = restore.mode !== 'missing-only' && earlier.get(own.path);
      return copy ? [{ copy, own }] : [];
    });
    return {
      ...{ ...scan, then, missing },
      unread: scan.closed.filter((path) => earlier.has(path)),
      companions: new Set(found.flatMap(({ path }) => (holdsAttributes(path) ? path : []))),
      disguised: await withOtherContents(needs, root, pairs, control.signal),
    };
  }

  /** Throws where a link or a file has taken the place of a folder on the way to a destination. */
  private async findMissingFolders(): Promise<Set<string>> {
    const { root, items } = this.restore;
    const missing = new Set(['', ...items.flatMap(([, to]) => withFoldersAbove(parentOf(to)))]);
    for (const { path, type } of await new HostFolder(root).statesAt([...missing])) {
      if (type !== 'folder') throw notAFolder(join(root, path), type);
      missing.delete(path);
    }
    if (!missing.has('')) return missing;
    const advice = 'If its disk is away, plug it in. Otherwise restore to another folder.';
    throw new PoolbarError('missing', `There is no folder at ${root}. ${advice}`);
  }

  /** With `isStrict`, a file that was touched since its copy differs, as it may in its attributes or its other names. */
  private comparisonOf({ then, states, closed, disguised }: Sides, isStrict: boolean): Comparison {
    const { items, unwanted, mode } = this.restore;
    const isSame = (copy: FileState, { path }: FileState): boolean => {
      const pair = { copy, own: states.get(path) as HostState };
      return looksLikeCopy(pair) && !disguised.has(path) && !(isStrict && wasTouchedSinceCopy(pair));
    };
    const now = [...states.values()].filter(({ path }) => !holdsAttributes(path));
    return { then, now, items, unwanted, mode, isSame, borders: closed, keepsFolders: true, spell: (path) => path };
  }

  private plan(sides: Sides): RestorePlan {
    return planRestore(this.comparisonOf(sides, this.restore.mode === 'exact'));
  }

  /** Looks again at what is to be destroyed, and closes all of it that the safety run's snapshot does not hold as it is. */
  private async checkAgainst(
    safety: string,
    guard: Guard,
    sides: Sides,
    { doomed, began }: { doomed: string[]; began: number },
  ): Promise<Sides> {
    const { needs, restore, control } = this;
    const sourceOf = (to: string): string => sourceIn(safety, guard, to);
    const saved = new Map((await statesOfSources(needs, doomed.map(sourceOf), Infinity)).map((s) => [s.path, s]));
    const wasSaved = (folder: string): boolean => saved.get(sourceOf(folder))?.type === 'folder';
    const scan = await scanHost(restore.root, doomed, wasSaved, control.signal);
    const isSettled = ({ type, path, touched }: HostState): boolean =>
      type === 'folder' || touched === sides.states.get(path)?.touched || Number(touched) * 1000 < began;
    const pairs = [...scan.states.values()].flatMap((own): Pair[] => {
      const copy = saved.get(sourceOf(own.path));
      return copy && looksLikeCopy({ copy, own }) && isSettled(own) ? [{ copy, own }] : [];
    });
    const differing = await withOtherContents(needs, restore.root, pairs, control.signal);
    const held = new Set(pairs.flatMap(({ own }) => (differing.has(own.path) ? [] : own.path)));
    const states = new Map(sides.states);
    for (const path of doomed) states.delete(path);
    for (const [path, state] of scan.states) states.set(path, state);
    const unheld = [...scan.states.keys()].filter((path) => !held.has(path));
    return { ...sides, states, closed: [...sides.closed, ...scan.closed, ...unheld] };
  }

  private writersAffectedBy(steps: RestoreStep[]): Promise<Writer[]> {
    return writersAmongPlainFiles(this.restore.root, pathsDestroyedBy(steps));
  }

  private async checkWriters(steps: RestoreStep[]): Promise<void> {
    if (!this.control.force) refuseWriters(await this.writersAffectedBy(steps));
  }

  private async apply(
    sides: Sides,
    wanted: RestorePlan,
    plan: RestorePlan,
    safety: string | null,
  ): Promise<HostRestoreResult> {
    const { needs, restore, control } = this;
    const copies = plan.steps.filter(({ verb }) => verb === 'add' || verb === 'replace');
    const folders =
      sides.missing.size > 0 ? copies.flatMap((s) => stepsForFolders(restore.guard, s, sides.missing)) : [];
    const distinct = new Map(folders.map((step) => [`${step.verb} ${step.to}`, step]));
    const copied = new Set(copies.map(({ from }) => from));
    const files = sides.then.filter(({ path }) => withFoldersAbove(path).some((each) => copied.has(each)));
    const total = files.reduce((sum, { size }) => sum + size, 0);
    let done = 0;
    const applied = await applyOnHost(needs, {
      onBytes: (bytes) => control.report?.((done += bytes), Math.max(total, done)),
      restore,
      steps: [...distinct.values(), ...plan.steps, ...(restore.lastSteps ?? [])],
      companions: copies.map(({ from }) => companionOf(from)).filter((from) => sides.companions.has(from)),
      expected: sides.states,
      lastCheck: () => this.checkWriters(plan.steps),
      signal: control.signal,
    });
    const result = this.describe(sides, wanted, plan, applied.taken);
    return {
      ...result,
      skipped: [...result.skipped, ...applied.skipped],
      notes: [...result.notes, ...applied.notes],
      undo: pathsDestroyedBy(applied.taken).length > 0 ? safety : null,
      reverse: undoOf(restore, applied.taken, safety),
    };
  }

  /** `wanted` is the plan that would hold if the backup had everything, and `taken` what came of `plan`. */
  private describe(sides: Sides, wanted: RestorePlan, plan: RestorePlan, taken: RestoreStep[]): HostRestoreResult {
    const { root, mode, unwanted } = this.restore;
    const comparison = this.comparisonOf(sides, false);
    const onHost = (paths: string[]): string[] => paths.map((path) => join(root, path));
    const done = effectsOf(comparison, taken);
    const planned = new Set(plan.steps.map(({ to }) => to));
    const given = effectsOf(
      comparison,
      wanted.steps.filter(({ to }) => !planned.has(to)),
    );
    const conflicts = wanted.conflicts.map((conflict) => describeConflict(root, conflict));
    const unheld = 'the backup does not hold it as it is now. Move it away, or restore to another place';
    const stays = describeStaying(onHost(given.removed));
    return {
      ...{ added: onHost(done.added), replaced: onHost(done.replaced), removed: onHost(done.removed) },
      skipped: [
        ...onHost(given.replaced).map((path) => `${path} was not replaced, because ${unheld}.`),
        ...onHost(sides.unread).map(
          (path) => `${path} was not restored, because it can’t be read, or is another disk’s.`,
        ),
        ...(mode === 'missing-only' ? [] : conflicts),
        // To leave something is a failure only for an Undo.
        ...(unwanted ? stays : []),
      ],
      notes: [...(mode === 'missing-only' ? conflicts : []), ...(unwanted ? [] : stays)],
      ...{ writers: [], undo: null, reverse: null },
    };
  }
}

function describeStaying(paths: string[]): string[] {
  const rest = paths.length > MAX_NAMED ? [`and ${count(paths.length - MAX_NAMED, 'more item')}`] : [];
  const names = [...paths.slice(0, MAX_NAMED), ...rest].join(', ');
  return paths.length > 0
    ? [`What the backup does not hold is never removed, so some or all of this stays: ${names}.`]
    : [];
}

export async function restoreToHost(
  needs: Needs,
  restore: HostRestore,
  control: RestoreControl & { dryRun?: boolean },
): Promise<HostRestoreResult> {
  const work = new RestoreToHost(needs, restore, control);
  const result = await (control.dryRun ? work.preview() : work.perform());
  const { root, guard } = restore;
  if (!guard || !(await needs.safety.isOnOtherDisk(guard.copy).catch(passOver(`Looking at ${root}`)))) return result;
  const warning = `${join(root, guard.name)} is not on the disk that it was backed up from. If that disk is only away, it will hide these files when it is back.`;
  return { ...result, notes: [warning, ...result.notes] };
}
