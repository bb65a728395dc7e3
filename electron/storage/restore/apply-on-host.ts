import { once } from 'node:events';
import { lstat, mkdir, rename } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { toBytes } from '../../common/bytes';
import { ifMissing, PoolbarError } from '../../common/errors';
import { SHORT_PATH_BYTES } from '../../common/long-paths';
import { STAGED_PREFIX } from '../../common/staged-names';
import { below, joinPath } from '../../common/text';
import type { Location } from '../../contract/moments';
import { explained } from '../../host/files/errors';
import { withShortName } from '../../host/files/paths';
import { spawnTethered } from '../../host/tethered';
import { onMac } from '../../host/user';
import { GuestSignal } from '../../platform/frames';
import { system } from '../../platform/system';
import { inFolder, listWith, splitPath, STAGING_PURPOSE, type BrowsingNeeds } from '../history/read-files';
import type { Staging } from '../staging/staging';
import { causeIn } from './apply-in-pool';
import type { DatasetPart } from './split-by-dataset';
import { readTarComplaints, type TarComplaints } from './tar-errors';

export interface HostRestoreNeeds extends BrowsingNeeds {
  staging: Staging;
}

const KEEP_ATTRIBUTES = ['--xattrs', '--xattrs-include=*', '--acls'];
/** A snapshot may have caught another restore halfway. */
const NO_STAGING = `--exclude=${STAGED_PREFIX}${STAGING_PURPOSE}-${'[0-9a-f]'.repeat(8)}`;

/** Outside a pool no snapshot could undo it, so nothing is ever replaced. */
export async function checkIsFreeOnHost(destination: string): Promise<void> {
  if (!(await explained(destination, lstat(toBytes(destination)).catch(ifMissing(null))))) return;
  throw new PoolbarError('refused', `${destination} exists and is not in a pool, so replacing it could not be undone.`);
}

interface Unpacking {
  /** A short name of the folder that takes it. */
  into: string;
  /** Whether a folder's contents are unpacked, and not the file or folder itself as "copy". */
  asContents: boolean;
  /** Where it is in the end. */
  destination: string;
  signal: AbortSignal;
}

async function runTar(
  needs: BrowsingNeeds,
  { source, path }: Location,
  { into, asContents, destination, signal }: Unpacking,
): Promise<TarComplaints> {
  signal.throwIfAborted();
  const [folder, name] = asContents ? [path, ''] : splitPath(path);
  // The item is unpacked under a plain name, since the host may spell the real one differently.
  const asCopy = asContents ? [] : [`--transform=flags=rh;s|^${name ? '\\./[^/]*' : '\\.'}|copy|`];
  const options = [
    '--format=posix',
    '--sparse',
    '--numeric-owner',
    '--no-unquote',
    ...KEEP_ATTRIBUTES,
    ...asCopy,
    NO_STAGING,
  ];
  // In any other locale the pattern stops at a byte that is not UTF-8.
  const pack = ['env', 'LC_ALL=C', 'tar', '-c', ...options, name ? `./${name}` : '.'];
  const packing = needs.guest.spawn(inFolder(needs.mounts, source, folder, pack));
  // A Mac's tar keeps attributes without being told.
  const unpacking = spawnTethered(['tar', '-xpf', '-', '-C', into, ...(onMac ? [] : KEEP_ATTRIBUTES)]);
  unpacking.stdout.resume();
  const abandon = (): void => packing.kill(GuestSignal.SIGPIPE);
  signal.addEventListener('abort', abandon);
  const unpack = async (): Promise<TarComplaints> => {
    const [[status], said] = await Promise.all([once(unpacking, 'close'), text(unpacking.stderr)]);
    const complaints = readTarComplaints(status, said);
    // tar leaves at the archive's end mark, maybe before the packer has exited, so a closed pipe is no failure.
    if (complaints.failure !== null) abandon();
    return complaints;
  };
  const [packed, complaints, packerSaid] = await Promise.all([
    packing.exited,
    unpack(),
    text(packing.stderr),
    pipeline(packing.stdout, unpacking.stdin).catch(() => undefined),
  ]).finally(() => signal.removeEventListener('abort', abandon));
  if (packed === 0 && complaints.failure === null) return complaints;
  const stderr = packerSaid + (complaints.failure ?? '');
  throw new PoolbarError('guest', `${destination} was not restored: ${causeIn(stderr)}.`, stderr);
}

