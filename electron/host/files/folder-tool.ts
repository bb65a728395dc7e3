import { once } from 'node:events';
import { opendir, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { fromBytes, isUtf8, toBytes } from '../../common/bytes';
import { errnoOf, PoolbarError } from '../../common/errors';
import { joinPath } from '../../common/text';
import { FOLDER_TOOL, imageFolder } from '../../platform/installation';
import { passOver } from '../../platform/log';
import { system } from '../../platform/system';
import { spawnTethered } from '../tethered';
import { onMac } from '../user';
import { fileError } from './errors';
import { FolderReports, type FolderReport } from './folder-reports';
import { withShortName } from './paths';

// Runs poolbar-folder (vm-assets/programs/host/folder/main.c), which reads a protected folder off the service's thread.

const NOT_FOUND = 127;

export const FULL_DISK_ACCESS =
  'macOS keeps some of it from Poolbar. Give Poolbar Full Disk Access in System Settings, under Privacy & Security.';

export interface FolderTool {
  reports: FolderReports;
  stream: Readable;
  /** Rejects if it fails. */
  ended: Promise<void>;
  /** Lets it send what it has planned, or ends it. */
  answer(goesOn: boolean): void;
}

interface Listener {
  signal?: AbortSignal;
  onReport?(report: FolderReport): void;
}

export function startFolderTool(verb: string, folder: string, options: string[], listener: Listener = {}): FolderTool {
  const { signal, onReport } = listener;
  const program = join(imageFolder(), onMac ? FOLDER_TOOL.mac : FOLDER_TOOL.linux);
  const child = spawnTethered([program, verb, folder, ...options], signal);
  const reports = new FolderReports();
  child.stdin.on('error', passOver(`Answering the reader of ${folder}`));
  const end = async (): Promise<void> => {
    const [[status], said] = await Promise.all([once(child, 'exit'), reports.listen(child.stderr, onReport)]);
    signal?.throwIfAborted();
    if (status === 0) return;
    const failure = reports.last('failed');
    if (failure) throw new PoolbarError('host', `${joinPath(folder, failure.path)} can’t be read: ${failure.detail}.`);
    if (status !== NOT_FOUND) throw new PoolbarError('host', `Reading ${folder} was cut off.`, said);
    throw new PoolbarError('host', `${program} is missing. Run "xcode-select --install", and then "poolbar setup".`);
  };
  const ended = end();
  // Whoever awaits it hears of a failure.
  ended.catch(() => undefined);
  return { reports, stream: child.stdout, ended, answer: (goesOn) => void child.stdin.end(goesOn ? '\n' : undefined) };
}

/** Runs it for its reports alone. */
export async function askFolderTool(
  verb: string,
  folder: string,
  options: string[] = [],
  signal?: AbortSignal,
): Promise<FolderReports> {
  const { reports, ended } = startFolderTool(verb, folder, options, { signal });
  await ended;
  return reports;
}

/** Tries a folder from the process that will read it, and returns its real path. */
export async function openFolder(path: string): Promise<string> {
  try {
    const real = fromBytes(await realpath(toBytes(path), { encoding: 'buffer' }));
    await (await opendir(toBytes(real))).close();
    if (isUtf8(real)) return real;
    throw new PoolbarError('invalid', `The path of ${path} is not UTF-8. Protect the folder around it, or rename it.`);
  } catch (error) {
    const code = errnoOf(error);
    if (code === 'ENOTDIR') throw new PoolbarError('invalid', `${path} is not a folder.`);
    if (code === 'ENOENT') throw new PoolbarError('missing', `${path} is missing. If it is on a drive, plug that in.`);
    if (code === 'EPERM' && system.tools === 'mac')
      throw new PoolbarError('refused', `${path} can’t be read. ${FULL_DISK_ACCESS}`);
    throw fileError(path, error);
  }
}

/** Names the file system that holds a folder. */
export const diskOf = async (folder: string): Promise<string> =>
  (await askFolderTool('disk', folder)).last('disk')?.detail ?? '';

/** Turns the `._` files below a folder back into attributes, where copies have such. Returns the files that stay. */
export async function unpackAttributes(folder: string): Promise<string[]> {
  if (!system.hasSidecars) return [];
  const { findings } = await withShortName(folder, (name) => askFolderTool('unpack-attributes', name));
  return findings.skipped.map(({ path }) => path);
}
