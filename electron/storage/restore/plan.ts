import { groupBy, joinPath, lastSegment, parentOf } from '../../common/text';
import type { RestoreMode } from '../../contract/moments';
import type { FileState } from '../../zfs/files/file-states';
import { isSameFile } from '../history/file-states';
import { liesInStaging } from '../history/read-files';

// What a restore does within one dataset is a pure function of what is on both sides.

/** `from` lies below the snapshot's folder, and `to` below the destination's. See restore-swap.c for the verbs. */
export interface RestoreStep {
  verb: 'folder' | 'add' | 'replace' | 'remove' | 'prune' | 'attributes';
  from: string;
  to: string;
}

export interface Comparison {
  then: readonly FileState[];
  now: readonly FileState[];
  /** What is restored, and where to. A path of "" is the folder itself. */
  items: readonly (readonly [from: string, to: string])[];
  /** Where other datasets begin in the destination. They, and the folders that lead to them, stay in place. */
  borders: readonly string[];
  mode: RestoreMode;
  /** One spelling for all the names that the destination takes for the same. */
  spell(path: string): string;
  /** Even an exact restore goes file by file, and swaps no folder for another. */
  keepsFolders?: boolean;
  /** Whether a file needs no restoring, where the two sides are not one dataset. */
  isSame?(old: FileState, present: FileState): boolean;
  /** Paths in the destination that are to go. */
  unwanted?: readonly string[];
}

/** A path that is not restored, because something of another kind has its name now. */
export interface Conflict {
  to: string;
  was: FileState['type'];
  is: FileState['type'];
}

export interface RestorePlan {
  steps: RestoreStep[];
  conflicts: Conflict[];
}

/** A relative path and the folders above it, innermost first. */
export const withFoldersAbove = (path: string): string[] =>
  path === '' ? [] : [path, ...withFoldersAbove(parentOf(path))];

class Planner {
  readonly steps: RestoreStep[] = [];
  readonly conflicts: Conflict[] = [];
  private readonly then: Map<string, FileState>;
  private readonly now: Map<string, FileState>;
  private readonly childrenThen: Map<string, FileState[]>;
  private readonly childrenNow: Map<string, FileState[]>;
  private readonly borders: Set<string>;
  /** The borders, and the folders above them. */
  private readonly ways: Set<string>;

  constructor(private readonly comparison: Comparison) {
    const { then, now, borders, spell } = comparison;
    const isFile = ({ path }: FileState): boolean => path !== '' && !liesInStaging(lastSegment(path));
    this.then = new Map(then.map((state) => [state.path, state]));
    this.now = new Map(now.map((state) => [spell(state.path), state]));
    this.childrenThen = groupBy(then.filter(isFile), ({ path }) => parentOf(path));
    this.childrenNow = groupBy(now.filter(isFile), ({ path }) => spell(parentOf(path)));
    this.borders = new Set(borders.map(spell));
    this.ways = new Set([...this.borders].flatMap(withFoldersAbove));
  }

  plan(from: string, to: string): void {
    const { mode, spell, keepsFolders, isSame = isSameFile } = this.comparison;
    const swapsAll = mode === 'exact' && !keepsFolders;
    const old = this.then.get(from);
    const present = this.now.get(spell(to));
    if (!old || this.borders.has(spell(to))) return;
    const mustStay = to === '' || this.leadsToBorder(to) || (from === '' && old.type === 'folder');
    const goesInside = old.type === 'folder' && (mustStay || (present?.type === 'folder' && !swapsAll));
    if (goesInside) return this.planFolder(from, to, present);
    // Only an exact restore may put a file in the place of a folder, whose newer files would go with it.
    const sparesFolder = this.leadsToBorder(to) || (present?.type === 'folder' && mode !== 'exact');
    const sparesOtherKind = mode === 'missing-only' && present !== undefined && present.type !== old.type;
    if (sparesFolder || sparesOtherKind) this.conflicts.push({ to, was: old.type, is: present?.type ?? 'folder' });
    else if (!present) this.steps.push({ verb: 'add', from, to });
    else if (swapsAll || (mode !== 'missing-only' && !isSame(old, present)))
      this.steps.push({ verb: 'replace', from, to });
  }

  planRemoval(path: string): void {
    const present = this.now.get(this.comparison.spell(path));
    if (present) this.remove(present);
  }

  private leadsToBorder(path: string): boolean {
    return this.ways.has(this.comparison.spell(path));
  }

