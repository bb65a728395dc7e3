import { PoolbarError } from '../../../common/errors';
import { isWithin } from '../../../common/text';
import { explained } from '../../../host/files/io';
import { parseSendSize } from '../../../zfs/send-output';
import { nameOfPoint, originIn, snapshotsOf, type TreeDataset, type TreePoint } from '../../../zfs/trees';
import type { ClaimsByPool } from '../../snapshots/claims';
import type { Staging } from '../../staging/staging';
import { guestEndpoint, run, type Endpoint, type Transfer } from '../../transfer/endpoint';
import { Damaged } from '../../transfer/errors';
import { sendFlags, sendTo } from '../../transfer/send-receive';
import type { TargetNeeds } from '../address';
import { writeManifest, type Manifest } from '../manifest';
import { planParts, streamPart, travelsRaw, type PlannedPart } from '../recovery/stream-plan';
import {
  describeSource,
  isReadOnly,
  newLabel,
  readSource,
  snapshotSource,
  tagOf,
  takesSnapshots,
  unsnapshottedChanges,
  type Source,
  type SourceChoice,
} from '../source';
import type { MomentMember } from '../zfs-target/recovery-points';
import { ARCHIVE_HEADER, archiveTrailer, checkIsFree, writeWhole, type ArchiveIndex } from './archive';

type FileRequest = SourceChoice & { target: string; dryRun?: boolean };

interface Writer {
  here: Endpoint;
  staging: Staging;
}

/** Whether `zfs send` alone can write the tree so that it stands alone, with its properties. */
function fitsOneStream(source: Source, members: readonly MomentMember[], recursive: boolean): boolean {
  const { tree, chosen } = source;
  if (members.length < chosen.length || !chosen.every((each) => takesSnapshots(source, each)))
    return !recursive && members.length === 1 && chosen[0]?.backupOf === null;
  if (!recursive) return true;
  const sameKind = new Set(chosen.map(({ encryptionRoot }) => encryptionRoot === null)).size === 1;
  // -R writes a clone as a difference from its origin, wherever that lies.
  const standsAlone = (each: TreeDataset): boolean => {
    const origin = originIn(tree, each);
    return each.origin === null || (origin !== null && !isWithin(origin.dataset.name, each.name));
  };
  return chosen.length === tree.length && sameKind && chosen.every(standsAlone);
}

async function writeStreams(
  { here, staging }: Writer,
  path: string,
  parts: PlannedPart[],
  archived: Manifest | null,
  { signal, report }: Transfer,
): Promise<void> {
  const total = parts.reduce((sum, { bytes }) => sum + bytes, 0);
  await writeWhole(staging, path, async (file) => {
    let size = 0;
    const write = async (piece: Buffer): Promise<void> => {
      await explained(path, file.appendFile(piece));
      size += piece.length;
      report(size, total);
    };
    const written: ArchiveIndex['parts'] = [];
    if (archived) await write(ARCHIVE_HEADER);
    for (const part of parts) {
      const start = size;
      await sendTo(
        { from: here, args: part.args, snapshot: part.args.at(-1) ?? '', signal, onSent: () => undefined },
        write,
      );
      written.push({ ...streamPart.parse(part), start, length: size - start });
    }
    if (archived) await write(archiveTrailer({ manifest: archived, parts: written }));
  });
}

/** A dataset that could take no snapshot gives the last that it has. */
const membersOf = ({ chosen, top }: Source, label: string): MomentMember[] =>
  chosen.flatMap((dataset) => {
    const snapshots = snapshotsOf(dataset);
    const point = snapshots.find((each) => each.label === label) ?? snapshots.at(-1);
    return point ? [{ dataset, point, path: dataset.name.slice(top.length) }] : [];
  });

