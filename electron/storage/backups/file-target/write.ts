import { isWithin } from '../../../common/text';
import type { Dataset, Version } from '../../../contract/datasets';
import type { BackupReport, BackupRow } from '../../../contract/reports';
import { explained } from '../../../host/files/errors';
import { parseSendSize } from '../../../zfs/formats/send-output';
import { originIn, snapshotsOf, type VersionedDataset } from '../../../zfs/trees';
import { nameIn } from '../../../zfs/versions';
import { writeManifest, type Manifest } from '../../catalog/manifest';
import type { Endpoint } from '../../endpoint/endpoint';
import type { Staging } from '../../staging/staging';
import { writeWhole } from '../../staging/write-whole';
import { Damaged } from '../../transfer/errors';
import { sendFlags, sendTo } from '../../transfer/send-receive';
import type { Transfer } from '../../transfer/transfer';
import { reportOf, type BackupSnapshot } from '../backup-snapshot';
import { describeSource, manifestOf } from '../describe-source';
import { planParts, streamPart, travelsRaw, type PlannedPart } from '../recovery/stream-plan';
import { canTakeSnapshot, type Source, type SourceChoice } from '../source';
import type { CopyMember } from '../zfs-target/recovery-points';
import { ARCHIVE_HEADER, archiveTrailer, type ArchiveIndex } from './archive';

type FileRequest = SourceChoice & { target: string };

interface Writer {
  here: Endpoint;
  staging: Staging;
}

/** Whether `zfs send` alone can write the tree so that it stands alone, with its properties. */
function fitsOneStream(source: Source, members: readonly CopyMember[], recursive: boolean): boolean {
  const { tree, chosen } = source;
  if (members.length < chosen.length || !chosen.every((each) => canTakeSnapshot(source, each)))
    return !recursive && members.length === 1 && chosen[0]?.backupOf === null;
  if (!recursive) return true;
  const sameKind = new Set(chosen.map(({ encryptionRoot }) => encryptionRoot === null)).size === 1;
  // -R writes a clone as a difference from its origin, wherever that lies.
  const standsAlone = (each: VersionedDataset): boolean => {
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
const membersOf = ({ chosen, top }: Source, label: string): CopyMember[] =>
  chosen.flatMap((dataset) => {
    const snapshots = snapshotsOf(dataset);
    const version = snapshots.find((each) => each.label === label) ?? snapshots.at(-1);
    return version ? [{ dataset, version, path: dataset.name.slice(top.length) }] : [];
  });

async function writeTree(
  writer: Writer,
  source: Source,
  { label, mayBePlain }: { label: string; mayBePlain: boolean },
  { target, recursive = false }: FileRequest,
  transfer: Transfer,
): Promise<CopyMember[]> {
  const { here } = writer;
  const members = membersOf(source, label);
  const [top] = members;
  if (!top) return [];
  const content = manifestOf(source, await describeSource(here, source), (each) => {
    const version = members.find(({ dataset }) => dataset === each)?.version;
    return {
      guid: version?.guid ?? null,
      isStale: !version || (version.label !== label && canTakeSnapshot(source, each)),
    };
  });
  const planned = [...planParts(source.tree, members).values()].flat();

  const isPlain =
    mayBePlain && !content.members.some(({ isStale }) => isStale) && fitsOneStream(source, members, recursive);
  if (!isPlain) await writeStreams(writer, target, planned, content, transfer);
  else {
    const snapshot = nameIn(top.dataset.name, top.version);
    if (!source.isReadOnly) await writeManifest(here, snapshot, content);
    const args = [sendFlags(travelsRaw(top)), recursive ? '-R' : '-p', snapshot];
    const bytes = parseSendSize(await here.run(['zfs', 'send', '-nvP', ...args]));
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
function withVersions(source: Source, name: string, versions: Version[]): Source {
  const changed = new Map(source.tree.map((each) => [each, each.name === name ? { ...each, versions } : each]));
  return { ...source, tree: [...changed.values()], chosen: source.chosen.map((each) => changed.get(each) ?? each) };
}

/** After damage the file is begun again: without that dataset's earlier snapshots, and then without the dataset. */
async function writeWhatIsSound(
  write: (source: Source, mayBePlain: boolean) => Promise<CopyMember[]>,
  whole: Source,
  label: string,
): Promise<{ members: CopyMember[]; damage: Map<string, string> }> {
  const damage = new Map<string, string>();
  for (let source = whole; ;) {
    try {
      return { members: await write(source, damage.size === 0), damage };
    } catch (error) {
      if (!(error instanceof Damaged)) throw error;
      const member = membersOf(source, label).find(({ dataset }) => dataset.name === error.dataset);
      if (!member) throw error;
      source = withVersions(source, error.dataset, damage.has(error.dataset) ? [] : [member.version]);
      damage.set(error.dataset, error.message);
    }
  }
}

/** Writes a snapshot of the source to a new file. */
export async function writeStreamFile(
  writer: Writer,
  snapshot: BackupSnapshot,
  request: FileRequest,
  transfer: Transfer,
): Promise<BackupReport> {
  const { source, label, refused } = snapshot;
  // The snapshots' sizes give the transfer its total.
  await writer.here.catalog.fillInDetails(source.chosen.flatMap(snapshotsOf));
  const write = (sound: Source, mayBePlain: boolean): Promise<CopyMember[]> =>
    writeTree(writer, sound, { label, mayBePlain }, request, transfer);
  const { members, damage } = await writeWhatIsSound(write, source, label);

  const memberCalled = (name: string): CopyMember | undefined => members.find(({ dataset }) => dataset.name === name);
  const rowOf = ({ name }: Dataset): BackupRow => {
    const member = memberCalled(name);
    const cause = damage.get(name) ?? refused.get(name) ?? 'It has no snapshot, and can’t be given one.';
    const error = member ? (refused.get(name) ?? null) : cause;
    const bytes = member ? snapshotsOf(member.dataset).reduce((sum, { written = 0 }) => sum + written, 0) : 0;
    return { name, state: error ? 'failed' : 'sent', snapshot: member?.version.label ?? null, bytes, error };
  };
  const problems = [...damage].flatMap(([name, cause]) =>
    memberCalled(name) ? `The file lacks the earlier snapshots of ${name}. ${cause}` : [],
  );
  return reportOf(snapshot, { kind: 'file', target: request.target, datasets: source.chosen.map(rowOf), problems });
}
