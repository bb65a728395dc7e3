import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { lstat, mkdtemp, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { toBytes } from '../../common/bytes';
import { ifMissing, PoolbarError } from '../../common/errors';
import { timeStamp } from '../../common/format';
import { datasetOf, isWithin, lines } from '../../common/text';
import type { Params, Result } from '../../contract/requests';
import { explained } from '../../host/files';
import { groupId, userId } from '../../host/run';
import { GuestSignal } from '../../platform/frames';
import { collect } from '../../vm/process';
import type { HostView } from '../commands/host-view';
import { placesOf, requirePlaces, type Place } from '../mounts/places';
import { checkIsNoCopy } from '../pools/copies';
import type { Zfs } from '../zfs';
import { entryAt, inFolder, splitPath, type BrowsingNeeds } from './browsing';

export interface RestoreNeeds extends BrowsingNeeds {
  zfs: Zfs;
  hostView: HostView;
}

interface Original {
  snapshot: string;
  inner: string;
}

/** The end of the first complaint, past bash's grumble that a folder in a detached mount has no path. */
const causeIn = (stderr: string): string =>
  lines(stderr)
    .find((line) => !line.includes('getcwd'))
    ?.replace(/.*: /, '') ?? 'it was interrupted';

async function findOriginal(needs: RestoreNeeds, path: string, from: string): Promise<Original> {
  for (const { dataset, inner } of requirePlaces(needs.mounts, path)) {
    const snapshot = from.indexOf('@') > 0 ? from : `${dataset}@${from.replace('@', '')}`;
    if (datasetOf(snapshot) === dataset && (await entryAt(needs, snapshot, inner))) return { snapshot, inner };
  }
  throw new PoolbarError('missing', `No snapshot called ${from} holds ${path}. "poolbar history" lists those that do.`);
}

/** Returns the snapshot that undoes it, if something was replaced. */
async function restoreInPool(
  needs: RestoreNeeds,
  { snapshot, inner }: Original,
  to: Place,
  signal: AbortSignal,
): Promise<string | null> {
  const { zfs, guest, mounts } = needs;
  const destination = join(to.path, to.inner);
  await checkIsNoCopy(zfs, to.dataset, 'nothing is restored into it');
  const covered = mounts.inGuest.find(({ path }) => isWithin(path, destination));
  if (covered) {
    const advice = 'Restore to another place, or roll the dataset back.';
    throw new PoolbarError(
      'refused',
      `${destination} can’t be replaced, because the dataset ${covered.dataset} is mounted there. ${advice}`,
    );
  }
  const replaces = (await entryAt(needs, to.dataset, to.inner)) !== null;
  const undo = replaces ? `${to.dataset}@before-restore-${timeStamp(new Date())}.${`${Date.now()}`.slice(-3)}` : null;
  if (undo) await zfs.run(['zfs', 'snapshot', undo]);

  const [folder, name] = splitPath(inner);
  const process = guest.spawn(
    inFolder(needs.mounts, snapshot, folder, ['restore', `./${name}`, destination, `${userId}:${groupId}`]),
  );
  signal.addEventListener('abort', () => process.kill(GuestSignal.SIGTERM));
  const { status, stderr } = await collect(process);
  await needs.hostView.showChangedFiles();
  if (status === 0) return undo;
  throw new PoolbarError('guest', `${destination} was not restored, and is as it was: ${causeIn(stderr)}.`, stderr);
}

/** Outside a pool no snapshot could undo it, so nothing is ever replaced. */
async function restoreOnHost(
  needs: RestoreNeeds,
  { snapshot, inner }: Original,
  destination: string,
  signal: AbortSignal,
): Promise<void> {
  if (await explained(destination, lstat(toBytes(destination)).catch(ifMissing(null)))) {
    throw new PoolbarError(
      'refused',
      `${destination} exists and is not in a pool, so replacing it could not be undone.`,
    );
  }
  const [folder, name] = splitPath(inner);
  const staging = await explained(dirname(destination), mkdtemp(join(dirname(destination), '.poolbar-restoring-')));
  try {
    // It is unpacked under a plain name, since the host may spell the real one differently.
    const asCopy = `--transform=flags=rh;s|^${name ? '\\./[^/]*' : '\\.'}|copy|`;
    const pack = ['tar', '-c', '--format=posix', '--numeric-owner', '--no-unquote', asCopy, name ? `./${name}` : '.'];
    const packing = needs.guest.spawn(inFolder(needs.mounts, snapshot, folder, pack));
    const unpacking = spawn('tar', ['-xpf', '-'], { cwd: staging, stdio: ['pipe', 'ignore', 'pipe'] });
    const abandon = (): void => packing.kill(GuestSignal.SIGPIPE);
    signal.addEventListener('abort', abandon);
    // tar leaves at the archive's end mark, maybe before the packer has exited, so a closed pipe is no failure.
    unpacking.once('close', (status) => status !== 0 && abandon());
    const [packed, [unpacked], packerSaid, unpackerSaid] = await Promise.all([
      packing.exited,
      once(unpacking, 'close'),
      text(packing.stderr),
      text(unpacking.stderr),
      pipeline(packing.stdout, unpacking.stdin).catch(() => undefined),
    ]);
    if (packed !== 0 || unpacked !== 0) {
      const stderr = packerSaid + unpackerSaid;
      throw new PoolbarError('guest', `${destination} was not restored: ${causeIn(stderr)}.`, stderr);
    }
    await explained(destination, rename(join(staging, 'copy'), toBytes(destination)));
  } finally {
    await rm(staging, { recursive: true, force: true });
  }
}

export async function restore(
  needs: RestoreNeeds,
  { path, from, to }: Params<'file.restore'>,
  signal: AbortSignal,
): Promise<Result<'file.restore'>> {
  const original = await findOriginal(needs, path, from);
  const [home] = requirePlaces(needs.mounts, path);
  // As with cp, a folder that exists takes the copy inside it.
  const intoFolder =
    to !== undefined && to !== path && (await explained(to, stat(toBytes(to)).catch(ifMissing(null))))?.isDirectory();
  const destination = to === undefined ? path : intoFolder ? join(to, basename(path)) : to;
  const [place] = to === undefined ? [home] : placesOf(needs.mounts, destination);
  if (place) return { path: destination, undo: await restoreInPool(needs, original, place, signal) };
  await restoreOnHost(needs, original, destination, signal);
  return { path: destination, undo: null };
}
