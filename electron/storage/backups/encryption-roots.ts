import { parentOf } from '../../common/text';
import type { TreeDataset } from '../../zfs/trees';
import { run, type Endpoint } from '../transfer/endpoint';
import { inheritsKey } from './keys';

// A dataset that is received raw becomes an encryption root of its own, and would ask for its passphrase itself.
// `zfs receive -R` mends that with these two requests, which need no key. No zfs command makes them.

const FORCE_NEW_KEY = 4;
const FORCE_INHERIT = 5;
const CHANGE_KEY = `
import ctypes, os, sys
core = ctypes.CDLL('libzfs_core.so.3')
core.libzfs_core_init()
for dataset in sys.argv[2:]:
    error = core.lzc_change_key(dataset.encode(), ctypes.c_uint64(int(sys.argv[1])), None, None, 0)
    if error:
        sys.exit('The key of %s could not be regrouped: %s' % (dataset, os.strerror(error)))`;

async function changeKeys(guest: Endpoint, request: number, datasets: readonly string[]): Promise<void> {
  if (datasets.length > 0) await run(guest, ['python3', '-c', CHANGE_KEY, `${request}`, ...datasets]);
}

/** Makes each dataset an encryption root, with the key that it has stored. */
export const splitKeys = (guest: Endpoint, datasets: readonly string[]): Promise<void> =>
  changeKeys(guest, FORCE_NEW_KEY, datasets);

/**
 * A new key on an encryption root locks out each child that has not received it yet, as after a run that is cut off.
 * So unless every key is known to be the same, and nothing moves, the children first get their own roots back.
 */
export async function splitKeysIfAtRisk(
  guest: Endpoint,
  source: readonly TreeDataset[],
  target: readonly TreeDataset[],
  matches: Map<string, string>,
  moves: boolean,
): Promise<void> {
  const raw = new Set(source.flatMap(({ name, encryptionRoot }) => (encryptionRoot ? (matches.get(name) ?? []) : [])));
  const saltOfCopy = (name: string): string | null | undefined =>
    target.find((each) => each.name === matches.get(name))?.salt;
  const mayChange = source.some(
    ({ name, salt }) => raw.has(matches.get(name) ?? '') && (salt === null || salt !== saltOfCopy(name)),
  );
  // Not those that only have the target's own key.
  const atRisk = target.filter((copy) => inheritsKey(copy) && raw.has(copy.encryptionRoot ?? ''));
  if (mayChange || moves)
    await splitKeys(
      guest,
      atRisk.map(({ name }) => name),
    );
}

/** `isVouchedFor` says that a dataset had its parent's key when both were last received. A shared salt proves it too. */
export async function joinKeys(
  guest: Endpoint,
  tree: readonly TreeDataset[],
  isVouchedFor: (dataset: string) => boolean,
): Promise<void> {
  const joining = tree.filter(({ name, encryptionRoot, origin, salt }) => {
    const parent = tree.find((each) => each.name === parentOf(name));
    if (encryptionRoot !== name || origin !== null || !parent?.encryptionRoot) return false;
    return salt === null ? isVouchedFor(name) : salt === parent.salt;
  });
  await changeKeys(
    guest,
    FORCE_INHERIT,
    joining.map(({ name }) => name),
  );
}
