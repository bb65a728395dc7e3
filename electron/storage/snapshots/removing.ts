import { messageOf } from '../../common/errors';
import { datasetOf, groupBy, labelOf, poolOf } from '../../common/text';
import { parseDestroyPreview } from '../../zfs/listings';

/** Keeps one argument under the kernel's limit. */
const DESTROY_BATCH = 2000;

/** Runs a command on the machine that has the snapshots, and throws if it fails. */
export type Runner = (argv: string[]) => Promise<string>;

function destroyArguments(snapshots: readonly string[]): string[] {
  return [...groupBy(snapshots, datasetOf)].flatMap(([dataset, own]) => {
    const batches = groupBy(own.keys(), (at) => `${Math.floor(at / DESTROY_BATCH)}`);
    return [...batches.values()].map((batch) => `${dataset}@${batch.map((at) => labelOf(own[at] ?? '')).join()}`);
  });
}

/** One dataset that refuses stops no other. */
export async function destroySnapshots(
  run: Runner,
  snapshots: readonly string[],
): Promise<{ removed: string[]; failures: string[] }> {
  const refused = new Set<string>();
  const failures: string[] = [];
  for (const argument of destroyArguments(snapshots)) {
    await run(['zfs', 'destroy', argument]).catch((error) => {
      refused.add(datasetOf(argument));
      failures.push(`Old snapshots of ${datasetOf(argument)} were not removed: ${messageOf(error)}`);
    });
  }
  return { removed: snapshots.filter((name) => !refused.has(datasetOf(name))), failures };
}

async function spaceHeldBy(run: Runner, snapshots: readonly string[]): Promise<number> {
  let bytes = 0;
  for (const argument of destroyArguments(snapshots)) {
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
