import { messageOf, PoolbarError, toFailure } from '../../../common/errors';
import { parentOf, poolOf } from '../../../common/text';
import { log } from '../../../platform/log';
import { BACKUP_PROPERTY } from '../../../zfs/datasets';
import { parseSendSize } from '../../../zfs/send-output';
import { nameOfPoint, snapshotsOf, SOURCE_POOL_PROPERTY, type TreeDataset, type TreePoint } from '../../../zfs/trees';
import { endsTransfer, listExisting, readTree, run, type Endpoint, type Transfer } from '../../transfer/endpoint';
import { Damaged, excessOf } from '../../transfer/errors';
import { pipeStream, sendFlags } from '../../transfer/send-receive';
import { bookmarkLabel, type Source } from '../source';
import type { Step } from './model';
import { STAND_IN } from './plan';

export interface Route extends Transfer {
  here: Endpoint;
  there: Endpoint;
  source: Source;
  sourcePool: string;
  /** Tells this target's bookmarks and snapshots from another's. */
  tag: string;
  /** Tries to free so many bytes on a full target, and says whether it freed any. */
  makeRoom(bytes: number): Promise<boolean>;
}

type Send = Extract<Step, { kind: 'send' }>;

const SHORTER_NAME = 'Give the dataset or the snapshot a shorter name, or choose a target that has one.';

/** Carries out steps. A copy gets no property of its source, so it never mounts, shares or reserves anything. */
export class Stepper {
  /** The bookmarks that were made, by dataset. */
  readonly bookmarks = new Map<string, TreePoint[]>();
  /** The snapshots of which the target has a part, by GUID. */
  readonly halfSent = new Set<string>();
  total = 0;
  private done = 0;

  constructor(private readonly route: Route) {}

  async take(step: Step): Promise<void> {
    this.route.signal.throwIfAborted();
    if (step.kind === 'send') return this.send(step);
    if (step.kind === 'roll-back') await this.checkIsAsPlanned(step);
    const excess = step.kind === 'rename' && excessOf(step.to, `Rename ${step.from} there by hand, to a shorter name.`);
    if (excess) throw excess;
    await run(this.route.there, this.commandFor(step));
  }

  /** Finishes a receive that was cut off. */
  async resume(dataset: string, token: string, source: TreeDataset, point: TreePoint): Promise<void> {
    await this.transfer({ kind: 'send', dataset, source, point, base: null, origin: null }, ['-t', token], []);
  }

  /** Hours can pass between a plan and its step, and no yes covers what came meanwhile. */
  private async checkIsAsPlanned({
    dataset,
    label,
    later,
    written,
  }: Extract<Step, { kind: 'roll-back' }>): Promise<void> {
    const { there } = this.route;
    // ZFS only counts what is written once it is on the disk.
    await run(there, ['zpool', 'sync', poolOf(dataset)]);
    const [now] = await readTree(there, dataset);
    const snapshots = now ? snapshotsOf(now) : [];
    const newer = snapshots.slice(snapshots.findIndex((each) => each.label === label) + 1);
    if (now?.written === written && newer.every(({ guid }) => later.includes(guid))) return;
    const message = `${dataset} changed while the backup ran, so it was not rolled back. Run the backup again.`;
    throw new PoolbarError('refused', message);
  }

  private marks({ name }: TreeDataset, pool: string): string[] {
    return ['readonly=on', `${BACKUP_PROPERTY}=${name}`, `${SOURCE_POOL_PROPERTY}=${pool}`].flatMap((value) => [
      '-o',
      value,
    ]);
  }

