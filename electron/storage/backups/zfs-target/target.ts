import { PoolbarError } from '../../../common/errors';
import { isWithin } from '../../../common/text';
import { poolOf } from '../../../common/zfs-names';
import type { RecoveryChoices, RecoveryRequest } from '../../../contract/backups';
import type { DetailedVersion } from '../../../contract/datasets';
import type { BackupReport, RecoveryReport } from '../../../contract/reports';
import type { Endpoint } from '../../endpoint/endpoint';
import type { Transfer } from '../../transfer/transfer';
import { choicesIn, recoverFromCopy } from '../recovery/recover';
import { tagOf, type SourceChoice } from '../source';
import type { BackupNeeds, BackupOptions, JobTarget, Verified } from '../target';
import { openCopy } from './recovery-points';
import { BackupRun } from './run';
import { verify } from './verify';

export function checkAreApart(source: string, copy: string): void {
  if (isWithin(copy, source) || isWithin(source, copy))
    throw new PoolbarError('invalid', `${copy} and ${source} lie within each other. Choose a target elsewhere.`);
}

/** A copy in a pool, on this computer or on another machine. `root` is the copy of the source's top. */
export class ZfsTarget implements JobTarget {
  constructor(
    private readonly needs: BackupNeeds,
    private readonly there: Endpoint,
    private readonly root: string,
    readonly close: () => void = () => undefined,
  ) {}

  async preview(options: BackupOptions): Promise<string[]> {
    return (await this.newRun(options)).preview();
  }

  async backUp(options: BackupOptions, transfer: Transfer): Promise<BackupReport> {
    const { there, root } = this;
    const { mounts, hostView } = this.needs;
    const run = await this.newRun(options);
    // A copy that someone has mounted may be renamed or replaced under them.
    const isMounted = there.isLocal && mounts.inGuest.some(({ dataset }) => isWithin(dataset, root));
    if (isMounted) await mounts.releaseDatasets();
    // ZFS only counts what was written to a copy once it is on the disk.
    if (isMounted || options.agreed?.length) await there.run(['zpool', 'sync', poolOf(root)]);
    try {
      return await run.perform(transfer);
    } finally {
      if (isMounted) await hostView.update('mounts', {}, root);
      hostView.announceChange();
    }
  }

  async recover(request: Pick<RecoveryRequest, 'dataset' | 'from'>, transfer: Transfer): Promise<RecoveryReport> {
    return recoverFromCopy(this.needs, await openCopy(this.there, this.root), request, transfer);
  }

  async moments(): Promise<RecoveryChoices> {
    return choicesIn(await openCopy(this.there, this.root));
  }

  async snapshots(): Promise<DetailedVersion[]> {
    return (await this.there.catalog.snapshots(this.root, true)).reverse();
  }

  verify(source: SourceChoice, transfer: Transfer, { heals } = { heals: false }): Promise<Verified> {
    return verify(this.needs, { there: this.there, root: this.root, choice: source, heals }, transfer);
  }

  private async newRun(options: BackupOptions): Promise<BackupRun> {
    const { needs, there, root } = this;
    const here = needs.zfs.forTransfers;
    if (there.isLocal) checkAreApart(options.source, root);
    const [sourcePool, targetPool] = await Promise.all([
      here.catalog.idOfPool(options.source),
      there.catalog.idOfPool(root),
    ]);
    const tag = tagOf(targetPool + root.slice(poolOf(root).length));
    return new BackupRun(needs, options, { here, there, root, tag, sourcePool });
  }
}
