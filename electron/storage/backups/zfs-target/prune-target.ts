import { oneAtATime } from '../../../common/async';
import { PoolbarError } from '../../../common/errors';
import { poolOf } from '../../../common/zfs-names';
import type { TargetKeep } from '../../../contract/backups';
import type { Version } from '../../../contract/datasets';
import { passOver } from '../../../platform/log';
import { snapshotsOf, type VersionedDataset } from '../../../zfs/trees';
import { isPinned, nameIn } from '../../../zfs/versions';
import { readManifests } from '../../catalog/manifest';
import type { Endpoint } from '../../endpoint/endpoint';
import { destroySnapshots, fewestToFree } from '../../snapshots/destroy';
import type { TargetModel } from './planning/model';
import { candidatesIn, carriersIn, withBrokenBackups, type Candidate, type RetentionRules } from './retention';

/** The GUIDs in the manifests that were last read, by their carriers. A manifest never changes without its time. */
const knownBackups = new Map<string, string[]>();
const MAX_KNOWN_BACKUPS = 2000;

const keyOf = ({ guid, momentAt }: Version): string => `${guid} ${momentAt}`;

/** Removes from a target what its retention does not keep. */
export class TargetPruner {
  /** The snapshots that went early, to make room. */
  readonly removedEarly: string[] = [];
  private readonly exclusively = oneAtATime();

  constructor(
    private readonly there: Endpoint,
    private readonly root: string,
    private readonly keep: TargetKeep,
    private readonly isPulled = false,
  ) {}

  /** Gives a target's snapshots what retention needs to know of all: their dates, and which carry a manifest. */
  readDates(target: readonly VersionedDataset[]): Promise<void> {
    return this.there.catalog.fillInDates(target.flatMap(snapshotsOf));
  }

  /** The snapshots that no rule keeps. */
  async unwanted(model: TargetModel, needed: ReadonlySet<string>): Promise<string[]> {
    const { chosen } = await this.choose(model, needed, ({ isWanted }) => !isWanted);
    return chosen.map(({ name }) => name);
  }

  /** Removes the snapshots that no rule keeps, from the target and from its model. Returns what failed. */
  async prune(model: TargetModel, needed: ReadonlySet<string>): Promise<string[]> {
    const { chosen, backups } = await this.choose(model, needed, ({ isWanted }) => !isWanted);
    return (await this.remove(model, chosen, backups)).failures;
  }

  /** Removes the fewest old backups that make room for some bytes, and none if even all would not. Says if it did. */
  makeRoom(model: TargetModel, needed: ReadonlySet<string>, bytes: number): Promise<boolean> {
    const { there, root } = this;
    const waitForFreeing = (): Promise<unknown> =>
      there.run(['zpool', 'wait', '-t', 'free', poolOf(root)]).catch(passOver('Waiting for space to be freed'));
    const removedBefore = this.removedEarly.length;
    return this.exclusively(async () => {
      // Another stream has made room while this one waited for its turn.
      if (this.removedEarly.length > removedBefore) return true;
      if (!model.at(root)) return false;
      await waitForFreeing();
      const available = Number(await there.run(['zfs', 'get', '-Hpo', 'value', 'available', root]));
      const { chosen: all, backups } = await this.choose(model, needed, () => true);
      const oldest = all.map(({ name }) => name);
      const enough = new Set((await fewestToFree(there, oldest, Math.max(1, bytes - available)))?.snapshots);
      const going = withBrokenBackups(
        all.filter(({ name }) => enough.has(name)),
        all,
        backups,
      );
      const { removed, failures } = await this.remove(model, going, backups);
      if (failures[0]) throw new PoolbarError('zfs', failures[0]);
      await waitForFreeing();
      this.removedEarly.push(...removed);
      return removed.length > 0;
    });
  }

  /** The candidates that `picks` takes, once their holds and the manifests of all backups are known. */
  private async choose(
    model: TargetModel,
    needed: ReadonlySet<string>,
    picks: (candidate: Candidate) => boolean,
  ): Promise<{ chosen: Candidate[]; backups: RetentionRules['backups'] }> {
    const rules: RetentionRules = {
      root: this.root,
      keep: this.keep,
      isPulled: this.isPulled,
      needed,
      backups: new Map(),
    };
    const byCounts = candidatesIn(model, rules).filter(picks);
    if (byCounts.length === 0) return { chosen: [], backups: rules.backups };
    const [details, backups] = await Promise.all([
      this.there.catalog.details(byCounts.map(({ name }) => name)),
      this.readBackups(carriersIn(model, this.root)),
    ]);
    const pinned = details.filter(isPinned).map(({ guid }) => guid);
    const chosen = candidatesIn(model, { ...rules, needed: new Set([...needed, ...pinned]), backups }).filter(picks);
    return { chosen, backups };
  }

  private async readBackups(carriers: readonly Version[]): Promise<Map<string, string[]>> {
    if (knownBackups.size > MAX_KNOWN_BACKUPS) knownBackups.clear();
    const known = new Map(carriers.map((carrier) => [carrier, knownBackups.get(keyOf(carrier))]));
    const unread = carriers.filter((carrier) => !known.get(carrier)).map(({ name }) => name);
    const manifests = await readManifests(this.there, unread);
    const backups = new Map<string, string[]>();
    for (const carrier of carriers) {
      const guids = known.get(carrier) ?? manifests.get(carrier.name)?.members.flatMap(({ guid }) => guid ?? []);
      if (!guids) continue;
      knownBackups.set(keyOf(carrier), guids);
      backups.set(carrier.guid, guids);
    }
    return backups;
  }

  /** Carriers go first, so that a removal that fails or is cut off leaves no backup listed that is not whole. */
  private async remove(
    model: TargetModel,
    going: readonly Candidate[],
    backups: RetentionRules['backups'],
  ): Promise<{ removed: string[]; failures: string[] }> {
    const namesOf = (some: Candidate[]): string[] => some.map(({ name }) => name);
    const carriers = going.filter(({ guid }) => backups.has(guid));
    const first = await destroySnapshots(this.there, namesOf(carriers));
    const staying = carriers.filter(({ name }) => !first.removed.includes(name));
    const held = new Set(staying.flatMap(({ guid }) => backups.get(guid) ?? []));
    const rest = await destroySnapshots(
      this.there,
      namesOf(going.filter(({ guid }) => !backups.has(guid) && !held.has(guid))),
    );
    const gone = new Set([...first.removed, ...rest.removed]);
    for (const copy of model.copies)
      copy.snapshots = copy.snapshots.filter((each) => !gone.has(nameIn(copy.name, each)));
    return { removed: [...gone], failures: [...first.failures, ...rest.failures] };
  }
}
