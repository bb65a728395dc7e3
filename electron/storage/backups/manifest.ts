import { z } from 'zod';
import { messageOf, PoolbarError } from '../../common/errors';
import { parsePropertyRows, propertyColumns } from '../../zfs/properties';
import { MOMENT_PROPERTY, snapshotsOf, type TreeDataset, type TreePoint } from '../../zfs/trees';
import { run, type Endpoint } from '../transfer/endpoint';

// A manifest says what one backup held. It is written last, as properties of one of that backup's snapshots on
// the target, so a copy needs nothing but itself to come back.

const member = z.object({
  /** Below the top, which is "". */
  path: z.string().regex(/^(\/(?!\.\.?(\/|$))[\w.: -]+)*$/),
  /** Of its snapshot. Null if it has never been backed up. */
  guid: z.string().nullable(),
  /** This run failed for it, so its snapshot is an earlier one. */
  isStale: z.boolean(),
  encrypted: z.boolean(),
  /** It has its parent's key. */
  inheritsKey: z.boolean(),
  properties: z.record(z.string().regex(/^[a-z0-9_.:][a-z0-9_.:-]*$/), z.string()),
});
export type ManifestMember = z.infer<typeof member>;

export const manifest = z.object({ version: z.literal(1), source: z.string(), members: z.array(member) });
export type Manifest = z.infer<typeof manifest>;

const PART_PROPERTY = 'poolbar:manifest-';
/** A property's value holds at most 8,191 bytes, and a command over SSH 128 KiB, in which a byte may take four. */
const PART_LENGTH = 8000;
const PARTS_A_COMMAND = 3;

const asciiJson = (value: unknown): string =>
  JSON.stringify(value).replace(/[^ -&(-~]/g, (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}`);

export async function writeManifest(endpoint: Endpoint, snapshot: string, content: Manifest): Promise<void> {
  const parts = asciiJson(content).match(new RegExp(`.{1,${PART_LENGTH}}`, 'g')) ?? [];
  // The mark comes last, so a manifest that was cut off does not count.
  const values = parts.map((part, at) => `${PART_PROPERTY}${at}=${part}`);
  const marks = [`${PART_PROPERTY}parts=${parts.length}`, `${MOMENT_PROPERTY}=${Date.now()}`];
  const set = (some: string[]): Promise<string> => run(endpoint, ['zfs', 'set', ...some, snapshot]);
  while (values.length > PARTS_A_COMMAND) await set(values.splice(0, PARTS_A_COMMAND));
  await set([...values, ...marks]);
}

const partProperties = (amount: number): string[] => Array.from({ length: amount }, (_, at) => PART_PROPERTY + at);

/** Puts a manifest together from a snapshot's properties. It throws if they hold none. */
export function parseManifest(values: Map<string, string>): Manifest {
  const parts = partProperties(Number(values.get(`${PART_PROPERTY}parts`)) || 0);
  return manifest.parse(JSON.parse(parts.map((part) => values.get(part)).join('')));
}

export async function readManifest(endpoint: Endpoint, snapshot: string): Promise<Manifest> {
  const read = async (parts: number): Promise<Map<string, string>> => {
    const columns = propertyColumns([`${PART_PROPERTY}parts`, ...partProperties(parts)]);
    const rows = parsePropertyRows(await run(endpoint, ['zfs', 'get', '-Hp', ...columns, snapshot]));
    return new Map(rows.map(({ property, value }) => [property, value]));
  };
  const first = await read(PARTS_A_COMMAND);
  const parts = Number(first.get(`${PART_PROPERTY}parts`));
  const values = parts > PARTS_A_COMMAND ? await read(parts) : first;
  try {
    return parseManifest(values);
  } catch (error) {
    throw new PoolbarError(
      'invalid',
      `The list of datasets in ${snapshot} can’t be read. A newer Poolbar may have written it.`,
      messageOf(error),
    );
  }
}

/** The snapshots that carry a manifest, oldest first. */
export const manifestCarriers = (tree: readonly TreeDataset[]): { name: string; point: TreePoint }[] =>
  tree
    .flatMap((dataset) => snapshotsOf(dataset).map((point) => ({ name: `${dataset.name}@${point.label}`, point })))
    .filter(({ point }) => point.momentAt !== null)
    .sort((a, b) => a.point.createdAt - b.point.createdAt || (a.point.momentAt ?? 0) - (b.point.momentAt ?? 0));
