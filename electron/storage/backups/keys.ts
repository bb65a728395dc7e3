import { PoolbarError } from '../../common/errors';
import type { Dataset } from '../../contract/datasets';
import type { Endpoint } from '../endpoint/endpoint';

// A raw stream brings a dataset's key, wrapped in its source's passphrase. If the copy takes its passphrase from a
// dataset that has another, the two no longer belong together, and no passphrase opens it.

/** What tells one passphrase from another. Raw and hex keys have no salt, so only their format does. */
export type KeyIdentity = Pick<Dataset, 'keyFormat' | 'salt'>;

/** The key of each encryption root that a tree's datasets use, by the root's name. A root may lie above the tree. */
export type RootKeys = Map<string, KeyIdentity>;

export async function readRootKeys(endpoint: Endpoint, tree: readonly Dataset[]): Promise<RootKeys> {
  const keys: RootKeys = new Map(tree.map((dataset) => [dataset.name, dataset]));
  const outside = [...new Set(tree.flatMap(({ encryptionRoot: root }) => (root && !keys.has(root) ? root : [])))];
  for (const root of await endpoint.catalog.existingDatasets(outside)) keys.set(root.name, root);
  const unknown = outside.find((name) => !keys.has(name));
  if (unknown) throw new PoolbarError('zfs', `ZFS did not say which key ${unknown} has.`);
  return keys;
}

/** Whether a dataset has its parent's key. A clone always has its origin's. */
export const inheritsKey = ({ name, encryptionRoot, origin }: Dataset): boolean =>
  encryptionRoot !== null && encryptionRoot !== name && origin === null;

/** Whether a dataset's key is wrapped in another passphrase than the one that ZFS would ask for. */
export function isLockedOut(dataset: Dataset, roots: RootKeys): boolean {
  const root = roots.get(dataset.encryptionRoot ?? '');
  // The first encrypted ZFS stored no format below an encryption root.
  if (!root || !inheritsKey(dataset) || dataset.keyFormat === 'none') return false;
  return root.keyFormat !== dataset.keyFormat || root.salt !== dataset.salt;
}

/** Whether the next raw stream from `source` would lock `copy` out, or an earlier one has. */
export function hasForeignKey(
  source: Dataset,
  copy: Dataset,
  roots: RootKeys,
  /** The dataset of the source that this run sends to the copy's encryption root. */
  sourceOfRoot: Dataset | undefined,
): boolean {
  if (source.encryptionRoot === null || !inheritsKey(copy)) return false;
  const isSameKey = (other: KeyIdentity | undefined): boolean => source.salt !== null && other?.salt === source.salt;
  if (sourceOfRoot) return sourceOfRoot.encryptionRoot !== source.encryptionRoot && !isSameKey(sourceOfRoot);
  return !isSameKey(roots.get(copy.encryptionRoot ?? ''));
}
