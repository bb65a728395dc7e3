import { PoolbarError } from '../common/errors';
import { joinPath } from '../common/text';

// A guest runs on when Poolbar is upgraded, so the service may drive one of an earlier release. Its protocol number
// says which: 1 for the early builds of 0.1, 2 for the later ones, and 3 to 7 for 0.2.

/** The guests of 0.1 can't say their number, so they are known by a program that they have or lack. */
export const ASK_PROTOCOL = [
  ...['sh', '-c'],
  'if command -v protocol >/dev/null; then protocol; elif command -v stage-copies >/dev/null; then echo 2; else echo 1; fi',
];

const FIRST_PROTOCOL_WITH = {
  'link-partition': 2,
  'link-volumes': 2,
  'stage-copies': 2,
  'snapshot walks': 2,
  'snapshot enter': 3,
  'list-writers': 3,
  'zfs-batch': 3,
  'zfs-properties': 4,
  'folder-copy': 5,
  'task mounts': 6,
  shares: 7,
  'attach-volume': 7,
};
type Feature = keyof typeof FIRST_PROTOCOL_WITH;

export const supports = ({ protocol }: { protocol: number }, feature: Feature): boolean =>
  protocol >= FIRST_PROTOCOL_WITH[feature];

export const needsNewGuest = (): PoolbarError =>
  new PoolbarError(
    'refused',
    'ZFS still runs as it did before Poolbar was updated. Quit Poolbar, or run "poolbar stop", and try again.',
  );

export function checkSupports(guest: { protocol: number }, feature: Feature): void {
  if (!supports(guest, feature)) throw needsNewGuest();
}

const CHANGE_KEY = `
import ctypes, os, sys
core = ctypes.CDLL('libzfs_core.so.3')
core.libzfs_core_init()
for dataset in sys.stdin.read().splitlines():
    error = core.lzc_change_key(dataset.encode(), ctypes.c_uint64(int(sys.argv[1])), None, None, 0)
    if error:
        print(dataset, os.strerror(error), sep='\\t')`;

/** Does what `zfs-batch` does for keys, with the Python that the guests of 0.1 have. */
export const regroupKeysWithoutBatch = (verb: 'split-keys' | 'join-keys'): string[] => [
  ...['python3', '-c', CHANGE_KEY],
  verb === 'split-keys' ? '4' : '5',
];

/** The commands that restore without `stage-copies`. Each swaps one file or folder, and nothing else is possible. */
export function restoreWithoutStaging(
  { folder, steps }: { folder: string; steps: readonly { verb: string; from: string; to: string }[] },
  owner: string,
): string[][] {
  const copies = steps.filter(({ verb }) => verb !== 'folder');
  if (copies.some(({ verb }) => verb !== 'add' && verb !== 'replace')) throw needsNewGuest();
  return copies.map(({ from, to }) => ['restore', `./${from}`, joinPath(folder, to), owner]);
}
