import { oneAtATime } from '../../common/async';
import { formatAddress, type SshAddress } from '../../common/backups/address';
import { PoolbarError } from '../../common/errors';
import { datasetOf, labelOf } from '../../common/zfs-names';
import { passOver } from '../../platform/log';
import { ANY_FAILURE } from '../../vm/process';
import { snapshotsOf, type DetailedDataset } from '../../zfs/trees';
import { travelsRaw } from '../backups/recovery/stream-plan';
import type { BackupNeeds } from '../backups/target';
import {
  findMoment,
  listMoments,
  openCopy,
  type CopyMember,
  type OpenCopy,
} from '../backups/zfs-target/recovery-points';
import type { Endpoint } from '../endpoint/endpoint';
import { pipeStream, sendFlags } from '../transfer/send-receive';
import { connectOverSsh } from '../transfer/ssh-endpoint';
import type { Transfer } from '../transfer/transfer';
import { mustFetch, mustUnlock, type BackupReader, type Dated, type HeldMoment } from './reader';
import { openScratch, unlock, type Scratch } from './scratch';
import { heldMomentOf, shellInGuest, SnapshotReader, type Shell } from './snapshot-reader';

const HAS_GNU_TOOLS = 'find "$0/.zfs/snapshot" -maxdepth 0 -printf "" && tar --version | grep -q GNU';

const bytesOf = (dataset: DetailedDataset): number =>
  snapshotsOf(dataset).reduce((sum, { written }) => sum + written, 0);

/** Reads a copy on another machine through its `.zfs/snapshot`, and else from a scratch dataset here. */
export class SshReader extends SnapshotReader implements BackupReader {
  private copy: OpenCopy | null = null;
  private readonly moments = new Map<string, HeldMoment>();
  /** The newest member that was seen of each dataset, by its name. */
  private readonly members = new Map<string, CopyMember>();
  private readonly fetched = new Map<string, Scratch>();
  /** The dataset that is open there. Only one is mounted at a time, so that none covers another. */
  private entered: { name: string; folder: string; isOurMount: boolean } | null = null;
  private readonly inTurn = oneAtATime();

  private constructor(
    private readonly needs: BackupNeeds,
    private readonly address: SshAddress,
    private readonly far: Endpoint,
    private readonly hangUp: () => void,
  ) {
    super();
  }

  static async open(needs: BackupNeeds, address: SshAddress): Promise<SshReader> {
    const { endpoint, close } = await connectOverSsh(address, needs.zfs.dates);
    return new SshReader(needs, address, endpoint, close);
  }

  get hasFetched(): boolean {
    return this.fetched.size > 0;
  }

  async dates(): Promise<Dated[]> {
    const copy = await this.readCopy();
    return listMoments(copy, await findMoment(copy));
  }

  async moment(label: string): Promise<HeldMoment> {
    const known = this.moments.get(label);
    if (known) return known;
    const isListed = this.copy?.tree.some(({ versions }) => versions.some((each) => each.label === label));
    const copy = isListed && this.copy ? this.copy : await this.readCopy();
    const found = await findMoment(copy, label);
    for (const member of found.members) this.members.set(member.dataset.name, member);
    const moment = heldMomentOf(found, copy.tree.find(({ name }) => name === copy.root)?.backupOf ?? copy.root);
    this.moments.set(label, moment);
    return moment;
  }

  async fetch(part: string, passphrase: string | undefined, transfer: Transfer): Promise<void> {
    const { needs, fetched } = this;
    if (!this.members.has(part)) for (const { label } of await this.dates()) await this.moment(label);
    const member = this.members.get(part);
    const dataset = (await this.readCopy()).tree.find(({ name }) => name === part);
    if (!member || !dataset) throw new PoolbarError('missing', `The backup has no dataset called ${part}.`);
    const scratch = fetched.get(part) ?? (await openScratch(needs, formatAddress(this.address)));
    fetched.set(part, scratch);
    await this.receive({ ...member, dataset }, scratch.name, transfer);
    await unlock(needs, scratch.name, {
      name: dataset.backupOf ?? part,
      passphrase,
      keyLocation: member.recorded?.properties.keylocation,
    });
  }