  private commandFor(step: Exclude<Step, Send>): string[] {
    switch (step.kind) {
      case 'rename':
        return ['zfs', 'rename', step.from, step.to];
      case 'discard-unfinished':
        return ['zfs', 'receive', '-A', step.dataset];
      case 'roll-back':
        return ['zfs', 'rollback', '-r', `${step.dataset}@${step.label}`];
      case 'rename-snapshot':
        return ['zfs', 'rename', `${step.dataset}@${step.from}`, `${step.dataset}@${step.to}`];
      case 'promote':
        return ['zfs', 'promote', step.dataset];
      case 'stand-in':
        return [
          'zfs',
          'create',
          '-o',
          'canmount=off',
          ...this.plainness(step.source),
          ...this.marks(step.source, STAND_IN),
          step.dataset,
        ];
      case 'remove-stand-in':
        return ['zfs', 'destroy', step.dataset];
    }
  }

  /** Otherwise it would need the key of its parent's copy. */
  private plainness({ name }: TreeDataset): string[] {
    const parent = this.route.source.tree.find((each) => each.name === parentOf(name));
    return parent?.encryptionRoot ? ['-o', 'encryption=off'] : [];
  }

  /**
   * Made first, so that the chain outlives the snapshot wherever a run is cut off. An old or full pool can't make one,
   * and a long name has no room for one. The snapshot itself is then the next base.
   */
  private async bookmark(source: TreeDataset, point: TreePoint): Promise<void> {
    const label = bookmarkLabel(this.route.tag, point.guid);
    if (this.route.source.isReadOnly || source.points.some((each) => each.label === label)) return;
    try {
      await run(this.route.here, ['zfs', 'bookmark', nameOfPoint(source.name, point), `${source.name}#${label}`]);
    } catch (error) {
      if (endsTransfer(error, this.route)) throw error;
      return log(`${nameOfPoint(source.name, point)} got no bookmark: ${messageOf(error)}`);
    }
    this.bookmarks.set(source.name, [
      ...(this.bookmarks.get(source.name) ?? []),
      { ...point, label, isSnapshot: false },
    ]);
  }

  private async send(step: Send): Promise<void> {
    const { source, base, point, origin } = step;
    const excess = excessOf(`${step.dataset}@${point.label}`, SHORTER_NAME);
    if (excess) throw excess;
    await this.bookmark(source, point);
    const raw = source.encryptionRoot !== null;
    const args = [sendFlags(raw), ...(base ? ['-i', base] : []), nameOfPoint(source.name, point)];
    const creation = origin ? ['-o', `origin=${origin}`] : base || raw ? [] : this.plainness(source);
    await this.transfer(step, args, creation);
  }

  private async transfer(step: Send, args: string[], creation: string[]): Promise<void> {
    const { here, there, signal, report, sourcePool } = this.route;
    const { dataset, source, point } = step;
    const mounting = source.type === 'filesystem' ? ['-u', '-o', 'canmount=noauto'] : [];
    const receive = ['zfs', 'receive', '-s', ...mounting, ...creation, ...this.marks(source, sourcePool), dataset];
    const onSent = (bytes: number): void => report(this.done + bytes, this.total);
    try {
      this.halfSent.add(point.guid);
      await pipeStream({ from: here, args, snapshot: nameOfPoint(source.name, point), signal, onSent }, there, receive);
      this.halfSent.delete(point.guid);
      this.done += point.written;
    } catch (error) {
      if (endsTransfer(error, this.route)) throw error;
      await this.afterFailure(step, args, creation, error);
    }
  }

  private async afterFailure(step: Send, args: string[], creation: string[], error: unknown): Promise<void> {
    const { here, there } = this.route;
    const found = await listExisting(there, ['zfs', 'get', '-Ho', 'value', 'receive_resume_token', step.dataset]);
    const token = found.trim().replace(/^-$/, '');
    // Resuming would only meet the same block again.
    if (token && error instanceof Damaged) await run(there, ['zfs', 'receive', '-A', step.dataset]);
    if (!token || error instanceof Damaged) this.halfSent.delete(step.point.guid);
    if (toFailure(error).code !== 'limit') throw error;

    const rest = token ? ['-t', token] : args;
    const bytes = parseSendSize(await run(here, ['zfs', 'send', '-nvP', ...rest]));
    if (!(await this.route.makeRoom(bytes))) throw error;
    await this.transfer(step, rest, token ? [] : creation);
  }
}