/** The outermost folders in a folder whose paths are long. */
async function deepFoldersIn(needs: BrowsingNeeds, folder: Location): Promise<string[]> {
  const find = ['find', '-type', 'd', '-path', `${'?'.repeat(SHORT_PATH_BYTES)}*`, '-prune', '-printf', '%P\\0'];
  return ((await listWith(needs, folder, ['env', 'LC_ALL=C', ...find])) ?? '').split('\0').slice(0, -1);
}

export interface HostResult {
  /** A sentence for each file that the disk would not take. */
  skipped: string[];
  notes: string[];
}

async function unpack(needs: BrowsingNeeds, from: Location, unpacking: Unpacking): Promise<HostResult> {
  const { into, asContents, destination } = unpacking;
  const { refused, warnings } = await runTar(needs, from, unpacking);
  // GNU tar stops at the kernel's limit for a path. It goes on from inside each folder that lies deep down.
  const deepFolders = refused.length > 0 && system.hasProc ? await deepFoldersIn(needs, from) : [];
  const result: HostResult = {
    skipped: refused
      .filter(({ isBeyondPathLimit }) => deepFolders.length === 0 || !isBeyondPathLimit)
      .map(({ path, cause }) => `${joinPath(destination, path)} was not restored: ${cause}.`),
    notes: warnings.length > 0 ? [causeIn(warnings.join('\n'))] : [],
  };
  for (const deep of deepFolders) {
    const inner = await withShortName(join(into, asContents ? '' : 'copy', deep), (name) =>
      unpack(
        needs,
        { ...from, path: joinPath(from.path, deep) },
        { ...unpacking, into: name, asContents: true, destination: joinPath(destination, deep) },
      ),
    );
    result.skipped.push(...inner.skipped);
  }
  return result;
}

/** The folder of a dataset inside the copy. Its parent's snapshot may have had a link there. */
async function makeFolderIn(staging: string, inner: string): Promise<string> {
  let folder = staging;
  for (const name of inner.split('/')) {
    folder = join(folder, name);
    const found = await lstat(toBytes(folder)).catch(ifMissing(null));
    if (found && !found.isDirectory())
      throw new PoolbarError('refused', `A file is in the place of the dataset at ${inner}.`);
    if (!found) await mkdir(toBytes(folder));
  }
  return folder;
}

/** `parts` all go into `destination`, outermost first. */
export async function restoreOnHost(
  needs: HostRestoreNeeds,
  parts: readonly DatasetPart[],
  destination: string,
  signal: AbortSignal,
): Promise<HostResult> {
  const parent = dirname(destination);
  await explained(parent, lstat(toBytes(parent)));
  const results: HostResult[] = [];
  await needs.staging.run(async (stage) => {
    const staging = stage.hostPath(parent, STAGING_PURPOSE);
    await explained(parent, mkdir(toBytes(staging), 0o700));
    for (const part of parts) {
      const asContents = part.destination !== destination;
      const folder = asContents ? await makeFolderIn(staging, `copy/${below(part.destination, destination)}`) : staging;
      const unpacking = { asContents, destination: part.destination, signal };
      results.push(await withShortName(folder, (into) => unpack(needs, part.from, { ...unpacking, into })));
    }
    await checkIsFreeOnHost(destination);
    await explained(destination, rename(toBytes(join(staging, 'copy')), toBytes(destination)));
  });
  const [cause] = results.flatMap(({ notes }) => notes);
  return {
    skipped: results.flatMap(({ skipped }) => skipped),
    notes: cause ? [`The disk of ${destination} did not take some attributes: ${cause}.`] : [],
  };
}