  async close(): Promise<void> {
    await this.inTurn(() => this.leave()).finally(this.hangUp);
    for (const scratch of this.fetched.values()) await scratch.close();
  }

  protected async withShell<T>(snapshot: string, work: (shell: Shell) => Promise<T>): Promise<T> {
    const { zfs } = this.needs;
    const [name, label] = [datasetOf(snapshot), labelOf(snapshot)];
    const dataset = this.copy?.tree.find((each) => each.name === name);
    if (!dataset) throw new PoolbarError('missing', `${name} is no longer in the backup.`);
    const unreachable = (cause: string): PoolbarError =>
      mustFetch(name, `${name} ${cause} on ${this.address.host}.`, bytesOf(dataset));
    const scratch = this.fetched.get(name)?.name;
    const [held] = scratch ? await zfs.catalog.tree(scratch) : [];
    if (held?.versions.some((each) => each.label === label)) {
      if (held.locked) throw mustUnlock(name, dataset.backupOf ?? name);
      return work(shellInGuest(zfs, `${scratch}@${label}`));
    }
    if (dataset.locked) throw unreachable('is locked');
    return this.inTurn(async () => {
      const folder = await this.enter(dataset);
      if (folder === null) throw unreachable('can’t be mounted and searched');
      const prefix = ['sh', '-c', 'cd "$0" && exec "$@"', `${folder}/.zfs/snapshot/${label}`];
      return work({ machine: this.far, prefix, denied: () => unreachable('has files that you may not read') });
    });
  }

  private async readCopy(): Promise<OpenCopy> {
    return (this.copy = await openCopy(this.far, this.address.dataset));
  }

  /** Returns where a dataset is mounted, or null if that or a search there is not possible. */
  private async enter({ name, mountpoint }: DetailedDataset): Promise<string | null> {
    const { far } = this;
    if (this.entered?.name === name) return this.entered.folder;
    await this.leave();
    const succeeds = async (...argv: string[]): Promise<boolean> => (await far.attempt(argv, ANY_FAILURE)).status === 0;
    const isOurMount = (await far.run(['zfs', 'get', '-Ho', 'value', 'mounted', name])).trim() !== 'yes';
    if (!mountpoint.startsWith('/') || (isOurMount && !(await succeeds('zfs', 'mount', '-o', 'ro', name)))) return null;
    this.entered = { name, folder: mountpoint, isOurMount };
    if (await succeeds('sh', '-c', HAS_GNU_TOOLS, mountpoint)) return mountpoint;
    await this.leave();
    return null;
  }

  private async leave(): Promise<void> {
    const { name = '', isOurMount } = this.entered ?? {};
    this.entered = null;
    if (isOurMount)
      await this.far.run(['zfs', 'unmount', name]).catch(passOver(`Unmounting ${name} on ${this.address.host}`));
  }

  /** Receives the snapshots that the scratch dataset lacks. */
  private async receive(
    member: CopyMember & { dataset: DetailedDataset },
    scratch: string,
    { signal, report }: Transfer,
  ): Promise<void> {
    const here = this.needs.zfs.forTransfers;
    const snapshots = snapshotsOf(member.dataset);
    const newest = (await here.catalog.versions([scratch])).at(-1);
    const start = snapshots.findIndex(({ guid }) => guid === newest?.guid) + 1;
    if (newest && start === 0) await here.run(['zfs', 'destroy', '-r', scratch]);
    let done = 0;
    for (const [at, { name, guid, written }] of [...snapshots.entries()].slice(start)) {
      const base = snapshots[at - 1];
      const sending = {
        ...{ from: this.far, snapshot: name, signal },
        args: [sendFlags(travelsRaw(member)), ...(base ? ['-i', base.name] : []), name],
        expected: { guid, baseGuid: base?.guid ?? null, isVolume: false },
        onSent: (bytes: number) => report(done + bytes, bytesOf(member.dataset)),
      };
      await pipeStream(sending, here, [
        'zfs',
        'receive',
        '-u',
        '-o',
        'canmount=noauto',
        '-o',
        'acltype=posix',
        scratch,
      ]);
      done += written;
    }
  }
}
