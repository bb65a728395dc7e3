import { lines } from '../../common/text';
import { supports } from '../../compatibility/guests';
import { ZFS_FAILURES } from '../../vm/process';
import type { Endpoint } from './endpoint';

// The guest's `zfs-batch` changes many datasets with one process and one transaction. The zfs command needs one of
// each for every dataset.

type Verb = 'bookmark' | 'destroy' | 'split-keys' | 'join-keys';

const SOME_FAILED = 1;

/** Returns the system's words for each item that failed, by its name. `argv` is for a stand-in of `zfs-batch`. */
export async function runBatch(
  endpoint: Endpoint,
  verb: Verb,
  items: readonly string[],
  argv = ['zfs-batch', verb],
): Promise<Map<string, string>> {
  if (items.length === 0) return new Map();
  const outcome = await endpoint.attempt(argv, [SOME_FAILED], items.map((item) => `${item}\n`).join(''));
  if (outcome.status !== 0 && outcome.stdout === '') throw endpoint.explain(argv, outcome);
  return new Map(lines(outcome.stdout).map((line) => line.split('\t') as [string, string]));
}

/** Destroys what it can of one pool's snapshots or bookmarks. Returns the rest, for the zfs command to try and explain. */
export async function destroyInBatch(endpoint: Endpoint, names: readonly string[]): Promise<string[]> {
  if (!supports(endpoint, 'zfs-batch')) return [...names];
  const failed = await runBatch(endpoint, 'destroy', names);
  return names.filter((name) => failed.has(name));
}

/** Makes bookmarks from pairs of a snapshot and a bookmark's name. Returns why some failed, by that name. */
export async function createBookmarks(
  endpoint: Endpoint,
  pairs: readonly [string, string][],
): Promise<Map<string, string>> {
  if (supports(endpoint, 'zfs-batch'))
    return runBatch(
      endpoint,
      'bookmark',
      pairs.map((pair) => pair.join('\t')),
    );
  const failures = new Map<string, string>();
  for (const [snapshot, bookmark] of pairs) {
    const { status, stderr } = await endpoint.attempt(['zfs', 'bookmark', snapshot, bookmark], ZFS_FAILURES);
    if (status !== 0) failures.set(bookmark, stderr.trim());
  }
  return failures;
}
