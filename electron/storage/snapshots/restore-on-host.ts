import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { lstat, mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { toBytes } from '../../common/bytes';
import { ifMissing, PoolbarError } from '../../common/errors';
import { below, lines } from '../../common/text';
import type { Location } from '../../contract/moments';
import { explained } from '../../host/files';
import { onMac, runOnHost } from '../../host/run';
import { GuestSignal } from '../../platform/frames';
import { passOver } from '../../platform/log';
import { inFolder, splitPath, STAGING_PREFIX, type BrowsingNeeds } from './browsing';
import { causeIn } from './restore-in-pool';
import type { Piece } from './restore-pieces';

const KEEP_ATTRIBUTES = ['--xattrs', '--xattrs-include=*', '--acls'];

/** Outside a pool no snapshot could undo it, so nothing is ever replaced. */
export async function checkIsFreeOnHost(destination: string): Promise<void> {
  if (!(await explained(destination, lstat(toBytes(destination)).catch(ifMissing(null))))) return;
  throw new PoolbarError('refused', `${destination} exists and is not in a pool, so replacing it could not be undone.`);
}

/** Unpacks a file or folder as `into`/copy, or with `asContents` as `into` itself. Returns tar's warnings. */
async function unpack(
  needs: BrowsingNeeds,
  { source, path }: Location,
  { into, asContents, destination }: { into: string; asContents: boolean; destination: string },
  signal: AbortSignal,
): Promise<string[]> {
  signal.throwIfAborted();
  const [folder, name] = asContents ? [path, ''] : splitPath(path);
  // It is unpacked under a plain name, since the host may spell the real one differently.
  const asCopy = asContents ? [] : [`--transform=flags=rh;s|^${name ? '\\./[^/]*' : '\\.'}|copy|`];
  const options = ['--format=posix', '--sparse', '--numeric-owner', '--no-unquote', ...KEEP_ATTRIBUTES, ...asCopy];
  const packing = needs.guest.spawn(
    inFolder(needs.mounts, source, folder, ['tar', '-c', ...options, name ? `./${name}` : '.']),
  );
  // A Mac's tar keeps attributes without being told.
  const unpacking = spawn('tar', ['-xpf', '-', ...(onMac ? [] : KEEP_ATTRIBUTES)], {
    cwd: into,
    stdio: ['pipe', 'ignore', 'pipe'],
  });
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
  ]).finally(() => signal.removeEventListener('abort', abandon));
  if (packed === 0 && unpacked === 0) return lines(unpackerSaid).filter((line) => /attribute|acl/i.test(line));
  const stderr = packerSaid + unpackerSaid;
  throw new PoolbarError('guest', `${destination} was not restored: ${causeIn(stderr)}.`, stderr);
}

/** The folder of a dataset inside the copy. Its parent's snapshot may have had a link there. */
async function makeFolderIn(staging: string, inner: string): Promise<string> {
  let folder = staging;
  for (const name of inner.split('/')) {
    folder = join(folder, name);
    const found = await lstat(folder).catch(ifMissing(null));
    if (found && !found.isDirectory())
      throw new PoolbarError('refused', `A file is in the place of the dataset at ${inner}.`);
    if (!found) await mkdir(folder);
  }
  return folder;
}

/** `pieces` all go into `destination`, outermost first. Returns notes. */
export async function restoreOnHost(
  needs: BrowsingNeeds,
  pieces: readonly Piece[],
  destination: string,
  signal: AbortSignal,
): Promise<string[]> {
  const staging = await explained(dirname(destination), mkdtemp(join(dirname(destination), STAGING_PREFIX)));
  const warnings: string[] = [];
  try {
    for (const piece of pieces) {
      const asContents = piece.destination !== destination;
      const into = asContents ? await makeFolderIn(staging, `copy/${below(piece.destination, destination)}`) : staging;
      warnings.push(...(await unpack(needs, piece.from, { into, asContents, destination }, signal)));
    }
    await checkIsFreeOnHost(destination);
    await explained(destination, rename(join(staging, 'copy'), toBytes(destination)));
  } finally {
    // A read-only folder would keep its files.
    await runOnHost('chmod', ['-R', 'u+rwX', staging]).catch(passOver(`Clearing up ${staging}`));
    await rm(staging, { recursive: true, force: true });
  }
  return warnings.length > 0
    ? [`The disk of ${destination} did not take some attributes: ${causeIn(warnings.join('\n'))}.`]
    : [];
}
