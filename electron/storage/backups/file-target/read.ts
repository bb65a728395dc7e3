import { stat } from 'node:fs/promises';
import { messageOf, PoolbarError, toFailure } from '../../../common/errors';
import { isWithin, labelOf, parentOf } from '../../../common/text';
import type { RecoveryRequest } from '../../../contract/snapshots';
import { explained, withReader } from '../../../host/files/io';
import { passOver } from '../../../platform/log';
import { BACKUP_PROPERTY } from '../../../zfs/datasets';
import { BEGIN_RECORD_BYTES, parseStreamHeader, propertiesOfSnapshot } from '../../../zfs/formats/stream-header';
import { getProperties, parsePropertyRows } from '../../../zfs/properties';
import { MOMENT_PROPERTY, nameOfPoint, snapshotsOf } from '../../../zfs/trees';
import { exists, guestEndpoint, readTree, type Transfer } from '../../transfer/endpoint';
import { LacksFeature } from '../../transfer/errors';
import { parseManifest, type Manifest } from '../manifest';
import { endsRecovery, recoverAs, type Received } from '../recovery/new-dataset';
import type { RecoveryNeeds } from '../recovery/recover';
import { placeOf, receiveCommand, waitingDatasets, type StreamPart } from '../recovery/stream-plan';
import { LABEL_LENGTH } from '../source';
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
  { guest, zfs }: RecoveryNeeds,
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

async function receivePlain(needs: RecoveryNeeds, file: StreamFile, top: string, transfer: Transfer): Promise<Outcome> {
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
async function goBackTo(needs: RecoveryNeeds, top: string, from: string): Promise<string[]> {
  const { zfs } = needs;
  const here = guestEndpoint(needs);
  const tree = await readTree(here, top);
  const point = tree
    .slice(0, 1)
    .flatMap(snapshotsOf)
    .find(({ label }) => label === labelOf(from));
  if (!point) throw new PoolbarError('missing', `The stream file has no snapshot called ${labelOf(from)}.`);
  const moment = momentOfLabel(tree, top, point, null);
  const isNeeded = (name: string): boolean => moment.members.some(({ dataset }) => isWithin(dataset.name, name));
  for (const { name } of tree.toReversed().filter((each) => !isNeeded(each.name))) {
    // It is gone already if it was a clone of another of these.
    if (await exists(here, name)) await zfs.run(['zfs', 'destroy', '-R', name]);
  }
  for (const member of moment.members)
    await zfs.run(['zfs', 'rollback', '-r', nameOfPoint(member.dataset.name, member.point)]);
  return moment.gaps.map((gap) => gap.text);
}

/** The first release wrote a copy to a file with the marks that keep it read-only and unmounted. */
async function unmark({ zfs }: RecoveryNeeds, top: string): Promise<void> {
  const rows = parsePropertyRows(await zfs.run(getProperties(top, [BACKUP_PROPERTY])));
  for (const { dataset } of rows.filter(({ source }) => source === 'received')) {
    await zfs.run(['zfs', 'inherit', BACKUP_PROPERTY, dataset]);
    await zfs.run(['zfs', 'inherit', 'readonly', dataset]);
    await zfs.run(['zfs', 'set', '-u', 'canmount=on', dataset]).catch(passOver(`Letting ${dataset} mount`));
  }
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

/** Returns what the user should know, and throws if anything is missing. */
export async function recoverFromFile(
  needs: RecoveryNeeds,
  { copy: path, dataset, from }: RecoveryRequest,
  transfer: Transfer,
): Promise<string[]> {
  const file = await openStreamFile(path);
  const { archive, manifest, trouble, hasLostIndex } = await readContents(file);
  const { members = [], source = '' } = manifest ?? {};
  const receive = async (top: string): Promise<Outcome> => {
    if (archive) return receiveArchive(needs, file, archive, { top, transfer });
    if (hasLostIndex) return { causes: await salvage(needs, file, top, transfer), failures: [] };
    return receivePlain(needs, file, top, transfer);
  };
  const longest = members.reduce((most, member) => Math.max(most, member.path.length), 0) + 1 + LABEL_LENGTH;
  return recoverAs(needs, { dataset, longest }, async (top) => {
    const { causes, failures } = await receive(top);
    if (!manifest && (await exists(guestEndpoint(needs), top))) await unmark(needs, top);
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
}