async function writeTree(
  writer: Writer,
  source: Source,
  { label, mayBePlain }: { label: string; mayBePlain: boolean },
  { target, recursive = false }: FileRequest,
  transfer: Transfer,
): Promise<MomentMember[]> {
  const { here } = writer;
  const members = membersOf(source, label);
  const [top] = members;
  if (!top) return [];
  const described = await describeSource(here, source);
  const entries = source.chosen.flatMap((each) => {
    const entry = described.get(each.name);
    const point = members.find(({ dataset }) => dataset === each)?.point;
    const isStale = !point || (point.label !== label && takesSnapshots(source, each));
    return entry ? { ...entry, guid: point?.guid ?? null, isStale } : [];
  });
  const content: Manifest = { version: 1, source: source.top, members: entries };
  const planned = [...planParts(source.tree, members).values()].flat();

  const isPlain = mayBePlain && !entries.some(({ isStale }) => isStale) && fitsOneStream(source, members, recursive);
  if (!isPlain) await writeStreams(writer, target, planned, content, transfer);
  else {
    const snapshot = nameOfPoint(top.dataset.name, top.point);
    if (!source.isReadOnly) await writeManifest(here, snapshot, content);
    const args = [sendFlags(travelsRaw(top)), recursive ? '-R' : '-p', snapshot];
    const bytes = parseSendSize(await run(here, ['zfs', 'send', '-nvP', ...args]));
    await writeStreams(
      writer,
      target,
      [{ path: '', origin: null, staysPlain: false, isVolume: false, args, bytes }],
      null,
      transfer,
    );
  }
  return members;
}

/** The source with fewer snapshots in one dataset. */
function withPoints(source: Source, name: string, points: TreePoint[]): Source {
  const changed = new Map(source.tree.map((each) => [each, each.name === name ? { ...each, points } : each]));
  return { ...source, tree: [...changed.values()], chosen: source.chosen.map((each) => changed.get(each) ?? each) };
}

/** After damage the file is begun again: without that dataset's earlier snapshots, and then without the dataset. */
async function writeWhatIsSound(
  write: (source: Source, mayBePlain: boolean) => Promise<MomentMember[]>,
  whole: Source,
  label: string,
): Promise<{ members: MomentMember[]; damage: Map<string, string> }> {
  const damage = new Map<string, string>();
  for (let source = whole; ;) {
    try {
      return { members: await write(source, damage.size === 0), damage };
    } catch (error) {
      if (!(error instanceof Damaged)) throw error;
      const member = membersOf(source, label).find(({ dataset }) => dataset.name === error.dataset);
      if (!member) throw error;
      source = withPoints(source, error.dataset, damage.has(error.dataset) ? [] : [member.point]);
      damage.set(error.dataset, error.message);
    }
  }
}

export async function backUpToFile(
  needs: TargetNeeds & { claims: ClaimsByPool; staging: Staging },
  request: FileRequest,
  transfer: Transfer,
): Promise<string> {
  const { source: top, target } = request;
  const here = guestEndpoint(needs);
  const read = (): Promise<Source> => readSource(here, request, isReadOnly(needs.devices, top));
  checkIsFree(target);
  const before = await read();
  if (request.dryRun) return before.chosen.map(({ name }) => `Write ${name} to ${target}`).join('\n');

  const label = newLabel(tagOf(target));
  const claim = new Set<string>();
  const claims = needs.claims.of(top);
  const writer = { here, staging: needs.staging };
  const { source, refused, members, damage } = await needs.staging.run(async (stage) => {
    const keepSnapshots = stage.snapshots(`${top}@${label}`);
    const refused = await snapshotSource(needs.zfs, before, label);
    const source = await claims.claim(claim, read, ({ chosen }) => chosen.flatMap(snapshotsOf).map(({ guid }) => guid));
    const write = (sound: Source, mayBePlain: boolean): Promise<MomentMember[]> =>
      writeTree(writer, sound, { label, mayBePlain }, request, transfer);
    const written = await writeWhatIsSound(write, source, label).finally(() => claims.release(claim));
    if (written.members.length > 0) keepSnapshots();
    return { source, refused, ...written };
  });

  const failures = source.chosen.flatMap(({ name }) => {
    const point = members.find(({ dataset }) => dataset.name === name)?.point;
    const [noSnapshot, damaged] = [refused.get(name), damage.get(name)];
    if (!point)
      return `${name} was not backed up. ${damaged ?? noSnapshot ?? 'It has no snapshot, and can’t be given one.'}`;
    return [
      noSnapshot ? `${name} was not backed up beyond its snapshot @${point.label}. ${noSnapshot}` : [],
      damaged ? `The file lacks the earlier snapshots of ${name}. ${damaged}` : [],
    ].flat();
  });
  if (failures.length > 0)
    throw new PoolbarError(
      'zfs',
      [...failures, ...(members.length > 0 ? [`The rest is in ${target}.`] : [])].join('\n'),
    );
  return [`Wrote ${top}@${members[0]?.point.label} to ${target}.`, ...unsnapshottedChanges(source)].join(' ');
}
