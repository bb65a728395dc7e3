import { once } from 'node:events';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { PoolbarError } from '../../common/errors';
import { SHORT_PATH_BYTES } from '../../common/long-paths';
import { STAGED_PREFIX } from '../../common/staged-names';
import { joinPath } from '../../common/text';
import type { Location } from '../../contract/moments';
import { unpackAttributes } from '../../host/files/folder-tool';
import { withShortName } from '../../host/files/paths';
import { spawnTethered } from '../../host/tethered';
import { onMac } from '../../host/user';
import { GuestSignal } from '../../platform/frames';
import { passOver } from '../../platform/log';
import { system } from '../../platform/system';
import { nulTerminated } from '../history/file-states';
import { inFolder, listWith, splitPath, STAGING_PURPOSE, type BrowsingNeeds } from '../history/read-files';
import { causeIn } from './apply-in-pool';
import { readTarComplaints, type TarComplaints } from './tar-errors';

// Brings files from a snapshot to a folder of the host, as one stream from the guest's tar to the host's.

const KEEP_ATTRIBUTES = ['--xattrs', '--xattrs-include=*', '--acls'];
/** A snapshot may have caught another restore halfway. */
const NO_STAGING = `--exclude=${STAGED_PREFIX}${STAGING_PURPOSE}-${'[0-9a-f]'.repeat(8)}`;
export const PACK_OPTIONS = [
  '--format=posix',
  '--sparse',
  '--numeric-owner',
  '--no-unquote',
  NO_STAGING,
  ...KEEP_ATTRIBUTES,
];

/**
 * A Mac's tar keeps attributes without being told. It would also take each `._` file for the attributes of whichever
 * entry comes next, so it is told to treat them as files, and `applySidecars` follows.
 */
export const HOST_TAR = onMac
  ? ['env', 'COPYFILE_DISABLE=1', 'tar', '-xpf', '-', '--no-mac-metadata', '--options', 'tar:!mac-ext']
  : ['tar', '-xpf', '-', ...KEEP_ATTRIBUTES];

export interface Unpacking {
  /** The folder that takes it. */
  into: string;
  /** Some paths below the source, where "" is all that it holds. Without them it is unpacked under the name "copy". */
  paths?: readonly string[];
  /** The paths are folders, and only get their own attributes. */
  withoutContents?: boolean;
  /** Where it is in the end. */
  destination: string;
  signal: AbortSignal;
  onBytes?(bytes: number): void;
}

export interface HostResult {
  /** A sentence for each file that the disk would not take. */
  skipped: string[];
  notes: string[];
}

const asList = (paths: readonly string[]): Buffer => nulTerminated(paths.map((path) => (path ? `./${path}` : '.')));

async function runTar(
  needs: BrowsingNeeds,
  { source, path }: Location,
  { into, paths, withoutContents, destination, signal, onBytes }: Unpacking,
): Promise<TarComplaints> {
  signal.throwIfAborted();
  const [folder, name] = paths ? [path, ''] : splitPath(path);
  // The item is unpacked under a plain name, since the host may spell the real one differently.
  const asCopy = paths ? [] : [`--transform=flags=rh;s|^${name ? '\\./[^/]*' : '\\.'}|copy|`];
  const options = [...PACK_OPTIONS, ...asCopy, ...(withoutContents ? ['--no-recursion'] : [])];
  // In any other locale the pattern stops at a byte that is not UTF-8.
  const pack = ['env', 'LC_ALL=C', 'tar', '-c', ...options, '--null', '--files-from=-'];
  const packing = needs.guest.spawn(inFolder(needs.mounts, source, folder, pack));
  packing.stdin.end(asList(paths ?? [name]));
  const unpacking = spawnTethered([...HOST_TAR, '-C', into]);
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
  const flowing = pipeline(packing.stdout, unpacking.stdin).catch(() => undefined);
  if (onBytes) packing.stdout.on('data', (chunk: Buffer) => onBytes(chunk.length));
  const [packed, complaints, packerSaid] = await Promise.all([
    packing.exited,
    unpack(),
    text(packing.stderr),
    flowing,
  ]).finally(() => signal.removeEventListener('abort', abandon));
  if (packed === 0 && complaints.failure === null) return complaints;
  const stderr = packerSaid + (complaints.failure ?? '');
  throw new PoolbarError('guest', `${destination} was not restored: ${causeIn(stderr)}.`, stderr);
}

/** The outermost folders whose paths are long, among and in some paths below a folder. */
async function deepFoldersIn(needs: BrowsingNeeds, folder: Location, paths: readonly string[]): Promise<string[]> {
  const isDeep = ['-type', 'd', '-path', `${'?'.repeat(SHORT_PATH_BYTES)}*`];
  const find = ['env', 'LC_ALL=C', 'find', '-files0-from', '-', ...isDeep, '-prune', '-print0'];
  const found = (await listWith(needs, folder, find, asList(paths))) ?? '';
  return found.split('\0').flatMap((path) => (path ? path.slice('./'.length) : []));
}

async function unpackInSteps(needs: BrowsingNeeds, from: Location, unpacking: Unpacking): Promise<HostResult> {
  const { into, paths, destination } = unpacking;
  const { refused, warnings } = await runTar(needs, from, unpacking);
  // GNU tar stops at the kernel's limit for a path. It goes on from inside each folder that lies deep down.
  const goesOn = refused.length > 0 && system.hasProc && !unpacking.withoutContents;
  const deepFolders = goesOn ? await deepFoldersIn(needs, from, paths ?? ['']) : [];
  const result: HostResult = {
    skipped: refused
      .filter(({ isBeyondPathLimit }) => deepFolders.length === 0 || !isBeyondPathLimit)
      .map(({ path, cause }) => `${joinPath(destination, path)} was not restored: ${cause}.`),
    notes:
      warnings.length > 0
        ? [`The disk of ${destination} did not take some attributes: ${causeIn(warnings.join('\n'))}.`]
        : [],
  };
  for (const deep of deepFolders) {
    const inner = await unpack(
      needs,
      { ...from, path: joinPath(from.path, deep) },
      {
        ...unpacking,
        into: join(into, paths ? '' : 'copy', deep),
        paths: [''],
        destination: joinPath(destination, deep),
      },
    );
    result.skipped.push(...inner.skipped);
  }
  return result;
}

export const unpack = (needs: BrowsingNeeds, from: Location, unpacking: Unpacking): Promise<HostResult> =>
  withShortName(unpacking.into, (into) => unpackInSteps(needs, from, { ...unpacking, into }));

/** Gives the files that were unpacked in a folder the attributes that a Mac keeps beside them in a pool. */
export async function applySidecars(folder: string, destination: string): Promise<HostResult> {
  const staying = await unpackAttributes(folder).catch(passOver(`Unpacking the attributes in ${folder}`, null));
  const note = `Some attributes in ${destination} could not be set, and may lie in files whose names begin with "._".`;
  return { skipped: [], notes: staying?.length === 0 ? [] : [note] };
}

/** A disk that takes no attributes is mentioned once. */
export const joinResults = (results: readonly HostResult[]): HostResult => ({
  skipped: results.flatMap(({ skipped }) => skipped),
  notes: results.flatMap(({ notes }) => notes).slice(0, 1),
});
