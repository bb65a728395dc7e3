import { text } from 'node:stream/consumers';
import { fromBytes } from '../../common/bytes';
import { PoolbarError } from '../../common/errors';
import { datasetOf, lines } from '../../common/text';
import { GuestSignal } from '../../platform/frames';
import { needsNewGuest, NOT_FOUND } from '../../vm/process';
import { parseStretch, type Stretch } from '../../zfs/timeline';
import type { BrowsingNeeds } from './browsing';

export interface Walk {
  /** What follows the guest's `snapshot`: names or changes, with their arguments. */
  args: string[];
  /** One dataset's snapshots, oldest first, and maybe its mounted folder. */
  sources: string[];
  signal?: AbortSignal;
}

type Receiver = (stretches: Stretch[]) => Promise<void> | void;

/** Returns false if it had to make way for a command. */
async function walkOnce({ guest, readers }: BrowsingNeeds, walk: Walk, receive: Receiver): Promise<boolean> {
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
    if (status === NOT_FOUND || (status === 2 && !said)) throw needsNewGuest();
    throw new PoolbarError('guest', `${datasetOf(walk.sources[0] ?? '')} can’t be read: ${lines(said)[0]}.`, said);
  } catch (error) {
    stop();
    throw error;
  } finally {
    walk.signal?.removeEventListener('abort', stop);
  }
}

/** A walk that was interrupted begins again, so `receive` may get a stretch twice. */
export async function walkThroughTime(needs: BrowsingNeeds, walk: Walk, receive: Receiver): Promise<void> {
  do {
    await needs.readers.turn();
    if (walk.signal?.aborted) throw new PoolbarError('cancelled', 'It was cancelled.');
  } while (!(await walkOnce(needs, walk, receive)));
}

/** The stretches of all that was not the same throughout. A depth of 0 has no limit. */
export async function changesIn(
  needs: BrowsingNeeds,
  { folder, depth, ...walk }: Omit<Walk, 'args'> & { folder: string; depth: number },
): Promise<Stretch[]> {
  const found = new Map<string, Stretch>();
  await walkThroughTime(needs, { ...walk, args: ['changes', folder, `${depth}`] }, (stretches) => {
    for (const stretch of stretches) found.set(`${stretch.last} ${stretch.path}`, stretch);
  });
  return [...found.values()];
}
