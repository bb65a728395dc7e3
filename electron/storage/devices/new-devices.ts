import { rm, stat, truncate } from 'node:fs/promises';
import { dirname } from 'node:path';
import { messageOf, PoolbarError } from '../../common/errors';
import type { NewDevice } from '../../contract/actions';
import type { FileFacts } from '../../contract/findings';
import { createSparseFile, holdsForeignData } from '../../host/files/backing-file';
import { explained } from '../../host/files/errors';
import { exists, freeBytesAt } from '../../host/files/io';
import { passOver } from '../../platform/log';
import type { Label } from '../../zfs/formats/label';
import type { Candidate } from './candidates';
import { checkWritable, isFormerVdev } from './device-checks';
import type { Devices } from './devices';

const isOfLivingPool = ({ state, poolName, isProvisional }: Label): boolean =>
  state === 'spare' || state === 'cache' || (poolName !== null && state !== 'destroyed' && !isProvisional);

/** Whether a file can become a device with nothing lost. The app never overwrites any other. */
export async function isUnused(candidate: Candidate): Promise<boolean> {
  const { labels, source } = candidate;
  if (labels.some(isOfLivingPool)) return false;
  return (await isFormerVdev(candidate)) || !(await holdsForeignData(source.path));
}

async function checkUnused(devices: Devices, { path, erase }: NewDevice): Promise<Candidate> {
  const candidate = await devices.candidates.inspect(path);
  if (devices.isAttached(candidate)) throw new PoolbarError('in-use', `${path} is in use by an open pool.`);
  if (candidate.source.isDevice ? !erase : !(await isUnused(candidate))) {
    const pool = candidate.labels.find(({ poolName }) => poolName)?.poolName;
    throw new PoolbarError(
      'refused',
      `${path} holds ${pool ? `the pool ${pool}` : 'other data'}, so it is left untouched.`,
    );
  }
  await checkWritable(candidate);
  return candidate;
}

export async function fileFacts(devices: Devices, path: string): Promise<FileFacts> {
  try {
    const folder = await explained(dirname(path), stat(dirname(path)));
    const size = (await exists(path)) ? (await checkUnused(devices, { path })).source.size : null;
    return { size, problem: null, hostVolume: `${folder.dev}`, hostFree: await freeBytesAt(dirname(path)) };
  } catch (error) {
    return { size: null, problem: messageOf(error), hostVolume: '', hostFree: 0 };
  }
}

/** Checks and makes the devices for some work. If it fails, files are put back as they were. */
export async function withNewDevices(
  devices: Devices,
  wanted: NewDevice[],
  work: () => Promise<unknown>,
): Promise<void> {
  if (new Set(wanted.map(({ path }) => path)).size < wanted.length) {
    throw new PoolbarError('invalid', 'The same file or disk is in the list twice.');
  }
  const sizes = new Map<string, number>();
  for (const device of wanted) {
    if ((await exists(device.path)) || !device.size)
      sizes.set(device.path, (await checkUnused(devices, device)).source.size);
  }
  const undo: [path: string, step: () => Promise<void>][] = [];
  try {
    for (const { path, size = 0, erase } of wanted) {
      const before = sizes.get(path);
      if (before === undefined) {
        await createSparseFile(path, size);
        undo.push([path, () => rm(path)]);
      } else if (size > before && !erase) {
        await explained(path, truncate(path, size));
        undo.push([path, () => truncate(path, before)]);
      }
    }
    await work();
  } catch (error) {
    for (const [path, step] of undo) {
      // The work may have got as far as making a pool of it.
      const candidate = await devices.candidates.inspect(path).catch(passOver(`Looking at ${path}`, null));
      if (candidate && !candidate.labels.some(isOfLivingPool) && !devices.isAttached(candidate))
        await step().catch(passOver(`Putting ${path} back as it was`));
    }
    throw error;
  }
}
