import { z } from 'zod';
import { isWithin, parentOf } from '../../common/text';
import { protocol, type Protocol } from '../../contract/network/shares';
import type { ShareTree } from './share-tree';

/**
 * The user's word on sharing one dataset. A property alone is not enough, since a pool that was imported or received
 * brings its own. The word holds for the value that the user saw, so a value that changes elsewhere needs a new one.
 */
export const consent = z.object({
  guid: z.string(),
  protocol,
  /** Null after `zfs unshare`. */
  value: z.string().nullable(),
  /** It also holds for the datasets that inherit the property. */
  isInherited: z.boolean(),
});
export type Consent = z.infer<typeof consent>;

/** A dataset, and those above it up to the one that gives it the property. */
function lineOf(tree: ShareTree, name: string, over: Protocol): string[] {
  const dataset = tree.get(name);
  return !dataset ? [] : dataset.inherits[over] ? [name, ...lineOf(tree, parentOf(name), over)] : [name];
}

/** The nearest word on a dataset decides. It is undefined if there is none for the present value. */
export function wordOn(
  tree: ShareTree,
  consents: readonly Consent[],
  name: string,
  over: Protocol,
): boolean | undefined {
  for (const each of lineOf(tree, name, over)) {
    const found = consents.find(({ guid, protocol }) => guid === tree.get(each)?.guid && protocol === over);
    if (!found || (each !== name && !found.isInherited)) continue;
    if (found.value === null) return false;
    if (found.value === tree.get(name)?.values[over]) return true;
  }
  return undefined;
}

/** `share` asks for one dataset, and the others for all that inherit from it too. `inherit` leaves it to the parent. */
export type Verb = 'set' | 'share' | 'unshare' | 'inherit';

export function withWord(
  tree: ShareTree,
  consents: readonly Consent[],
  { verb, name, over }: { verb: Verb; name: string; over: Protocol },
): readonly Consent[] {
  const dataset = tree.get(name);
  if (!dataset || (verb === 'share' && wordOn(tree, consents, name, over))) return consents;
  const heirs = [...tree.values()].filter(
    (each) =>
      each === dataset ||
      (verb !== 'share' && isWithin(each.name, name) && lineOf(tree, each.name, over).includes(name)),
  );
  const replaced = new Set(heirs.map(({ guid }) => guid));
  const kept = consents.filter(({ guid, protocol }) => protocol !== over || !replaced.has(guid));
  const value = dataset.values[over];
  if (verb === 'inherit' || value === 'off') return kept;
  const word = { value: verb === 'unshare' ? null : value, isInherited: verb !== 'share' };
  return [...kept, { guid: dataset.guid, protocol: over, ...word }];
}
