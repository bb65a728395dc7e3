import { describeError, messageOf } from '../../common/errors';
import { datasetOf, groupBy, labelOf, lines, poolOf } from '../../common/text';
import { explainZfsFailure } from '../../zfs/errors';
import { parseDestroyPreview } from '../../zfs/listings';

/** Keeps one argument under the kernel's limit. */
const DESTROY_BATCH = 2000;

/** Runs a command on the machine that has the snapshots, and throws if it fails. */
export type Runner = (argv: string[]) => Promise<string>;

/** Each holds snapshots of one dataset. */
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

/** One snapshot that refuses, because it is busy, held or cloned, stops no other. Each is either removed or failed. */
export async function destroySnapshots(
  run: Runner,
  snapshots: readonly string[],
): Promise<{ removed: string[]; failures: string[] }> {
  const removed = new Set<string>();
  const isSnapshot = (name: string): boolean => /^[^@#]+@[^@#%,]+$/.test(name);
  const failures = snapshots.filter((name) => !isSnapshot(name)).map((name) => `${name} is not a snapshot.`);
  // ZFS destroys all of a batch or none, so it is asked again without those that it blames.
  const destroy = async (batch: string[]): Promise<void> => {
    try {
      await run(['zfs', 'destroy', argumentFor(batch)]);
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
  for (const batch of batchesOf(snapshots.filter(isSnapshot))) await destroy(batch);
  return { removed: snapshots.filter((name) => removed.has(name)), failures };
}

async function spaceHeldBy(run: Runner, snapshots: readonly string[]): Promise<number> {
  let bytes = 0;
  for (const argument of batchesOf(snapshots).map(argumentFor)) {
    bytes += parseDestroyPreview(await run(['zfs', 'destroy', '-nvp', argument])).bytes ?? 0;
  }
  return bytes;
}

/** While a checkpoint exists nothing is freed, whatever ZFS's dry run says. */
async function hasCheckpoint(run: Runner, pool: string): Promise<boolean> {
  return /^[1-9]/.test(await run(['zpool', 'get', '-Hpo', 'value', 'checkpoint', pool]));
}

/** The fewest of the oldest snapshots that free some bytes, or null if even all of them would not. */
export async function fewestToFree(
  run: Runner,
  oldestFirst: readonly string[],
  bytes: number,
): Promise<{ snapshots: string[]; freed: number } | null> {
  const [oldest] = oldestFirst;
  if (!oldest || bytes <= 0 || (await hasCheckpoint(run, poolOf(oldest)))) return null;
  if ((await spaceHeldBy(run, oldestFirst)) < bytes) return null;
  let tooFew = 0;
  let enough = oldestFirst.length;
  while (enough - tooFew > 1) {
    const middle = (tooFew + enough) >> 1;
    if ((await spaceHeldBy(run, oldestFirst.slice(0, middle))) >= bytes) enough = middle;
    else tooFew = middle;
  }
  // The snapshots of a dataset that holds none of that space would go for nothing.
  const snapshots: string[] = [];
  let freed = 0;
  for (const own of groupBy(oldestFirst.slice(0, enough), datasetOf).values()) {
    const held = await spaceHeldBy(run, own);
    if (held > 0) snapshots.push(...own);
    freed += held;
  }
  return { snapshots, freed };
}
