import { z } from 'zod';
import { messageOf, PoolbarError } from '../../common/errors';
import { groupBy } from '../../common/text';
import type { Version } from '../../contract/datasets';
import type { Runner } from '../../vm/process';
import { parsePropertyRows, propertyColumns } from '../../zfs/properties';
import { snapshotsOf, type VersionedDataset } from '../../zfs/trees';
import { MOMENT_PROPERTY } from '../../zfs/versions';
import { listEach } from './listings';

// A manifest says what one backup held. It is written last, as properties of one of that backup's snapshots on
// the target, so a copy needs nothing but itself to come back.

const member = z.object({
  /** The dataset's path below the top, which is "". */
  path: z.string().regex(/^(\/(?!\.\.?(\/|$))[\w.: -]+)*$/),
  /** The GUID of the dataset's snapshot, which is an earlier one if it is unchanged. Null if it was never backed up. */
  guid: z.string().nullable(),
  /** This run failed for it, so its snapshot is an earlier one. */
  isStale: z.boolean(),
  encrypted: z.boolean(),
  /** The dataset has its parent's key. */
  inheritsKey: z.boolean(),
  properties: z.record(z.string().regex(/^[a-z0-9_.:][a-z0-9_.:-]*$/), z.string()),
});
export type ManifestMember = z.infer<typeof member>;

export const manifest = z.object({ version: z.literal(1), source: z.string(), members: z.array(member) });
export type Manifest = z.infer<typeof manifest>;

const PART_PROPERTY = 'poolbar:manifest-';
/** ZFS drops the event for a much longer value, and after a lost event everything has to be read again. */
const PART_LENGTH = 5000;
/** A command over SSH has room for 128 KiB, in which a byte may take four. */
const PARTS_A_COMMAND = 5;

const asciiJson = (value: unknown): string =>
  JSON.stringify(value).replace(/[^ -&(-~]/g, (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`);

export async function writeManifest(endpoint: Runner, snapshot: string, content: Manifest): Promise<void> {
  const parts = asciiJson(content).match(new RegExp(`.{1,${PART_LENGTH}}`, 'g')) ?? [];
  // The mark comes last, so a manifest that was cut off does not count.
  const values = parts.map((part, at) => `${PART_PROPERTY}${at}=${part}`);
  const marks = [`${PART_PROPERTY}parts=${parts.length}`, `${MOMENT_PROPERTY}=${Date.now()}`];
  const set = (some: string[]): Promise<string> => endpoint.run(['zfs', 'set', ...some, snapshot]);
  while (values.length > PARTS_A_COMMAND) await set(values.splice(0, PARTS_A_COMMAND));
  await set([...values, ...marks]);
}

const partProperties = (amount: number): string[] => Array.from({ length: amount }, (_, at) => PART_PROPERTY + at);

const partsIn = (values: Map<string, string>): number => Number(values.get(`${PART_PROPERTY}parts`)) || 0;

/** Puts a manifest together from a snapshot's properties. It throws if they hold none. */
export function parseManifest(values: Map<string, string>): Manifest {
  const parts = partProperties(partsIn(values));
  return manifest.parse(JSON.parse(parts.map((part) => values.get(part)).join('')));
}

/** The manifests on some snapshots, by the snapshots' names. One that has none, or has gone, is left out. */
export async function readManifests(endpoint: Runner, snapshots: readonly string[]): Promise<Map<string, Manifest>> {
  const read = async (parts: number): Promise<[string, Map<string, string>][]> => {
    const columns = propertyColumns([`${PART_PROPERTY}parts`, ...partProperties(parts)]);
    const listing = await listEach(endpoint, snapshots, (some) => ['zfs', 'get', '-Hp', ...columns, ...some]);
    const bySnapshot = groupBy(parsePropertyRows(listing), ({ dataset }) => dataset);
    return [...bySnapshot].map(([name, rows]) => [name, new Map(rows.map(({ property, value }) => [property, value]))]);
  };
  const first = await read(PARTS_A_COMMAND);
  const mostParts = Math.max(0, ...first.map(([, values]) => partsIn(values)));
  const all = mostParts > PARTS_A_COMMAND ? await read(mostParts) : first;
  const parse = (snapshot: string, values: Map<string, string>): Manifest => {
    try {
      return parseManifest(values);
    } catch (error) {
      throw unreadableManifest(snapshot, messageOf(error));
    }
  };
  return new Map(all.flatMap(([name, values]) => (partsIn(values) > 0 ? [[name, parse(name, values)]] : [])));
}

function unreadableManifest(snapshot: string, detail?: string): PoolbarError {
  const message = `The list of datasets in ${snapshot} can’t be read. A newer Poolbar may have written it.`;
  return new PoolbarError('invalid', message, detail);
}

export async function readManifest(endpoint: Runner, snapshot: string): Promise<Manifest> {
  const found = (await readManifests(endpoint, [snapshot])).get(snapshot);
  if (!found) throw unreadableManifest(snapshot);
  return found;
}

/** The snapshots that are known to carry a manifest, oldest first. */
export const manifestCarriers = <V extends Version>(tree: readonly VersionedDataset<V>[]): V[] =>
  tree
    .flatMap(snapshotsOf)
    .filter(({ momentAt }) => momentAt)
    .sort((a, b) => (a.createdAt ?? 0) - (b.createdAt ?? 0) || (a.momentAt ?? 0) - (b.momentAt ?? 0));
