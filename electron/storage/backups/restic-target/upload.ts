import { join } from 'node:path';
import type { Writable } from 'node:stream';
import { promisify } from 'node:util';
import { PoolbarError } from '../../../common/errors';
import { count } from '../../../common/text';
import { datasetOf } from '../../../common/zfs-names';
import { complaintsIn } from '../../../host/restic/errors';
import type { Invocation, Restic, ResticOutcome } from '../../../host/restic/restic';
import { folderForTask } from '../../mounts/task-mounts';
import { readVolume } from '../../transfer/volume-data';
import type { BackupNeeds } from '../target';
import { MANIFEST_FILE, shortId, tagArguments, type ListedMoment, type Stored, type StoredManifest } from './manifest';

// Makes the restic snapshots of one backup.

/** restic has made a snapshot, without the files that it could not read. */
const SOME_UNREAD = 3;
const NAMED = 5;

export interface Upload extends Pick<Invocation, 'onBytes' | 'onHindrance'> {
  restic: Restic;
  series: string;
  signal: AbortSignal;
}

export interface Uploaded {
  stored: Stored;
  /** How much the repository did not have yet. */
  added: number;
}

function uploadedOf({ output }: ResticOutcome, path: string): Uploaded {
  const summary = JSON.parse(output.findLast((line) => line.startsWith('{"message_type":"summary"')) ?? '{}');
  if (!summary.snapshot_id) throw new PoolbarError('host', `restic did not say that it has stored ${path}.`);
  return {
    stored: { id: shortId(summary.snapshot_id), path, bytes: summary.total_bytes_processed ?? 0 },
    added: summary.data_added ?? 0,
  };
}

const writerOf = (input: Writable): ((bytes: Buffer | string) => Promise<void>) =>
  promisify((bytes: Buffer | string, done: (error?: Error | null) => void) => input.write(bytes, done));

/** restic reads only the files whose number, size or times differ from those in `parent`. Null makes it read all. */
export async function uploadFiles(
  { mounts }: BackupNeeds,
  snapshot: string,
  parent: string | null | undefined,
  { restic, series, ...invocation }: Upload,
): Promise<Uploaded> {
  const name = datasetOf(snapshot);
  // restic stores a relative path as it is given, so every dataset lies under its own name.
  const cwd = await folderForTask(series);
  const outcome = await mounts.forTasks.use(snapshot, join(cwd, name), (showsInodes) => {
    const comparison = parent === null || !showsInodes ? ['--force'] : parent ? ['--parent', parent] : [];
    const args = ['backup', '--json', ...tagArguments({ series, dataset: name }), ...comparison, '--', name];
    return restic.run(args, { ...invocation, cwd, expected: [SOME_UNREAD] });
  });
  const uploaded = uploadedOf(outcome, name);
  if (outcome.status !== SOME_UNREAD) return uploaded;
  const paths = [...new Set(complaintsIn(outcome.stderr).map((line) => line.replaceAll(`${cwd}/`, '')))];
  const rest = paths.length > NAMED ? [`and ${count(paths.length - NAMED, 'more item')}`] : [];
  const unread = `Some files of ${name} could not be read: ${[...paths.slice(0, NAMED), ...rest].join(', ')}.`;
  return { ...uploaded, stored: { ...uploaded.stored, unread } };
}

/** A volume is one image file. restic takes a stream that breaks off for a whole one, so its length is checked. */
export async function uploadVolume(
  { zfs }: BackupNeeds,
  snapshot: string,
  { restic, series, ...invocation }: Upload,
): Promise<Uploaded> {
  const name = datasetOf(snapshot);
  const size = Number(await zfs.run(['zfs', 'get', '-Hpo', 'value', 'volsize', snapshot]));
  // Older releases take no folder in this name.
  const path = `${name.replaceAll('/', '_')}.img`;
  const args = ['backup', '--json', ...tagArguments({ series, dataset: name }), '--stdin', '--stdin-filename', path];
  const feed = (input: Writable): Promise<void> =>
    readVolume(zfs, { snapshot, size, signal: invocation.signal }, writerOf(input));
  const uploaded = uploadedOf(await restic.run(args, { ...invocation, feed }), path);
  if (uploaded.stored.bytes === size) return uploaded;
  throw new PoolbarError('host', `restic has stored only a part of ${name}.`);
}

/** Makes the run a backup. Returns the id of the manifest's snapshot. */
export async function uploadManifest(
  manifest: StoredManifest,
  { number, label, createdAt }: Pick<ListedMoment, 'number' | 'label' | 'createdAt'>,
  { restic, series, signal, onHindrance }: Upload,
): Promise<string> {
  const tags = tagArguments({ series, number, moment: label, time: createdAt, of: manifest.folder ?? manifest.source });
  const args = ['backup', '--json', ...tags, '--stdin', '--stdin-filename', MANIFEST_FILE];
  const feed = (input: Writable): Promise<void> => writerOf(input)(`${JSON.stringify(manifest, null, 2)}\n`);
  return uploadedOf(await restic.run(args, { signal, onHindrance, feed }), MANIFEST_FILE).stored.id;
}
