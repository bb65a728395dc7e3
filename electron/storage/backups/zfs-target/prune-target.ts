import { isPoolbarsLabel, keptOnTarget } from '../../../common/backups/target-retention';
import { PoolbarError } from '../../../common/errors';
import { isWithin, poolOf } from '../../../common/text';
import type { TargetKeep } from '../../../contract/snapshots';
import { passOver } from '../../../platform/log';
import type { TreePoint } from '../../../zfs/trees';
import { destroySnapshots, fewestToFree } from '../../snapshots/destroy';
import { run, runnerOn, type Endpoint } from '../../transfer/endpoint';
import { isAside } from './match';
import type { Copy, TargetModel } from './model';

export interface ThinningRules {
  root: string;
  keep: TargetKeep;
  /** Snapshots that stay whatever the rules say, by GUID. */
  needed: Set<string>;
}

interface Candidate {
  name: string;
  createdAt: number;
  isWanted: boolean;
}

/** What may ever be removed, oldest first. A copy's newest snapshot is the next backup's base, and is never one. */
function candidatesIn({ copies }: TargetModel, { root, keep, needed }: ThinningRules): Candidate[] {
  const ours = ({ snapshots }: Copy): TreePoint[] => snapshots.filter(({ label }) => isPoolbarsLabel(label));
  const top = copies.find(({ name }) => name === root);
  // What the top keeps, every dataset does, so that a moment stays whole.
  const moments = new Set([...keptOnTarget(top ? ours(top) : [], keep)].map(({ label }) => label));
  const origins = new Set(copies.map(({ originGuid }) => originGuid));
  const cameFromTop = ({ backupOf }: Copy): boolean => backupOf !== null && isWithin(backupOf, top?.backupOf ?? '');
  const live = copies.filter(
    (copy) => cameFromTop(copy) && isWithin(copy.name, root) && !isAside(copy.name.slice(root.length)),
  );
  const candidates = live.flatMap((copy) => {
    const kept = keptOnTarget(ours(copy), keep);
    const mayGo = (each: TreePoint): boolean =>
      each !== copy.snapshots.at(-1) && !each.isPinned && !origins.has(each.guid) && !needed.has(each.guid);
    return ours(copy)
      .filter(mayGo)
      .map((each) => ({
        name: `${copy.name}@${each.label}`,
        createdAt: each.createdAt,
        isWanted: kept.has(each) || moments.has(each.label),
      }));
  });
  return candidates.sort((a, b) => a.createdAt - b.createdAt);
}

/** The snapshots that no rule keeps. */
export const unwantedOn = (model: TargetModel, rules: ThinningRules): string[] =>
  candidatesIn(model, rules).flatMap(({ name, isWanted }) => (isWanted ? [] : name));

/** Removes them from the target and from its model. Returns what failed. */
export async function removeFromTarget(there: Endpoint, model: TargetModel, snapshots: string[]): Promise<string[]> {
  const { removed, failures } = await destroySnapshots(runnerOn(there), snapshots);
  const gone = new Set(removed);
  for (const copy of model.copies)
    copy.snapshots = copy.snapshots.filter(({ label }) => !gone.has(`${copy.name}@${label}`));
  return failures;
}

/** Removes the fewest old snapshots that make room for some bytes. Returns those, and none if even all would not. */
export async function makeRoom(
  there: Endpoint,
  model: TargetModel,
  rules: ThinningRules,
  bytes: number,
): Promise<string[]> {
  const waitForFreeing = (): Promise<unknown> =>
    run(there, ['zpool', 'wait', '-t', 'free', poolOf(rules.root)]).catch(passOver('Waiting for space to be freed'));
  await waitForFreeing();
  const available = Number(await run(there, ['zfs', 'get', '-Hpo', 'value', 'available', rules.root]));
  const oldest = candidatesIn(model, rules).map(({ name }) => name);
  const chosen = await fewestToFree(runnerOn(there), oldest, Math.max(1, bytes - available));
  if (!chosen) return [];
  const [failure] = await removeFromTarget(there, model, chosen.snapshots);
  if (failure) throw new PoolbarError('zfs', failure);
  await waitForFreeing();
  return chosen.snapshots;
}
