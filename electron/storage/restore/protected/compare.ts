import { createHash } from 'node:crypto';
import { pipeline } from 'node:stream/promises';
import { sideBySide } from '../../../common/async';
import { isLongPath } from '../../../common/long-paths';
import { groupBy, joinPath } from '../../../common/text';
import { GuestSignal } from '../../../platform/frames';
import { log, passOver } from '../../../platform/log';
import { collect } from '../../../vm/process';
import type { FileState } from '../../../zfs/files/file-states';
import { looksTheSame, nulTerminated, statesOf } from '../../history/file-states';
import { HOST_CALLS, mayBeInCloud, readHostFile, type HostState } from '../../history/protected/host-states';
import { inFolder, type BrowsingNeeds } from '../../history/read-files';
import { joinSource, splitSource } from './plan';

// Tells whether a file of the host is the same as its copy in a snapshot.

/** How long after a file was read its copy may be finished, and how far the guest's clock may be off. */
const SLACK_SECONDS = 60;

/** `copy` has a source's path, and `own` one below the restore's root. */
export interface Pair {
  copy: FileState;
  own: HostState;
}

/** The files at and in some sources. Their `access` is only the mode, since a copy need not have its folder's owners. */
export async function statesOfSources(
  needs: BrowsingNeeds,
  sources: readonly string[],
  depth: number,
): Promise<FileState[]> {
  const found: FileState[][] = [];
  for (const [source, locations] of groupBy(sources.map(splitSource), (each) => each.source)) {
    const paths = locations.map(({ path }) => path);
    const states = (await statesOf(needs, { source, path: '' }, paths, depth)) ?? [];
    for (const state of states) {
      state.path = joinSource({ source, path: state.path });
      state.access = state.access.replace(/:.*/, '');
    }
    found.push(states);
  }
  return found.flat();
}

export const looksLikeCopy = ({ copy, own }: Pair): boolean =>
  copy.type === 'folder'
    ? own.type === 'folder'
    : looksTheSame(copy, own) && (copy.type === 'link' || copy.access === own.access);

export const wasTouchedSinceCopy = ({ copy, own }: Pair, slack = 0): boolean =>
  Number(own.touched) > Number(copy.touched) - slack;

/** A file that can't be read has no sum. */
async function sumsInSnapshot(
  needs: BrowsingNeeds,
  source: string,
  paths: string[],
  signal: AbortSignal,
): Promise<Map<string, string>> {
  const summing = needs.guest.spawn(inFolder(needs.mounts, source, '', ['xargs', '-0r', 'md5sum', '-z']));
  const stop = (): void => summing.kill(GuestSignal.SIGKILL);
  signal.addEventListener('abort', stop);
  const { status, stdout, stderr } = await needs.readers
    .track(collect(summing, nulTerminated(paths.map((path) => `./${path}`))))
    .finally(() => signal.removeEventListener('abort', stop));
  signal.throwIfAborted();
  if (status !== 0) log(`Reading files of ${source} failed: ${stderr}`);
  return new Map([...stdout.matchAll(/(\w{32}) {2}\.\/([^\0]*)\0/g)].map(([, sum = '', path = '']) => [path, sum]));
}

async function sumOnHost(path: string, signal: AbortSignal): Promise<string> {
  const hash = createHash('md5');
  await pipeline(await readHostFile(path), hash, { signal });
  return hash.digest('hex');
}

/**
 * Finds the files that look like their copies, and are not known to hold the same bytes. A program can keep size and
 * time, so each file that was touched after its copy was made is read on both sides.
 */
export async function withOtherContents(
  needs: BrowsingNeeds,
  root: string,
  pairs: readonly Pair[],
  signal: AbortSignal,
): Promise<Set<string>> {
  const doubtful = pairs.filter(
    (pair) =>
      pair.own.type === 'file' && pair.own.size > 0 && looksLikeCopy(pair) && wasTouchedSinceCopy(pair, SLACK_SECONDS),
  );
  const differing = new Set(doubtful.map(({ own }) => own.path));
  const readable = doubtful.filter(({ copy, own }) => !mayBeInCloud(own) && !isLongPath(copy.path));
  const innerOf = ({ copy }: Pair): string => splitSource(copy.path).path;
  for (const [source, group] of groupBy(readable, ({ copy }) => splitSource(copy.path).source)) {
    const sums = await sumsInSnapshot(needs, source, group.map(innerOf), signal);
    await sideBySide(HOST_CALLS, group, async (pair) => {
      signal.throwIfAborted();
      const path = joinPath(root, pair.own.path);
      const sum = await sumOnHost(path, signal).catch(passOver(`Reading ${path}`, null));
      if (sum === sums.get(innerOf(pair))) differing.delete(pair.own.path);
    });
  }
  return differing;
}
