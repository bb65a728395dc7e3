import { PoolbarError } from '../../../common/errors';
import { isWithin } from '../../../common/text';
import { poolOf } from '../../../common/zfs-names';
import type { RecoveryChoices, RecoveryRequest } from '../../../contract/backups';
import type { DetailedVersion } from '../../../contract/datasets';
import type { BackupReport, RecoveryReport } from '../../../contract/reports';
import type { Endpoint } from '../../endpoint/endpoint';
import { connectOverSsh } from '../../transfer/ssh-endpoint';
import type { Transfer } from '../../transfer/transfer';
import { choicesIn, recoverFromCopy } from '../recovery/recover';
import { farSourceOf, tagOf, type SourceChoice } from '../source';
import type { BackupNeeds, BackupOptions, JobTarget, Verified, VerifyOptions } from '../target';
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

  preview(options: BackupOptions): Promise<string[]> {
    return this.withRun(options, (run) => run.preview());
  }

  async backUp(options: BackupOptions, transfer: Transfer): Promise<BackupReport> {
    return { ...(await this.withRun(options, (run) => this.perform(run, options, transfer))), source: options.source };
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

  verify(source: SourceChoice, transfer: Transfer, { heals = false }: VerifyOptions = {}): Promise<Verified> {
    return verify(this.needs, { there: this.there, root: this.root, choice: source, heals }, transfer);
  }

  private async perform(run: BackupRun, options: BackupOptions, transfer: Transfer): Promise<BackupReport> {
    const { there, root } = this;
    const { mounts, hostView } = this.needs;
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

  private async withRun<T>(options: BackupOptions, use: (run: BackupRun) => Promise<T>): Promise<T> {
    const { needs, there, root } = this;
    const useFrom = async (here: Endpoint, request: BackupOptions): Promise<T> => {
      const [sourcePool, targetPool] = await Promise.all([
        here.catalog.idOfPool(request.source),
        there.catalog.idOfPool(root),
      ]);
      const tag = tagOf(targetPool + root.slice(poolOf(root).length));
      return use(new BackupRun(needs, request, { here, there, root, tag, sourcePool }));
    };
    const far = farSourceOf(needs, options.source);
    if (!far && there.isLocal) checkAreApart(options.source, root);
    if (!far) return useFrom(needs.zfs.forTransfers, options);
    const { endpoint, close } = await connectOverSsh(far, needs.zfs.dates, options.trust);
    return useFrom(endpoint, { ...options, source: far.dataset, skipUnchanged: false }).finally(close);
  }
}
