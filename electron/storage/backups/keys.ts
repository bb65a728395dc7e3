import { PoolbarError } from '../../common/errors';
import { parsePropertyRows, propertyColumns } from '../../zfs/properties';
import type { TreeDataset } from '../../zfs/trees';
import { run, type Endpoint } from '../transfer/endpoint';

// A raw stream brings a dataset's key, wrapped in its source's passphrase. If the copy takes its passphrase from a
// dataset that has another, the two no longer belong together, and no passphrase opens it.

/** What tells one passphrase from another. Raw and hex keys have no salt, so only their format does. */
export type KeyIdentity = Pick<TreeDataset, 'keyFormat' | 'salt'>;

/** By the name of each encryption root that a tree's datasets use, in the tree or above it. */
export type RootKeys = Map<string, KeyIdentity>;

export async function readRootKeys(endpoint: Endpoint, tree: readonly TreeDataset[]): Promise<RootKeys> {
  const keys: RootKeys = new Map(tree.map((dataset) => [dataset.name, dataset]));
  const outside = [...new Set(tree.flatMap(({ encryptionRoot: root }) => (root && !keys.has(root) ? root : [])))];
  if (outside.length === 0) return keys;
  const columns = propertyColumns(['keyformat', 'pbkdf2salt']);
  const rows = parsePropertyRows(await run(endpoint, ['zfs', 'get', '-Hp', ...columns, ...outside]));
  for (const name of outside) {
    const [keyFormat, salt] = rows.filter(({ dataset }) => dataset === name).map(({ value }) => value);
    if (!keyFormat || !salt) throw new PoolbarError('zfs', `ZFS did not say which key ${name} has.`);
    keys.set(name, { keyFormat, salt: keyFormat === 'passphrase' ? salt : null });
  }
  return keys;
}

/** Whether a dataset has its parent's key. A clone always has its origin's. */
export const inheritsKey = ({ name, encryptionRoot, origin }: TreeDataset): boolean =>
  encryptionRoot !== null && encryptionRoot !== name && origin === null;

/** Whether a dataset's key is wrapped in another passphrase than the one that ZFS would ask for. */
export function isLockedOut(dataset: TreeDataset, roots: RootKeys): boolean {
  const root = roots.get(dataset.encryptionRoot ?? '');
  // The first encrypted ZFS stored no format below an encryption root.
  if (!root || !inheritsKey(dataset) || dataset.keyFormat === 'none') return false;
  return root.keyFormat !== dataset.keyFormat || root.salt !== dataset.salt;
}

/** Whether the next raw stream from `source` would lock `copy` out, or an earlier one has. */
export function hasForeignKey(
  source: TreeDataset,
  copy: TreeDataset,
  roots: RootKeys,
  /** The dataset of the source that this run sends to the copy's encryption root. */
  sourceOfRoot: TreeDataset | undefined,
): boolean {
  if (source.encryptionRoot === null || !inheritsKey(copy)) return false;
  const isSameKey = (other: KeyIdentity | undefined): boolean => source.salt !== null && other?.salt === source.salt;
  if (sourceOfRoot) return sourceOfRoot.encryptionRoot !== source.encryptionRoot && !isSameKey(sourceOfRoot);
  return !isSameKey(roots.get(copy.encryptionRoot ?? ''));
}
