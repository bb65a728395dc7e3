import { keptOnTarget, thinnedLabels } from '../../../common/backups/target-retention';
import { isWithin } from '../../../common/text';
import type { TargetKeep } from '../../../contract/backups';
import type { Version } from '../../../contract/datasets';
import { nameIn } from '../../../zfs/versions';
import { isAside } from './planning/match';
import type { Copy, TargetModel } from './planning/model';

// Decides which snapshots a target keeps. It is pure; prune-target.ts reads what it needs, and removes the rest.

export interface RetentionRules {
  root: string;
  keep: TargetKeep;
  /** The source is on another machine, whose schedules' snapshots are thinned too. */
  isPulled?: boolean;
  /** The snapshots that stay whatever the counts say, by GUID. */
  needed: ReadonlySet<string>;
  /** The GUIDs that each backup's manifest names, by the GUID of the snapshot that carries it. */
  backups: ReadonlyMap<string, readonly string[]>;
}

/** A snapshot that retention may remove. */
export interface Candidate {
  name: string;
  guid: string;
  /** The time of the newest backup that holds it. */
  neededUntil: number;
  isWanted: boolean;
}

type Dated = Version & { createdAt: number };

/** The copies that a job fills: not those that were set aside, or another job's inside this one. */
function liveCopies({ copies }: TargetModel, root: string): Copy[] {
  const source = copies.find(({ name }) => name === root)?.backupOf ?? '';
  return copies.filter(
    ({ name, backupOf }) =>
      backupOf !== null && isWithin(backupOf, source) && isWithin(name, root) && !isAside(name.slice(root.length)),
  );
}

/** The snapshots that carry a job's manifests, newest first. */
export const carriersIn = (model: TargetModel, root: string): Version[] =>
  liveCopies(model, root)
    .flatMap(({ name, snapshots }) =>
      snapshots.flatMap((each) => (each.momentAt ? { ...each, name: nameIn(name, each) } : [])),
    )
    .sort((a, b) => (b.momentAt ?? 0) - (a.momentAt ?? 0));

/** Judges snapshots by the counts alone. A copy's newest is the next backup's base, and is never a candidate. */
function candidatesByCounts(model: TargetModel, { root, keep, isPulled = false, needed }: RetentionRules): Candidate[] {
  const isThinned = thinnedLabels(isPulled);
  const ours = ({ snapshots }: Copy): Dated[] =>
    snapshots.filter((each): each is Dated => isThinned(each.label) && each.createdAt !== undefined);
  const top = model.at(root);
  // What the top keeps, every dataset does, so that a schedule's moments stay whole too.
  const moments = new Set([...keptOnTarget(top ? ours(top) : [], keep)].map(({ label }) => label));
  const origins = new Set(model.copies.map(({ originGuid }) => originGuid));
  return liveCopies(model, root).flatMap((copy) => {
    const kept = keptOnTarget(ours(copy), keep);
    return ours(copy)
      .filter((each) => each !== copy.snapshots.at(-1) && !origins.has(each.guid) && !needed.has(each.guid))
      .map((each) => ({
        name: nameIn(copy.name, each),
        guid: each.guid,
        neededUntil: each.createdAt,
        isWanted: kept.has(each) || moments.has(each.label),
      }));
  });
}

/**
 * What may ever be removed, in the order in which a full target gives it up. A snapshot stays for as long as any
 * backup that holds it does, since an unchanged dataset has one snapshot for many backups.
 */
export function candidatesIn(model: TargetModel, rules: RetentionRules): Candidate[] {
  const candidates = new Map(candidatesByCounts(model, rules).map((each) => [each.guid, each]));
  // A backup can hold an earlier one's carrier, so this goes on until nothing changes.
  for (let hasChanged = true; hasChanged;) {
    hasChanged = false;
    for (const [guid, members] of rules.backups) {
      const carrier = candidates.get(guid);
      for (const member of members.flatMap((each) => candidates.get(each) ?? [])) {
        if (carrier && carrier.neededUntil <= member.neededUntil && (member.isWanted || !carrier.isWanted)) continue;
        hasChanged = true;
        if (!carrier) candidates.delete(member.guid);
        member.neededUntil = Math.max(member.neededUntil, carrier?.neededUntil ?? 0);
        member.isWanted ||= carrier?.isWanted ?? true;
      }
    }
  }
  return [...candidates.values()].sort((a, b) => a.neededUntil - b.neededUntil);
}

/** Adds to some snapshots the carriers of the backups that would not be whole without them. Carriers come first. */
export function withBrokenBackups(
  chosen: readonly Candidate[],
  all: readonly Candidate[],
  backups: RetentionRules['backups'],
): Candidate[] {
  const going = new Set(chosen.map(({ guid }) => guid));
  // A Set's loop also visits the entries that are added during it.
  for (const guid of going) for (const [carrier, members] of backups) if (members.includes(guid)) going.add(carrier);
  return all
    .filter(({ guid }) => going.has(guid))
    .sort((a, b) => Number(backups.has(b.guid)) - Number(backups.has(a.guid)));
}