  private planFolder(from: string, to: string, present: FileState | undefined): void {
    const { mode, spell } = this.comparison;
    const isInTheWay = present !== undefined && present.type !== 'folder';
    if (isInTheWay && mode === 'missing-only') return void this.conflicts.push({ to, was: 'folder', is: present.type });
    if (isInTheWay) this.steps.push({ verb: 'remove', from: '', to });
    if (isInTheWay || !present) this.steps.push({ verb: 'folder', from: '', to });

    const children = this.childrenThen.get(from) ?? [];
    const destinationOf = ({ path }: FileState): string => joinPath(to, lastSegment(path));
    for (const child of children) this.plan(child.path, destinationOf(child));
    const wanted = new Set(children.map((child) => spell(destinationOf(child))));
    const extra = (this.childrenNow.get(spell(to)) ?? []).filter(({ path }) => !wanted.has(spell(path)));
    if (mode === 'exact') for (const each of extra) this.remove(each);
    if (mode === 'exact' || isInTheWay || !present) this.steps.push({ verb: 'attributes', from, to });
  }

  private remove({ path }: FileState): void {
    const spelled = this.comparison.spell(path);
    if (!this.leadsToBorder(path)) this.steps.push({ verb: 'remove', from: '', to: path });
    else if (!this.borders.has(spelled)) for (const child of this.childrenNow.get(spelled) ?? []) this.remove(child);
  }
}

export function planRestore(comparison: Comparison): RestorePlan {
  const planner = new Planner(comparison);
  for (const [from, to] of comparison.items) planner.plan(from, to);
  for (const path of comparison.unwanted ?? []) planner.planRemoval(path);
  return { steps: planner.steps, conflicts: planner.conflicts };
}

export interface Effects {
  added: string[];
  replaced: string[];
  removed: string[];
}

/** What the steps change for the user. A folder that is swapped whole is told file by file. */
export function effectsOf(comparison: Comparison, steps: readonly RestoreStep[]): Effects {
  const pathsOf = (all: readonly RestoreStep[], verb: RestoreStep['verb']): string[] =>
    all.filter((step) => step.verb === verb).map(({ to }) => to);
  const { then, now, spell, isSame = isSameFile } = comparison;
  const statesThen = new Map(then.map((state) => [state.path, state]));
  const statesNow = new Map(now.map((state) => [spell(state.path), state]));
  const childrenThen = groupBy(then, ({ path }) => parentOf(path));
  const childrenNow = groupBy(now, ({ path }) => spell(parentOf(path)));
  const effects: Effects = { added: pathsOf(steps, 'add'), replaced: [], removed: pathsOf(steps, 'remove') };

  const compare = (old: FileState | undefined, to: string): void => {
    const present = statesNow.get(spell(to));
    if (!old) return;
    if (!present) return void effects.added.push(to);
    if (old.type !== 'folder' || present.type !== 'folder')
      return void (isSame(old, present) || effects.replaced.push(to));
    const children = childrenThen.get(old.path) ?? [];
    const destinationOf = ({ path }: FileState): string => joinPath(to, lastSegment(path));
    for (const child of children) compare(child, destinationOf(child));
    const wanted = new Set(children.map((child) => spell(destinationOf(child))));
    for (const { path } of childrenNow.get(spell(to)) ?? []) if (!wanted.has(spell(path))) effects.removed.push(path);
  };
  for (const { verb, from, to } of steps) if (verb === 'replace') compare(statesThen.get(from), to);
  return effects;
}

/** The steps that take others back, from a snapshot of the destination that was made before them. */
export function reversed(steps: readonly RestoreStep[]): RestoreStep[] {
  const made = new Set(steps.filter(({ verb }) => verb === 'folder').map(({ to }) => to));
  const moves = steps.toReversed().flatMap(({ verb, to }): RestoreStep[] => {
    if (verb === 'attributes') return [];
    if (verb === 'add' || verb === 'folder') return [{ verb: verb === 'add' ? 'remove' : 'prune', from: '', to }];
    return [{ verb: 'replace', from: to, to }];
  });
  const attributes = steps.filter(({ verb, to }) => verb === 'attributes' && !made.has(to));
  return [...moves, ...attributes.map(({ verb, to }) => ({ verb, from: to, to }))];
}

export const pathsDestroyedBy = (steps: readonly RestoreStep[]): string[] =>
  steps.filter(({ verb }) => verb === 'replace' || verb === 'remove').map(({ to }) => to);

export const destroysAnything = (steps: readonly RestoreStep[]): boolean => pathsDestroyedBy(steps).length > 0;
