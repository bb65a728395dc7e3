import { lstat, readdir, readFile, readlink } from 'node:fs/promises';
import { fromBytes, unescapeOctal } from '../../common/bytes';
import { errnoOf, isMissing } from '../../common/errors';
import { isWithin, lines } from '../../common/text';
import type { Writer } from '../../contract/moments';
import { system } from '../../platform/system';
import { runOnHost } from '../exec';
import { readMountTable } from '../mounts/table';
import { lsof, mountsAtOrBelow } from './open-files';

/** For `.catch`: processes end while we look, those of other users are closed to us, and /proc shows no long path. */
const ifUnseen =
  <T>(fallback: T) =>
  (error: unknown): T => {
    if (isMissing(error) || ['ESRCH', 'EACCES', 'EPERM', 'ENAMETOOLONG'].includes(errnoOf(error) ?? ''))
      return fallback;
    throw error;
  };

const OPEN_FOR_WRITING = 0o200;
const SHARED_WRITABLE_MAPPING = /^\S+ .w.s \S+ \S+ \d+ +(\/.*)$/gm;

async function filesWrittenBy(pid: string, isWanted: (path: string) => boolean): Promise<string[]> {
  const behind = async (link: string): Promise<string[]> => {
    const path = fromBytes(await readlink(link, 'buffer'));
    return isWanted(path) && (await lstat(link)).mode & OPEN_FOR_WRITING ? [path] : [];
  };
  const descriptors = await readdir(`/proc/${pid}/fd`).catch(ifUnseen([]));
  const opened = await Promise.all(descriptors.map((fd) => behind(`/proc/${pid}/fd/${fd}`).catch(ifUnseen([]))));
  // A mapping outlasts the descriptor that it was made from.
  const maps = await readFile(`/proc/${pid}/maps`).then(fromBytes, ifUnseen(''));
  const mapped = [...maps.matchAll(SHARED_WRITABLE_MAPPING)].map(([, path = '']) => path.replaceAll('\\012', '\n'));
  return [...new Set([...opened.flat(), ...mapped.filter(isWanted)])];
}

async function writersOnLinux(folders: readonly string[]): Promise<Writer[]> {
  const isWanted = (path: string): boolean =>
    !path.endsWith(' (deleted)') && folders.some((folder) => isWithin(path, folder));
  const writers: Writer[] = [];
  for (const pid of (await readdir('/proc')).filter((name) => /^\d+$/.test(name))) {
    const paths = await filesWrittenBy(pid, isWanted);
    const name = paths.length > 0 ? await readFile(`/proc/${pid}/comm`, 'utf8').catch(ifUnseen(null)) : null;
    if (name !== null) writers.push(...paths.map((path) => ({ path, program: `${name.trim()} (${pid})` })));
  }
  return writers;
}

const LSOF_ESCAPES: Record<string, number> = { b: 8, t: 9, n: 10, f: 12, r: 13, '\\': 92 };

function unescapeLsof(text: string): string {
  const asOctal = (_: string, hex: string | undefined, letter: string): string =>
    `\\${(hex ? parseInt(hex, 16) : (LSOF_ESCAPES[letter] ?? 0)).toString(8).padStart(3, '0')}`;
  return unescapeOctal(text.replace(/\\(?:x([\da-f]{2})|([btnfr\\]))/g, asOctal), 3);
}

/** The output of `lsof -Fpcfan`: each line is one field, named by its first letter. */
export function parseLsofWriters(output: string): Writer[] {
  const fields = new Map<string, string>();
  return lines(output).flatMap((line) => {
    const [letter, value] = [line.charAt(0), unescapeLsof(line.slice(1))];
    if (letter === 'f') fields.delete('a');
    fields.set(letter, value);
    const isWritten = letter === 'n' && ['w', 'u'].includes(fields.get('a') ?? '');
    return isWritten ? { path: value, program: `${fields.get('c')} (${fields.get('p')})` } : [];
  });
}

/** `selection` is lsof's own words for what it lists. */
async function askLsof(selection: readonly string[]): Promise<Writer[]> {
  // lsof exits with 1 both when it fails and when it finds nothing in one of them. Only a failure has words.
  const script =
    'exec 3>&1; said=$("$0" -w -Fpcfan "$@" 2>&1 >&3); [ $? -le 1 ] && [ -z "$said" ] || { echo "$said" >&2; exit 1; }';
  return parseLsofWriters(await runOnHost('/bin/sh', ['-c', script, lsof(), ...selection], { LC_ALL: 'C' }));
}

async function writersOnMac(folders: readonly string[]): Promise<Writer[]> {
  const table = await readMountTable();
  const mounts = folders.flatMap((folder) => mountsAtOrBelow(table, folder));
  return mounts.length === 0 ? [] : askLsof(['+f', '--', ...mounts]);
}

/** The files that are open for writing in a folder that is no mount. lsof would walk all of it, so it lists every open file instead. */
export const writersInPlainFolder = async (folder: string): Promise<Writer[]> =>
  system.hasProc ? writersOnLinux([folder]) : (await askLsof(['-nP'])).filter(({ path }) => isWithin(path, folder));

/** The files in some mounted folders that programs have open for writing. It throws if it can't look. */
export const writersIn = (folders: readonly string[]): Promise<Writer[]> =>
  system.hasProc ? writersOnLinux(folders) : writersOnMac(folders);
