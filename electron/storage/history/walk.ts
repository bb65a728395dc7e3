import { text } from 'node:stream/consumers';
import { fromBytes } from '../../common/bytes';
import { PoolbarError } from '../../common/errors';
import { lines } from '../../common/text';
import { datasetOf } from '../../common/zfs-names';
import { checkSupports } from '../../compatibility/guests';
import { GuestSignal } from '../../platform/frames';
import { parseStretch, type Stretch } from '../../zfs/files/file-states';
import type { BrowsingNeeds } from './read-files';

export interface Walk {
  /** What follows the guest's `snapshot`: names or changes, with their arguments. */
  args: string[];
  /** One dataset's snapshots, oldest first, and maybe its mounted folder. */
  sources: string[];
  signal?: AbortSignal;
}

/** A walk leaves out what all its sources have. With this source, which has nothing, it lists everything. */
export const EMPTY_FOLDER = '/.poolbar/empty';

/** A walk keeps them all mounted, and each mount makes the next slower. */
const SOURCES_AT_ONCE = 150;

type Receiver = (stretches: Stretch[]) => Promise<void> | void;

/** A walk keeps snapshots busy, so it makes way for any command that needs them, and then returns false. */
async function walkOnce({ guest, readers }: BrowsingNeeds, walk: Walk, receive: Receiver): Promise<boolean> {
  checkSupports(guest, 'snapshot walks');
  const walker = guest.spawn(['snapshot', ...walk.args]);
  let wasStopped = false;
  const stop = (): void => {
    wasStopped = true;
    walker.kill(GuestSignal.SIGKILL);
  };
  const read = async (): Promise<void> => {
    let rest = Buffer.alloc(0);
    for await (const chunk of walker.stdout) {
      const bytes = Buffer.concat([rest, chunk]);
      const end = bytes.lastIndexOf(0);
      rest = bytes.subarray(end + 1);
      if (end > 0) await receive(fromBytes(bytes.subarray(0, end)).split('\0').map(parseStretch));
    }
  };
  walk.signal?.addEventListener('abort', stop);
  walker.stdin.end(walk.sources.join('\n'));
  try {
    const [status, said] = await Promise.all([readers.track(walker.exited, stop), text(walker.stderr), read()]);
    if (status === 0 || wasStopped) return status === 0;
    throw new PoolbarError('guest', `${datasetOf(walk.sources[0] ?? '')} can’t be read: ${lines(said)[0]}.`, said);
  } catch (error) {
    stop();
    throw error;
  } finally {
    walk.signal?.removeEventListener('abort', stop);
  }
}

/** A walk that was interrupted begins again, so `receive` may get a stretch twice. */
async function walkPart(needs: BrowsingNeeds, walk: Walk, first: number, receive: Receiver): Promise<void> {
  const part = { ...walk, sources: walk.sources.slice(first, first + SOURCES_AT_ONCE) };
  const shifted = (stretch: Stretch): Stretch => ({
    ...stretch,
    first: stretch.first + first,
    last: stretch.last + first,
  });
  do {
    await needs.readers.turn();
    if (walk.signal?.aborted) throw new PoolbarError('cancelled', 'It was cancelled.');
  } while (!(await walkOnce(needs, part, (stretches) => receive(stretches.map(shifted)))));
}

/** Where each part begins, which is where the one before it ends. */
const startsOfParts = ({ length }: readonly string[]): number[] =>
  Array.from(
    { length: Math.ceil(Math.max(1, length - 1) / (SOURCES_AT_ONCE - 1)) },
    (_, at) => at * (SOURCES_AT_ONCE - 1),
  );

/** The newest stretch of a path comes first. A long one may come in pieces. */
export async function walkThroughTime(needs: BrowsingNeeds, walk: Walk, receive: Receiver): Promise<void> {
  const newestFirst = startsOfParts(walk.sources).reverse();
  // Two at a time, since the guest usually has two processors.
  for (let at = 0; at < newestFirst.length; at += 2) {
    const [newer = 0, older] = newestFirst.slice(at, at + 2);
    const heldBack: Stretch[][] = [];
    await Promise.all([
      walkPart(needs, walk, newer, receive),
      older !== undefined && walkPart(needs, walk, older, (stretches) => void heldBack.push(stretches)),
    ]);
    await receive(heldBack.flat());
  }
}

/** Joins the walks of parts that each share a source with the next. Each leaves out what it had throughout. */
export function joinParts(parts: readonly { first: number; last: number; stretches: Stretch[] }[]): Stretch[] {
  const joined: Stretch[] = [];
  const reachingOn = new Map<string, Stretch>();
  for (const { first, last, stretches } of parts) {
    for (const stretch of stretches.filter((each) => each.first === first)) {
      const earlier = reachingOn.get(stretch.path);
      if (earlier) earlier.last = stretch.last;
      else joined.push({ ...stretch, first: 0 });
      reachingOn.delete(stretch.path);
    }
    for (const stretch of reachingOn.values()) stretch.last = last;
    for (const stretch of stretches.filter((each) => each.first > first)) {
      joined.push(stretch);
      if (stretch.last === last) reachingOn.set(stretch.path, stretch);
    }
  }
  return joined;
}

/** The stretches of all that was not the same throughout. A depth of 0 has no limit. */
export async function changesIn(
  needs: BrowsingNeeds,
  { folder, depth, ...rest }: Omit<Walk, 'args'> & { folder: string; depth: number },
): Promise<Stretch[]> {
  const walk = { ...rest, args: ['changes', folder, `${depth}`] };
  const parts = [];
  for (const first of startsOfParts(walk.sources)) {
    const found = new Map<string, Stretch>();
    await walkPart(needs, walk, first, (stretches) => {
      for (const stretch of stretches) found.set(`${stretch.last} ${stretch.path}`, stretch);
    });
    parts.push({
      first,
      last: Math.min(first + SOURCES_AT_ONCE, walk.sources.length) - 1,
      stretches: [...found.values()],
    });
  }
  return joinParts(parts);
}
