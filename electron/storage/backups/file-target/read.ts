import { stat } from 'node:fs/promises';
import { BACKUP_LABEL_LENGTH } from '../../../common/backups/labels';
import { messageOf, PoolbarError, toFailure } from '../../../common/errors';
import { describeWanted, momentMeant } from '../../../common/snapshots/past-time';
import { isWithin, parentOf } from '../../../common/text';
import { datasetOf, labelOf } from '../../../common/zfs-names';
import { unmarkReceivedCopies } from '../../../compatibility/copies';
import type { RecoveryRequest } from '../../../contract/backups';
import type { RecoveryReport } from '../../../contract/reports';
import { explained } from '../../../host/files/errors';
import { withReader } from '../../../host/files/io';
import { passOver } from '../../../platform/log';
import { BEGIN_RECORD_BYTES, parseStreamHeader, propertiesOfSnapshot } from '../../../zfs/formats/stream-header';
import { snapshotsOf } from '../../../zfs/trees';
import { MOMENT_PROPERTY, nameIn } from '../../../zfs/versions';
import { parseManifest, type Manifest } from '../../catalog/manifest';
import { LacksFeature } from '../../transfer/errors';
import type { Transfer } from '../../transfer/transfer';
import type { ActivationNeeds } from '../recovery/activate';
import { endsRecovery, recoverAs, type Received } from '../recovery/new-dataset';
import { placeOf, receiveCommand, waitingDatasets, type StreamPart } from '../recovery/stream-plan';
import { momentOfLabel } from '../zfs-target/recovery-points';
import { readArchiveIndex, type ArchiveIndex } from './archive';
import { receiveFromFile, type StreamFile } from './receive';
import { salvage } from './salvage';

type Outcome = Pick<Received, 'causes' | 'failures'>;

/** The kernel takes no larger payload in a stream's header. */
const MAX_HEADER_BYTES = 256 << 20;

async function openStreamFile(path: string): Promise<StreamFile> {
  const stats = await explained(path, stat(path));
  if (stats.isFile() && stats.size > 0) return { path, size: stats.size };
  const what = stats.isFile()
    ? 'is empty, so it holds no backup.'
    : stats.isDirectory()
      ? 'is a folder, not a stream file. If it holds a backup’s pool, open that pool, and name the dataset in it.'
      : 'is a pipe or a device, not a stream file. Save the stream to a file first, or give it to "zfs receive".';
  throw new PoolbarError('invalid', `${path} ${what}`);
}

/** A plain stream carries its manifest in its header. Null if it has none, as when another tool wrote it. */
const readPlainManifest = ({ path, size }: StreamFile): Promise<Manifest | null> =>
  withReader(path, async (read) => {
    const header = parseStreamHeader(await read(0, BEGIN_RECORD_BYTES));
    if (!header?.isCompound) return null;
    const payload = await read(BEGIN_RECORD_BYTES, Math.min(header.payloadBytes, size, MAX_HEADER_BYTES));
    const properties = propertiesOfSnapshot(header, payload);
    return properties.has(MOMENT_PROPERTY) ? parseManifest(properties) : null;
  });

async function receiveArchive(
  { guest, zfs }: ActivationNeeds,
  file: StreamFile,
  { manifest: { members }, parts }: ArchiveIndex,
  { top, transfer }: { top: string; transfer: Transfer },
): Promise<Outcome> {
  const causes = new Map<string, string>();
  const made = new Map<string, StreamPart>();
  for (const part of parts) {
    if (causes.has(part.path)) continue;
    const place = placeOf(part);
    try {
      if (place.includes('/') && !made.has(parentOf(place)))
        await zfs.run(['zfs', 'create', '-pu', top + parentOf(place)]);
      const properties = members.find(({ path }) => path === part.path)?.properties;
      await receiveFromFile(guest, { ...part, ...file }, receiveCommand(top, part, properties), transfer);
      made.set(place, part);
    } catch (error) {
      if (endsRecovery(error, transfer)) throw error;
      causes.set(part.path, messageOf(error));
    }
  }
  for (const [waiting, name] of waitingDatasets(top, [...made.values()]))
    await zfs.run(['zfs', 'rename', '-p', waiting, name]);
  return { causes, failures: causes.size > 0 ? [`A part of the stream file ${file.path} could not be received.`] : [] };
}

async function receivePlain(
  needs: ActivationNeeds,
  file: StreamFile,
  top: string,
  transfer: Transfer,
): Promise<Outcome> {
  try {
    await receiveFromFile(
      needs.guest,
      { ...file, start: 0 },
      ['zfs', 'receive', '-u', '-x', 'mountpoint', top],
      transfer,
    );
    return { causes: new Map(), failures: [] };
  } catch (error) {
    if (endsRecovery(error, transfer) || error instanceof LacksFeature) throw error;
    const failure = `${file.path} is damaged, or is no whole stream file. ${messageOf(error)}`;
    return { causes: await salvage(needs, file, top, transfer), failures: [failure] };
  }
}

