import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { text } from 'node:stream/consumers';
import { PoolbarError, toFailure } from '../../common/errors';
import { isWithin, labelOf, parentOf } from '../../common/text';
import type { RecoveryRequest } from '../../contract/snapshots';
import { explained, fileError } from '../../host/files';
import { passOver } from '../../platform/log';
import type { Guest } from '../../vm/guest';
import { BACKUP_PROPERTY } from '../../zfs/datasets';
import { explainZfsFailure } from '../../zfs/errors';
import { getProperties, nameOfPoint, parsePropertyRows, snapshotsOf } from '../../zfs/trees';
import { guestEndpoint, readTree, type Transfer } from './endpoint';
import { readManifest, type Manifest } from './manifest';
import { momentOfLabel } from './moments';
import { placeOf, receiveCommand, waitingDatasets } from './parts';
import type { RecoveryNeeds } from './recovery';
import { checkIsNew, notesOrFailure, revive } from './reviving';
import { readArchiveIndex } from './stream-format';

interface Stretch {
  path: string;
  start: number;
  length: number;
  /** Of the whole file. */
  size: number;
}

async function receiveStretch(
  guest: Guest,
  { path, start, length, size }: Stretch,
  receive: string[],
  { signal, report }: Transfer,
): Promise<void> {
  signal.throwIfAborted();
  const file = createReadStream(path, { start, end: start + Math.max(1, length) - 1, highWaterMark: 256 << 10 });
  const receiver = guest.spawn(receive);
  const stop = (): void => void file.destroy();
  let readFailure: unknown;
  let done = start;
  receiver.stdout.resume();
  signal.addEventListener('abort', stop);
  // However the file ends, ZFS sees the end and judges whether the stream was whole.
  file.on('error', (error) => (readFailure = error)).once('close', () => receiver.stdin.end());
  file.pipe(receiver.stdin, { end: false });
  file.on('data', (chunk) => report((done += chunk.length), size));
  const [status, complaint] = await Promise.all([receiver.exited, text(receiver.stderr)]).finally(stop);
  signal.removeEventListener('abort', stop);
  if (readFailure) throw fileError(path, readFailure);
  if (status !== 0) throw explainZfsFailure(complaint);
}

/** Returns the manifest, if the file has one. */
async function receiveFile(
  { guest, zfs, readers }: RecoveryNeeds,
  path: string,
  top: string,
  transfer: Transfer,
): Promise<Manifest | null> {
  const { size } = await explained(path, stat(path));
  const archive = await readArchiveIndex(path, size);
  if (!archive) {
    await receiveStretch(
      guest,
      { path, start: 0, length: size, size },
      ['zfs', 'receive', '-u', '-x', 'mountpoint', top],
      transfer,
    );
    const here = guestEndpoint({ guest, readers });
    const [own] = await readTree(here, top);
    const newest = own && snapshotsOf(own).at(-1);
    return newest?.momentAt ? readManifest(here, `${top}@${newest.label}`) : null;
  }
  const { members } = archive.manifest;
  for (const part of archive.parts) {
    const member = members.find((each) => each.path === part.path);
    if (!member) throw new PoolbarError('invalid', `The stream file ${path} is damaged.`);
    const isOrphan = members.some(
      (each) => part.path !== '' && each.path === parentOf(part.path) && each.guid === null,
    );
    if (isOrphan && placeOf(part).includes('/')) await zfs.run(['zfs', 'create', '-pu', top + parentOf(placeOf(part))]);
    await receiveStretch(guest, { ...part, path, size }, receiveCommand(top, part, member.properties), transfer);
  }
  for (const [waiting, name] of waitingDatasets(top, archive.parts))
    await zfs.run(['zfs', 'rename', '-p', waiting, name]);
  return archive.manifest;
}

/** Takes what was just received back to one of its snapshots. Returns notes. */
async function goBackTo({ guest, zfs, readers }: RecoveryNeeds, top: string, from: string): Promise<string[]> {
  const tree = await readTree(guestEndpoint({ guest, readers }), top);
  const point = tree
    .slice(0, 1)
    .flatMap(snapshotsOf)
    .find(({ label }) => label === labelOf(from));
  if (!point) throw new PoolbarError('missing', `The stream file has no snapshot called ${labelOf(from)}.`);
  const moment = momentOfLabel(tree, top, point, null);
  const isNeeded = (name: string): boolean => moment.members.some(({ dataset }) => isWithin(dataset.name, name));
  for (const { name } of tree.toReversed().filter((each) => !isNeeded(each.name))) {
    // It is gone already if it was a clone of another of these.
    if ((await zfs.attempt(['zfs', 'list', name])).status === 0) await zfs.run(['zfs', 'destroy', '-R', name]);
  }
  for (const member of moment.members)
    await zfs.run(['zfs', 'rollback', '-r', nameOfPoint(member.dataset.name, member.point)]);
  return moment.gaps.map((gap) => gap.text);
}

/** The last release wrote a copy to a file with the marks that keep it quiet. */
async function unmark({ zfs }: RecoveryNeeds, top: string): Promise<void> {
  const rows = parsePropertyRows(await zfs.run(getProperties(top, BACKUP_PROPERTY, '-s', 'received')), top);
  for (const { dataset } of rows) {
    await zfs.run(['zfs', 'inherit', BACKUP_PROPERTY, dataset]);
    await zfs.run(['zfs', 'inherit', 'readonly', dataset]);
    await zfs.run(['zfs', 'set', '-u', 'canmount=on', dataset]).catch(passOver(`Letting ${dataset} mount`));
  }
}

/** Returns what the user should know, and throws if anything is missing. */
export async function recoverFromFile(
  needs: RecoveryNeeds,
  { copy: path, dataset, from }: RecoveryRequest,
  transfer: Transfer,
): Promise<string[]> {
  await checkIsNew(needs, dataset);
  let content: Manifest | null;
  let older: string[];
  try {
    content = await receiveFile(needs, path, dataset, transfer);
    older = from ? await goBackTo(needs, dataset, from) : [];
  } catch (error) {
    // What a damaged file did give is worth keeping, but must not pass for all of it.
    if ((await needs.zfs.attempt(['zfs', 'list', dataset])).status !== 0) throw error;
    const { code, message, detail } = toFailure(error);
    throw new PoolbarError(code, `${message} What was read until then is in ${dataset}, not mounted.`, detail);
  }
  await unmark(needs, dataset);
  const members = content?.members ?? [];
  const { notes, failures } = await revive(needs, dataset, members, (inner) =>
    content ? content.source + inner : 'its original',
  );
  const missing = members
    .filter(({ guid }) => guid === null)
    .map((member) => `${content?.source}${member.path} is missing from the file.`);
  return notesOrFailure(dataset, { notes: [...older, ...notes], failures: [...missing, ...failures] });
}
