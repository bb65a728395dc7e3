import { below, joinPath, lastSegment, parentOf } from '../../../common/text';
import type { Location, RestoreMode } from '../../../contract/moments';
import { withFoldersAbove, type RestoreStep } from '../plan';

// What a restore into a folder of the host is, and the pure parts of deciding it.

/** The protected folder that takes a restore. */
export interface Guard {
  /** The dataset that the safety run fills. */
  copy: string;
  /** The folder's name in the restore's root. */
  name: string;
}

/** Its destinations lie below `root`, a folder of the host that exists. Each source is made by `joinSource`. */
export interface HostRestore {
  root: string;
  /** Null outside all protected folders, where nothing is replaced. */
  guard: Guard | null;
  mode: RestoreMode;
  items: (readonly [from: string, to: string])[];
  /** An Undo also removes what was added, and ends with steps for the folders. */
  unwanted?: string[];
  lastSteps?: RestoreStep[];
}

/** One path for a snapshot and a file in it, so that one plan can draw on several. No name in ZFS has a plus. */
export const joinSource = ({ source, path }: Location): string => joinPath(source.replaceAll('/', '+'), path);

export function splitSource(from: string): Location {
  const first = from.replace(/\/.*/s, '');
  return { source: first.replaceAll('+', '/'), path: below(from, first) };
}

/** Where a snapshot of the guard's copy has a destination. */
export const sourceIn = (snapshot: string, { name }: Guard, to: string): string =>
  joinSource({ source: snapshot, path: below(to, name) });

/** The steps that make the folders above an item. One that is made where it was gets its attributes back. */
export function stepsForFolders(guard: Guard | null, { from, to }: RestoreStep, missing: Set<string>): RestoreStep[] {
  const { source, path } = splitSource(from);
  const isInItsFolder = guard !== null && parentOf(to) === joinPath(guard.name, parentOf(path));
  return withFoldersAbove(parentOf(to))
    .filter((folder) => missing.has(folder))
    .reverse()
    .flatMap((folder): RestoreStep[] => [
      { verb: 'folder', from: '', to: folder },
      ...(isInItsFolder ? [{ verb: 'attributes' as const, from: sourceIn(source, guard, folder), to: folder }] : []),
    ]);
}

/** Splits a step into the two folders below which its source and destination are spelled alike, and that rest. */
export function withCommonEnd({ from, to }: Pick<RestoreStep, 'from' | 'to'>): {
  from: string;
  to: string;
  rest: string;
} {
  if (!from.includes('/') || to === '' || lastSegment(from) !== lastSegment(to)) return { from, to, rest: '' };
  const above = withCommonEnd({ from: parentOf(from), to: parentOf(to) });
  return { ...above, rest: joinPath(above.rest, lastSegment(to)) };
}

/** The innermost folder that holds all of some paths. */
export const commonFolderOf = (paths: readonly string[]): string =>
  withFoldersAbove(parentOf(paths[0] ?? '')).find((folder) => paths.every((path) => path.startsWith(`${folder}/`))) ??
  '';

/** The restore that takes some steps back. `safety` is the snapshot that holds what they replaced or removed. */
export function undoOf({ root, guard }: HostRestore, taken: RestoreStep[], safety: string | null): HostRestore | null {
  if (!guard || taken.every(({ verb }) => verb === 'attributes')) return null;
  const targetsOf = (...verbs: RestoreStep['verb'][]): string[] =>
    taken.flatMap(({ verb, to }) => (verbs.includes(verb) ? to : []));
  const fromSafety = (paths: string[]): [string, string][] =>
    safety ? paths.map((to) => [sourceIn(safety, guard, to), to]) : [];
  const made = targetsOf('folder').reverse();
  return {
    ...{ root, guard, mode: 'exact' },
    items: fromSafety(targetsOf('replace', 'remove')),
    unwanted: targetsOf('add'),
    lastSteps: [
      ...made.map((to): RestoreStep => ({ verb: 'prune', from: '', to })),
      ...fromSafety(targetsOf('attributes').filter((to) => !made.includes(to))).map(([from, to]): RestoreStep => ({
        verb: 'attributes',
        from,
        to,
      })),
    ],
  };
}