/** Takes what was just received back to one of its snapshots. Returns notes. */
async function goBackTo(needs: ActivationNeeds, top: string, from: string): Promise<string[]> {
  const { zfs } = needs;
  const here = needs.zfs.forTransfers;
  const tree = await here.catalog.detailedTree(top);
  const version = momentMeant(tree.slice(0, 1).flatMap(snapshotsOf).reverse(), from);
  if (!version) throw new PoolbarError('missing', `The stream file has no snapshot ${describeWanted(from)}.`);
  const moment = momentOfLabel(tree, top, version, null);
  const isNeeded = (name: string): boolean => moment.members.some(({ dataset }) => isWithin(dataset.name, name));
  for (const { name } of tree.toReversed().filter((each) => !isNeeded(each.name))) {
    // A dataset is gone already if it was a clone of an earlier one.
    if (await here.catalog.has(name)) await zfs.run(['zfs', 'destroy', '-R', name]);
  }
  for (const member of moment.members)
    await zfs.run(['zfs', 'rollback', '-r', nameIn(member.dataset.name, member.version)]);
  const chosen = version.label === labelOf(from) ? [] : [`It is as it was at @${version.label}.`];
  return [...chosen, ...moment.gaps.map((gap) => gap.text)];
}

/** What a file says of itself. Damage there costs the properties, but no file. */
async function readContents(
  file: StreamFile,
): Promise<{ archive: ArchiveIndex | null; manifest: Manifest | null; trouble: string[]; hasLostIndex: boolean }> {
  const lost = 'Its list of datasets can’t be read, so some may be missing, or lack their properties.';
  let archive: ArchiveIndex | null;
  try {
    archive = await readArchiveIndex(file.path, file.size);
  } catch (error) {
    if (toFailure(error).code !== 'invalid') throw error;
    return { archive: null, manifest: null, trouble: [`${messageOf(error)} ${lost}`], hasLostIndex: true };
  }
  const manifest = archive?.manifest ?? (await readPlainManifest(file).catch(passOver(`Reading ${file.path}`)));
  const trouble = manifest === undefined ? [`The stream file ${file.path} is damaged. ${lost}`] : [];
  return { archive, manifest: manifest ?? null, trouble, hasLostIndex: false };
}

/** A stream file's size, and the name of the dataset that it was made from. */
export async function describeStreamFile(path: string): Promise<{ size: number; source: string }> {
  const file = await openStreamFile(path);
  const { manifest } = await readContents(file);
  const header = await withReader(path, async (read) => parseStreamHeader(await read(0, BEGIN_RECORD_BYTES)));
  return { size: file.size, source: manifest?.source ?? datasetOf(header?.snapshot ?? 'backup') };
}

/** Brings a stream file back as a new dataset. */
export async function recoverFromFile(
  needs: ActivationNeeds,
  { copy: path, dataset, from }: RecoveryRequest,
  transfer: Transfer,
): Promise<RecoveryReport> {
  const file = await openStreamFile(path);
  const { archive, manifest, trouble, hasLostIndex } = await readContents(file);
  const { members = [], source = '' } = manifest ?? {};
  const receive = async (top: string): Promise<Outcome> => {
    if (archive) return receiveArchive(needs, file, archive, { top, transfer });
    if (hasLostIndex) return { causes: await salvage(needs, file, top, transfer), failures: [] };
    return receivePlain(needs, file, top, transfer);
  };
  const longest = members.reduce((most, member) => Math.max(most, member.path.length), 0) + 1 + BACKUP_LABEL_LENGTH;
  const recovered = await recoverAs(needs, { dataset, longest }, async (top) => {
    const { causes, failures } = await receive(top);
    if (!manifest && (await needs.zfs.forTransfers.catalog.has(top))) await unmarkReceivedCopies(needs.zfs, top);
    const missing = members.filter(({ guid }) => guid === null);
    const older = members.filter(({ guid, isStale }) => guid !== null && isStale);
    return {
      members,
      causes,
      failures: [...trouble, ...failures, ...missing.map((each) => `${source}${each.path} is missing from the file.`)],
      notes: older.map((each) => `${source}${each.path} could take no snapshot, so it is as of the last that it had.`),
      originalOf: (inner) => (manifest ? source + inner : 'its original'),
      rewind: from ? () => goBackTo(needs, top, from) : undefined,
    };
  });
  return { ...recovered, kind: 'file', copy: path, snapshot: recovered.datasets[0]?.snapshot ?? null };
}
