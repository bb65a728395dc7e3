import { PoolbarError } from '../../common/errors';
import { parentOf } from '../../common/text';
import { regroupKeysWithoutBatch, supports } from '../../compatibility/guests';
import type { Dataset } from '../../contract/datasets';
import type { VersionedDataset } from '../../zfs/trees';
import { runBatch } from '../endpoint/batch';
import type { Endpoint } from '../endpoint/endpoint';
import { inheritsKey } from './keys';

// A dataset that is received raw becomes an encryption root of its own, and would ask for its passphrase itself.
// `zfs receive -R` mends that with two requests that need no key. No zfs command makes them, so `zfs-batch` does.

async function changeKeys(
  guest: Endpoint,
  verb: 'split-keys' | 'join-keys',
  datasets: readonly string[],
): Promise<void> {
  const standIn = supports(guest, 'zfs-batch') ? undefined : regroupKeysWithoutBatch(verb);
  for (const [dataset, cause] of await runBatch(guest, verb, datasets, standIn))
    throw new PoolbarError('zfs', `The key of ${dataset} could not be regrouped: ${cause}.`);
}

/** Makes each dataset an encryption root, with the key that it has stored. */
export const splitKeys = (guest: Endpoint, datasets: readonly string[]): Promise<void> =>
  changeKeys(guest, 'split-keys', datasets);

/**
 * A new key on an encryption root locks out each child that has not received it yet, as after a run that is cut off.
 * So unless every key is known to be the same, and nothing moves, the children first get their own roots back.
 */
export async function splitKeysIfAtRisk(
  guest: Endpoint,
  source: readonly VersionedDataset[],
  target: readonly VersionedDataset[],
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
  tree: readonly Dataset[],
  isVouchedFor: (dataset: string) => boolean,
): Promise<void> {
  const joining = tree.filter(({ name, encryptionRoot, origin, salt }) => {
    const parent = tree.find((each) => each.name === parentOf(name));
    if (encryptionRoot !== name || origin !== null || !parent?.encryptionRoot) return false;
    return salt === null ? isVouchedFor(name) : salt === parent.salt;
  });
  await changeKeys(
    guest,
    'join-keys',
    joining.map(({ name }) => name),
  );
}
