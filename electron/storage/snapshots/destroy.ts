import { sideBySide } from '../../common/async';
import { describeError, messageOf } from '../../common/errors';
import { groupBy, lines } from '../../common/text';
import { datasetOf, labelOf, poolOf } from '../../common/zfs-names';
import { passOver } from '../../platform/log';
import { explainZfsFailure } from '../../zfs/errors';
import { parseDestroyPreview } from '../../zfs/listings';
import { destroyInBatch } from '../endpoint/batch';
import type { Endpoint } from '../endpoint/endpoint';

/** Each removal waits for a transaction, and those that run together share one. */
const AT_ONCE = 6;

/** Keeps one argument under the kernel's limit. */
const DESTROY_BATCH = 2000;

/** Groups snapshots so that one `zfs destroy` takes each group: they are of one dataset. */
function batchesOf(snapshots: readonly string[]): string[][] {
  return [...groupBy(snapshots, datasetOf).values()].flatMap((own) =>
    Array.from({ length: Math.ceil(own.length / DESTROY_BATCH) }, (_, at) =>
      own.slice(at * DESTROY_BATCH, (at + 1) * DESTROY_BATCH),
    ),
  );
}

const argumentFor = (batch: readonly string[]): string => `${datasetOf(batch[0] ?? '')}@${batch.map(labelOf).join()}`;

/** The snapshots that ZFS's complaints name, each with the cause. */
function blamedIn(error: unknown): Map<string, string> {
  return new Map(
    lines(describeError(error)).flatMap((line) => {
      const [, plain, quoted] = /cannot destroy (?:snapshot (.+?)|'(.+?)'): /i.exec(line) ?? [];
      const name = plain ?? quoted;
      return name ? [[name, explainZfsFailure(line).message] as const] : [];
    }),
  );
}

/** Destroys snapshots of one pool. One that is busy, held or cloned stops no other, and each gets its own result. */
export async function destroySnapshots(
  endpoint: Endpoint,
  snapshots: readonly string[],
): Promise<{ removed: string[]; failures: string[] }> {
  const removed = new Set<string>();
  const isSnapshot = (name: string): boolean => /^[^@#]+@[^@#%,]+$/.test(name);
  const failures = snapshots.filter((name) => !isSnapshot(name)).map((name) => `${name} is not a snapshot.`);
  // ZFS destroys all of a batch or none, so it is asked again without those that it blames.
  const destroy = async (batch: string[]): Promise<void> => {
    try {
      await endpoint.run(['zfs', 'destroy', argumentFor(batch)]);
      for (const name of batch) removed.add(name);
    } catch (error) {
      const causes = blamedIn(error);
      const blamed = batch.filter((name) => causes.has(name));
      const rest = batch.filter((name) => !causes.has(name));
      failures.push(...blamed.map((name) => `${name} was not removed: ${causes.get(name)}`));
      if (blamed.length === 0)
        failures.push(`Old snapshots of ${datasetOf(batch[0] ?? '')} were not removed: ${messageOf(error)}`);
      else if (rest.length > 0) await destroy(rest);
    }
  };
  const wanted = snapshots.filter(isSnapshot);
  const left = new Set(await destroyInBatch(endpoint, wanted));
  for (const name of wanted) if (!left.has(name)) removed.add(name);
  await sideBySide(AT_ONCE, batchesOf([...left]), destroy);
  return { removed: snapshots.filter((name) => removed.has(name)), failures };
}

/** Destroys bookmarks of one pool. One that stays is logged. */
export async function destroyBookmarks(endpoint: Endpoint, bookmarks: readonly string[]): Promise<void> {
  await sideBySide(AT_ONCE, await destroyInBatch(endpoint, bookmarks), (name) =>
    endpoint.run(['zfs', 'destroy', name]).catch(passOver(`Removing ${name}`)),
  );
}

async function spaceHeldBy(endpoint: Endpoint, snapshots: readonly string[]): Promise<number> {
  let bytes = 0;
  for (const argument of batchesOf(snapshots).map(argumentFor)) {
    bytes += parseDestroyPreview(await endpoint.run(['zfs', 'destroy', '-nvp', argument])).bytes ?? 0;
  }
  return bytes;
}

/** While a checkpoint exists nothing is freed, whatever ZFS's dry run says. */
async function hasCheckpoint(endpoint: Endpoint, pool: string): Promise<boolean> {
  return /^[1-9]/.test(await endpoint.run(['zpool', 'get', '-Hpo', 'value', 'checkpoint', pool]));
}

/** The fewest of the oldest snapshots that free some bytes, or null if even all of them would not. */
export async function fewestToFree(
  endpoint: Endpoint,
  oldestFirst: readonly string[],
  bytes: number,
): Promise<{ snapshots: string[]; freed: number } | null> {
  const [oldest] = oldestFirst;
  if (!oldest || bytes <= 0 || (await hasCheckpoint(endpoint, poolOf(oldest)))) return null;
  if ((await spaceHeldBy(endpoint, oldestFirst)) < bytes) return null;
  let tooFew = 0;
  let enough = oldestFirst.length;
  while (enough - tooFew > 1) {
    const middle = (tooFew + enough) >> 1;
    if ((await spaceHeldBy(endpoint, oldestFirst.slice(0, middle))) >= bytes) enough = middle;
    else tooFew = middle;
  }
  // The snapshots of a dataset that holds none of that space would go for nothing.
  const snapshots: string[] = [];
  let freed = 0;
  for (const own of groupBy(oldestFirst.slice(0, enough), datasetOf).values()) {
    const held = await spaceHeldBy(endpoint, own);
    if (held > 0) snapshots.push(...own);
    freed += held;
  }
  return { snapshots, freed };
}
