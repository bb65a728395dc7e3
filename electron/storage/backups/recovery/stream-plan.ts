import { z } from 'zod';
import { inDependencyOrder } from '../../../common/dependency-order';
import { isWithin, parentOf } from '../../../common/text';
import type { Version } from '../../../contract/datasets';
import { originIn, snapshotsOf, type VersionedDataset } from '../../../zfs/trees';
import { nameIn } from '../../../zfs/versions';
import { sendFlags } from '../../transfer/send-receive';
import type { Properties } from '../describe-source';
import type { CopyMember } from '../zfs-target/recovery-points';

/** One stream of a recovery, and where it goes. */
export const streamPart = z.object({
  /** The dataset's path below the top, which is "". */
  path: z.string(),
  /** Where it is received, if that is not its path: the origin of a dataset above it must arrive first. */
  waitsAt: z.string().optional(),
  /** The recovered snapshot that it is a clone of, as its path, an @ and its label. */
  origin: z.string().nullable(),
  /** The dataset is not encrypted, though its parent is. */
  staysPlain: z.boolean(),
  isVolume: z.boolean(),
});
export type StreamPart = z.infer<typeof streamPart>;

export interface PlannedPart extends StreamPart {
  /** What follows `zfs send`. */
  args: string[];
  bytes: number;
}

/** What the target encrypted by itself comes back plain, if its key is loaded. */
export const travelsRaw = ({ dataset, recorded }: CopyMember): boolean =>
  dataset.encryptionRoot !== null && (dataset.locked || recorded?.encrypted !== false);

const nearestAbove = (members: readonly CopyMember[], { path }: CopyMember): CopyMember | undefined =>
  members
    .filter((each) => each.path !== path && isWithin(path, each.path))
    .sort((a, b) => b.path.length - a.path.length)[0];

/** Where a member is received: at its path, or beside the top if the dataset above it has not arrived yet. */
function placeFor({ path }: CopyMember, above: CopyMember | undefined, places: Map<CopyMember, string>): string {
  if (!above) return path;
  const placeAbove = places.get(above);
  return placeAbove === undefined ? `-waiting-${places.size}` : placeAbove + path.slice(above.path.length);
}

export const placeOf = ({ path, waitsAt }: StreamPart): string => waitsAt ?? path;

/** The datasets that wait beside the top, each with its own name. Those that belong higher come first. */
export function waitingDatasets(top: string, parts: readonly StreamPart[]): [string, string][] {
  const waiting = parts.filter(({ waitsAt }) => waitsAt && !waitsAt.includes('/'));
  const inOrder = waiting.sort((a, b) => a.path.length - b.path.length);
  return [...new Map(inOrder.map((part) => [top + placeOf(part), top + part.path]))];
}

/** Each member's streams, with its history up to the moment. They stand alone: no origin lies outside them. */
export function planParts(
  tree: readonly VersionedDataset[],
  members: readonly CopyMember[],
): Map<CopyMember, PlannedPart[]> {
  const parentIn = ({ path }: CopyMember): CopyMember | undefined =>
    path ? members.find((each) => each.path === parentOf(path)) : undefined;
  const originOf = ({ dataset }: CopyMember): CopyMember | undefined =>
    members.find((each) => each.dataset === originIn(tree, dataset)?.dataset);
  const places = new Map<CopyMember, string>();
  const recovered = new Map<string, string>();
  const parts = new Map<CopyMember, PlannedPart[]>();

  for (const member of inDependencyOrder(members, originOf, (each) => nearestAbove(members, each))) {
    const { dataset, version, path } = member;
    const place = placeFor(member, nearestAbove(members, member), places);
    places.set(member, place);
    const history = snapshotsOf(dataset).filter(({ txg }) => txg <= version.txg);
    const origin = originIn(tree, dataset);
    const ancestors = [
      ...(origin ? [origin] : []),
      ...history.slice(0, -1).map((each) => ({ dataset, version: each })),
    ];
    const base = ancestors.findLast((each) => recovered.has(each.version.guid));
    const [first = version, ...rest] = history.filter(({ txg }) => txg > (base?.version.txg ?? -1));

    const parent = parentIn(member);
    const flags = sendFlags(travelsRaw(member));
    const name = (each: Version): string => nameIn(dataset.name, each);
    const common = { path, waitsAt: place === path ? undefined : place, isVolume: dataset.type === 'volume' };
    const opening: PlannedPart = {
      ...common,
      args: [flags, ...(base ? ['-i', nameIn(base.dataset.name, base.version)] : []), name(first)],
      origin: recovered.get(base?.version.guid ?? '') ?? null,
      staysPlain: !base && !travelsRaw(member) && parent !== undefined && travelsRaw(parent),
      bytes: first.written ?? 0,
    };
    const bytes = rest.reduce((sum, { written = 0 }) => sum + written, 0);
    const following: PlannedPart = {
      ...common,
      args: [flags, '-I', name(first), name(version)],
      origin: null,
      staysPlain: false,
      bytes,
    };
    parts.set(member, rest.length > 0 ? [opening, following] : [opening]);
    for (const each of [first, ...rest]) recovered.set(each.guid, `${place}@${each.label}`);
  }
  return parts;
}

/** `properties` are those that must be there before the data is. */
export function receiveCommand(top: string, part: StreamPart, properties: Properties = {}): string[] {
  const { origin, staysPlain, isVolume } = part;
  const values = [
    origin && `origin=${top}${origin}`,
    staysPlain && 'encryption=off',
    properties.copies && `copies=${properties.copies}`,
  ];
  return [
    'zfs',
    'receive',
    ...(isVolume ? [] : ['-u']),
    ...values.flatMap((value) => (value ? ['-o', value] : [])),
    top + placeOf(part),
  ];
}
