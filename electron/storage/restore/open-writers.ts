import { relative } from 'node:path';
import { within } from '../../common/async';
import { describeError, PoolbarError } from '../../common/errors';
import { folded } from '../../common/file-names';
import { count, isWithin, joinPath, lines } from '../../common/text';
import { describeWriter } from '../../common/writers';
import { supports } from '../../compatibility/guests';
import type { Writer } from '../../contract/moments';
import { writersIn, writersInPlainFolder } from '../../host/files/open-writers';
import type { BrowsingNeeds } from '../history/read-files';
import { pathsDestroyedBy, withFoldersAbove } from './plan';
import { findDestroyed, type FolderPlan } from './scan';
import { shallowFolderOf } from './stage-copies';

// A program keeps writing into a file that was replaced or removed under it, and all that it writes is lost.
// The host knows its own user's programs by name. The guest knows of every open file, whoever has it.

/** Reading about a process can wait for ever, if that process is stuck in a folder that does not answer. */
const HOST_PATIENCE_MS = 30_000;
const MAX_NAMED = 5;

/** The files that a plan destroys and that are open for writing in the guest, matched by inode. */
async function writtenInGuest(needs: BrowsingNeeds, plan: FolderPlan): Promise<string[]> {
  // The host's answer then stands alone.
  if (!supports(needs.guest, 'list-writers')) return [];
  const stdout = await needs.guest.run(['list-writers', shallowFolderOf(plan)]);
  const inodes = [...new Set(lines(stdout))];
  if (inodes.length === 0) return [];
  const test = ['(', ...inodes.flatMap((inode) => ['-inum', inode, '-o']), '-false', ')'];
  const found = await findDestroyed(needs, plan, { test });
  return found.map(({ path }) => joinPath(plan.folder, path));
}

const late = (): Error => new PoolbarError('busy', 'A program on this computer does not answer.');

function couldNotCheck(error: unknown): never {
  if (error instanceof PoolbarError && error.code === 'interrupted') throw error;
  const message = 'Nothing was changed, because Poolbar could not check whether a program is writing to these files.';
  throw new PoolbarError('in-use', message, describeError(error));
}

async function writersOnHost({ mounts: { host } }: BrowsingNeeds): Promise<Writer[]> {
  const writers = await within(HOST_PATIENCE_MS, writersIn(host.active.map(({ path }) => path)), late);
  return writers.map((writer) => ({ ...writer, path: host.guestPathOf(writer.path) }));
}

/** Joins both sides' answers. A host's program may have spelled the name in another way than the guest does. */
export function writersAmong(destroyed: readonly string[], onHost: readonly Writer[], inGuest: string[]): Writer[] {
  const isSameName = (a: string, b: string): boolean => folded(a) === folded(b);
  const named = onHost.filter(
    ({ path }) => destroyed.some((each) => isWithin(path, each)) || inGuest.some((each) => isSameName(each, path)),
  );
  const unnamed = inGuest.filter((each) => !named.some(({ path }) => isSameName(each, path)));
  return [...named, ...unnamed.map((path) => ({ path, program: null }))];
}

/** The programs that have a file open for writing which the plans replace or remove. It throws if it can't tell. */
export async function writersAffectedBy(needs: BrowsingNeeds, all: readonly FolderPlan[]): Promise<Writer[]> {
  const plans = all.filter(({ steps }) => pathsDestroyedBy(steps).length > 0);
  if (plans.length === 0) return [];
  try {
    const onHost = await writersOnHost(needs);
    const inGuest: string[] = [];
    for (const plan of plans) inGuest.push(...(await writtenInGuest(needs, plan)));
    const destroyed = plans.flatMap(({ folder, steps }) => pathsDestroyedBy(steps).map((to) => joinPath(folder, to)));
    return writersAmong(destroyed, onHost, inGuest);
  } catch (error) {
    return couldNotCheck(error);
  }
}

/** The same for files of the host that lie in no pool. `destroyed` are paths below `folder`. */
export async function writersAmongPlainFiles(folder: string, destroyed: readonly string[]): Promise<Writer[]> {
  if (destroyed.length === 0) return [];
  const doomed = new Set(destroyed);
  const writers = await within(HOST_PATIENCE_MS, writersInPlainFolder(folder), late).catch(couldNotCheck);
  return writers.filter(({ path }) => withFoldersAbove(relative(folder, path)).some((each) => doomed.has(each)));
}

export async function checkNobodyWrites(needs: BrowsingNeeds, plans: readonly FolderPlan[]): Promise<void> {
  refuseWriters(await writersAffectedBy(needs, plans));
}

export function refuseWriters(writers: readonly Writer[]): void {
  if (writers.length === 0) return;
  const sentences = [
    ...writers.slice(0, MAX_NAMED).map(describeWriter),
    ...(writers.length > MAX_NAMED ? [`So it is with ${count(writers.length - MAX_NAMED, 'more file')}.`] : []),
    'Nothing was changed, since what is written next would be lost. Quit the program first.',
  ];
  throw new PoolbarError('in-use', sentences.join('\n'));
}
